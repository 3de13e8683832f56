"""An ash's oxides, the classical indices, and the viscosity of its slag (Plaza 2013, table 3-1).

The indices are information only. On the thesis's nine observed coals they rank slagging no
better than chance.
"""

import math
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask, Value

STICKY_PA_S = 1e5  # the thesis's choice; others use anything from 1e3 to 1e8


class Oxides(NamedTuple):
    """Per cent of the ash by mass, as laboratories and all the formulas have them."""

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
        """Otherwise lignitic."""
        return self.fe2o3 > self.cao + self.mgo

    @property
    def base_acid(self) -> Array:
        bases = self.fe2o3 + self.cao + self.mgo + self.k2o + self.na2o
        return bases / (self.sio2 + self.al2o3 + self.tio2)

    @property
    def silica_ratio(self) -> Array:
        return 100 * self.sio2 / (self.sio2 + self.fe2o3 + self.cao + self.mgo)

    @property
    def t25_k(self) -> Array:
        """Where the slag reaches 25 Pa s; NaN for an ash beyond the fit."""
        total = (self.sio2 + self.al2o3 + self.fe2o3 + self.cao + self.mgo) / 100
        slope = (0.00835 * self.sio2 + 0.00601 * self.al2o3) / total - 0.109
        bases = 0.0276 * self.fe2o3 + 0.0160 * self.cao
        room = math.log10(250) + 3.92 - (0.0415 * self.sio2 + 0.0192 * self.al2o3 + bases) / total
        squared = np.where((slope > 0) & (room > 0), 1e7 * slope / room, np.nan)
        return np.asarray(np.sqrt(squared) + 150 + ZERO_CELSIUS_K)

    def cation_mol(self, oxide: str) -> Array:
        """Of the metal, in a kg of ash."""
        return np.asarray(10 * getattr(self, oxide) / _GRAMS_PER_CATION[oxide])

    def viscosity_pa_s(self, temperature_k: Value) -> Array:
        """Of the whole ash, molten, by Kalmanovitch's form of Urbain's model.

        Holds up to about 1000 Pa s. The part that melts first is far stiffer than the whole.
        """
        si, al, ti, fe, ca, mg, k, na = map(self.cation_mol, self._fields)
        fluxes = ca + mg + fe + (k + na) / 2
        a = (fluxes + 2 * ti) / (fluxes + 2 * ti + al / 2)
        s = si / (si + al / 2 + ti + fluxes)
        b = sum(s**n * (c0 + c1 * a + c2 * a**2) for n, (c0, c1, c2) in enumerate(_URBAIN))
        poise = temperature_k * np.exp(1000 * b / temperature_k - 0.2812 * b - 11.8279)
        return np.asarray(poise / 10)


_GRAMS_PER_CATION = dict(
    zip(
        Oxides._fields,
        (60.084, 50.981, 79.866, 79.844, 56.077, 40.304, 47.098, 30.990),
        strict=True,
    )
)
_URBAIN = (
    (13.8, 39.9355, -44.049),
    (30.481, -117.1505, 129.9978),
    (-40.9429, 234.0486, -300.04),
    (60.7619, -153.9276, 211.1616),
)


def sticking_probability(viscosity_pa_s: Array, sticky_pa_s: float = STICKY_PA_S) -> Array:
    return np.minimum(1.0, sticky_pa_s / viscosity_pa_s)


def fusion_index_c(deformation_c: float, hemisphere_c: float) -> float:
    return (4 * deformation_c + hemisphere_c) / 5


# Where medium, high and severe begin. A value on an edge falls in the worse band.
_BAND_EDGES = {
    "slagging_factor": (0.6, 2.0, 2.6),
    "fouling_factor": (0.2, 0.5, 1.0),
    "t25_c": (1400, 1245, 1120),
    "fusion_index_c": (1340, 1230, 1150),
    "silica_ratio": (72, 65, 65),
    "na2o_bituminous": (0.5, 1.0, 2.5),
    "na2o_lignitic": (2, 6, 8),
}


def band(index: str, value: float) -> str:
    """Low, medium, high or severe; "" for NaN."""
    if math.isnan(value):
        return ""
    if index == "base_acid":
        return "high" if 0.4 <= value <= 0.7 else "low"
    edges = _BAND_EDGES[index]
    worse = 1 if edges[0] < edges[-1] else -1
    return ("low", "medium", "high", "severe")[sum(worse * (value - e) >= 0 for e in edges)]
