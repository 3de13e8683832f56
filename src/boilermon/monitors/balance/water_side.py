"""Flows and duties of the water and steam circuits (Sobota's eq. 3 to 7 and 10).

Duties are what the gas gives: the heat carried off by the fluid plus what metal and water store.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from boilermon.config.inputs import Input
from boilermon.config.plant.boiler import Boiler, Circuit, Drum, Spray, Stage
from boilermon.monitors.balance.rows import Rows
from boilermon.physics.basics import Array
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.exchanger import spray_fraction

_LIQUID_J_KGK = 4800.0  # economiser water near 260 °C; it enters the storage term only


@dataclass(frozen=True, slots=True)
class Node:
    """The fluid between two parts of a circuit."""

    pressure_pa: Array
    temperature_k: Array
    enthalpy_j_kg: Array
    warming_k_s: Array


@dataclass(frozen=True, slots=True)
class StageFlow:
    inlet: Node
    outlet: Node
    flow_kg_s: Array
    duty_w: Array
    storing_w: Array  # the part of the duty that stays in metal and water


@dataclass(slots=True)
class Line:
    """One circuit, solved from inlet to outlet."""

    inlet: Node
    outlet: Node
    inflow_kg_s: Array
    outflow_kg_s: Array
    heat_w: Array  # from its boundary, so it is known even where a stage's share is not
    stages: dict[str, StageFlow] = field(default_factory=dict)
    spray_kg_s: dict[str, Array] = field(default_factory=dict)
    spray_gap_j_kg: dict[str, Array] = field(default_factory=dict)  # measured less mixed


@dataclass(frozen=True, slots=True)
class WaterSide:
    lines: dict[Circuit, Line]
    evaporator_w: Array
    useful_w: Array
    water_gap_kg_s: Array  # metered inflow less outflow and storage

    @property
    def stages(self) -> dict[str, StageFlow]:
        return {name: stage for line in self.lines.values() for name, stage in line.stages.items()}


def outlet_temperatures(boiler: Boiler, circuit: Circuit) -> list[Input | None]:
    """What measures the fluid after each part of a circuit."""
    parts: dict[str, Stage | Spray] = {**boiler.stages, **boiler.sprays}
    sources = [parts[name].outlet_temperature for name in getattr(boiler.paths, circuit)]
    if sources and circuit != "water":
        end = boiler.main_steam if circuit == "steam" else boiler.hot_reheat
        sources[-1] = sources[-1] or end.temperature
    return sources


def solve_water_side(boiler: Boiler, rows: Rows) -> WaterSide:
    drum = _DrumState.of(boiler.drum, rows)
    feed_pa = rows.read(boiler.feedwater.pressure or boiler.drum.pressure)
    feed = _measured(rows, feed_pa, boiler.feedwater.temperature, is_water=True)
    blowdown_kg_s = rows.read(boiler.drum.blowdown or Input())
    from_drum = boiler.sootblowing_steam_after == "drum"
    tapped_kg_s = rows.blowing_kg_s if from_drum else np.zeros(len(rows))

    superheater = _Layout(boiler, rows, "steam", drum.steam, rows.read(boiler.main_steam.pressure))
    lost_kg_s = blowdown_kg_s + tapped_kg_s + drum.filling_kg_s
    metered_feed_kg_s = rows.read(boiler.feedwater.flow)
    if boiler.main_steam.flow:
        steam_line = superheater.solved(rows.read(boiler.main_steam.flow))
    else:
        steam_line = superheater.solved_from_inlet(metered_feed_kg_s - lost_kg_s, with_sprays=True)
    if not boiler.paths.steam and boiler.main_steam.temperature:
        _add_unlisted_superheat(steam_line, boiler, rows)
    lines: dict[Circuit, Line] = {"steam": steam_line}
    if boiler.paths.reheat:
        lines["reheat"] = _reheater(boiler, rows)

    needed_feed_kg_s = steam_line.inflow_kg_s + lost_kg_s
    feed_kg_s = needed_feed_kg_s
    if boiler.feedwater.flow:
        sprays = steam_line.spray_kg_s.items()
        bypassed = (flow for name, flow in sprays if boiler.sprays[name].in_feedwater_flow)
        feed_kg_s = metered_feed_kg_s - sum(bypassed)
    water_line = _Layout(boiler, rows, "water", feed, drum.steam.pressure_pa).solved(feed_kg_s)
    lines["water"] = water_line

    # Counted from the enthalpy at which mass accumulates, so the noisy level is not needed.
    datum_j_kg = drum.accumulation_j_kg
    leaving_w = (
        (steam_line.inflow_kg_s + tapped_kg_s) * (drum.steam.enthalpy_j_kg - datum_j_kg)
        + blowdown_kg_s * (drum.water_j_kg - datum_j_kg)
        + drum.storing_w
    )
    evaporator_w = leaving_w - feed_kg_s * (water_line.outlet.enthalpy_j_kg - datum_j_kg)
    from_feed_w = leaving_w - feed_kg_s * (feed.enthalpy_j_kg - datum_j_kg)
    from_feed_w += sum(stage.storing_w for stage in water_line.stages.values())
    useful_w = from_feed_w + sum(line.heat_w for key, line in lines.items() if key != "water")
    return WaterSide(lines, evaporator_w, useful_w, feed_kg_s - needed_feed_kg_s)


def _add_unlisted_superheat(line: Line, boiler: Boiler, rows: Rows) -> None:
    """No stage is listed, but the steam's own temperature tells what it has taken up."""
    pressure_pa = rows.read(boiler.main_steam.pressure)
    outlet = _measured(rows, pressure_pa, boiler.main_steam.temperature)
    is_wet = outlet.temperature_k <= steam.saturation_temperature_k(pressure_pa)
    gain_j_kg = np.where(is_wet, 0.0, outlet.enthalpy_j_kg - line.inlet.enthalpy_j_kg)
    line.heat_w = line.heat_w + line.outflow_kg_s * gain_j_kg


