"""Four-point rainflow counting of a stream, with one answer however the stream is cut."""

import math
from collections.abc import Iterable, Iterator

Point = tuple[float, float]  # a stress, and the temperature that went with it
Cycle = tuple[Point, Point]


class Rainflow:
    """Holds the residue: the turning points that no cycle has closed yet.

    Its last point is the present extreme, which moves on until the signal turns back by more
    than ``gate``. A cycle closes as soon as the signal has passed it.
    """

    def __init__(self, gate: float, residue: Iterable[Point] = ()) -> None:
        self._gate = gate
        self.residue = list(residue)

    def count(
        self, stresses: list[float], temperatures: list[float]
    ) -> Iterator[tuple[int, list[Cycle]]]:
        """Yields the index of each sample that changes the residue, and the cycles it closes.

        Samples that are NaN are passed over.
        """
        points = self.residue
        low, high = self._dead_band()
        for index, stress in enumerate(stresses):
            if not (stress < low or stress > high):
                continue
            if len(points) > 1 and (stress > high) == (points[-1][0] > points[-2][0]):
                points.pop()
            points.append((stress, temperatures[index]))
            closed = []
            while len(points) >= 4:
                (a, _), (b, _), (c, _), (d, _) = points[-4:]
                if abs(c - b) > min(abs(b - a), abs(d - c)):
                    break
                closed.append((points[-3], points[-2]))
                del points[-3:-1]
            low, high = self._dead_band()
            yield index, closed

    def _dead_band(self) -> tuple[float, float]:
        if not self.residue:
            return math.inf, -math.inf
        last = self.residue[-1][0]
        if len(self.residue) == 1:
            return last - self._gate, last + self._gate
        is_rising = last > self.residue[-2][0]
        return (last - self._gate, last) if is_rising else (last, last + self._gate)
