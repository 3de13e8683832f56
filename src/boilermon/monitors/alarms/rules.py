"""The alarms that a config gets unasked, and the site's changes. The figures are our judgement."""

from typing import Any

from boilermon.config import Config
from boilermon.config.assets.materials import find_steel
from boilermon.config.plant.alarms import Rule
from boilermon.config.plant.boiler import Boiler
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.records import Capability
from boilermon.monitors.balance.needs import Requirements
from boilermon.physics.basics import ZERO_CELSIUS_K

_Lacking = dict[str, tuple[str, ...]]  # by alarm, the keys that it still needs

_SPRAY_FULL = 0.9
# Slower to rise and quicker to clear than slagging, so that its effects stay behind it.
_SLOW: dict[str, Any] = {
    "on_delay": 1800.0,
    "suppress_when": ("off", "starting"),
    "follows": ("slagging",),
}


def source_alarm(source: str) -> str:
    return f"{source}_lost"


def rules_of(config: Config) -> tuple[dict[str, Rule], list[Capability]]:
    """The enabled rules, causes before their effects, and the defaults that lack a figure."""
    lacking: _Lacking = {}
    rules = _boiler_rules(config, config.boiler, lacking) if config.boiler else {}
    rules |= _part_rules(config, lacking)
    for name, own in config.alarms.rules.items():
        if name in rules:
            changes = {key: getattr(own, key) for key in own.model_fields_set}
            rules[name] = rules[name].model_copy(update=changes)
        elif own.result and own.cause and own.action and (own.above, own.below) != (None, None):
            rules[name] = own
        elif own.enabled or name not in lacking:
            keys = ", ".join(lacking.get(name, ()))
            hint = f"Set {keys}." if keys else did_you_mean(name, list(rules))
            raise InputError(
                f"alarms.rules.{name}: is no default alarm, and one of your own needs result, "
                f"above or below, cause and action. {hint}"
            )
    for name, own in config.alarms.rules.items():
        for other in own.follows:
            if other not in rules:
                hint = did_you_mean(other, list(rules))
                raise InputError(f"alarms.rules.{name}.follows: no alarm is {other!r}. {hint}")
    missing = [
        Capability(f"Alarm {name}", keys)
        for name, keys in lacking.items()
        if name not in config.alarms.rules
    ]
    return {name: rule for name, rule in rules.items() if rule.enabled}, missing


def _rule(result: str, cause: str, action: str, **settings: Any) -> Rule:
    return Rule().model_copy(update={"result": result, "cause": cause, "action": action} | settings)


def _boiler_rules(config: Config, boiler: Boiler, lacking: _Lacking) -> dict[str, Rule]:
    alarms = config.alarms
    rules = {
        "slagging": _rule(
            "psi",
            "Slag covers the furnace walls.",
            "Blow the walls. If ψ does not recover, look at the burners and the coal.",
            relative_to="psi_clean",
            below=0.75,
            deadband=0.05,
            on_delay=600.0,
            off_delay=900.0,
            priority="medium",
            suppress_when=("off", "starting"),
        )
    }
    if alarms.ash_softening is None:
        lacking["furnace_exit_hot"] = ("alarms.ash_softening",)
    else:
        rules["furnace_exit_hot"] = _rule(
            "t_furnace_exit_c",
            "The gas leaves the furnace hot enough for ash to stick to the superheater.",
            "Blow the walls, favour the lower burners, or reduce load.",
            above=alarms.ash_softening + alarms.ash_allowance - ZERO_CELSIUS_K,
            deadband=20.0,
            priority="medium",
            **_SLOW,
        )
    for name in boiler.stages:
        rules[f"{name}_fouled"] = _rule(
            f"{name}.xi_u",
            f"Deposits cover {name}.",
            "Blow it, and check that its blowers work.",
            below=0.65,
            deadband=0.05,
            **_SLOW,
        )
    for name, spray in boiler.sprays.items():
        capacity = alarms.spray_capacity.get(name)
        if capacity is None and spray.flow and len(spray.flow.weights) == 1:
            ((tag_name, weight),) = spray.flow.weights
            if (tag := config.tags[tag_name]).range:
                capacity = tag.range[1] * tag.unit.scale * weight
        if not capacity:
            lacking[f"{name}_saturated"] = (f"alarms.spray_capacity.{name}",)
            continue
        rules[f"{name}_saturated"] = _rule(
            f"{name}.flow_kg_s",
            f"{name} is nearly wide open, so it may not hold the steam temperature.",
            "Blow the furnace walls, not the superheater, or reduce firing.",
            above=_SPRAY_FULL * capacity,
            deadband=0.05 * capacity,
            **_SLOW | {"follows": ("slagging", "furnace_exit_hot")},
        )

    # An alarm on a result that this config cannot give would only look like protection.
    can = Requirements(boiler, None)
    needs = {"slagging": can.psi, "furnace_exit_hot": can.furnace_exit}
    needs |= {f"{name}_fouled": can.conductance(name) for name in boiler.stages}
    for name, keys in needs.items():
        if keys:
            lacking[name] = tuple(dict.fromkeys((*keys, *lacking.get(name, ()))))
    return {name: rule for name, rule in rules.items() if name not in lacking}


def _part_rules(config: Config, lacking: _Lacking) -> dict[str, Rule]:
    rules = {}
    for name, tube in config.tubes.items():
        curves = find_steel(tube.steel, config.materials).creep
        hottest_tested_k = curves.mean.temperature_range_k[1] if curves else None
        if (limit_k := config.alarms.tube_limit.get(name, hottest_tested_k)) is None:
            lacking[f"{name}_hot"] = (f"alarms.tube_limit.{name}",)
            continue
        bank = [n for n, other in config.tubes.items() if tube.stage and other.stage == tube.stage]
        rules[f"{name}_hot"] = _rule(
            f"{name}.t_metal_c",
            f"{name} is overheating, which uses up its creep life.",
            "Lower the steam temperature or the firing, and look at the tubes beside it.",
            above=limit_k - ZERO_CELSIUS_K,
            deadband=6.0,
            priority="high",
            follows=tuple(f"{other}_hot" for other in bank if other != name),
        )
    for name in config.headers:
        rules[f"{name}_overstressed"] = _rule(
            f"{name}.margin_mpa",
            f"The stress in {name} is beyond its limit.",
            "Hold the steam temperature and pressure, and check the sprays and drains.",
            below=0.0,
            deadband=10.0,
            on_delay=15.0,
            priority="high",
        )
    for source in config.sources:
        rules[source_alarm(source.name)] = _rule(
            "",
            f"No data come from {source.name}.",
            "Do not rely on the results. Have the server and the network checked.",
            off_delay=30.0,
            priority="medium",
        )
    return rules
