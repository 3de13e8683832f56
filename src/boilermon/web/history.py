"""Recent results from the store, thinned for a chart. Blocking: call it in a thread."""

from boilermon.core.records import Series
from boilermon.web.status import Status


def thinned(
    status: Status, span_s: float, most_points: int, kinds: tuple[str, ...] = ()
) -> tuple[float, list[Series]]:
    """The spacing of the rows, and the results of so long before the last row."""
    store, end_s = status.store, status.last_row_s or 0.0
    outline = store.results(end_s - span_s, every_s=span_s, kinds=kinds)
    start_s = min((float(series.time_s[0]) for series in outline), default=end_s)
    every_s = status.config.run.step
    while (end_s - start_s) / every_s > most_points:
        every_s *= 2  # so that the same rows are picked from one call to the next
    return every_s, store.results(start_s, every_s=every_s, kinds=kinds)
