"""When each blower group should run, and what must hold before it does.

Defaults are rules of thumb from general practice, unverified. The boiler maker's manual rules.
"""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from boilermon.config.inputs import Input, parse_input
from boilermon.config.plant.boiler import Boiler
from boilermon.config.quantities import (
    ConfigKeyError,
    Duration,
    Fraction,
    Name,
    Section,
    SpecificEnergy,
)
from boilermon.config.units import Dimension
from boilermon.core.errors import did_you_mean
from boilermon.core.records import BLOWER_SUFFIX

_BOILER_RESULTS = ("t_furnace_exit_c", "t_stack_corrected_c", "dp_gas_pa", "dp_ratio")
_STAGE_RESULTS = ("t_gas_in_c", "t_gas_out_c", "t_steam_out_c")


def _any_tag(value: object, info: ValidationInfo) -> Input:
    units = (info.context or {}).get("units", {})
    if not (isinstance(value, str) and value in units):
        raise ValueError(f"{value!r} is not listed under [tags]. {did_you_mean(str(value), units)}")
    return parse_input(value, units[value].dimension, units)


def _like_the_tag(value: Any, info: ValidationInfo) -> Input:
    if (tag := info.data.get("tag")) is None:
        return Input()  # the tag's own error is the one to report
    units = (info.context or {})["units"]
    return parse_input(value, units[tag.tags[0]].dimension, units)


class Permissive(Section):
    """A condition of the site's own. It is false while its tag is unknown."""

    tag: Annotated[Input, PlainValidator(_any_tag)]
    above: Annotated[Input, PlainValidator(_like_the_tag)] | None = None
    below: Annotated[Input, PlainValidator(_like_the_tag)] | None = None
    state: Literal["on", "off"] | None = None

    @model_validator(mode="after")
    def _says_one_thing(self, info: ValidationInfo) -> Self:
        unit = (info.context or {})["units"][self.tag.tags[0]]
        if unit.dimension is Dimension.STATE:
            if not self.state or self.above or self.below:
                raise ConfigKeyError(
                    "state", 'this tag is a state. Give state = "on" or "off" alone.'
                )
        elif self.state or not (self.above or self.below):
            raise ConfigKeyError("above", "this tag is a measurement. Give above, below or both.")
        return self

    @property
    def text(self) -> str:
        bounds = {"above": self.above, "below": self.below}
        wanted = " and ".join(f"{side} {bound.text}" for side, bound in bounds.items() if bound)
        return f"{self.tag.text} is not known to be {self.state or wanted}"


class Limit(Section):
    """A result that calls for a blow whatever it costs. The bound is in the result's own unit."""

    result: str
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _has_one_bound(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ConfigKeyError("above", "give either above or below.")
        return self


class GroupRules(Section):
    policy: Literal["economic", "limits"] = "economic"
    cleanliness_limit: Fraction | None = None  # of ψ over clean ψ, or of ξ_U
    smallest_fall: Fraction = 0.03  # on top of the 95 % interval
    limits: tuple[Limit, ...] = ()
    permissives: tuple[Permissive, ...] = ()
    minimum_load: Fraction = 0.5
    minimum_interval: Annotated[Duration, Field(ge=60)] = 4 * 3600.0
    maximum_interval: Duration = 72 * 3600.0
    duration: Annotated[Duration, Field(gt=0)] = 600.0  # until a blow has been seen
    wear_cost: Annotated[float, Field(ge=0)] = 0.0  # of one blow
    retubing_cost: Annotated[float, Field(ge=0)] = 0.0  # of the tubes that the group wears


class Sootblowing(GroupRules):
    """Its own group keys are the defaults of every group."""

    mode: Literal["off", "advisory", "confirmed", "automatic"] = "advisory"
    pause: Duration = 120.0  # between two groups
    settling: Duration = 900.0  # before a blow is scored
    steam_heat: SpecificEnergy = 3.3e6  # fuel heat that a kilogram of blowing steam has cost
    fuel_price_per_gj: Annotated[float, Field(gt=0)] | None = None
    groups: dict[Name, GroupRules] = Field(default_factory=dict)

    def of(self, group: str) -> GroupRules:
        """A group's keys replace the common ones, but its permissives come on top."""
        own = self.groups.get(group, GroupRules())
        keys = {
            key: getattr(own if key in own.model_fields_set else self, key)
            for key in GroupRules.model_fields
        }
        return own.model_copy(update=keys | {"permissives": self.permissives + own.permissives})


def check_sootblowing(
    section: Sootblowing,
    boiler: Boiler | None,
    blowers: Collection[str],
    headers: Collection[str],
    tubes: Collection[str],
) -> None:
    """Check the rules against the blower groups and results that the config has."""
    results = [f"{tube}.t_metal_c" for tube in tubes]
    if boiler:
        results += [*_BOILER_RESULTS, *(f"{spray}.flow_kg_s" for spray in boiler.sprays)]
        results += [f"{stage}.{field}" for stage in boiler.stages for field in _STAGE_RESULTS]
    for name in section.groups:
        if name not in blowers:
            hint = did_you_mean(name, blowers)
            raise ConfigKeyError(
                ("sootblowing", "groups", name), f"there is no such blower group. {hint}"
            )
    for name in blowers:
        rules = section.of(name)
        asset = name + BLOWER_SUFFIX
        if asset in (*headers, *tubes, *(boiler.stages if boiler else ())):
            raise ConfigKeyError(("blowers", name), f"another asset is named {asset}. Rename it.")
        if rules.maximum_interval <= rules.minimum_interval:
            problem = f"must be longer than minimum_interval, for group {name}."
            raise ConfigKeyError(_key(section, name, "maximum_interval"), problem)
        if (rules.wear_cost or rules.retubing_cost) and not section.fuel_price_per_gj:
            problem = "is needed to weigh wear against fuel. Give it in the same currency."
            raise ConfigKeyError(("sootblowing", "fuel_price_per_gj"), problem)
        for limit in rules.limits:
            if limit.result not in results:
                hint = did_you_mean(limit.result, results)
                problem = f"{limit.result!r} cannot call for a blow. {hint}"
                raise ConfigKeyError(_key(section, name, "limits"), problem)


def _key(section: Sootblowing, group: str, key: str) -> tuple[str, ...]:
    is_own = group in section.groups and key in section.groups[group].model_fields_set
    return ("sootblowing", "groups", group, key) if is_own else ("sootblowing", key)
