"""The deposit on the furnace walls, and the temperature at which the fuel's ash softens."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from boilermon.config.plant.boiler import Boiler
from boilermon.config.quantities import ConfigKeyError, Fraction, Moment, Section, Temperature
from boilermon.core.errors import did_you_mean
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_DEPOSIT_EMISSIVITY


def _check_softening_temperature(temperature_k: float) -> float:
    if not 600 <= temperature_k - ZERO_CELSIUS_K <= 1800:
        raise ValueError("must be from 600 to 1800 °C. Check number and unit.")
    return temperature_k


SofteningTemperature = Annotated[Temperature, AfterValidator(_check_softening_temperature)]
Emissivity = Annotated[Fraction, Field(ge=0.3)]


class FusionTest(Section):
    """A laboratory result for the main fuel's ash, valid from its date until the next one."""

    since: Moment
    """The date from which the result applies."""
    ash_softening: SofteningTemperature
    """The softening temperature that the test found."""


class Deposit(Section):
    """The properties of the furnace wall deposit and of the ash."""

    emissivity: Emissivity = DEFAULT_DEPOSIT_EMISSIVITY
    """The emissivity of the deposit; the default is a typical value, unverified for any plant."""
    ash_softening: SofteningTemperature | None = None
    """The softening temperature of the main fuel's ash, tested in a reducing atmosphere."""
    analyses: tuple[FusionTest, ...] = ()
    """Later ash fusion tests, in order of date."""
    cofired: dict[str, SofteningTemperature] = Field(default_factory=dict)
    """The ash softening temperature of each fuel in `boiler.fuel.cofired`."""


def check_deposit(deposit: Deposit | None, boiler: Boiler | None) -> None:
    """Check that the deposit has a boiler, dates in order, and only known co-fired fuels."""
    if deposit is None:
        return
    if boiler is None:
        raise ConfigKeyError("deposit", "is calculated from the heat balance. Add [boiler].")
    for position, (earlier, later) in enumerate(pairwise(deposit.analyses), start=1):
        if later.since <= earlier.since:
            key = ("deposit", "analyses", position, "since")
            raise ConfigKeyError(key, "must be later than the entry before it.")
    fuels = boiler.fuel.cofired if boiler.fuel else {}
    for name in deposit.cofired:
        if name not in fuels:
            hint = did_you_mean(name, fuels)
            raise ConfigKeyError(
                ("deposit", "cofired", name), f"is not in boiler.fuel.cofired. {hint}"
            )
