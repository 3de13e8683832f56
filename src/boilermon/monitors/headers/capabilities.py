"""What a header's config computes and what it takes for granted, for `check` and the report."""

import math

from boilermon.core.records import Capability
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.results import ENOUGH_AHEAD_FOURIER


def capabilities(part: Part) -> list[Capability]:
    header, name = part.header, part.name

    def needs(**is_met: object) -> tuple[str, ...]:
        return tuple(f"headers.{name}.{key}" for key, met in is_met.items() if not met)

    how = "from wall thermocouples" if header.sensors else "estimated from the fluid"
    for_limits = needs(
        operating_pressure=header.operating_pressure,
        operating_temperature=header.operating_temperature,
    )
    has_creep = part.steel.creep or header.holds_water
    return [
        Capability(f"{name}: inner temperature, stress and fatigue, {how}"),
        Capability(
            f"{name}: top-to-bottom difference, from sensors at two angles or more",
            needs(sensors=len(header.point_angles) > 1),
        ),
        Capability(
            f"{name}: stress margin and allowed rates", () if part.has_limits else for_limits
        ),
        Capability(f"{name}: creep", () if has_creep else (f"materials.{part.steel.name}.creep",)),
    ]


def assumptions(part: Part) -> list[str]:
    header, name, steel = part.header, part.name, part.steel
    lines = [
        "Limits, fatigue and creep of thick-walled parts are in the manner of EN 12952-3 and -4, "
        "with constants that were not checked against the standards.",
        f"Properties of {steel.name}: {steel.properties.source} ({steel.properties.standing}).",
    ]
    if steel.properties.austenitic:
        lines.append(f"Fatigue of {steel.name} borrows the curve of ferritic steels.")
    if header.sensors:
        bowing = "free to bow" if header.bowing == "free" else "held straight"
        lines.append(
            f"{name} is taken as well insulated, alike on its left and right, and {bowing}."
        )
        if header.delay < ENOUGH_AHEAD_FOURIER * part.crossing_s:
            lines.append(
                f"The wall of {name} is too thick for a delay of {header.delay:.0f} s, so fast "
                f"changes are blurred. Raise headers.{name}.delay to "
                f"{math.ceil(part.crossing_s / 100) * 10} s."
            )
    else:
        film = f"of {header.film_coefficient or part.design_film_w_m2k:.0f} W/(m² K)"
        if header.fluid_flow and not header.film_coefficient:
            film = "from the flow"
        lines.append(
            f"{name} has no metal thermocouple. Its wall is a forward estimate from the fluid, "
            f"with a film coefficient {film}; water lying in it cannot be seen."
        )
    hole = header.hole
    is_known = hole.outer_diameter or (hole.pressure_factor and hole.thermal_factor)
    caveat = "" if is_known else ", for want of a branch size"
    lines.append(
        f"Hole-edge stress of {name} uses factors of {part.pressure_factor:.2f} for pressure and "
        f"{part.thermal_factor:.2f} for temperature{caveat}."
    )
    if steel.creep or not header.holds_water:
        lines.append(steel.creep_basis)
    if steel.creep and header.creep.ligament_efficiency == 1:
        lines.append(
            f"Creep of {name} is that of the plain shell. Tube holes shorten it: "
            f"set headers.{name}.creep.ligament_efficiency."
        )
    if not (header.fatigue.used_before or header.creep.used_before):
        lines.append(f"{name} is taken as new when monitoring began, as used_before is not set.")
    return lines
