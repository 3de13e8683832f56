"""Lists what a header's config computes and what it assumes, for `check` and the report."""

import math

from boilermon.core.records import Capability
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.results import MIN_LOOK_AHEAD_FOURIER


def list_capabilities(model: HeaderModel) -> list[Capability]:
    """List the header's groups of results, each with the config keys that it still needs."""
    header, name = model.header, model.name

    def missing(is_set: dict[str, object]) -> tuple[str, ...]:
        return tuple(f"headers.{name}.{key}" for key, value in is_set.items() if not value)

    method = "from wall thermocouples" if header.sensors else "estimated from the fluid"
    design_data: dict[str, object] = {
        "operating_pressure": header.operating_pressure,
        "operating_temperature": header.operating_temperature,
    }
    has_creep = model.steel.creep or header.holds_water
    return [
        Capability(f"{name}: inner temperature, stress and fatigue, {method}"),
        Capability(
            f"{name}: top-to-bottom difference, from sensors at two angles or more",
            missing({"sensors": len(header.point_angles) > 1}),
        ),
        Capability(
            f"{name}: stress margin and allowed rates",
            () if model.has_limits else missing(design_data),
        ),
        Capability(f"{name}: creep", () if has_creep else (f"materials.{model.steel.name}.creep",)),
    ]


def list_assumptions(model: HeaderModel) -> list[str]:
    """List what the header's results assume, as sentences."""
    header, name, steel = model.header, model.name, model.steel
    lines = [
        "Limits, fatigue and creep of thick-walled parts are in the manner of EN 12952-3 and -4, "
        "with constants that were not checked against the standards.",
        f"Properties of {steel.name}: {steel.properties.source} ({steel.properties.provenance}).",
    ]
    if steel.properties.austenitic:
        lines.append(f"Fatigue of {steel.name} is calculated with the curve for ferritic steels.")
    lines += _measured_wall_assumptions(model) if header.sensors else [_forward_assumption(model)]
    hole = header.hole
    is_specified = hole.outer_diameter or (hole.pressure_factor and hole.thermal_factor)
    caveat = "" if is_specified else ", because the size of the branch is not set"
    lines.append(
        f"Hole-edge stress of {name} uses concentration factors of {model.pressure_factor:.2f} "
        f"for pressure and {model.thermal_factor:.2f} for temperature{caveat}."
    )
    if steel.creep or not header.holds_water:
        lines.append(steel.creep_basis)
    if steel.creep and header.creep.ligament_efficiency == 1:
        lines.append(
            f"Creep of {name} is calculated for a shell without holes. Tube holes shorten the "
            f"life: set headers.{name}.creep.ligament_efficiency."
        )
    if not (header.fatigue.initial_usage or header.creep.initial_usage):
        lines.append(f"{name} is assumed new when monitoring began, as initial_usage is not set.")
    return lines


def _measured_wall_assumptions(model: HeaderModel) -> list[str]:
    header, name = model.header, model.name
    bowing = "free to bow" if header.bowing == "free" else "held straight"
    lines = [f"{name} is assumed to be well insulated, symmetric left to right, and {bowing}."]
    if header.delay < MIN_LOOK_AHEAD_FOURIER * model.diffusion_time_s:
        lines.append(
            f"The wall of {name} is too thick for a delay of {header.delay:.0f} s, so fast "
            f"changes are smoothed out. Raise headers.{name}.delay to "
            f"{math.ceil(model.diffusion_time_s / 100) * 10} s."
        )
    return lines


def _forward_assumption(model: HeaderModel) -> str:
    header = model.header
    htc = f"of {header.fluid_htc or model.design_htc_w_m2k:.0f} W/(m² K)"
    if header.fluid_flow and not header.fluid_htc:
        htc = "calculated from the flow"
    return (
        f"{model.name} has no metal thermocouple. Its wall temperature is a forward estimate from "
        f"the fluid, with a heat transfer coefficient {htc}. Water lying in it is not detected."
    )