def _reheater(boiler: Boiler, rows: Rows) -> Line:
    cold, hot = boiler.cold_reheat, boiler.hot_reheat
    inlet = _measured(rows, rows.read(cold.pressure or hot.pressure), cold.temperature)
    layout = _Layout(boiler, rows, "reheat", inlet, rows.read(hot.pressure or cold.pressure))
    return layout.solved_from_inlet(rows.read(cold.flow), with_sprays=False)


def _measured(rows: Rows, pressure_pa: Array, source: Input | None, is_water: bool = False) -> Node:
    temperature_k = rows.read(source)
    enthalpy = steam.water_enthalpy_j_kg if is_water else steam.steam_enthalpy_j_kg
    return Node(pressure_pa, temperature_k, enthalpy(pressure_pa, temperature_k), rows.rate(source))


def _mixed(like: Node, enthalpy_j_kg: Array, warming_k_s: Array) -> Node:
    temperature_k = steam.temperature_k(like.pressure_pa, enthalpy_j_kg)
    return Node(like.pressure_pa, temperature_k, enthalpy_j_kg, warming_k_s)


@dataclass(frozen=True, slots=True)
class _DrumState:
    """The evaporator as one saturated volume inside its steel."""

    steam: Node
    water_j_kg: Array
    accumulation_j_kg: Array  # energy gained per kg of inventory gained at constant pressure
    storing_w: Array  # at constant inventory
    filling_kg_s: Array

    @staticmethod
    def of(drum: Drum, rows: Rows) -> "_DrumState":
        pressure_pa, rising_pa_s, nudge_pa = rows.read(drum.pressure), rows.rate(drum.pressure), 1e4
        now, lower = steam.saturation(pressure_pa), steam.saturation(pressure_pa - nudge_pa)
        water_m3 = drum.water_volume or 0.0
        steam_m3 = (drum.volume or 0.0) - water_m3
        denser_kg_m3 = now.water_kg_m3 - now.steam_kg_m3
        datum = (now.water_kg_m3 * now.water_j_kg - now.steam_kg_m3 * now.steam_j_kg) / denser_kg_m3

        def contents(state: steam.Saturation) -> Array:
            water_kg, steam_kg = water_m3 * state.water_kg_m3, steam_m3 * state.steam_kg_m3
            heat_j = water_kg * (state.water_j_kg - datum) + steam_kg * (state.steam_j_kg - datum)
            return np.stack([water_kg + steam_kg, heat_j, state.temperature_k])

        filling, heating, warming = (contents(now) - contents(lower)) / nudge_pa * rising_pa_s
        storing_w = heating - (water_m3 + steam_m3) * rising_pa_s
        storing_w += drum.metal_mass * drum.metal_specific_heat * warming
        filling += denser_kg_m3 * (drum.water_surface or 0.0) * rows.rate(drum.level)
        dry_steam = Node(pressure_pa, now.temperature_k, now.steam_j_kg, warming)
        return _DrumState(dry_steam, now.water_j_kg, datum, storing_w, filling)


