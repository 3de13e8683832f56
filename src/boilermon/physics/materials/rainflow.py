"""Four-point rainflow counting of a stress history that arrives in pieces."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from boilermon.physics.basics import Array

_CHUNK = 48  # samples; most chunks lie wholly within the dead band and are skipped

StressPoint = tuple[float, float]  # a stress, and the metal temperature at that time
Cycle = tuple[StressPoint, StressPoint]


class RainflowCounter:
    """A rainflow counter whose result does not depend on how the history is split.

        of four turning points a, b, c, d, the pair b, c is a closed cycle
        if |c − b| ≤ |b − a| and |c − b| ≤ |d − c|

    The residue holds the turning points that no cycle has closed yet. Its last point is the present
    extreme, which follows the signal until that reverses by more than the gate.

    Range: a signed stress. NaN samples are skipped. The residue holds the largest swing so far, so
    the caller must save it and assess it separately.

    Parameters
    ----------
    gate : Reversals up to this size are ignored as noise [the unit of the stress].
    residue : The residue of an earlier counter, to continue from.

    Examples
    --------
    >>> stresses = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])  # closes only the cycle −1, 3
    >>> counts = RainflowCounter(gate=0.0).count(stresses, np.zeros(9))
    >>> [(start[0], end[0]) for _, cycles in counts for start, end in cycles]
    [(-1.0, 3.0)]

    References
    ----------
    The four-point rule, as in pyLife. That EN 12952-4 counts this way is recalled and unverified.
    """

    def __init__(self, gate: float, residue: Iterable[StressPoint] = ()) -> None:
        self._gate = gate
        self.residue = list(residue)

    def count(self, stresses: Array, temperatures: Array) -> Iterator[tuple[int, list[Cycle]]]:
        """Yield the index of each sample that changes the residue, and the cycles that it closes.

        Parameters
        ----------
        stresses : The next samples of the stress, in the unit of the gate.
        temperatures : The metal temperature at each [K], which is stored with the turning points.
        """
        starts = range(0, len(stresses), _CHUNK)
        minima, maxima = (
            extreme.reduceat(stresses, np.array(starts, np.intp)) for extreme in (np.fmin, np.fmax)
        )
        low, high = self._dead_band()
        for start, minimum, maximum in zip(starts, minima.tolist(), maxima.tolist(), strict=True):
            if minimum >= low and maximum <= high:
                continue
            for index, stress in enumerate(stresses[start : start + _CHUNK].tolist(), start):
                if stress < low or stress > high:
                    closed = self._add_point((stress, temperatures.item(index)), stress > high)
                    low, high = self._dead_band()
                    yield index, closed

    def _add_point(self, point: StressPoint, is_rising: bool) -> list[Cycle]:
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
