"""Growth of a scale, or loss of metal, as a power of time: depth = K tⁿ.

Every oxidation and corrosion law here has this form, with K and n set by temperature.
"""

import math
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Value, exp

_THINNEST_M = 1e-6  # bare metal has no finite rate, so rates are taken on at least this depth


class Kinetics(NamedTuple):
    """Depth in metres after t hours. K is kept as its logarithm: K^(1/n) can underflow."""

    ln_k: Value
    n: Value

    @classmethod
    def steady(cls, rate_m_h: Value) -> "Kinetics":
        if isinstance(rate_m_h, float) and rate_m_h > 0:
            return cls(math.log(rate_m_h), 1.0)
        with np.errstate(divide="ignore"):
            return cls(np.log(rate_m_h), 1.0)

    def grown_m(self, depth_m: float, hours: float) -> float:
        """Carries on from the time that these conditions would have needed to reach the depth.

        So any split of an interval gives the same depth, and growth follows the scale that is
        there and not the clock.
        """
        if hours <= 0:
            return depth_m
        ln_k, n = float(self.ln_k), float(self.n)
        ln_fresh = ln_k + n * math.log(hours)
        if depth_m <= 0:
            return math.exp(ln_fresh)
        ln_depth = math.log(depth_m)
        larger, smaller = (ln_fresh, ln_depth) if ln_fresh > ln_depth else (ln_depth, ln_fresh)
        return max(depth_m, math.exp(larger + n * math.log1p(math.exp((smaller - larger) / n))))

    def rate_m_h(self, depth_m: float) -> Value:
        ln_depth = math.log(max(depth_m, _THINNEST_M))
        return self.n * exp(ln_depth + (self.ln_k - ln_depth) / self.n)
