"""Steps the engine, and passes its output to the results file, the event log and the report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from boilermon.core.records import Block, Output
from boilermon.engine import Engine
from boilermon.replay.events import log_events
from boilermon.replay.results import ResultsWriter
from boilermon.report.period import Period


class ReplayProgress:
    """The state of a running replay."""

    def __init__(self, engine: Engine, period: Period, results: ResultsWriter, log: Path) -> None:
        self.engine, self.done_s = engine, -np.inf
        self._period, self._results, self._log = period, results, log

    def step(self, block: Block) -> Output:
        """Process a block, and write the rows that every asset has reported on."""
        output = self._record(self.engine.step(block))
        complete_s = block.time_s[0] - self.engine.delay_s
        if complete_s > self._period.timeline.start_s:
            self._results.write_up_to(np.nextafter(complete_s, -np.inf))
        self.done_s = float(block.time_s[-1])
        return output

    def finish(self) -> Output:
        """Write the rows that the engine was still holding back."""
        output = self._record(self.engine.finish())
        self._results.write_up_to(np.inf)
        return output

    def state(self) -> dict[str, Any]:
        """Return the progress as data for a checkpoint. Its keys are stable ids."""
        return {
            "done_s": self.done_s,
            "engine": self.engine.state(),
            "results": self._results.state(),
            "digests": {asset: digest.state() for asset, digest in self._period.digests.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from what ``state`` returned."""
        self.engine, self.done_s = Engine(self._period.config, state["engine"]), state["done_s"]
        self._results.restore(state["results"])
        for asset, digest in state["digests"].items():
            self._period.of(asset).restore(digest)

    def _record(self, output: Output) -> Output:
        for series in output.series:
            self._results.add(series)
        self._period.add(Output(output.series))
        log_events(self._log, output.events)
        return output
