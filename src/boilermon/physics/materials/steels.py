"""The library of built-in steels, for tubes and headers alike."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.creep import CreepCurves
from boilermon.physics.materials.creep_curves import CREEP_CURVES
from boilermon.physics.materials.steel_properties import (
    STEEL_PROPERTIES,
    PropertyTable,
    SteelProperties,
)

# Carbon and carbon-molybdenum, 1 to 3 % Cr, 9 to 12 % Cr, and Cr-Ni stainless.
SteelFamily = Literal["carbon", "low_alloy", "martensitic", "austenitic"]


@dataclass(frozen=True, slots=True)
class Steel:
    """The data of one steel. A field that is None means "not covered", never "no damage".

    Attributes
    ----------
    name, family : The steel's name and its class of alloy.
    properties : Physical properties and short-term strengths.
    creep : Creep rupture curves.
    allowable_stress_pa : Allowable stress against metal temperature [Pa].
    hardness_line : The constants a [HV] and b [HV/°R] of ``oxide.hardness_hv``.
    """

    name: str
    family: SteelFamily
    properties: SteelProperties
    creep: CreepCurves | None = None
    allowable_stress_pa: PropertyTable | None = None
    hardness_line: tuple[float, float] | None = None

    @property
    def creep_basis(self) -> str:
        """A sentence for reports that gives the source and the range of the creep data."""
        if self.creep is None:
            return f"Creep of {self.name} is not covered: it has no rupture curve."
        low_c, high_c = (t - ZERO_CELSIUS_K for t in self.creep.mean.temperature_range_k)
        low_mpa, high_mpa = (stress / 1e6 for stress in self.creep.mean.stress_range_pa)
        return (
            f"Creep of {self.name} follows {self.creep.source} ({self.creep.provenance}), "
            f"whose data span {low_c:.0f} to {high_c:.0f} °C "
            f"and {low_mpa:.0f} to {high_mpa:.0f} MPa."
        )


ALIASES: dict[str, tuple[str, ...]] = {
    "12Cr1MoV": ("12Kh1MF", "12H1MF"),
    "16Mo3": ("15Mo3", "1.5415"),
    "C-0.5Mo": ("T1", "P1"),
    "T11": ("P11", "1.25Cr-0.5Mo"),
    "T12": ("P12", "13CrMo4-5", "1Cr-0.5Mo", "1.7335"),
    "T22": ("P22", "10CrMo9-10", "2.25Cr-1Mo", "1.7380"),
    "T23": ("P23", "7CrWVMoNb9-6"),
    "T91": ("P91", "X10CrMoVNb9-1", "1.4903"),
    "T92": ("P92", "X10CrWMoVNb9-2", "1.4901"),
    "TP304H": ("304H",),
    "TP347H": ("347H",),
    "X8CrNiNb16-13": ("1.4961",),
    "X20CrMoV11-1": ("X20", "X20CrMoV12-1"),
    "15NiCuMoNb5-6-4": ("WB36",),
}
_LOW_ALLOY = ("12Cr1MoV", "14MoV6-3", "T11", "T12", "T22", "T23")
_MARTENSITIC = ("T91", "T92", "X20CrMoV11-1")

# ASME's allowable stresses of 2004 for SA-213, as Lim's table 2.3 quotes them.
_ALLOWABLE_GRID_C = (65, 100, 125, 150, 250, *range(300, 651, 25))
_ALLOWABLE_MPA = {
    "T12": (117, 116, 114, 114, 114, 113, 112, 110, 109, 107, 106, 103, 101, 88.3, 61.9, 40.3,
            26.4, 17.3, 11.7, 7.4),
    "T22": (118, 118, 116, 114, 114, 114, 114, 114, 114, 114, 114, 114, 100, 80.9, 64, 47.7,
            34.5, 23.5, 15.5, 9.39),
}  # fmt: skip
_HARDNESS_LINES = {"T12": (595.453, 0.012603), "T22": (961.713, 0.020669)}


def _build_steel(name: str, properties: SteelProperties) -> Steel:
    family: SteelFamily = "austenitic" if properties.austenitic else "carbon"
    if name in _LOW_ALLOY + _MARTENSITIC:
        family = "low_alloy" if name in _LOW_ALLOY else "martensitic"
    allowable = None
    if name in _ALLOWABLE_MPA:
        grid_k = tuple(t + ZERO_CELSIUS_K for t in _ALLOWABLE_GRID_C)
        allowable = PropertyTable(grid_k, tuple(1e6 * stress for stress in _ALLOWABLE_MPA[name]))
    creep = CREEP_CURVES.get(name)
    return Steel(name, family, properties, creep, allowable, _HARDNESS_LINES.get(name))


STEELS = {name: _build_steel(name, properties) for name, properties in STEEL_PROPERTIES.items()}
# The same steels on the American curves, for comparison.
STEELS |= {
    f"{name}-WRC": replace(STEELS[name], name=f"{name}-WRC", creep=CREEP_CURVES[f"{name}-WRC"])
    for name in ("T22", "T91")
}
# No data were found for the fine-grained grade.
STEELS["TP347HFG"] = replace(
    STEELS["TP347H"],
    name="TP347HFG",
    creep=replace(CREEP_CURVES["TP347H"], source="WRC 541 for TP347H", provenance="substitute"),
)


def normalise_name(name: str) -> str:
    """Return a name without case, spaces, hyphens or ASME specification: "SA-213 T22" is "t22"."""
    return re.sub(r"^s?a(209|213|335)", "", re.sub(r"[\s_-]", "", name.lower()))


_BY_SPELLING = {
    normalise_name(alias): steel
    for name, steel in STEELS.items()
    for alias in (name, *ALIASES.get(name, ()))
}


def built_in_steel(name: str) -> Steel | None:
    """Return the built-in steel with this name or alias, or None if there is none."""
    return _BY_SPELLING.get(normalise_name(name))
