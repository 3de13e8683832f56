"""The ``[materials]`` tables of user-defined steels, and the look-up of any steel by name."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, pairwise
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from boilermon.config.keys import renamed
from boilermon.config.quantities import (
    ConfigKeyError,
    Density,
    Duration,
    Section,
    Stress,
    Temperature,
)
from boilermon.config.units import Dimension, parse_quantity
from boilermon.core.errors import did_you_mean
from boilermon.physics.basics import HOUR_S
from boilermon.physics.materials.creep import (
    MINIMUM_STRENGTH_FRACTION,
    CreepCurves,
    fit_rupture_curve,
)
from boilermon.physics.materials.steel_properties import PropertyTable, SteelProperties
from boilermon.physics.materials.steels import (
    ALIASES,
    STEELS,
    Steel,
    SteelFamily,
    built_in_steel,
    normalise_name,
)

_MAX_MISFIT_FACTOR = 3.0  # in life; the built-in curves stay within 2 of their tables
_TEMPERATURE: TypeAdapter[float] = TypeAdapter(Temperature)
Strength = Annotated[Stress, Field(ge=1e6, le=2e9)]


def _by_temperature(dimension: Dimension, minimum: float, maximum: float) -> PlainValidator:
    """Return a validator that reads one quantity, or rows of [temperature, quantity]."""

    def in_si(text: object) -> float:
        number, unit = parse_quantity(text, dimension)
        if not minimum <= number * unit.scale <= maximum:
            raise ValueError(f"{text!r} is not possible for a steel. Check number and unit.")
        return number * unit.scale

    def read(value: object) -> PropertyTable:
        if not isinstance(value, list):
            return PropertyTable.constant(in_si(value))
        if not value or not all(isinstance(row, list) and len(row) == 2 for row in value):
            raise ValueError('write one value, or rows such as [["20 °C", ...], ["500 °C", ...]].')
        temperatures_k = tuple(_TEMPERATURE.validate_python(row[0]) for row in value)
        if any(a >= b for a, b in pairwise(temperatures_k)):
            raise ValueError("list the rows by rising temperature.")
        return PropertyTable(temperatures_k, tuple(in_si(row[1]) for row in value))

    return PlainValidator(read)


_STRESS = Dimension.PRESSURE_DIFFERENCE
StrengthTable = Annotated[PropertyTable, _by_temperature(_STRESS, 1e6, 2e9)]


class RuptureStrength(Section):
    """One point of a table of mean creep rupture strength."""

    temperature: Temperature
    """The metal temperature."""
    life: Annotated[Duration, Field(ge=3600)]
    """The time to rupture."""
    stress: Strength
    """The mean stress that ruptures the steel in that time."""


class CreepTable(Section):
    """Mean rupture strengths, to which a Larson-Miller curve is fitted."""

    strengths: Annotated[tuple[RuptureStrength, ...], Field(min_length=3)]
    """Three or more mean rupture strengths, whose span is the curve's valid range."""
    constant: Annotated[float, Field(ge=5, le=50)] = 20.0
    """The Larson-Miller constant C: about 20 for low-alloy, 30 for 9 % Cr, 15 for austenitic."""
    minimum_strength_fraction: Annotated[
        float, Field(gt=0.3, le=1), renamed("minimum_share", to="minimum_strength_fraction")
    ] = MINIMUM_STRENGTH_FRACTION
    """The minimum rupture strength as a fraction of the mean."""

    def fit(self, source: str) -> CreepCurves:
        """Fit the mean curve, and derive the minimum curve from it."""
        rows = self.strengths
        hours = [row.life / HOUR_S for row in rows]
        temperatures_k, stresses_pa = [r.temperature for r in rows], [r.stress for r in rows]
        mean = fit_rupture_curve(temperatures_k, hours, stresses_pa, self.constant)
        return CreepCurves(
            mean, mean.scale_strength(self.minimum_strength_fraction), source, "configured"
        )

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        curve = self.fit("").mean
        ratios = [
            curve.rupture_time_h(r.stress, r.temperature) * HOUR_S / r.life for r in self.strengths
        ]
        misfit, position = max((max(r, 1 / r), i) for i, r in enumerate(map(float, ratios)))
        if misfit > _MAX_MISFIT_FACTOR:
            raise ConfigKeyError(
                ("strengths", position),
                f"the fitted curve misses this life by a factor of {misfit:.3g}. Check the row, "
                "or set 'constant' (about 20 for low-alloy, 30 for 9 % Cr, 15 for austenitic).",
            )
        return self


