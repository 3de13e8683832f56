"""One replay, from the first block to the report."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.records import Output, iso_time
from boilermon.engine import Engine
from boilermon.replay import folder
from boilermon.replay.checkpoints import Checkpoints, Unusable
from boilermon.replay.events import read_event_log, write_events
from boilermon.replay.ledger import StateWriter
from boilermon.replay.progress import Progress
from boilermon.replay.results import ResultsWriter
from boilermon.replay.tables import CsvTable, ParquetTable, Table, WrittenBehind
from boilermon.report.contents import render_report, report_heading, report_sections
from boilermon.report.page import Finding
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from boilermon.sources.files import History
from boilermon.store import Store


@dataclass(slots=True)
class Outcome:
    heading: tuple[str, str]
    findings: list[Finding]
    actions: list[str] = field(default_factory=list)  # what was done outside the output folder


def replay_history(
    config: Config,
    history: History,
    out: Path,
    *,
    state_dir: Path | None = None,
    write_sinks: bool = False,
    is_parquet: bool = False,
    every_s: float = 0.0,
    on_progress: Callable[[float], None] = lambda share: None,
    on_note: Callable[[str], None] = lambda note: None,
) -> Outcome:
    """Carries on where the same replay into the same folder was interrupted."""
    if history.assumed_utc and (state_dir or write_sinks):
        raise InputError(
            "The time stamps name no time zone, and a wrong one could not be taken back from a "
            "ledger or a sink. Give --timezone, or set plant.timezone in the config."
        )
    engine = Engine(config)
    with ExitStack() as stack:
        drafts = stack.enter_context(folder.drafts_in(out, is_parquet=is_parquet))
        log, ledger, sinks = drafts / folder.EVENT_LOG, None, None
        if state_dir:
            store = stack.enter_context(Store(state_dir, config.plant.name, config.run.retention))
            ledger = StateWriter(store, history, config.run.retention, drafts / folder.LEDGER_MARKS)
        options = (bool(ledger), write_sinks, is_parquet, every_s)
        checkpoints = Checkpoints(drafts, config, history, options)
        saved = _resumed(checkpoints, drafts, ledger, on_note)
        actions = [ledger.statement()] if ledger else []
        found_end_s = ledger.previous_end_s if ledger else None
        if ledger and not ledger.new_rows:
            if write_sinks:
                raise InputError(
                    f"The ledger in {state_dir} already runs past these rows, so there is nothing "
                    "new for the sinks. Leave out --state to write results worked out without it."
                )
            ledger = None
        if write_sinks:
            from boilermon.replay.sinks import Sinks  # slow to import, and seldom wanted

            sinks = stack.enter_context(Sinks(config))

        period = Period(
            config,
            Timeline(partial(history.times, ledger.previous_end_s if ledger else -np.inf)),
            origin=format_list([path.name for path in history.paths], 3),
            notes=[*history.notes, *actions],
            warnings=history.warnings,
        )
        file: Table = CsvTable(drafts / folder.CSV, with_milliseconds=history.has_milliseconds)
        if is_parquet:
            file = ParquetTable(drafts / folder.PARQUET, drafts / folder.PARQUET_PARTS)
        table = WrittenBehind(file, stack.enter_context(ThreadPoolExecutor(1, "results")))
        results = ResultsWriter(table, history.times(), period.timeline.start_s, every_s)
        progress = Progress(engine, period, results, log)

        def save() -> None:
            table.wait()
            checkpoints.save({"ledger_end_s": found_end_s, **progress.state()})

        if saved:
            progress.restore(saved)
            if sinks:  # they tell which tags are still suspect
                sinks.write(Output(events=read_event_log(log)))
        elif ledger:
            progress.engine = Engine(config, ledger.engine_state)
            save()  # once the ledger has moved, this is the only way back to its first rows
        engine = progress.engine

        for block in history.blocks(after_s=progress.done_s):
            output = progress.step(block)
            if sinks:  # before the ledger moves on, so that a failure can be made good
                sinks.write(output)
            if ledger:
                ledger.book(engine.state(), output)
            if checkpoints.is_due and progress.done_s < history.last_s:
                save()
            on_progress(history.rows_up_to(progress.done_s) / len(history))
        output = progress.finish()
        if sinks:
            sinks.write(output)
            actions += sinks.finish(engine, history.last_s)
        if ledger:  # events of rows still held back will come again when it continues
            ledger.commit(engine.state(), Output(output.series))
        table.complete()
        return Outcome(*_report(drafts, period, engine), actions)


def _resumed(
    checkpoints: Checkpoints,
    drafts: Path,
    ledger: StateWriter | None,
    on_note: Callable[[str], None],
) -> dict[str, Any] | None:
    """What an interrupted replay saved, if it can be used. If not, its drafts are removed."""
    try:
        saved = checkpoints.resume()
        if saved and ledger and not ledger.is_as_left:
            raise Unusable("the ledger has changed")
    except Unusable as why:
        saved = None
        on_note(f"An interrupted replay into this folder is not resumed: {why}.")
    if not saved:
        folder.clear(drafts)
    else:
        where = (
            f"after {iso_time(saved['done_s'])}" if saved["done_s"] > -np.inf else "at its start"
        )
        on_note(f"Resuming the interrupted replay {where}.")
        if ledger:
            ledger.previous_end_s = saved["ledger_end_s"]
    if ledger:
        ledger.claim()
    return saved


def _report(drafts: Path, period: Period, engine: Engine) -> tuple[tuple[str, str], list[Finding]]:
    period.assumptions, period.capabilities = engine.assumptions(), engine.capabilities()
    period.events = read_event_log(drafts / folder.EVENT_LOG)
    write_events(drafts / folder.EVENTS, period.events)
    sections = report_sections(period)
    (drafts / folder.REPORT).write_text(render_report(period, sections), encoding="utf-8")
    return report_heading(period), [finding for part in sections for finding in part.findings]
