"""What a boiler's config lets the balance compute, and what it takes for granted."""

from itertools import pairwise

from boilermon.config.inputs import find_inputs
from boilermon.config.plant.baseline import Baseline
from boilermon.config.plant.boiler import CIRCUITS, Boiler
from boilermon.core.fields import boiler as boiler_fields
from boilermon.core.fields import stage as stage_fields
from boilermon.core.formatting import format_list
from boilermon.core.records import Capability
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.firing import last_gas_temperature, radiation_loss_w
from boilermon.monitors.balance.results import Key
from boilermon.monitors.balance.water_side import outlet_temperatures

Needs = list[str]


class Requirements:
    """The config keys that each group of results still lacks."""

    def __init__(self, boiler: Boiler, baseline: Baseline | None) -> None:
        self._boiler, self._baseline = boiler, baseline
        self._given = {key for key, _ in find_inputs(boiler)}
        self._ends = {
            "water": (self._lacks("feedwater.temperature"), self._lacks("drum.pressure")),
            "steam": ([], self._lacks("drum.pressure") + self._lacks("main_steam.pressure")),
            "reheat": (
                self._lacks("cold_reheat.temperature"),
                self._lacks("cold_reheat.pressure", "hot_reheat.pressure"),
            ),
        }
        paths, heater = boiler.paths, boiler.air_heater
        flow = self._lacks("main_steam.flow", "feedwater.flow") + self._sprays(paths.steam)
        self._flow = {"water": flow, "steam": flow}
        self._flow["reheat"] = self._lacks("cold_reheat.flow") + self._sprays(paths.reheat)
        self.evaporator = flow + self._ends["water"][1] + self._node("water", len(paths.water))
        useful = flow + self._ends["water"][0] + self._ends["steam"][1]
        useful += self._node("steam", len(paths.steam)) if paths.steam else []
        if paths.reheat:
            useful += self._flow["reheat"] + self._node("reheat", 0) + self._ends["reheat"][1]
            useful += self._node("reheat", len(paths.reheat))

        last_gas = (
            [] if last_gas_temperature(boiler) else ["gas_outlet_temperature of the last stage"]
        )
        self._last_gas = last_gas
        self.excess_air = ([] if boiler.fuel else ["boiler.fuel"]) + self._lacks("flue_gas.oxygen")
        stack = self._lacks("air_heater.gas_outlet_temperature") if heater else last_gas
        self.efficiency = useful + self.excess_air + stack + self._lacks("air.temperature")
        hot_air = self._lacks("air_heater.air_outlet_temperature") if heater and last_gas else []
        radiant = [
            n
            for name, s in boiler.stages.items()
            if s.furnace_duty_fraction
            for n in self.duty(name)
        ]
        self.furnace_exit = self.efficiency + self.evaporator + hot_air + radiant
        self.psi = self.furnace_exit + (
            [] if boiler.furnace.wall_area else ["boiler.furnace.wall_area"]
        )

    def duty(self, stage: str) -> Needs:
        circuit = self._boiler.circuit_of(stage)
        names = getattr(self._boiler.paths, circuit)
        position = names.index(stage)
        states = self._node(circuit, position) + self._node(circuit, position + 1)
        if position and (before := names[position - 1]) in self._boiler.sprays:
            states += self._spray_water(before)
        return self._flow[circuit] + self._ends[circuit][1] + states

    def conductance(self, stage: str) -> Needs:
        """Every duty between the stage and the gas temperature that it is worked from."""
        path, stages = self._boiler.paths.gas, self._boiler.stages
        here = path.index(stage)
        measured = [i for i, name in enumerate(path) if stages[name].gas_outlet_temperature]
        if {here - 1, here} <= set(measured):
            return self.excess_air + self.duty(stage)
        downstream = [i for i in measured if i >= here]
        first, last = (here, downstream[0]) if downstream else (max(measured, default=-1) + 1, here)
        start = self.efficiency if measured else self.furnace_exit
        return start + [need for name in path[first : last + 1] for need in self.duty(name)]

    def baseline(self, key: str) -> Needs:
        if self._baseline and key in self._baseline.clean:
            return []
        return ["a baseline, from `boilermon calibrate`"]

    def _lacks(self, *alternatives: str) -> Needs:
        if self._given.intersection(alternatives):
            return []
        return [" or ".join(f"boiler.{key}" for key in alternatives)]

    def _spray_water(self, name: str) -> Needs:
        return self._lacks(f"sprays.{name}.water_temperature", "feedwater.temperature")

    def _sprays(self, path: tuple[str, ...]) -> Needs:
        needs = []
        for before, name in pairwise(("", *path)):
            if name in self._boiler.sprays and f"sprays.{name}.flow" not in self._given:
                needs += self._spray_water(name)
                needs += self._lacks(f"sprays.{name}.flow", f"sprays.{name}.outlet_temperature")
                if before in self._boiler.stages:
                    needs += self._lacks(
                        f"sprays.{name}.flow", f"stages.{before}.outlet_temperature"
                    )
        return needs

    def _node(self, circuit: str, position: int) -> Needs:
        """What the state before part ``position`` of a circuit lacks."""
        boiler, names = self._boiler, getattr(self._boiler.paths, circuit)
        if position == 0:
            return self._ends[circuit][0]
        measured = [True, *outlet_temperatures(boiler, next(c for c in CIRCUITS if c == circuit))]
        # Across a metered spray, the temperature on one side gives the other.
        neighbours = [(position - 1, position - 1), (position, position + 1)]
        across = [n for part, n in neighbours if f"sprays.{[*names, ''][part]}.flow" in self._given]
        if any(measured[node] for node in (position, *across)):
            return []
        if position == len(names) and circuit != "water":
            return [f"boiler.{'main_steam' if circuit == 'steam' else 'hot_reheat'}.temperature"]
        section = "sprays" if names[position - 1] in boiler.sprays else "stages"
        return [f"boiler.{section}.{names[position - 1]}.outlet_temperature"]

    def graded(self) -> dict[Key, Needs]:
        """For the results that carry an interval and a quality."""
        needs = {
            ("boiler", boiler_fields.PSI.value): self.psi,
            ("boiler", boiler_fields.EFFICIENCY.value): self.efficiency,
        }
        for name in self._boiler.paths.gas:
            clean = self.efficiency + self.baseline(cleanliness.conductance_key(name))
            needs[name, stage_fields.XI_U.value] = self.conductance(name) + clean
        return {key: list(dict.fromkeys(lacking)) for key, lacking in needs.items()}

    def capabilities(self) -> list[Capability]:
        feeder = self._lacks("fuel.flow") + self.baseline(cleanliness.STACK)
        drop = self._lacks("flue_gas.pressure_drop") + self.baseline(cleanliness.PRESSURE_DROP)
        needs = {
            "excess air": self.excess_air,
            "evaporator duty": self.evaporator,
            "efficiency, losses and fuel flow": self.efficiency,
            "furnace exit temperature": self.furnace_exit,
            "ψ and ζ": self.psi,
            "cost of fouling": self.efficiency + self.baseline(cleanliness.STACK),
            "fuel moisture and heating value, inferred": self.efficiency + feeder,
            "gas pressure drop against clean": self.furnace_exit + self._last_gas + drop,
        }
        graded = self.graded()
        for name in self._boiler.paths.gas:
            needs[f"{name}: duty"] = self.duty(name)
            area = [] if self._boiler.stages[name].area else [f"boiler.stages.{name}.area"]
            needs[f"{name}: gas temperatures and U"] = self.conductance(name) + area
            needs[f"{name}: ξ and ξ_U"] = graded[name, stage_fields.XI_U.value]
        return [Capability(what, tuple(dict.fromkeys(lacking))) for what, lacking in needs.items()]