class Material(Section):
    """A new steel, or changes to a built-in one."""

    like: str | None = None
    """The built-in steel that supplies what is left out; by default the one of the same name."""
    source: str = "the site's own data"
    """The origin of the data, which reports name."""
    family: SteelFamily | None = None
    """The family of the steel, which selects the default oxide law."""
    conductivity: (
        Annotated[PropertyTable, _by_temperature(Dimension.CONDUCTIVITY, 5, 100)] | None
    ) = None
    """The thermal conductivity, as one value or as rows of [temperature, value]."""
    specific_heat: (
        Annotated[PropertyTable, _by_temperature(Dimension.SPECIFIC_HEAT, 200, 2000)] | None
    ) = None
    """The specific heat, as one value or as rows of [temperature, value]."""
    density: Annotated[Density, Field(ge=5000, le=10000)] | None = None
    """The density."""
    modulus: Annotated[PropertyTable, _by_temperature(_STRESS, 50e9, 300e9)] | None = None
    """The modulus of elasticity, as one value or as rows of [temperature, value]."""
    poisson_ratio: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    """Poisson's ratio."""
    expansion: Annotated[PropertyTable, _by_temperature(Dimension.EXPANSION, 1e-6, 4e-5)] | None = (
        None
    )
    """The instantaneous (not mean) thermal expansion coefficient, as one value or as rows."""
    proof_strength: StrengthTable | None = None
    """The proof strength, as one value or as rows of [temperature, value]."""
    tensile_strength: Strength | None = None
    """The tensile strength."""
    allowable_stress: StrengthTable | None = None
    """The allowable design stress, as one value or as rows of [temperature, value]."""
    creep: CreepTable | None = None
    """The rupture strengths to which the creep curve is fitted."""


_PROPERTY_OF_KEY = {
    "conductivity": "conductivity_w_mk",
    "specific_heat": "specific_heat_j_kgk",
    "density": "density_kg_m3",
    "modulus": "modulus_pa",
    "poisson_ratio": "poisson_ratio",
    "expansion": "expansion_1_k",
    "proof_strength": "proof_strength_pa",
    "tensile_strength": "tensile_strength_pa",
}


def _describe_unknown_steel(name: str, materials: Mapping[str, Material]) -> str:
    hint = did_you_mean(name, [*materials, *STEELS])
    if not hint.startswith("Did"):
        by_alias = did_you_mean(name, chain(*ALIASES.values()))
        hint = by_alias if by_alias.startswith("Did") else hint
    return f"no steel is named {name!r}. {hint} Add your own under [materials]."


def _build_steel(name: str, material: Material) -> Steel:
    base = built_in_steel(material.like or name)
    if material.like and base is None:
        raise ConfigKeyError(
            ("materials", name, "like"), _describe_unknown_steel(material.like, {})
        )
    for key in () if base else ("family", *_PROPERTY_OF_KEY):
        if getattr(material, key) is None:
            raise ConfigKeyError(
                ("materials", name, key), 'is required, unless like = "..." names a built-in steel.'
            )
    given = {key: value for key, value in material if value is not None}
    changes: dict[str, Any] = {f: given[key] for key, f in _PROPERTY_OF_KEY.items() if key in given}
    if changes:
        changes |= {"source": material.source, "provenance": "configured"}
    family = given["family"] if base is None else material.family or base.family
    changes["austenitic"] = family == "austenitic"
    properties = replace(base.properties, **changes) if base else SteelProperties(**changes)
    creep = base.creep if base else None
    if material.creep:
        creep = material.creep.fit(material.source)
    elif base and creep and built_in_steel(name) is not base:
        creep = replace(creep, source=f"{creep.source} for {base.name}")
    allowable = material.allowable_stress or (base.allowable_stress_pa if base else None)
    return Steel(name, family, properties, creep, allowable, base.hardness_line if base else None)


def find_steel(name: str, materials: Mapping[str, Material]) -> Steel:
    """Find a steel by name or alias, user-defined ones first. Raises ValueError if unknown."""
    built_in = built_in_steel(name)
    by_spelling = {normalise_name(own): own for own in materials}
    # Changes to a built-in steel apply under all of its names.
    changed = (own for own in materials if built_in and built_in_steel(own) is built_in)
    if own := by_spelling.get(normalise_name(name)) or next(changed, None):
        return _build_steel(own, materials[own])
    if built_in is None:
        raise ValueError(_describe_unknown_steel(name, materials))
    return built_in


def require_steel(name: str, materials: Mapping[str, Material], key: tuple[str, ...]) -> Steel:
    """Find a steel, or raise ConfigKeyError at ``key`` if the name is unknown."""
    try:
        return find_steel(name, materials)
    except ConfigKeyError:
        raise
    except ValueError as error:
        raise ConfigKeyError(key, str(error)) from None


def check_materials(materials: Mapping[str, Material]) -> None:
    """Check that every user-defined steel is complete."""
    for name, material in materials.items():
        _build_steel(name, material)
