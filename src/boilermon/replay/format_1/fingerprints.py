"""Recomputes the fingerprints that release 44fd553 saved in a checkpoint.

That release hashed the ``repr`` of its config, so this module writes today's config as that
release would have. The tables below describe the release, and never change. Values are looked up
by their keys in the config file, so classes and attributes may be renamed and moved.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import astuple, is_dataclass

import numpy as np
from pydantic import BaseModel

from boilermon.config import Config
from boilermon.config.inputs import Input
from boilermon.config.keys import find_attribute
from boilermon.config.tags import Accuracy
from boilermon.config.units import ConfigUnit, Dimension
from boilermon.physics.materials.steel_properties import PropertyTable
from boilermon.replay.fingerprints import CheckpointOptions
from boilermon.sources.files import History

_BLOCK_ROWS, _BLOCK_CELLS = 8192, 2_000_000

# The keys of each class, in order. "key:Class" holds tables of that class, and "key:?other" holds
# tables whose own key "other" selects the class.
_SECTIONS = {
    "Config": (
        "plant:Plant tags:Tag boiler:Boiler deposit:Deposit blowers:Blower sootblowing:Sootblowing "
        "triggers:Triggers alarms:Alarms materials:Material headers:Header tubes:Tube "
        "tube_life:TubeLife files:Files history:HistoryServer run:Run sources:?kind sinks:Sink "
        "http:Http"
    ),
    "Plant": "name description timezone barometer assumptions",
    "Tag": (
        "source node topic value_path time_path quality_path unit description range accuracy lag "
        "may_jump may_be_constant"
    ),
    "Boiler": (
        "rated_steam_flow minimum_load smoothing baseline generator_power sootblowing_steam_after "
        "fuel:Fuel furnace:Furnace feedwater:Stream drum:Drum main_steam:MainSteam "
        "cold_reheat:Stream hot_reheat:HotReheat paths:Paths stages:Stage sprays:Spray "
        "flue_gas:FlueGas air:Air air_heater:AirHeater losses:Losses"
    ),
    "Fuel": (
        "basis lhv hhv moisture ash carbon hydrogen oxygen nitrogen sulphur flow temperature "
        "moisture_spread ash_spread analyses:DatedAnalysis analyser:Analyser cofired:CofiredFuel"
    ),
    "DatedAnalysis": "basis lhv hhv moisture ash carbon hydrogen oxygen nitrogen sulphur since",
    "Analyser": "moisture ash lhv",
    "CofiredFuel": (
        "basis lhv hhv moisture ash carbon hydrogen oxygen nitrogen sulphur share shares:DatedShare"
    ),
    "DatedShare": "since share",
    "Furnace": "wall_area flame_position flame_emissivity shape_factor clean_psi",
    "Stream": "flow pressure temperature",
    "Drum": (
        "metal_mass metal_specific_heat pressure level blowdown volume water_volume water_surface"
    ),
    "MainSteam": "flow pressure temperature check_flow",
    "HotReheat": "pressure temperature",
    "Paths": "gas water steam reheat",
    "Stage": (
        "metal_mass metal_specific_heat area arrangement outlet_temperature outlet_pressure "
        "gas_outlet_temperature pressure_drop_share furnace_share water_mass"
    ),
    "Spray": "flow outlet_temperature water_temperature water_pressure in_feedwater_flow",
    "FlueGas": "oxygen pressure_drop",
    "Air": "temperature outdoor_temperature humidity",
    "AirHeater": (
        "metal_mass metal_specific_heat air_outlet_temperature gas_outlet_temperature "
        "outlet_oxygen leakage bypass heat_loss"
    ),
    "Losses": (
        "carbon_in_refuse carbon_by_excess_air:CarbonTest carbon_heating_value fly_ash_share "
        "hopper_temperature refuse_specific_heat radiation other"
    ),
    "CarbonTest": "excess_air carbon",
    "Deposit": "emissivity ash_softening analyses:FusionTest cofired",
    "FusionTest": "since ash_softening",
    "Blower": "cleans running steam_flow",
    "Sootblowing": (
        "policy cleanliness_limit smallest_fall limits:Limit permissives:Permissive minimum_load "
        "minimum_interval maximum_interval duration wear_cost retubing_cost mode pause settling "
        "steam_heat fuel_price_per_gj groups:GroupRules"
    ),
    "Limit": "result above below",
    "Permissive": "tag above below state",
    "GroupRules": (
        "policy cleanliness_limit smallest_fall limits:Limit permissives:Permissive minimum_load "
        "minimum_interval maximum_interval duration wear_cost retubing_cost"
    ),
    "Triggers": (
        "source style groups prefix nodes heartbeat timeout deadline start_within finish_within "
        "retry_after pulse max_age hand_back_after simulator"
    ),
    "Alarms": (
        "ash_softening ash_allowance spray_capacity tube_limit longest_shelf mqtt_source "
        "mqtt_prefix rules:Rule"
    ),
    "Rule": (
        "enabled result relative_to above below deadband on_delay off_delay priority suppress_when "
        "follows cause action"
    ),
    "Material": (
        "like source family conductivity specific_heat density modulus poisson_ratio expansion "
        "proof_strength tensile_strength allowable_stress creep:CreepTable"
    ),
    "CreepTable": "strengths:RuptureStrength constant minimum_share",
    "RuptureStrength": "temperature life stress",
    "Header": (
        "steel outer_diameter wall pressure sensors:WallSensor largest_offset delay "
        "fluid_temperature fluid_flow film_coefficient holds_water bowing operating_pressure "
        "operating_temperature hole:Hole limits:Limits fatigue:Fatigue creep:CreepSettings"
    ),
    "WallSensor": "tag angle depth",
    "Hole": "outer_diameter wall angles pressure_factor thermal_factor",
    "Limits": (
        "tension compression cold_starts heating_share magnetite_tension magnetite_compression"
    ),
    "Fatigue": (
        "used_before notch_factor stress_safety cycle_safety endurance_share curve_stress "
        "curve_exponent"
    ),
    "CreepSettings": (
        "used_before ligament_efficiency least_wall temperature_allowance strength_share"
    ),
    "Tube": (
        "steel outside_diameter wall conductivity hardness_hv expanded_ends stage pressure "
        "metal_temperature temperature_offset steam_temperature steam_flow parallel_tubes "
        "steam_film heat_flux flux_factor gas_temperature gas_film oxide:Oxide corrosion:?law "
        "wall_limit:WallLimit service:Service"
    ),
    "Oxide": "law slope intercept a_um2_h q_kj_mol conductivity metal_consumed",
    "Constant": "law rate",
    "Ferritic": "law alkali_ug_cm2_h",
    "Austenitic": "law chlorine leading alloy_factor",
    "Curve": "law points:CurvePoint",
    "CurvePoint": "metal gas rate",
    "Tallermo": "law alpha beta gamma epsilon stripped_share blowers interval",
    "WallLimit": "minimum design_stress:DesignStress intergranular safety_factor margin",
    "DesignStress": "life stress",
    "Service": "hours metal_temperature pressure since",
    "TubeLife": (
        "journal next_overhaul utilisation max_hold recent_duty in_service_above gauge_error"
    ),
    "Files": (
        "encoding separator decimal date_order time_column header_line sheet date tag_column "
        "value_column good_quality hold step"
    ),
    "HistoryServer": (
        "username password:Secret kind url ca_certificate database org bucket token:Secret "
        "measurement retention_policy tag_key field where ignore window"
    ),
    "Secret": "env file",
    "Run": "state_dir step settle wait retention",
    "OpcUaSource": (
        "username password:Secret tags uncertain kind name endpoint standby_endpoints namespace "
        "security policy certificate private_key private_key_password:Secret server_certificate "
        "application_uri timestamps sampling timeout backfill backfill_wait"
    ),
    "MqttSource": (
        "username password:Secret tags uncertain kind name url ca_certificate certificate "
        "private_key private_key_password:Secret client_id format topic value_path time_path "
        "quality_path timestamps timeout max_age rebirth host_id"
    ),
    "Sink": (
        "username password:Secret kind url ca_certificate database org bucket token:Secret name"
    ),
    "Http": (
        "listen hosts users session read_token:Secret public_read_only certificate private_key "
        "display_units"
    ),
}
_SELECTED_CLASSES = {
    "opcua": "OpcUaSource",
    "mqtt": "MqttSource",
    "constant": "Constant",
    "ferritic": "Ferritic",
    "austenitic": "Austenitic",
    "curve": "Curve",
    "tallermo": "Tallermo",
}
# The name of each dataclass, then the names of its fields in order.
_DATACLASSES: dict[type, str] = {
    Input: "Input weights constant barometers basis text",
    ConfigUnit: "Unit name dimension scale offset basis",
    Accuracy: "Accuracy share amount",
    PropertyTable: "Property temperatures_k values",
}


class _NotInReleaseError(Exception):
    """The config has something that release 44fd553 could not have loaded."""


def describe_change(
    saved: Mapping[str, str],
    done_s: float,
    config: Config,
    options: CheckpointOptions,
    history: History,
) -> str:
    """Return what has changed since a checkpoint at ``done_s`` was saved, or "" if nothing has."""
    if saved["the config has"] != config_fingerprint(config):
        return "the config has changed, or its path, its baseline or its journal"
    flags = (options.has_ledger, options.write_sinks, options.is_parquet, options.every_s)
    if saved["the flags have"] != _sha256(repr((flags,))):
        return "the flags have changed"
    hashes = (input_fingerprint(history, rows) for rows in _possible_block_sizes(history, done_s))
    return "" if saved["the input has"] in hashes else "the input has changed"


def config_fingerprint(config: Config) -> str | None:
    """Return the hash of the config and its data files, or None if the config uses newer keys."""
    data = [path.read_bytes() for path in config.data_files if path.exists()]
    try:
        return _sha256(f"({_format_value(config, 'Config')}, {data!r})")
    except _NotInReleaseError:
        return None


def input_fingerprint(history: History, block_rows: int) -> str:
    """Return the hash of the input's tag names and rows, which depends on the block size."""
    rows = hashlib.sha256()
    for block in history.blocks(rows=block_rows):
        for values in (block.time_s, *block.tags.values()):
            rows.update(np.ascontiguousarray(values).data)
    return _sha256(repr((history.tags, rows.digest())))


