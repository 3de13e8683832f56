"""The ``[sootblowing]`` table: when each blower group should run, and its permissives.

Defaults are rules of thumb from general practice, and unverified. The boiler maker's manual takes
precedence.
"""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from boilermon.config.inputs import Input, parse_input
from boilermon.config.keys import renamed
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


def _parse_tag(value: object, info: ValidationInfo) -> Input:
    units = (info.context or {}).get("units", {})
    if not (isinstance(value, str) and value in units):
        raise ValueError(f"{value!r} is not listed under [tags]. {did_you_mean(str(value), units)}")
    return parse_input(value, units[value].dimension, units)


def _parse_in_tag_dimension(value: Any, info: ValidationInfo) -> Input:
    if (tag := info.data.get("tag")) is None:
        return Input()  # the tag's own error is the one to report
    units = (info.context or {})["units"]
    return parse_input(value, units[tag.tags[0]].dimension, units)


class Permissive(Section):
    """A condition that must be true before a blow. It is false while its tag is unknown."""

    tag: Annotated[Input, PlainValidator(_parse_tag)]
    """The tag that is tested."""
    above: Annotated[Input, PlainValidator(_parse_in_tag_dimension)] | None = None
    """The value that a measured tag must exceed."""
    below: Annotated[Input, PlainValidator(_parse_in_tag_dimension)] | None = None
    """The value that a measured tag must stay under."""
    state: Literal["on", "off"] | None = None
    """The state that an on/off tag must be in."""

    @model_validator(mode="after")
    def _check_condition(self, info: ValidationInfo) -> Self:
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
        """The reason that is shown while this permissive blocks a blow."""
        bounds = {"above": self.above, "below": self.below}
        wanted = " and ".join(f"{side} {bound.text}" for side, bound in bounds.items() if bound)
        return f"{self.tag.text} is not known to be {self.state or wanted}"


class ResultLimit(Section):
    """A limit on a result that calls for a blow, whatever the blow costs."""

    result: str
    """The column of results.csv that is tested."""
    above: float | None = None
    """The value above which a blow is due, in the result's unit."""
    below: float | None = None
    """The value below which a blow is due, in the result's unit."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ConfigKeyError("above", "give either above or below.")
        return self


class GroupRules(Section):
    """The rules that decide when one blower group should run."""

    policy: Literal["economic", "limits"] = "economic"
    """Whether to blow on limits only, or also whenever a blow saves more fuel than it costs."""
    cleanliness_limit: Fraction | None = None
    """The cleanliness below which a blow is due; by default 85 %, or 75 % if economic."""
    minimum_cleanliness_drop: Annotated[
        Fraction, renamed("smallest_fall", to="minimum_cleanliness_drop")
    ] = 0.03
    """The drop in cleanliness, beyond its 95 % interval, that counts as fouling."""
    limits: tuple[ResultLimit, ...] = ()
    """Limits on other results, such as temperatures, that call for a blow."""
    permissives: tuple[Permissive, ...] = ()
    """Conditions on tags that must all be true before a blow."""
    minimum_load: Fraction = 0.5
    """The load below which the group must not blow."""
    minimum_interval: Annotated[Duration, Field(ge=60)] = 4 * 3600.0
    """The minimum time from the end of one blow to the next blow."""
    maximum_interval: Duration = 72 * 3600.0
    """The time after a blow at which a routine blow is due, unless the surface is clean."""
    duration: Annotated[Duration, Field(gt=0)] = 600.0
    """The duration of a blow, which is used until one has been observed."""
    wear_cost: Annotated[float, Field(ge=0)] = 0.0
    """The cost of erosion and upkeep for one blow."""
    retubing_cost: Annotated[float, Field(ge=0)] = 0.0
    """The cost of renewing the tubes that the group wears."""


class Sootblowing(GroupRules):
    """The sootblowing settings. Group rules given here are the defaults of every group."""

    mode: Literal["off", "advisory", "confirmed", "automatic"] = "advisory"
    """The highest mode that the daemon may run in; "off" still scores blows."""
    pause: Duration = 120.0
    """The pause between the blows of two groups."""
    settling: Duration = 900.0
    """The time after a blow before the surface's cleanliness is assessed."""
    steam_heat: SpecificEnergy = 3.3e6
    """The fuel heat that is spent on each kilogram of blowing steam."""
    fuel_price_per_gj: Annotated[float, Field(gt=0)] | None = None
    """The fuel price per GJ, in the currency of `wear_cost` and `retubing_cost`."""
    groups: dict[Name, GroupRules] = Field(default_factory=dict)
    """The rules of single blower groups, which override those above, by name."""

    def rules_for(self, group: str) -> GroupRules:
        """Return a group's rules. Its keys replace the common ones; its permissives are added."""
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
        rules = section.rules_for(name)
        asset = name + BLOWER_SUFFIX
        if asset in (*headers, *tubes, *(boiler.stages if boiler else ())):
            raise ConfigKeyError(("blowers", name), f"another asset is named {asset}. Rename it.")
        if rules.maximum_interval <= rules.minimum_interval:
            problem = f"must be longer than minimum_interval, for group {name}."
            raise ConfigKeyError(_locate_key(section, name, "maximum_interval"), problem)
        if (rules.wear_cost or rules.retubing_cost) and not section.fuel_price_per_gj:
            problem = "is needed to weigh wear against fuel. Give it in the same currency."
            raise ConfigKeyError(("sootblowing", "fuel_price_per_gj"), problem)
        for limit in rules.limits:
            if limit.result not in results:
                hint = did_you_mean(limit.result, results)
                problem = f"{limit.result!r} cannot be used as a limit. {hint}"
                raise ConfigKeyError(_locate_key(section, name, "limits"), problem)


def _locate_key(section: Sootblowing, group: str, key: str) -> tuple[str, ...]:
    is_own = group in section.groups and key in section.groups[group].model_fields_set
    return ("sootblowing", "groups", group, key) if is_own else ("sootblowing", key)
