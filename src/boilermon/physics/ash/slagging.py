"""Plaza's indices of slagging and high-temperature fouling (2013, eqs. 5.3, 6.1 and 6.4).

They rest on how much of the ash melts, and how stiff that melt is. The thesis takes both from
FactSage. ``estimated_melt`` is a substitute for it, and good for a ranking only.
"""

from typing import NamedTuple

import numpy as np

from boilermon.physics.ash.composition import Oxides
from boilermon.physics.basics import Array, Mask
from boilermon.physics.combustion.feedstock import Feedstock

SLAGGING_C, FOULING_C, VISCOSITY_C = (1250.0, 1600.0), (800.0, 1250.0), 1250.0
REACTIVE_SHARE = 0.05  # of the silicate ash: a skin of 0.1 µm on particles of 10 µm
# The stickiness of the thesis's critical blend, and of the worst that it tried.
_SLAGGING_SCALE = (0.658 / 5.782, 0.846 / 5.856)
_FOULING_SCALE = (0.095 / 5.782, 0.396 / 5.856)
_SCORE_SLOPE, _SCORE_OFFSET = 2.0137, -1.0622  # the thesis's line through nine observed coals


class Melt(NamedTuple):
    """Mean molten shares of the ash over SLAGGING_C and FOULING_C, and the melt's viscosity."""

    slagging: Array
    fouling: Array
    log10_poise: Array  # at VISCOSITY_C

    @property
    def slagging_stickiness(self) -> Array:
        return self.slagging / self.log10_poise

    @property
    def fouling_stickiness(self) -> Array:
        return self.fouling / self.log10_poise

    @property
    def slagging_norm(self) -> Array:
        """0 for the thesis's critical blend, and 1 for its worst."""
        return _on_scale(self.slagging_stickiness, *_SLAGGING_SCALE)

    @property
    def fouling_norm(self) -> Array:
        return _on_scale(self.fouling_stickiness, *_FOULING_SCALE)

    def slagging_index(self, ash_burden_g_kg: Array) -> Array:
        return _SCORE_SLOPE * ash_burden_g_kg * self.slagging_stickiness + _SCORE_OFFSET

    def fouling_index(self, ash_burden_g_kg: Array) -> Array:
        return ash_burden_g_kg * self.fouling_norm


def _on_scale(stickiness: Array, critical: float, worst: float) -> Array:
    return (stickiness - critical) / (worst - critical)


def melt_of_curve(celsius: Array, molten: Array, log10_poise: float) -> Melt:
    """From an equilibrium's molten share by rising temperature; trapezoids of 25 K."""

    def mean(lowest_c: float, highest_c: float) -> Array:
        steps_c = np.arange(lowest_c, highest_c + 1, 25.0)
        area = np.trapezoid(np.interp(steps_c, celsius, molten), steps_c)
        return np.asarray(area / (highest_c - lowest_c))

    return Melt(mean(*SLAGGING_C), mean(*FOULING_C), np.asarray(log10_poise))


def alkali_mol(oxides: Oxides) -> Array:
    """In a kg of ash."""
    return oxides.cation_mol("k2o") + oxides.cation_mol("na2o")


def estimated_capture(feed: Feedstock) -> Array:
    """The share of the soluble alkali that the silicates bind; 0 where none is soluble.

    A substitute, unverified: one atom for each reactive atom of aluminium that is still free.
    """
    soluble = alkali_mol(feed.biomass_oxides)
    free = feed.oxides.cation_mol("al2o3") - (alkali_mol(feed.oxides) - soluble)
    return np.clip(REACTIVE_SHARE * free / np.where(soluble == 0, np.inf, soluble), 0.0, 1.0)


def estimated_melt(feed: Feedstock, capture: Array) -> tuple[Melt, dict[str, Mask]]:
    """A regression on the thesis's blends of three coals, and what lies outside their range.

    A substitute, unverified. It knows nothing of iron and calcium, and so misses iron-rich ash.
    """
    oxides, biomass = feed.oxides, feed.biomass_oxides
    escaped = (1 - capture) * (biomass.k2o + biomass.na2o)
    alkali = (oxides.k2o + oxides.na2o - escaped) / (1 - escaped / 100)
    ratio = oxides.al2o3 / oxides.sio2
    slagging, fouling = np.clip(1.03 - 0.575 * ratio, 0, 1), np.clip(0.096 * alkali, 0, 1)
    ranges = {
        "Al2O3/SiO2": (ratio, 0.34, 0.77),
        "K2O+Na2O": (alkali, 0.6, 3.5),
        "Fe2O3": (oxides.fe2o3, 4.0, 8.0),
        "CaO": (oxides.cao, 2.0, 10.0),
        "biomass": (feed.biomass_share, 0.0, 0.31),  # by mass: straw for a fifth of the heat
    }
    is_known = np.isfinite(ratio)
    outside = {
        name: is_known & ((value < low - 1e-9) | (value > high + 1e-9))
        for name, (value, low, high) in ranges.items()
    }
    return Melt(slagging, fouling, np.where(is_known, 5.83, np.nan)), outside
