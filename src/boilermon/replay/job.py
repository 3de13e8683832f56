"""Runs one replay, from the first block to the report."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.messages import Message, format_message
from boilermon.core.records import Output, iso_time
from boilermon.engine import Engine
from boilermon.replay import folder
from boilermon.replay.checkpoints import Checkpoints, UnusableCheckpointError
from boilermon.replay.events import read_event_log, write_events
from boilermon.replay.fingerprints import CheckpointOptions
from boilermon.replay.ledger import StateWriter
from boilermon.replay.progress import ReplayProgress
from boilermon.replay.results import ResultsWriter
from boilermon.replay.tables import BackgroundWriter, open_table
from boilermon.report.contents import render_report, report_heading, report_sections
from boilermon.report.page import Finding
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from boilermon.sources.files import History
from boilermon.store import Store

_MAX_FAILURES_SHOWN = 5  # events.csv has all of them


@dataclass(slots=True)
class ReplayOutcome:
    """The summary of a finished replay, for the terminal."""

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
    on_progress: Callable[[float], None] = lambda fraction: None,
    on_note: Callable[[str], None] = lambda note: None,
) -> ReplayOutcome:
    """Replay a history into ``out``. If the same replay was interrupted there, it is resumed."""
    if history.assumed_utc and (state_dir or write_sinks):
        raise InputError(
            "The timestamps have no time zone, and wrong times could not be removed from a life "
            "ledger or a sink. Give --timezone, or set plant.timezone in the config."
        )
    engine = Engine(config)
    with ExitStack() as stack:
        drafts = stack.enter_context(folder.open_drafts(out, is_parquet=is_parquet))
        log, ledger, sinks = drafts / folder.EVENT_LOG, None, None
        if state_dir:
            store = stack.enter_context(Store(state_dir, config.plant.name, config.run.retention))
            ledger = StateWriter(
                store, history, config.run.retention, drafts / folder.LEDGER_HASHES
            )
        options = CheckpointOptions(bool(ledger), write_sinks, is_parquet, every_s)
        checkpoints = Checkpoints(drafts, config, history, options)
        saved = _load_checkpoint(checkpoints, drafts, ledger, on_note)
        carried_notes = saved["notes"] if saved else []  # on rows that an earlier release replayed
        for note in carried_notes:
            on_note(note)
        actions = [ledger.describe()] if ledger else []
        found_end_s = ledger.previous_end_s if ledger else None
        if ledger and not ledger.new_rows:
            if write_sinks:
                raise InputError(
                    f"The ledger in {state_dir} already runs past these rows, so there is nothing "
                    "new for the sinks. Leave out --state to write results calculated without it."
                )
            ledger = None
        if write_sinks:
            from boilermon.replay.sinks import ReplaySinks  # slow to import, and rarely needed

            sinks = stack.enter_context(ReplaySinks(config))

        period = Period(
            config,
            Timeline(partial(history.times, ledger.previous_end_s if ledger else -np.inf)),
            origin=format_list([path.name for path in history.paths], 3),
            notes=[*history.notes, *carried_notes, *actions],
            warnings=history.warnings,
        )
        draft = drafts / (folder.PARQUET_PARTS if is_parquet else folder.CSV)
        file = open_table(draft, is_parquet=is_parquet, with_milliseconds=history.has_milliseconds)
        table = BackgroundWriter(file, stack.enter_context(ThreadPoolExecutor(1, "results")))
        results = ResultsWriter(table, history.times(), period.timeline.start_s, every_s)
        progress = ReplayProgress(engine, period, results, log)

        def save() -> None:
            table.wait()
            checkpoints.save(
                {"ledger_end_s": found_end_s, "notes": carried_notes, **progress.state()}
            )

        if saved:
            progress.restore(saved)
            if sinks:  # the earlier events show which tags are still suspect
                sinks.write(Output(events=read_event_log(log)))
        elif ledger:
            progress.engine = Engine(config, ledger.engine_state)
            save()  # the first commit overwrites the state that this replay starts from
        engine = progress.engine

        blocks = history.blocks(after_s=progress.done_s)
        for block in ledger.split(blocks) if ledger else blocks:
            output = progress.step(block)
            if sinks:  # before the ledger moves on, so that a failed write can be repeated
                sinks.write(output)
            if ledger:
                ledger.commit_if_newer(engine.state(), output)
            if checkpoints.is_due and progress.done_s < history.last_s:
                save()
            on_progress(history.rows_up_to(progress.done_s) / len(history))
        output = progress.finish()
        if sinks:
            sinks.write(output)
            actions += sinks.finish(engine, history.last_s)
        if ledger:  # the events of rows still held back are raised again by the next run
            ledger.commit(engine.state(), Output(output.series))
        table.complete()
        return ReplayOutcome(*_write_events_and_report(drafts, period, engine), actions)


def _load_checkpoint(
    checkpoints: Checkpoints,
    drafts: Path,
    ledger: StateWriter | None,
    on_note: Callable[[str], None],
) -> dict[str, Any] | None:
    """Return the state of an interrupted replay, if it can be used; else remove its drafts."""
    try:
        saved = checkpoints.resume()
        if saved and ledger and not ledger.is_unchanged:
            raise UnusableCheckpointError("the ledger has changed")
    except UnusableCheckpointError as reason:
        saved = None
        on_note(
            f"An interrupted replay into this folder is not resumed: {reason}. Starting again "
            "from the first row."
        )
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
        ledger.log_present_state()
    return saved


def _write_events_and_report(
    drafts: Path, period: Period, engine: Engine
) -> tuple[tuple[str, str], list[Finding]]:
    period.assumptions, period.capabilities = engine.assumptions(), engine.capabilities()
    period.events = read_event_log(drafts / folder.EVENT_LOG)
    write_events(drafts / folder.EVENTS, period.events)
    sections = report_sections(period)
    (drafts / folder.REPORT).write_text(render_report(period, sections), encoding="utf-8")
    findings = [finding for section in sections for finding in section.findings]
    return report_heading(period), [*_failure_warnings(period, engine), *findings]


def _failure_warnings(period: Period, engine: Engine) -> list[Finding]:
    """Return a warning for each different failure of a monitor, whose results then have gaps."""
    first_times_s: dict[str, float] = {}
    for event in period.events:
        if (event.kind, event.name, event.state) == ("notice", "monitor_failed", "raised"):
            first_times_s.setdefault(event.message, event.time_s)
    messages = [
        Message("At {time_s:time}: {notice}", time_s=time_s, notice=notice)
        for notice, time_s in islice(first_times_s.items(), _MAX_FAILURES_SHOWN)
    ]
    if engine.failures and not messages:  # its event was raised before the ledger was continued
        template = "These calculations are still failing, so their results are withheld: {parts}."
        messages = [Message(template, parts=format_list(list(engine.failures)))]
    display = period.config.display
    return [
        Finding("Calculation failed", format_message(message, display), needs_attention=True)
        for message in messages
    ]
