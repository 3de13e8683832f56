"""Power-law kinetics, the form of every oxidation and corrosion law in this package."""

import math
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Value, exp

_MIN_DEPTH_M = 1e-6  # bare metal has no finite rate, so rates are taken on at least this depth


class Kinetics(NamedTuple):
    """Growth of a scale, or loss of metal, at one temperature.

        depth [m] = K t[h]^n

    Range: n > 0, and a scale that does not spall.

    Attributes
    ----------
    ln_k : ln K, with K in m/h^n. The logarithm is stored because K^(1/n) can underflow.
    n : Time exponent [-]: 1 is linear, and 0.5 parabolic.

    References
    ----------
    The form of Tallermo (2006), eq. 3. Continuing by equivalent time is our own choice.
    """

    ln_k: Value
    n: Value

    @classmethod
    def steady(cls, rate_m_h: Value) -> "Kinetics":
        """Return the linear kinetics with this constant rate [m/h]."""
        if isinstance(rate_m_h, float) and rate_m_h > 0:
            return cls(math.log(rate_m_h), 1.0)
        with np.errstate(divide="ignore"):
            return cls(np.log(rate_m_h), 1.0)

    def depth_after_m(self, depth_m: float, hours: float) -> float:
        """Return the depth [m] after a further time [h], starting from a depth [m].

            depth′ = K (t_eq + Δt)^n,   t_eq = (depth / K)^(1/n)

        t_eq is the time that the present conditions would have needed to reach the depth. So growth
        depends on the existing scale, and any split of an interval gives the same result.

        Examples
        --------
        >>> parabolic = Kinetics(math.log(1e-6), 0.5)  # 30 µm takes 900 h
        >>> round(1e6 * parabolic.depth_after_m(30e-6, 1600.0), 6)  # √(900 + 1600)
        50.0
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
        """Return the growth rate [m/h] at a depth [m], which is taken as at least 1 µm.

        rate = n depth (K / depth)^(1/n)
        """
        ln_depth = math.log(max(depth_m, _MIN_DEPTH_M))
        return self.n * exp(ln_depth + (self.ln_k - ln_depth) / self.n)
