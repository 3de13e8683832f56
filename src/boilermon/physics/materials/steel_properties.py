"""Thermal, elastic and short-term strength properties of pressure-part steels.

The physical properties are typical data-sheet values for each class of alloy, recalled and
unverified. Heats of one steel differ by about 10 % in conductivity, and so in thermal stress. The
proof strengths of ferritic tube steels from 100 °C up follow a third-party transcription of EN
10216-2. The other strengths are recalled and unverified.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import ZERO_CELSIUS_K, Array


@dataclass(frozen=True, slots=True)
class PropertyTable:
    """A material property tabulated against temperature.

    It is linear between the points of the table, and constant beyond its ends.

    Attributes
    ----------
    temperatures_k : Ascending temperatures [K].
    values : The property at each, in SI units.
    """

    temperatures_k: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def constant(cls, value: float) -> Self:
        """Return a property that has this value at every temperature."""
        return cls((ZERO_CELSIUS_K,), (value,))

    def __call__(self, temperature_k: ArrayLike) -> Array:
        """Return the property at these temperatures [K]. NaN gives NaN."""
        t = np.asarray(temperature_k, dtype=float)
        return np.asarray(np.interp(t, self.temperatures_k, self.values) + 0.0 * t)

    def at(self, temperature_k: float) -> float:
        """Return the property at one temperature [K], faster than by calling the table."""
        points_k, values = self.temperatures_k, self.values
        after = bisect(points_k, temperature_k)
        if after in (0, len(values)):
            return values[min(after, len(values) - 1)] + 0.0 * temperature_k
        slope = (values[after] - values[after - 1]) / (points_k[after] - points_k[after - 1])
        return values[after - 1] + slope * (temperature_k - points_k[after - 1])


@dataclass(frozen=True, slots=True)
class SteelProperties:
    """The physical properties and short-term strengths of one steel.

    Attributes
    ----------
    conductivity_w_mk : Thermal conductivity k [W/(m K)].
    specific_heat_j_kgk : Specific heat c [J/(kg K)].
    density_kg_m3 : Density ρ [kg/m³].
    modulus_pa : Young's modulus E [Pa].
    poisson_ratio : Poisson's ratio ν [-].
    expansion_1_k : Thermal expansion β at that temperature, not the mean from 20 °C [1/K].
    proof_strength_pa : Specified minimum 0.2 % proof strength R_p [Pa].
    tensile_strength_pa : Specified minimum tensile strength R_m at room temperature [Pa].
    austenitic : Whether the steel is austenitic.
    source : Where the values come from, as shown in reports.
    provenance : "recalled", "substitute" (the values of a related steel) or "configured".
    """

    conductivity_w_mk: PropertyTable
    specific_heat_j_kgk: PropertyTable
    density_kg_m3: float
    modulus_pa: PropertyTable
    poisson_ratio: float
    expansion_1_k: PropertyTable
    proof_strength_pa: PropertyTable
    tensile_strength_pa: float
    austenitic: bool
    source: str
    provenance: str

    def diffusivity_m2_s(self, temperature_k: ArrayLike) -> Array:
        """Return the thermal diffusivity [m²/s] at a temperature [K].

            D = k / (ρ c)

        Range: the built-in tables span 20 to 600 °C (austenitic steels 700 °C), and are constant
        beyond that.

        Examples
        --------
        >>> diffusivity_m2_s = STEEL_PROPERTIES["T22"].diffusivity_m2_s(293.15)
        >>> round(1e6 * float(diffusivity_m2_s), 2)  # 34.9 / (7840 * 461)
        9.66

        References
        ----------
        The definition of thermal diffusivity. The built-in values are recalled and unverified.
        """
        heat_capacity_j_m3k = self.density_kg_m3 * self.specific_heat_j_kgk(temperature_k)
        return self.conductivity_w_mk(temperature_k) / heat_capacity_j_m3k


_GRID_C = (20, 100, 200, 300, 400, 500, 600, 700)
_PROOF_GRID_C = (20, 100, 200, 300, 400, 450, 500, 550, 600)


def _tabulate(
    values: Sequence[float], scale: float, grid_c: Sequence[int] = _GRID_C
) -> PropertyTable:
    temperatures_k = tuple(t + ZERO_CELSIUS_K for t in grid_c[: len(values)])
    return PropertyTable(temperatures_k, tuple(scale * value for value in values))


@dataclass(frozen=True, slots=True)
class _AlloyClass:
    """Properties over _GRID_C that all steels of one class of alloy have in common."""

    density_kg_m3: float
    specific_heat_j_kgk: tuple[float, ...]
    modulus_gpa: tuple[float, ...]
    expansion_um_mk: tuple[float, ...]
    austenitic: bool = False


_CARBON = _AlloyClass(
    7850,
    (461, 496, 533, 568, 611, 677, 778),
    (212, 207, 199, 192, 184, 175, 164),
    (11.8, 12.8, 14.1, 15.1, 16.0, 16.6, 16.9),
)
_CHROMIUM_MOLYBDENUM = _AlloyClass(
    7840,
    (461, 496, 533, 568, 611, 677, 778),
    (212, 207, 199, 192, 184, 175, 164),
    (11.5, 12.6, 13.7, 14.6, 15.3, 15.9, 16.3),
)
_MARTENSITIC = _AlloyClass(
    7770,
    (460, 480, 510, 550, 600, 660, 770),
    (218, 213, 207, 199, 190, 181, 168),
    (10.5, 11.2, 12.0, 12.6, 13.2, 13.8, 14.4),
)
_AUSTENITIC = _AlloyClass(
    7930,
    (472, 501, 525, 543, 556, 570, 582, 595),
    (195, 189, 183, 176, 169, 160, 151, 140),
    (15.3, 17.0, 18.4, 19.1, 19.5, 20.2, 21.1, 21.6),
    austenitic=True,
)

# W/(m K) over _GRID_C.
_K_CARBON = (51.0, 50.8, 48.7, 45.8, 42.5, 39.1, 35.6)
_K_MANGANESE = (44.0, 44.5, 44.0, 42.5, 40.0, 37.5, 34.5)
_K_MOLYBDENUM = (47.0, 47.0, 45.5, 43.5, 40.5, 37.5, 34.5)
_K_1CR = (42.0, 42.5, 42.0, 40.5, 38.5, 36.0, 33.5)
_K_2CR = (34.9, 37.3, 38.2, 37.8, 36.6, 35.2, 33.6)
_K_NICKEL_COPPER = (38.0, 39.5, 40.0, 39.5, 38.0, 36.0, 33.5)
_K_9CR = (26.0, 27.0, 28.0, 28.5, 29.0, 29.5, 30.0)
_K_12CR = (24.0, 24.5, 25.0, 25.5, 26.0, 26.5, 27.0)
_K_AUSTENITIC = (14.5, 15.8, 17.5, 19.0, 20.5, 22.0, 23.5, 25.0)


def _steel(
    family: _AlloyClass,
    conductivity: Sequence[float],
    tensile_mpa: float,
    proof_mpa: Sequence[float],
    like: str = "",
) -> SteelProperties:
    return SteelProperties(
        conductivity_w_mk=_tabulate(conductivity, 1.0),
        specific_heat_j_kgk=_tabulate(family.specific_heat_j_kgk, 1.0),
        density_kg_m3=family.density_kg_m3,
        modulus_pa=_tabulate(family.modulus_gpa, 1e9),
        poisson_ratio=0.3,
        expansion_1_k=_tabulate(family.expansion_um_mk, 1e-6),
        proof_strength_pa=_tabulate(proof_mpa, 1e6, _PROOF_GRID_C),
        tensile_strength_pa=tensile_mpa * 1e6,
        austenitic=family.austenitic,
        source=f"those of {like}" if like else "typical data-sheet values",
        provenance="substitute" if like else "recalled",
    )


# Rp0.2 in MPa over _PROOF_GRID_C. Plate steels: the values for 60 to 100 mm.
_RP_16MO3 = (270, 243, 224, 173, 156, 150, 146)
_RP_T12 = (290, 264, 245, 192, 174, 168, 166)
_RP_T22 = (280, 249, 234, 219, 207, 193, 180)
_RP_T23 = (400, 379, 363, 359, 345, 338, 330, 299, 266)
_RP_T91 = (450, 410, 380, 360, 340, 320, 300, 270, 215)
_RP_T92 = (440, 420, 405, 392, 372, 360, 340, 300, 248)
_RP_14MOV = (320, 282, 267, 225, 209, 203, 200, 197)
_RP_WB36 = (440, 422, 402, 382, 343, 304)
_RP_X20 = (490, 430, 430, 390, 360, 330, 290, 250)
_RP_304H = (205, 170, 144, 129, 121, 117, 114, 111, 108)
_RP_347H = (205, 188, 166, 150, 141, 139, 138, 137, 135)
_RP_16_13 = (205, 175, 157, 137, 128, 123, 118, 118, 113)

STEEL_PROPERTIES: dict[str, SteelProperties] = {
    # Tubes and headers, by the names of their creep curves.
    "16Mo3": _steel(_CARBON, _K_MOLYBDENUM, 450, _RP_16MO3),
    "C-0.5Mo": _steel(_CARBON, _K_MOLYBDENUM, 450, _RP_16MO3, like="16Mo3"),
    "T11": _steel(_CHROMIUM_MOLYBDENUM, _K_1CR, 440, _RP_T12, like="T12"),
    "T12": _steel(_CHROMIUM_MOLYBDENUM, _K_1CR, 440, _RP_T12),
    "12Cr1MoV": _steel(_CHROMIUM_MOLYBDENUM, _K_1CR, 460, _RP_14MOV, like="14MoV6-3"),
    "T22": _steel(_CHROMIUM_MOLYBDENUM, _K_2CR, 480, _RP_T22),
    "T23": _steel(_CHROMIUM_MOLYBDENUM, _K_2CR, 510, _RP_T23),
    "T91": _steel(_MARTENSITIC, _K_9CR, 630, _RP_T91),
    "T92": _steel(_MARTENSITIC, _K_9CR, 620, _RP_T92),
    "TP304H": _steel(_AUSTENITIC, _K_AUSTENITIC, 515, _RP_304H),
    "TP347H": _steel(_AUSTENITIC, _K_AUSTENITIC, 515, _RP_347H),
    "X8CrNiNb16-13": _steel(_AUSTENITIC, _K_AUSTENITIC, 510, _RP_16_13),
    # Header steels without a creep curve of their own.
    "14MoV6-3": _steel(_CHROMIUM_MOLYBDENUM, _K_1CR, 460, _RP_14MOV),
    "X20CrMoV11-1": _steel(_MARTENSITIC, _K_12CR, 690, _RP_X20),
    # Drums and water headers, which run below the creep range.
    "P235GH": _steel(_CARBON, _K_CARBON, 360, (200, 182, 155, 130, 113)),
    "P265GH": _steel(_CARBON, _K_CARBON, 410, (215, 196, 167, 140, 122)),
    "P295GH": _steel(_CARBON, _K_MANGANESE, 460, (260, 237, 201, 170, 148)),
    "P355GH": _steel(_CARBON, _K_MANGANESE, 490, (315, 287, 244, 206, 179)),
    "15NiCuMoNb5-6-4": _steel(_CARBON, _K_NICKEL_COPPER, 610, _RP_WB36),
}
