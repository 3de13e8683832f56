"""The deposit on the furnace walls, and the temperature at which the fuel's ash softens."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from boilermon.config.plant.boiler import Boiler
from boilermon.config.plant.fuel import Moment
from boilermon.config.quantities import ConfigKeyError, Fraction, Section, Temperature
from boilermon.core.errors import did_you_mean
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_EMISSIVITY


def _where_ash_softens(kelvin: float) -> float:
    if not 600 <= kelvin - ZERO_CELSIUS_K <= 1800:
        raise ValueError("must be from 600 to 1800 °C. Check number and unit.")
    return kelvin


Softening = Annotated[Temperature, AfterValidator(_where_ash_softens)]
Emissivity = Annotated[Fraction, Field(ge=0.3)]


class FusionTest(Section):
    """A laboratory result for the main fuel, in force from its date until the next one."""

    since: Moment
    ash_softening: Softening


class Deposit(Section):
    emissivity: Emissivity = DEFAULT_EMISSIVITY
    ash_softening: Softening | None = None
    analyses: tuple[FusionTest, ...] = ()
    cofired: dict[str, Softening] = Field(default_factory=dict)


def check_deposit(deposit: Deposit | None, boiler: Boiler | None) -> None:
    if deposit is None:
        return
    if boiler is None:
        raise ConfigKeyError("deposit", "is worked out from the heat balance. Add [boiler].")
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
