"""The fuel that the boiler is designed or contracted to burn."""

from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from boilermon.config.inputs import FlowInput, FractionInput, HeatingValueInput
from boilermon.config.quantities import (
    ConfigKeyError,
    Fraction,
    Name,
    Section,
    SpecificEnergy,
    Temperature,
)
from boilermon.physics.combustion import fuel as physics

_ELEMENTS = ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur")


class Analysis(Section):
    """A heating value, moisture and ash; the elements are estimated unless all are given."""

    basis: Literal["as_fired", "dry"] = "as_fired"  # of everything but the moisture
    lhv: SpecificEnergy | None = None
    hhv: SpecificEnergy | None = None
    moisture: Fraction
    ash: Fraction
    carbon: Fraction | None = None
    hydrogen: Fraction | None = None
    oxygen: Fraction | None = None
    nitrogen: Fraction | None = None
    sulphur: Fraction | None = None

    @property
    def is_estimated(self) -> bool:
        return self.carbon is None

    def as_fired(self) -> physics.Fuel:
        scale = 1 - self.moisture if self.basis == "dry" else 1.0
        ash = self.ash * scale
        hhv = self.hhv * scale if self.hhv else None
        lhv = self.lhv * scale if self.lhv else None
        if lhv and self.basis == "dry":
            lhv -= physics.LATENT_HEAT_J_KG * self.moisture
        if self.is_estimated:
            return physics.estimate_fuel(self.moisture, ash, lhv_j_kg=lhv, hhv_j_kg=hhv)
        elements = [getattr(self, name) * scale for name in _ELEMENTS]
        return physics.fuel_from_analysis(elements, self.moisture, ash, lhv_j_kg=lhv, hhv_j_kg=hhv)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.lhv is None) == (self.hhv is None):
            raise ConfigKeyError("lhv", "give either lhv or hhv; the other is worked out.")
        absent = [name for name in _ELEMENTS if getattr(self, name) is None]
        if absent and len(absent) < len(_ELEMENTS):
            raise ConfigKeyError(absent[0], f"give all of {', '.join(_ELEMENTS)}, or none of them.")
        inert = self.ash + (self.moisture if self.basis == "as_fired" else 0.0)
        if inert > 0.9 or self.moisture > 0.8:
            raise ConfigKeyError("ash", "moisture and ash leave nothing to burn. Check both.")
        total = inert + sum(getattr(self, name) or 0.0 for name in _ELEMENTS)
        if not absent and abs(total - 1) > 0.01:
            raise ConfigKeyError(
                "carbon", f"the analysis adds up to {total:.1%}, not 100 %. Check 'basis'."
            )
        fuel = self.as_fired()
        stated, expected = float(fuel.hhv_j_kg), float(physics.hhv_from_elements_j_kg(fuel))
        key = "lhv" if self.lhv else "hhv"
        if absent and not 15e6 < stated / float(1 - fuel.moisture - fuel.ash) < 38e6:
            raise ConfigKeyError(
                key, "is not that of a coal or biomass. Check it, or give the elements."
            )
        if abs(stated - expected) > 0.15 * expected:
            raise ConfigKeyError(
                key,
                f"means an HHV of {stated / 1e6:.1f} MJ/kg as fired, but these elements give "
                f"about {expected / 1e6:.1f}. Check the unit and 'basis'.",
            )
        return self


def _moment(value: object) -> datetime:
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise ValueError("add the offset from UTC, as in 2025-03-10T06:00:00+01:00.")
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    raise ValueError(f"{value!r} is not a TOML date. Write 2025-03-10, without quotes.")


Moment = Annotated[datetime, BeforeValidator(_moment)]


class DatedAnalysis(Analysis):
    """A laboratory result, in force from its date until the next one."""

    since: Moment


class DatedShare(Section):
    since: Moment
    share: Fraction


class CofiredFuel(Analysis):
    """A second fuel. Its share of the mass fired is an input, or changes on given dates."""

    share: FractionInput | None = None
    shares: tuple[DatedShare, ...] = ()

    @model_validator(mode="after")
    def _has_one_share(self) -> Self:
        if (self.share is None) == (not self.shares):
            raise ConfigKeyError("share", "give either share (a tag or constant) or dated shares.")
        _check_order(self.shares, "shares")
        return self


class Analyser(Section):
    """As-fired values of the main fuel that arrive as tags."""

    moisture: FractionInput | None = None
    ash: FractionInput | None = None
    lhv: HeatingValueInput | None = None


class Fuel(Analysis):
    flow: FlowInput | None = None  # the feeders, all fuels together
    temperature: Temperature = physics.REFERENCE_K
    # Standard deviations between deliveries. What has none is not inferred.
    moisture_spread: Fraction = 0.025
    ash_spread: Fraction = 0.02
    analyses: tuple[DatedAnalysis, ...] = ()
    analyser: Analyser = Analyser()
    cofired: dict[Name, CofiredFuel] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _analyses_are_in_order(self) -> Self:
        _check_order(self.analyses, "analyses")
        return self


def _check_order(entries: tuple[DatedAnalysis, ...] | tuple[DatedShare, ...], key: str) -> None:
    for position, (earlier, later) in enumerate(pairwise(e.since for e in entries), start=1):
        if later <= earlier:
            raise ConfigKeyError(
                (key, position, "since"), "must be later than the entry before it."
            )
