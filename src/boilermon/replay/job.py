"""One replay, from the first block to the report."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from boilermon.config import Config
from boilermon.engine import Engine
from boilermon.errors import InputError
from boilermon.records import Event, Output
from boilermon.replay.folder import EVENTS, REPORT, RESULTS, drafts_in
from boilermon.replay.ledger import Ledger
from boilermon.replay.results import ResultsWriter
from boilermon.report.contents import render_report, report_heading, report_sections
from boilermon.report.page import Finding
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from boilermon.sources.files import History
from boilermon.spreadsheet import has_milliseconds, write_rows
from boilermon.store import Store
from boilermon.wording import listed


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
    on_progress: Callable[[float], None] = lambda share: None,
) -> Outcome:
    if history.assumed_utc and (state_dir or write_sinks):
        raise InputError(
            "The time stamps name no time zone, and a wrong one could not be taken back from a "
            "ledger or a sink. Give --timezone, or set plant.timezone in the config."
        )
    engine = Engine(config)
    with ExitStack() as stack:
        drafts = stack.enter_context(drafts_in(out))
        actions, ledger = [], None
        if state_dir:
            store = stack.enter_context(Store(state_dir, config.plant.name, config.run.retention))
            continued = Engine(config, store.engine_state())
            ledger = Ledger(store, continued, history.time_s, config.run.retention)
            actions.append(ledger.statement())
            engine, ledger = (continued, ledger) if ledger.new_rows else (engine, None)
        sinks = None
        if write_sinks:
            if state_dir and not ledger:
                raise InputError(
                    f"The ledger in {state_dir} already runs past these rows, so there is nothing "
                    "new for the sinks. Leave out --state to write results worked out without it."
                )
            from boilermon.sinks import DirectWriter  # slow to import, and seldom wanted

            sinks = stack.enter_context(DirectWriter(config.sinks, config.plant.name))
        period = Period(
            config,
            Timeline(history.time_s[ledger.old_rows if ledger else 0 :]),
            origin=listed([path.name for path in history.paths], 3),
            notes=[*history.notes, *actions],
            warnings=history.warnings,
        )

        with drafts[RESULTS].open("wb") as file:
            results = ResultsWriter(file, history.time_s, period.timeline.start_s)

            def publish(output: Output, *, is_final: bool) -> None:
                for series in output.series:
                    results.add(series)
                period.add(output)
                if sinks:  # before the ledger moves on, so that a failure can be made good
                    sinks.write(output)
                if ledger:  # events of rows still held back will come again when it continues
                    ledger.book(output if is_final else Output(output.series))

            rows_done = 0
            for block in history.blocks():
                publish(engine.step(block), is_final=True)
                if block.time_s[0] - engine.delay_s > period.timeline.start_s:
                    results.write_up_to(np.nextafter(block.time_s[0] - engine.delay_s, -np.inf))
                rows_done += len(block)
                on_progress(rows_done / len(history))
            publish(engine.finish(), is_final=False)
            results.write_up_to(np.inf)

        if sinks:
            actions.append(f"Wrote the results to {listed([sink.url for sink in config.sinks])}.")
            actions += [f"Some points were refused by {refusal}" for refusal in sinks.refusals]
        period.assumptions, period.capabilities = engine.assumptions(), engine.capabilities()
        _write_events(drafts[EVENTS], period.events)
        sections = report_sections(period)
        drafts[REPORT].write_text(render_report(period, sections), encoding="utf-8")
    findings = [finding for section in sections for finding in section.findings]
    return Outcome(report_heading(period), findings, actions)


def _write_events(path: Path, events: Sequence[Event]) -> None:
    events = sorted(events)
    time_s = np.array([event.time_s for event in events])
    columns = {
        name: np.array([getattr(event, name) for event in events], dtype=object)
        for name in ("kind", "asset", "name", "state", "message")
    }
    with path.open("wb") as file:
        write_rows(
            file, time_s, columns, with_header=True, with_milliseconds=has_milliseconds(time_s)
        )
