"""Plaza's indices of slagging and high-temperature fouling.

They depend on the melt fraction of the ash and on the viscosity of that melt. Plaza (2013) takes
both from FactSage; ``estimate_melt`` is a substitute that is good for ranking fuels only.
"""

from typing import NamedTuple

import numpy as np

from boilermon.physics.ash.composition import Oxides
from boilermon.physics.basics import Array, Mask
from boilermon.physics.combustion.feedstock import Feedstock

SLAGGING_RANGE_C, FOULING_RANGE_C, VISCOSITY_REFERENCE_C = (1250.0, 1600.0), (800.0, 1250.0), 1250.0
REACTIVE_FRACTION = 0.05  # of the silicate ash: a skin of 0.1 µm on particles of 10 µm
# The stickiness of Plaza's critical blend and of his worst blend.
_SLAGGING_SCALE = (0.658 / 5.782, 0.846 / 5.856)
_FOULING_SCALE = (0.095 / 5.782, 0.396 / 5.856)
_SCORE_SLOPE, _SCORE_OFFSET = 2.0137, -1.0622  # Plaza's regression on nine observed coals


class AshMelt(NamedTuple):
    """The melting behaviour of an ash, and the deposition indices that follow from it.

        stickiness  s = φ / log10 μ[poise]
        normalised  s_n = (s − s_critical) / (s_worst − s_critical)

    Range: the scale of s_n comes from Plaza's blends of three coals with straw. Other fuels may
    fall below 0 or above 1; nothing is clipped.

    Attributes
    ----------
    slagging : Mean melt fraction φ from 1250 to 1600 °C [-].
    fouling : Mean melt fraction φ from 800 to 1250 °C [-].
    log10_poise : log10 of the viscosity μ at 1250 °C in poise. It is that of the melt, never that
        of the whole ash.

    Examples
    --------
    >>> float(AshMelt(0.658, 0.095, 5.782).slagging_norm)  # Plaza's critical blend
    0.0

    References
    ----------
    Plaza (2013), eqs. 5.3, 6.1 and 6.4.
    """

    slagging: Array
    fouling: Array
    log10_poise: Array

    @property
    def slagging_stickiness(self) -> Array:
        """The stickiness s in the slagging temperature range [-]."""
        return self.slagging / self.log10_poise

    @property
    def fouling_stickiness(self) -> Array:
        """The stickiness s in the fouling temperature range [-]."""
        return self.fouling / self.log10_poise

    @property
    def slagging_norm(self) -> Array:
        """The normalised slagging stickiness: 0 for Plaza's critical blend, 1 for his worst."""
        return _normalise(self.slagging_stickiness, *_SLAGGING_SCALE)

    @property
    def fouling_norm(self) -> Array:
        """The normalised fouling stickiness: 0 for Plaza's critical blend, 1 for his worst."""
        return _normalise(self.fouling_stickiness, *_FOULING_SCALE)

    def slagging_index(self, ash_burden_g_kg: Array) -> Array:
        """Return the slagging index [-]: 0.5 is low, 1.5 medium, 2.5 high and 3.5 severe.

            I = 2.0137 C_ash s − 1.0622

        Range: fitted to nine coals in a 2.5 MW test furnace, and linear from 1 to 3. It is
        extrapolated outside that.

        Parameters
        ----------
        ash_burden_g_kg : Fly ash C_ash in the flue gas [g/kg].

        Examples
        --------
        >>> round(AshMelt(0.6, 0.1, 6.0).slagging_index(10.0), 4)  # C_ash s = 1
        0.9515
        """
        return _SCORE_SLOPE * ash_burden_g_kg * self.slagging_stickiness + _SCORE_OFFSET

    def fouling_index(self, ash_burden_g_kg: Array) -> Array:
        """Return the fouling index C_ash s_n [g/kg] for an ash burden C_ash [g/kg].

        Plaza gives no severity bands for it.
        """
        return ash_burden_g_kg * self.fouling_norm


def _normalise(stickiness: Array, critical: float, worst: float) -> Array:
    return (stickiness - critical) / (worst - critical)


