"""The ``[boiler.fuel]`` table: the main fuel, its later analyses, and co-fired fuels."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.inputs import FlowInput, FractionInput, HeatingValueInput
from boilermon.config.keys import renamed
from boilermon.config.quantities import (
    ConfigKeyError,
    Fraction,
    Moment,
    Name,
    Section,
    SpecificEnergy,
    Temperature,
)
from boilermon.physics.combustion import fuel as physics

_ELEMENTS = ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur")


class FuelAnalysis(Section):
    """A fuel's heating value, moisture and ash. Its elements are estimated unless all are given."""

    basis: Literal["as_fired", "dry"] = "as_fired"
    """The basis of every value except the moisture."""
    lhv: SpecificEnergy | None = None
    """The lower heating value; give this or `hhv`."""
    hhv: SpecificEnergy | None = None
    """The higher heating value; give this or `lhv`."""
    moisture: Fraction
    """The mass fraction of moisture, as fired."""
    ash: Fraction
    """The mass fraction of ash."""
    carbon: Fraction | None = None
    """The mass fraction of carbon; give all five elements or none."""
    hydrogen: Fraction | None = None
    """The mass fraction of hydrogen."""
    oxygen: Fraction | None = None
    """The mass fraction of oxygen."""
    nitrogen: Fraction | None = None
    """The mass fraction of nitrogen."""
    sulphur: Fraction | None = None
    """The mass fraction of sulphur."""

    @property
    def is_estimated(self) -> bool:
        """Whether the elements are estimated, because the analysis does not give them."""
        return self.carbon is None

    def as_fired(self) -> physics.Fuel:
        """Convert the analysis to the as-fired basis."""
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
    def _check_analysis(self) -> Self:
        if (self.lhv is None) == (self.hhv is None):
            raise ConfigKeyError("lhv", "give either lhv or hhv; the other is calculated.")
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
                key, "is outside the range of coal and biomass. Check it, or give the elements."
            )
        if abs(stated - expected) > 0.15 * expected:
            raise ConfigKeyError(
                key,
                f"means an HHV of {stated / 1e6:.1f} MJ/kg as fired, but these elements give "
                f"about {expected / 1e6:.1f}. Check the unit and 'basis'.",
            )
        return self


class DatedAnalysis(FuelAnalysis):
    """A laboratory result, valid from its date until the next one."""

    since: Moment
    """The date from which the analysis applies; a bare date means midnight UTC."""


class DatedMassFraction(Section):
    """A co-firing rate, valid from its date until the next one."""

    since: Moment
    """The date from which the rate applies; a bare date means midnight UTC."""
    mass_fraction: Annotated[Fraction, renamed("share", to="mass_fraction")]
    """The fuel's fraction of the mass fired."""


class CofiredFuel(FuelAnalysis):
    """A second fuel, and the fraction of the fired mass that it makes up."""

    mass_fraction: Annotated[FractionInput | None, renamed("share", to="mass_fraction")] = None
    """The fuel's fraction of the mass fired, as a tag or a constant."""
    mass_fractions: Annotated[
        tuple[DatedMassFraction, ...], renamed("shares", to="mass_fractions")
    ] = ()
    """The fuel's fraction of the mass fired from given dates, instead of `mass_fraction`."""

    @model_validator(mode="after")
    def _check_mass_fraction(self) -> Self:
        if (self.mass_fraction is None) == (not self.mass_fractions):
            raise ConfigKeyError(
                "mass_fraction",
                "give either mass_fraction (a tag or a constant) or mass_fractions (by date).",
            )
        _check_order(self.mass_fractions, "mass_fractions")
        return self


class Analyser(Section):
    """As-fired values of the main fuel that arrive as tags."""

    moisture: FractionInput | None = None
    """The measured moisture of the main fuel."""
    ash: FractionInput | None = None
    """The measured ash content of the main fuel."""
    lhv: HeatingValueInput | None = None
    """The measured lower heating value of the main fuel."""


class Fuel(FuelAnalysis):
    """The main fuel, with its later analyses and any co-fired fuels."""

    flow: FlowInput | None = None
    """The fuel flow of all feeders together, co-fired fuels included."""
    temperature: Temperature = physics.REFERENCE_K
    """The temperature of the fuel entering the mills."""
    moisture_std_dev: Annotated[Fraction, renamed("moisture_spread", to="moisture_std_dev")] = 0.025
    """The standard deviation of moisture between deliveries; with 0 it is not inferred."""
    ash_std_dev: Annotated[Fraction, renamed("ash_spread", to="ash_std_dev")] = 0.02
    """The standard deviation of ash between deliveries; with 0 it is not inferred."""
    analyses: tuple[DatedAnalysis, ...] = ()
    """Later laboratory analyses of the main fuel, in order of date."""
    analyser: Analyser = Analyser()
    """The tags of an online analyser of the main fuel."""
    cofired: dict[Name, CofiredFuel] = Field(default_factory=dict)
    """The fuels that are fired with the main fuel, by name."""

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        _check_order(self.analyses, "analyses")
        return self


def _check_order(
    entries: tuple[DatedAnalysis, ...] | tuple[DatedMassFraction, ...], key: str
) -> None:
    for position, (earlier, later) in enumerate(pairwise(e.since for e in entries), start=1):
        if later <= earlier:
            raise ConfigKeyError(
                (key, position, "since"), "must be later than the entry before it."
            )
