"""The oxide analysis of an ash, the classical slagging indices, and slag viscosity.

The indices are for information only: on the nine coals that Plaza (2013) observed, they rank
slagging no better than chance.
"""

import math
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask, Value

CRITICAL_VISCOSITY_PA_S = 1e5  # Plaza's critical viscosity; other authors use 1e3 to 1e8


class Oxides(NamedTuple):
    """The oxide analysis of an ash. Each field is in per cent of the ash by mass.

    Range: the indices were made for coal ash. They are computed for any ash, without a check.

    References
    ----------
    Plaza (2013), table 3-1.
    """

    sio2: Array
    al2o3: Array
    tio2: Array
    fe2o3: Array
    cao: Array
    mgo: Array
    k2o: Array
    na2o: Array

    @property
    def is_bituminous(self) -> Mask:
        """Whether the ash is bituminous (Fe2O3 > CaO + MgO) and not lignitic."""
        return self.fe2o3 > self.cao + self.mgo

    @property
    def base_acid(self) -> Array:
        """The base-to-acid ratio [-].

            B/A = (Fe2O3 + CaO + MgO + K2O + Na2O) / (SiO2 + Al2O3 + TiO2)

        Examples
        --------
        >>> Oxides(50, 29, 1, 10, 5, 2, 2, 1).base_acid  # 20 / 80
        0.25
        """
        bases = self.fe2o3 + self.cao + self.mgo + self.k2o + self.na2o
        return bases / (self.sio2 + self.al2o3 + self.tio2)

    @property
    def silica_ratio(self) -> Array:
        """The silica ratio [%]: 100 SiO2 / (SiO2 + Fe2O3 + CaO + MgO)."""
        return 100 * self.sio2 / (self.sio2 + self.fe2o3 + self.cao + self.mgo)

    @property
    def t25_k(self) -> Array:
        """The temperature at which the slag viscosity is 25 Pa s [K].

            T25 [°C] = √(1e7 M / (log10 250 − C)) + 150
            M = 0.00835 SiO2 + 0.00601 Al2O3 − 0.109
            C = 0.0415 SiO2 + 0.0192 Al2O3 + 0.0276 Fe2O3 + 0.0160 CaO − 3.92

        The oxides are first scaled so that SiO2 + Al2O3 + Fe2O3 + CaO + MgO = 100.

        Range: NaN unless M > 0 and C < log10 250.

        Examples
        --------
        >>> ash = Oxides(50, 25, 0, 10, 10, 5, 0, 0)  # M = 0.45875, C = −0.929
        >>> round(float(ash.t25_k) - 273.15)  # √(4,587,500 / 3.3269) + 150
        1324

        References
        ----------
        Plaza (2013), table 3-1, with its misprints corrected so as to reproduce table 6-3.
        """
        total = (self.sio2 + self.al2o3 + self.fe2o3 + self.cao + self.mgo) / 100
        slope = (0.00835 * self.sio2 + 0.00601 * self.al2o3) / total - 0.109
        bases = 0.0276 * self.fe2o3 + 0.0160 * self.cao
        acids = 0.0415 * self.sio2 + 0.0192 * self.al2o3
        denominator = math.log10(250) + 3.92 - (acids + bases) / total
        squared = np.where((slope > 0) & (denominator > 0), 1e7 * slope / denominator, np.nan)
        return np.asarray(np.sqrt(squared) + 150 + ZERO_CELSIUS_K)

    def cation_mol(self, oxide: str) -> Array:
        """Return the amount of an oxide's metal [mol/kg of ash]; ``oxide`` is a field name."""
        return np.asarray(10 * getattr(self, oxide) / _GRAMS_PER_CATION[oxide])

    def viscosity_pa_s(self, temperature_k: Value) -> Array:
        """Return the viscosity of the whole ash when molten [Pa s].

            ln μ[poise] = ln T + 1000 B / T − 0.2812 B − 11.8279
            B = B0 + B1 s + B2 s² + B3 s³,  each Bi a quadratic in a = M / (M + Al2O3)
            M = CaO + MgO + Na2O + K2O + FeO + 2 TiO2

        Here the oxides are mole fractions, s is that of SiO2, and all iron counts as FeO.

        Range: fully molten silicate up to about 1000 Pa s; extrapolated above that. The fraction
        that melts first is far more viscous than the whole ash.

        Parameters
        ----------
        temperature_k : Slag temperature T [K].

        References
        ----------
        Kalmanovitch's form of Urbain's model, as in Plaza (2013), eqs. I-69 to I-77. K2O is added
        to M, and the unit, which Plaza does not state, is inferred from T25.
        """
        si, al, ti, fe, ca, mg, k, na = map(self.cation_mol, self._fields)
        fluxes = ca + mg + fe + (k + na) / 2
        a = (fluxes + 2 * ti) / (fluxes + 2 * ti + al / 2)
        s = si / (si + al / 2 + ti + fluxes)
        b = sum(
            s**n * (c0 + c1 * a + c2 * a**2) for n, (c0, c1, c2) in enumerate(_URBAIN_COEFFICIENTS)
        )
        poise = temperature_k * np.exp(1000 * b / temperature_k - 0.2812 * b - 11.8279)
        return np.asarray(poise / 10)


