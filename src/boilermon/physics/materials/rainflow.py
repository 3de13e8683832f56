"""Four-point rainflow counting of a stream, with one answer however the stream is cut."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from boilermon.physics.basics import Array

_STRIP = 48  # samples; most strips lie wholly within the dead band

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

    def count(self, stresses: Array, temperatures: Array) -> Iterator[tuple[int, list[Cycle]]]:
        """Yields the index of each sample that changes the residue, and the cycles it closes.

        Samples that are NaN are passed over.
        """
        firsts = range(0, len(stresses), _STRIP)
        leasts, mosts = (
            how.reduceat(stresses, np.array(firsts, np.intp)) for how in (np.fmin, np.fmax)
        )
        low, high = self._dead_band()
        for first, least, most in zip(firsts, leasts.tolist(), mosts.tolist(), strict=True):
            if least >= low and most <= high:
                continue
            for index, stress in enumerate(stresses[first : first + _STRIP].tolist(), first):
                if stress < low or stress > high:
                    closed = self._move_on((stress, temperatures.item(index)), stress > high)
                    low, high = self._dead_band()
                    yield index, closed

    def _move_on(self, point: Point, is_rising: bool) -> list[Cycle]:
        points, closed = self.residue, []
        if len(points) > 1 and is_rising == (points[-1][0] > points[-2][0]):
            points.pop()
        points.append(point)
        while len(points) >= 4:
            (a, _), (b, _), (c, _), (d, _) = points[-4:]
            if abs(c - b) > min(abs(b - a), abs(d - c)):
                break
            closed.append((points[-3], points[-2]))
            del points[-3:-1]
        return closed

    def _dead_band(self) -> tuple[float, float]:
        if not self.residue:
            return math.inf, -math.inf
        last = self.residue[-1][0]
        if len(self.residue) == 1:
            return last - self._gate, last + self._gate
        is_rising = last > self.residue[-2][0]
        return (last - self._gate, last) if is_rising else (last, last + self._gate)
