"""Builds the default alarm rules of a config, and applies the site's changes to them.

The default limits and delays are engineering judgement, and unverified.
"""

from typing import Any

from boilermon.config import Config
from boilermon.config.assets.materials import find_steel
from boilermon.config.plant.alarms import AlarmRule
from boilermon.config.plant.boiler import Boiler
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.messages import Message
from boilermon.core.records import Capability
from boilermon.monitors.balance.needs import Requirements
from boilermon.physics.basics import ZERO_CELSIUS_K

_MissingKeys = dict[str, tuple[str, ...]]  # by alarm, the config keys that it still needs

_SPRAY_LIMIT = 0.9  # of its capacity
# For alarms that slagging can cause. They are raised later and clear sooner than slagging, so
# that it is always there to suppress them.
_SUPPRESSED_BY_SLAGGING: dict[str, Any] = {
    "on_delay": 1800.0,
    "suppress_when": ("off", "starting"),
    "suppressed_by": ("slagging",),
}


def source_alarm_name(source: str) -> str:
    """Return the name of the alarm that is raised when a source is lost."""
    return f"{source}_lost"


def build_rules(config: Config) -> tuple[dict[str, AlarmRule], list[Capability]]:
    """Return the enabled rules, causes first, and the default alarms that lack a config key."""
    missing_keys: _MissingKeys = {}
    rules = _boiler_rules(config, config.boiler, missing_keys) if config.boiler else {}
    rules |= _pressure_part_rules(config, missing_keys)
    rules |= _source_rules(config)
    for name, site_rule in config.alarms.rules.items():
        if name in rules:
            changes = {key: getattr(site_rule, key) for key in site_rule.model_fields_set}
            rules[name] = rules[name].model_copy(update=changes)
        elif _is_complete(site_rule):
            rules[name] = site_rule
        elif site_rule.enabled or name not in missing_keys:
            keys = ", ".join(missing_keys.get(name, ()))
            hint = f"Set {keys}." if keys else did_you_mean(name, list(rules))
            raise InputError(
                f"alarms.rules.{name}: there is no default alarm of this name. A new alarm needs "
                f"result, above or below, cause and action. {hint}"
            )
    for name, site_rule in config.alarms.rules.items():
        for other in site_rule.suppressed_by:
            if other not in rules:
                hint = did_you_mean(other, list(rules))
                raise InputError(
                    f"alarms.rules.{name}.suppressed_by: no alarm is named {other!r}. {hint}"
                )
    unavailable = [
        Capability(f"Alarm {name}", keys)
        for name, keys in missing_keys.items()
        if name not in config.alarms.rules
    ]
    return {name: rule for name, rule in rules.items() if rule.enabled}, unavailable


def _is_complete(rule: AlarmRule) -> bool:
    has_limit = rule.above is not None or rule.below is not None
    return has_limit and bool(rule.result and rule.cause and rule.action)


def _rule(result: str, cause: str, action: str, **settings: Any) -> AlarmRule:
    return AlarmRule().model_copy(
        update={"result": result, "cause": cause, "action": action} | settings
    )


def _boiler_rules(
    config: Config, boiler: Boiler, missing_keys: _MissingKeys
) -> dict[str, AlarmRule]:
    alarms = config.alarms
    rules = {
        "slagging": _rule(
            "psi",
            "The furnace's cleanliness is low: its walls are slagged.",
            "Blow the furnace walls. If the cleanliness does not recover, check the burners and "
            "the coal.",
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
        missing_keys["furnace_exit_hot"] = ("alarms.ash_softening",)
    else:
        rules["furnace_exit_hot"] = _rule(
            "t_furnace_exit_c",
            "The furnace exit gas is hot enough for ash to stick to the superheater.",
            "Blow the furnace walls, favour the lower burners, or reduce load.",
            above=alarms.ash_softening + alarms.ash_allowance - ZERO_CELSIUS_K,
            deadband=20.0,
            priority="medium",
            **_SUPPRESSED_BY_SLAGGING,
        )
    for name in boiler.stages:
        rules[f"{name}_fouled"] = _rule(
            f"{name}.xi_u",
            Message("{stage:asset} is fouled.", stage=name),
            "Blow it, and check that its sootblowers work.",
            below=0.65,
            deadband=0.05,
            **_SUPPRESSED_BY_SLAGGING,
        )
    for name, spray in boiler.sprays.items():
        capacity = alarms.spray_capacity.get(name)
        if capacity is None and spray.flow and len(spray.flow.weights) == 1:
            ((tag_name, weight),) = spray.flow.weights
            if (tag := config.tags[tag_name]).range:
                capacity = tag.range[1] * tag.unit.scale * weight
        if not capacity:
            missing_keys[f"{name}_saturated"] = (f"alarms.spray_capacity.{name}",)
            continue
        rules[f"{name}_saturated"] = _rule(
            f"{name}.flow_kg_s",
            Message(
                "{spray:asset} is close to its full flow, so it may not hold the steam "
                "temperature.",
                spray=name,
            ),
            "Blow the furnace walls, not the superheater, or reduce firing.",
            above=_SPRAY_LIMIT * capacity,
            deadband=0.05 * capacity,
            **_SUPPRESSED_BY_SLAGGING | {"suppressed_by": ("slagging", "furnace_exit_hot")},
        )

    # An alarm on a result that this config cannot compute would only look like protection.
    requirements = Requirements(boiler, None)
    needs = {"slagging": requirements.psi, "furnace_exit_hot": requirements.furnace_exit}
    needs |= {f"{name}_fouled": requirements.conductance(name) for name in boiler.stages}
    for name, keys in needs.items():
        if keys:
            missing_keys[name] = tuple(dict.fromkeys((*keys, *missing_keys.get(name, ()))))
    return {name: rule for name, rule in rules.items() if name not in missing_keys}


def _pressure_part_rules(config: Config, missing_keys: _MissingKeys) -> dict[str, AlarmRule]:
    rules = {}
    for name, tube in config.tubes.items():
        curves = find_steel(tube.steel, config.materials).creep
        max_tested_k = curves.mean.temperature_range_k[1] if curves else None
        if (limit_k := config.alarms.tube_limit.get(name, max_tested_k)) is None:
            missing_keys[f"{name}_hot"] = (f"alarms.tube_limit.{name}",)
            continue
        bank = [n for n, other in config.tubes.items() if tube.stage and other.stage == tube.stage]
        rules[f"{name}_hot"] = _rule(
            f"{name}.t_metal_c",
            Message("{tube:asset} is overheating, which uses up its creep life.", tube=name),
            "Lower the steam temperature or the firing rate, and check the neighbouring tubes.",
            above=limit_k - ZERO_CELSIUS_K,
            deadband=6.0,
            priority="high",
            suppressed_by=tuple(f"{other}_hot" for other in bank if other != name),
        )
    for name in config.headers:
        rules[f"{name}_overstressed"] = _rule(
            f"{name}.margin_mpa",
            Message("The stress in {header:asset} is beyond its limit.", header=name),
            "Hold the steam temperature and pressure steady, and check the sprays and drains.",
            below=0.0,
            deadband=10.0,
            on_delay=15.0,
            priority="high",
        )
    return rules


def _source_rules(config: Config) -> dict[str, AlarmRule]:
    """These rules have no result: the daemon sets their condition."""
    return {
        source_alarm_name(source.name): _rule(
            "",
            f"No data are arriving from source {source.name}.",
            "Do not rely on the results. Have the server and the network checked.",
            off_delay=30.0,
            priority="medium",
        )
        for source in config.sources
    }