def _possible_block_sizes(history: History, done_s: float) -> list[int]:
    """Return the block sizes that the replay may have used. The checkpoint does not record it."""
    default = min(_BLOCK_ROWS, max(_BLOCK_CELLS // len(history.tags), 1))
    if len(history) > default:
        return [default]
    # An input of one default block that was stopped part way must have been read in smaller ones.
    done = history.rows_up_to(done_s)
    return [default, *(done // blocks for blocks in range(1, 9) if done and not done % blocks)]


def _format_value(value: object, class_name: str) -> str:
    if isinstance(value, BaseModel):
        return _format_section(value, class_name)
    if isinstance(value, dict):
        items = (f"{key!r}: {_format_value(item, class_name)}" for key, item in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, tuple):
        items = (_format_value(item, class_name) for item in value)
        return f"({', '.join(items)}{',' if len(value) == 1 else ''})"
    if isinstance(value, Dimension):
        return f"<Dimension.{value.name}: {value.value!r}>"
    if is_dataclass(value) and type(value) in _DATACLASSES and not isinstance(value, type):
        name, *fields = _DATACLASSES[type(value)].split()
        pairs = zip(fields, astuple(value), strict=False)  # later fields are ignored
        return f"{name}({', '.join(f'{key}={_format_value(item, name)}' for key, item in pairs)})"
    return repr(value)


def _format_section(section: BaseModel, class_name: str) -> str:
    if class_name.startswith("?"):
        selector = getattr(section, _require_attribute(section, class_name.removeprefix("?")))
        class_name = _SELECTED_CLASSES.get(selector, "")
    if class_name not in _SECTIONS:
        raise _NotInReleaseError
    items, newer_keys = [], set(section.model_fields_set)
    for entry in _SECTIONS[class_name].split():
        key, _, child_class = entry.partition(":")
        attribute = _require_attribute(section, key)
        items.append(f"{key}={_format_value(getattr(section, attribute), child_class)}")
        newer_keys.discard(attribute)
    if newer_keys:
        raise _NotInReleaseError
    return f"{class_name}({', '.join(items)})"


def _require_attribute(section: BaseModel, key: str) -> str:
    if (attribute := find_attribute(type(section), key)) is None:
        raise _NotInReleaseError
    return attribute


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
