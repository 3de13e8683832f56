"""The geometry of the two drawings: the gas path from the side, and a header's cross-section."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from boilermon.config.assets.headers import Header

ROOF, DUCT_FLOOR, FURNACE_LEFT, FURNACE_RIGHT = 92, 222, 34, 224
_SLOT, _PASS_WIDTH, _BANK_PITCH, _LABEL_WIDTH = 124, 140, 84, 142
_OUTER_RADIUS = 100


@dataclass(frozen=True, slots=True)
class Bank:
    stage: str
    coil: str  # an SVG path
    label_x: float
    label_y: float
    hangs: bool  # from the roof, with its label above; or else lies in the back pass


@dataclass(frozen=True, slots=True)
class GasPath:
    """A schematic two-pass boiler: the config gives the order of the stages, not their places."""

    width: float
    height: float
    pass_left: float
    pass_right: float
    floor: float
    banks: list[Bank]


def gas_path(stages: Sequence[str]) -> GasPath:
    hanging, lying = stages[: len(stages) // 2], stages[len(stages) // 2 :]
    first_x = FURNACE_RIGHT - 58
    right = max(first_x + len(hanging) * _SLOT - 56, FURNACE_RIGHT + 90 + _PASS_WIDTH)
    left = right - _PASS_WIDTH
    floor = DUCT_FLOOR + max(len(lying) * _BANK_PITCH + 100, 390)
    banks = []
    for place, stage in enumerate(hanging):
        x = first_x + place * _SLOT
        coil = f"M{x - 25},{ROOF - 8}v26" + "v84a5,5 0 0 0 10,0v-84a5,5 0 0 1 10,0" * 2
        banks.append(Bank(stage, f"{coil}v84a5,5 0 0 0 10,0v-110", x, 26, hangs=True))
    pitch = (floor - 100 - DUCT_FLOOR) / max(len(lying), 1)
    for place, stage in enumerate(lying):
        y, run = DUCT_FLOOR + (place + 0.5) * pitch + 8, _PASS_WIDTH - 40
        loop = f"h-{run}a6,6 0 0 0 0,12h{run}"
        coil = f"M{right + 8},{y - 18}h-28{loop}a6,6 0 0 1 0,12{loop}h28"
        banks.append(Bank(stage, coil, right + 22, y - 16, hangs=False))
    return GasPath(right + _LABEL_WIDTH, floor + 12, left, right, floor, banks)


@dataclass(frozen=True, slots=True)
class Point:
    """Where one result of a header lies, with the centre at 0,0 and y downwards."""

    number: int
    sine: float
    cosine: float
    sector: str  # the SVG path of the wall that is nearest to it
    is_labelled: bool


@dataclass(frozen=True, slots=True)
class CrossSection:
    outer: float
    inner: float
    points: list[Point]


def cross_section(header: Header) -> CrossSection:
    """To scale. With sensors on one side alone, the other is drawn as its mirror image."""
    outer = _OUTER_RADIUS
    inner = outer * (1 - 2 * header.wall / header.outer_diameter)
    angles = header.point_angles
    around = set(angles)
    if max(angles) <= math.pi + 1e-6:
        around |= {math.tau - angle for angle in angles if 1e-6 < angle < math.pi - 1e-6}
    ring = sorted(around)
    ring = [ring[-1] - math.tau, *ring, ring[0] + math.tau]

    def at(radius: float, angle: float) -> str:
        return f"{radius * math.sin(angle):.1f},{-radius * math.cos(angle):.1f}"

    def sector(angle: float) -> str:
        if angle not in around:
            return ""
        here = ring.index(angle, 1)
        start, end = (ring[here - 1] + angle) / 2, (angle + ring[here + 1]) / 2
        out, back = f"A{outer},{outer} 0 0 1 ", f"A{inner:.1f},{inner:.1f} 0 0 0 "
        return (
            f"M{at(outer, start)}{out}{at(outer, angle)}{out}{at(outer, end)}"
            f"L{at(inner, end)}{back}{at(inner, angle)}{back}{at(inner, start)}Z"
        )

    points, labelled = [], -math.inf
    for number, angle in enumerate(angles, start=1):
        if has_room := angle - labelled > 0.45 and math.tau - angle + angles[0] > 0.45:
            labelled = angle
        mirror = math.tau - angle
        paths = sector(angle) + (sector(mirror) if mirror not in angles else "")
        points.append(Point(number, math.sin(angle), math.cos(angle), paths, has_room))
    return CrossSection(outer, inner, points)