_GRAMS_PER_CATION = dict(
    zip(
        Oxides._fields,
        (60.084, 50.981, 79.866, 79.844, 56.077, 40.304, 47.098, 30.990),
        strict=True,
    )
)
_URBAIN_COEFFICIENTS = (
    (13.8, 39.9355, -44.049),
    (30.481, -117.1505, 129.9978),
    (-40.9429, 234.0486, -300.04),
    (60.7619, -153.9276, 211.1616),
)


def sticking_probability(
    viscosity_pa_s: Array, critical_viscosity_pa_s: float = CRITICAL_VISCOSITY_PA_S
) -> Array:
    """Return the probability that an ash particle sticks on impact [-].

        P = min(1, μ_crit / μ)

    Range: any positive viscosity. The result depends strongly on μ_crit, for which published values
    span 1e3 to 1e8 Pa s.

    Parameters
    ----------
    viscosity_pa_s : Particle viscosity μ [Pa s].
    critical_viscosity_pa_s : Viscosity μ_crit below which every particle sticks [Pa s].

    Examples
    --------
    >>> float(sticking_probability(1e7))  # 1e5 / 1e7
    0.01

    References
    ----------
    Plaza (2013), eq. 5.2.
    """
    return np.minimum(1.0, critical_viscosity_pa_s / viscosity_pa_s)


def fusion_index_c(deformation_c: float, hemisphere_c: float) -> float:
    """Return the ash fusion slagging index [°C].

        index = (4 IDT + HT) / 5

    Range: no limit is stated. Laboratories differ by up to 400 K on IDT.

    Parameters
    ----------
    deformation_c : Minimum initial deformation temperature IDT [°C].
    hemisphere_c : Maximum hemisphere temperature HT [°C].

    Examples
    --------
    >>> fusion_index_c(1200.0, 1300.0)  # (4800 + 1300) / 5
    1220.0

    References
    ----------
    Plaza (2013), table 3-1.
    """
    return (4 * deformation_c + hemisphere_c) / 5


# The values at which the medium, high and severe bands begin.
_BAND_EDGES = {
    "slagging_factor": (0.6, 2.0, 2.6),
    "fouling_factor": (0.2, 0.5, 1.0),
    "t25_c": (1400, 1245, 1120),
    "fusion_index_c": (1340, 1230, 1150),
    "silica_ratio": (72, 65, 65),
    "na2o_bituminous": (0.5, 1.0, 2.5),
    "na2o_lignitic": (2, 6, 8),
}


def severity_band(index: str, value: float) -> str:
    """Classify a classical index as "low", "medium", "high" or "severe".

    Range: a value on the edge of two bands is put in the worse one. NaN gives "".

    Parameters
    ----------
    index : "base_acid", "slagging_factor", "fouling_factor", "t25_c", "fusion_index_c",
        "silica_ratio", "na2o_bituminous" or "na2o_lignitic".
    value : The index [°C for the two temperatures, % for silica and Na2O, otherwise -].

    Examples
    --------
    >>> severity_band("slagging_factor", 2.3)  # high from 2.0 to 2.6
    'high'

    References
    ----------
    Plaza (2013), table 3-1.
    """
    if math.isnan(value):
        return ""
    if index == "base_acid":
        return "high" if 0.4 <= value <= 0.7 else "low"
    edges = _BAND_EDGES[index]
    direction = 1 if edges[0] < edges[-1] else -1
    return ("low", "medium", "high", "severe")[sum(direction * (value - e) >= 0 for e in edges)]