def average_melt_curve(temperatures_c: Array, melt_fraction: Array, log10_poise: float) -> AshMelt:
    """Average a melting curve over the slagging and the fouling temperature range.

        φ_mean = ∫ φ dt / (t_max − t_min),  by trapezoids of 25 K

    Range: the curve should span 800 to 1600 °C. Beyond its ends, the end values are held.

    Parameters
    ----------
    temperatures_c : Ascending temperatures [°C].
    melt_fraction : Molten fraction φ of the ash at each [-].
    log10_poise : log10 of the melt's viscosity at 1250 °C in poise.

    Examples
    --------
    >>> melt = average_melt_curve([800.0, 1600.0], [0.0, 1.0], 5.8)
    >>> round(float(melt.slagging), 5)  # a straight line, so φ(1425 °C) = 625 / 800
    0.78125

    References
    ----------
    Plaza (2013), eq. I-78.
    """

    def mean(min_c: float, max_c: float) -> Array:
        steps_c = np.arange(min_c, max_c + 1, 25.0)
        area = np.trapezoid(np.interp(steps_c, temperatures_c, melt_fraction), steps_c)
        return np.asarray(area / (max_c - min_c))

    return AshMelt(mean(*SLAGGING_RANGE_C), mean(*FOULING_RANGE_C), np.asarray(log10_poise))


def alkali_mol(oxides: Oxides) -> Array:
    """Return the amount of potassium and sodium together [mol/kg of ash]."""
    return oxides.cation_mol("k2o") + oxides.cation_mol("na2o")


def estimate_alkali_capture(feed: Feedstock) -> Array:
    """Estimate the fraction of the soluble (biomass) alkali that the silicates bind [-].

        η = r (n_Al − n_alkali,coal) / n_alkali,soluble,   r = 0.05,  n in mol/kg of ash

    Each reactive aluminium atom that is still free binds one alkali atom.

    Range: the result is limited to between 0 and 1, and is 0 where no alkali is soluble.

    References
    ----------
    Our own substitute for the FactSage equilibrium of Plaza (2013), unverified. The reactive
    fraction r is his.
    """
    soluble = alkali_mol(feed.biomass_oxides)
    free = feed.oxides.cation_mol("al2o3") - (alkali_mol(feed.oxides) - soluble)
    return np.clip(REACTIVE_FRACTION * free / np.where(soluble == 0, np.inf, soluble), 0.0, 1.0)


def estimate_melt(feed: Feedstock, capture: Array) -> tuple[AshMelt, dict[str, Mask]]:
    """Estimate an ash's melting behaviour from its oxides, and flag inputs outside the fit.

        φ_slagging = 1.03 − 0.575 Al2O3 / SiO2
        φ_fouling = 0.096 (K2O + Na2O),   log10 μ[poise] = 5.83

    Oxides are in per cent of the ash, without the uncaptured alkali. Each φ is limited to between 0
    and 1. Iron and calcium do not enter, so slagging by iron-rich ash is missed.

    Range: Al2O3/SiO2 0.34 to 0.77, K2O + Na2O 0.6 to 3.5 %, Fe2O3 4 to 8 %, CaO 2 to 10 %, and
    biomass up to 31 % by mass. The second result has a mask for each, true outside the range.

    Parameters
    ----------
    feed : The fuels or blends.
    capture : Fraction of the soluble alkali that the silicates bind [-].

    References
    ----------
    Our own regression on the blends of three coals in Plaza (2013), table I-13. It is a substitute
    for FactSage, unverified for other coals.
    """
    oxides, biomass = feed.oxides, feed.biomass_oxides
    uncaptured = (1 - capture) * (biomass.k2o + biomass.na2o)
    alkali = (oxides.k2o + oxides.na2o - uncaptured) / (1 - uncaptured / 100)
    ratio = oxides.al2o3 / oxides.sio2
    slagging, fouling = np.clip(1.03 - 0.575 * ratio, 0, 1), np.clip(0.096 * alkali, 0, 1)
    ranges = {
        "Al2O3/SiO2": (ratio, 0.34, 0.77),
        "K2O+Na2O": (alkali, 0.6, 3.5),
        "Fe2O3": (oxides.fe2o3, 4.0, 8.0),
        "CaO": (oxides.cao, 2.0, 10.0),
        "biomass": (feed.biomass_fraction, 0.0, 0.31),  # by mass: straw for a fifth of the heat
    }
    is_known = np.isfinite(ratio)
    outside = {
        name: is_known & ((value < low - 1e-9) | (value > high + 1e-9))
        for name, (value, low, high) in ranges.items()
    }
    return AshMelt(slagging, fouling, np.where(is_known, 5.83, np.nan)), outside