def assumptions(boiler: Boiler, baseline: Baseline | None) -> list[str]:
    """Everything in the balance that is stated and not measured."""
    losses, furnace, heater = boiler.losses, boiler.furnace, boiler.air_heater
    flows = (boiler.main_steam.flow, boiler.feedwater.flow)
    metered = {tag for flow in flows if flow for tag in flow.tags}
    parts = {
        "economiser": boiler.paths.water,
        "superheater": boiler.paths.steam or boiler.main_steam.temperature,
        "spray": boiler.sprays,
        "reheater": boiler.paths.reheat,
    }
    lines = []
    if absent := [f"no {name}" for name, listing in parts.items() if not listing]:
        lines.append(
            f"The boiler has {format_list(absent)}, going by boiler.paths. If it has one, fuel "
            "flow, ψ "
            "and the gas temperatures are wrong."
        )
    for key, source in find_inputs(boiler):
        is_borrowed = source not in flows and metered & set(source.tags)
        if (is_borrowed or not source.tags) and not key.startswith("losses."):
            lines.append(f"boiler.{key} is not measured, and is taken as {source.text}.")
    if boiler.feedwater.flow and not boiler.main_steam.flow:
        lines.append("Main steam flow is feedwater plus sprays, less blowdown.")
    if not boiler.drum.blowdown:
        lines.append("There is no blowdown.")
    for name, spray in boiler.sprays.items():
        if not (spray.flow and spray.outlet_temperature):
            derived = "temperature after" if spray.flow else "flow of"
            lines.append(f"The {derived} {name} comes from its heat balance.")
    lines += [
        f"{stage.furnace_duty_fraction:.0%} of the duty of {name} is taken up in the furnace."
        for name, stage in boiler.stages.items()
        if stage.furnace_duty_fraction
    ]
    if boiler.fuel:
        fuel = boiler.fuel.as_fired()
        origin = "estimated from these" if boiler.fuel.is_estimated else "as analysed"
        lines.append(
            f"Until a later analysis, the fuel has {fuel.lhv_j_kg / 1e6:.2f} MJ/kg LHV, "
            f"{fuel.moisture:.1%} moisture and {fuel.ash:.1%} ash, with its elements {origin}."
        )
        std_devs = {"moisture": boiler.fuel.moisture_std_dev, "ash": boiler.fuel.ash_std_dev}
        varying = [name for name, std_dev in std_devs.items() if std_dev]
        if boiler.fuel.flow and varying and baseline:
            lines.append(f"A change of heating value is attributed to {' and '.join(varying)}.")
    carbon = "as tested" if losses.carbon_by_excess_air else losses.carbon_in_refuse.text
    lines.append(
        f"Carbon in the refuse is {carbon}; {losses.fly_ash_fraction:.0%} of the refuse is "
        "fly ash; "
        f"the casing loses {radiation_loss_w(boiler) / 1e6:.2g} MW, and {losses.other:.1%} of the "
        f"fuel's heat is lost otherwise. The air's humidity is {boiler.air.humidity:.1%} by mass."
    )
    if heater and not heater.outlet_oxygen:
        lines.append(f"The air heater leaks {heater.leakage:.0%} of the furnace's air.")
    if heater and heater.heat_loss:
        lines.append(f"The air heater loses {heater.heat_loss:.1%} of its duty through its casing.")
    if heater and heater.bypass:
        lines.append(f"{heater.bypass:.0%} of the furnace's air bypasses the air heater.")
    if furnace.wall_area:
        lines.append(
            f"ψ rests on M = {furnace.flame_position:g} and a flame emissivity of "
            f"{furnace.flame_emissivity:g} at all loads; its interval leaves their error out."
        )
    if not (boiler.drum.metal_mass or any(stage.metal_mass for stage in boiler.stages.values())):
        lines.append("No metal masses are given, so heat stored while the load moves is ignored.")
    if baseline:
        period = f"{baseline.start:%Y-%m-%d %H:%M} to {baseline.end:%Y-%m-%d %H:%M} UTC"
        clean = "the mean of" if baseline.method == "period" else "the cleanest envelope of"
        low, high = baseline.load_range
        lines.append(f"Clean means {clean} {period}, at {low:.0%} to {high:.0%} load.")
        lines += baseline.findings
    return lines
