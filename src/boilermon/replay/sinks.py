"""Copies a replay's results to the sinks."""

from boilermon.config import Config
from boilermon.core.formatting import format_list
from boilermon.core.records import Output, rows_of
from boilermon.engine import Engine
from boilermon.sinks import DirectWriter

_MAX_CELLS_PER_WRITE = 100_000  # as text, a whole block would take hundreds of megabytes


class ReplaySinks(DirectWriter):
    """Writes results to every sink of the config, and waits for each write."""

    def __init__(self, config: Config) -> None:
        super().__init__(config.sinks, config.plant.name, config.display)
        self._config = config

    def write(self, output: Output) -> None:
        for series in output.series:
            rows = _MAX_CELLS_PER_WRITE // (len(series.fields) + 1) + 1
            for first in range(0, len(series.time_s), rows):
                super().write(Output([rows_of(series, slice(first, first + rows))]))
        if output.events:
            super().write(Output(events=output.events))

    def finish(self, engine: Engine, end_s: float) -> list[str]:
        """Write the final state of tags and alarms. Returns sentences on what was written."""
        alarms = [
            {"name": alarm.name, "asset": alarm.asset, "state": alarm.state}
            | {key: getattr(alarm.rule, key) for key in ("priority", "cause", "action")}
            | {"reading": alarm.status.reading, "note": alarm.status.note}
            for alarm in engine.alarms.alarms.values()
        ]
        self.write_status(end_s, self._config.used_tags, alarms)
        return [
            f"Wrote the results to {format_list([sink.url for sink in self._config.sinks])}.",
            *(f"Some points were refused by {refusal}" for refusal in self.refusals),
        ]