class _Layout:
    """A circuit's measured states, before its flow is known. Part i joins nodes i and i + 1."""

    def __init__(
        self, boiler: Boiler, rows: Rows, circuit: Circuit, inlet: Node, outlet_pa: Array
    ) -> None:
        self._boiler, self._rows = boiler, rows
        self._names: tuple[str, ...] = getattr(boiler.paths, circuit)
        sources = outlet_temperatures(boiler, circuit)
        self._is_measured = [True, *(source is not None for source in sources)]
        self._nodes = [inlet]
        for pressure_pa, source in zip(self._pressures(outlet_pa), sources, strict=True):
            self._nodes.append(_measured(rows, pressure_pa, source, circuit == "water"))
        feed = boiler.feedwater
        water_j_kg = cache(lambda p, t: _measured(rows, rows.read(p), t, True).enthalpy_j_kg)
        self._water_j_kg: dict[str, Array] = {
            name: water_j_kg(
                spray.water_pressure or feed.pressure or boiler.drum.pressure,
                spray.water_temperature or feed.temperature,
            )
            for name, spray in boiler.sprays.items()
            if name in self._names
        }

    def _pressures(self, outlet_pa: Array) -> list[Array]:
        stages = {n: self._boiler.stages[n] for n in self._names if n in self._boiler.stages}
        shares = [stage.pressure_drop_fraction for stage in stages.values()]
        even_share = (1 - sum(share or 0.0 for share in shares)) / max(shares.count(None), 1)
        pressures, pressure_pa = [], self._nodes[0].pressure_pa
        drop_pa = pressure_pa - outlet_pa
        for name in self._names:
            if stage := stages.get(name):
                share = (
                    even_share
                    if stage.pressure_drop_fraction is None
                    else stage.pressure_drop_fraction
                )
                pressure_pa = pressure_pa - share * drop_pa
                if stage.outlet_pressure:
                    pressure_pa = self._rows.read(stage.outlet_pressure)
            pressures.append(pressure_pa)
        return pressures

    def _flows(self, outflow_kg_s: Array) -> tuple[list[Array], dict[str, Array]]:
        """The flow into each part and out of the last, and the sprays, working upstream."""
        flows, sprays = [outflow_kg_s], {}
        for i, name in reversed(list(enumerate(self._names))):
            flow_kg_s = flows[0]
            if spray := self._boiler.sprays.get(name):
                before, after = (node.enthalpy_j_kg for node in self._nodes[i : i + 2])
                by_heat_kg_s = flow_kg_s * spray_fraction(before, after, self._water_j_kg[name])
                sprays[name] = self._rows.read(spray.flow) if spray.flow else by_heat_kg_s
                flow_kg_s = flow_kg_s - sprays[name]
            elif name == self._boiler.sootblowing_steam_after:
                flow_kg_s = flow_kg_s + self._rows.blowing_kg_s
            flows.insert(0, flow_kg_s)
        return flows, sprays

    def solved_from_inlet(self, inflow_kg_s: Array, *, with_sprays: bool) -> Line:
        """``with_sprays``: the inflow still holds the sprays drawn after the feedwater meter."""

        def inflow_for(outflow_kg_s: float) -> Array:
            flows, sprays = self._flows(np.full(len(self._rows), outflow_kg_s))
            inside = (f for n, f in sprays.items() if self._boiler.sprays[n].in_feedwater_flow)
            return flows[0] + (sum(inside) if with_sprays else 0.0)

        at_zero = inflow_for(0.0)  # the relation is a straight line
        return self.solved((inflow_kg_s - at_zero) / (inflow_for(1.0) - at_zero))

    def solved(self, outflow_kg_s: Array) -> Line:
        flows, sprays = self._flows(outflow_kg_s)
        nodes, gaps = list(self._nodes), {}
        heat_w = np.zeros(len(self._rows))
        for i, name in enumerate(self._names):
            if name not in sprays:
                continue
            before, after = nodes[i], nodes[i + 1]
            water_w = sprays[name] * self._water_j_kg[name]
            heat_w = heat_w - water_w
            if not self._boiler.sprays[name].flow:
                continue
            if self._is_measured[i]:
                mixed_j_kg = (flows[i] * before.enthalpy_j_kg + water_w) / flows[i + 1]
                warming = after.warming_k_s if self._is_measured[i + 1] else before.warming_k_s
                nodes[i + 1] = _mixed(after, mixed_j_kg, warming)
                if self._is_measured[i + 1]:
                    gaps[name] = after.enthalpy_j_kg - mixed_j_kg
            else:
                unmixed_j_kg = (flows[i + 1] * after.enthalpy_j_kg - water_w) / flows[i]
                nodes[i] = _mixed(before, unmixed_j_kg, after.warming_k_s)

        stages = {}
        for i, name in enumerate(self._names):
            if name in self._boiler.stages:
                inlet, outlet = nodes[i], nodes[i + 1]
                stage = self._boiler.stages[name]
                steel_j_k = stage.metal_mass * stage.metal_specific_heat
                warming_k_s = (inlet.warming_k_s + outlet.warming_k_s) / 2
                storing_w = (steel_j_k + stage.water_mass * _LIQUID_J_KGK) * warming_k_s
                carried_w = flows[i] * (outlet.enthalpy_j_kg - inlet.enthalpy_j_kg)
                stages[name] = StageFlow(inlet, outlet, flows[i], carried_w + storing_w, storing_w)
                if name == self._boiler.sootblowing_steam_after:
                    blowing_kg_s = self._rows.blowing_kg_s
                    heat_w += np.where(blowing_kg_s > 0, blowing_kg_s * outlet.enthalpy_j_kg, 0.0)
        heat_w += flows[-1] * nodes[-1].enthalpy_j_kg - flows[0] * nodes[0].enthalpy_j_kg
        heat_w += sum(stage.storing_w for stage in stages.values())
        return Line(nodes[0], nodes[-1], flows[0], flows[-1], heat_w, stages, sprays, gaps)
