"""Reads recent results from the store, thinned for a chart."""

from boilermon.core.records import Series
from boilermon.web.status import Status


def read_recent_results(
    status: Status, span_s: float, max_points: int, kinds: tuple[str, ...] = ()
) -> tuple[float, list[Series]]:
    """Return the row spacing and the results of the last ``span_s``. It blocks: use a thread."""
    store, end_s = status.store, status.last_row_s or 0.0
    first_rows = store.results(end_s - span_s, every_s=span_s, kinds=kinds)
    start_s = min((float(series.time_s[0]) for series in first_rows), default=end_s)
    every_s = status.config.run.step
    while (end_s - start_s) / every_s > max_points:
        every_s *= 2  # so that the same rows are picked from one call to the next
    return every_s, store.results(start_s, every_s=every_s, kinds=kinds)
