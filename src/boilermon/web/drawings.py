"""Calculates the geometry of the gas path drawing and of a header's cross-section."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from boilermon.config.assets.headers import Header

ROOF, DUCT_FLOOR, FURNACE_LEFT, FURNACE_RIGHT = 92, 222, 34, 224
_PENDANT_PITCH, _PASS_WIDTH, _BANK_PITCH, _LABEL_WIDTH = 124, 140, 84, 142
_OUTER_RADIUS = 100
_LABEL_CHARACTERS = 14  # in one line


@dataclass(frozen=True, slots=True)
class DrawnBank:
    """The coil of one stage, and the position of its label."""

    stage: str
    coil: str  # an SVG path
    label_x: float
    label_y: float
    is_pendant: bool  # hangs from the roof, with its label above; otherwise in the back pass


@dataclass(frozen=True, slots=True)
class GasPathDrawing:
    """A schematic two-pass boiler: the config gives the order of the stages, not their places."""

    width: float
    height: float
    pass_left: float
    pass_right: float
    floor: float
    banks: list[DrawnBank]


def draw_gas_path(stages: Sequence[str]) -> GasPathDrawing:
    """Draw the first half of the stages as pendants, and the others in the back pass."""
    pendants, back_pass = stages[: len(stages) // 2], stages[len(stages) // 2 :]
    first_x = FURNACE_RIGHT - 58
    right = max(first_x + len(pendants) * _PENDANT_PITCH - 56, FURNACE_RIGHT + 90 + _PASS_WIDTH)
    left = right - _PASS_WIDTH
    floor = DUCT_FLOOR + max(len(back_pass) * _BANK_PITCH + 100, 390)
    banks = []
    for index, stage in enumerate(pendants):
        x = first_x + index * _PENDANT_PITCH
        coil = f"M{x - 25},{ROOF - 8}v26" + "v84a5,5 0 0 0 10,0v-84a5,5 0 0 1 10,0" * 2
        banks.append(DrawnBank(stage, f"{coil}v84a5,5 0 0 0 10,0v-110", x, 26, is_pendant=True))
    pitch = (floor - 100 - DUCT_FLOOR) / max(len(back_pass), 1)
    for index, stage in enumerate(back_pass):
        y, run = DUCT_FLOOR + (index + 0.5) * pitch + 8, _PASS_WIDTH - 40
        loop = f"h-{run}a6,6 0 0 0 0,12h{run}"
        coil = f"M{right + 8},{y - 18}h-28{loop}a6,6 0 0 1 0,12{loop}h28"
        banks.append(DrawnBank(stage, coil, right + 22, y - 16, is_pendant=False))
    return GasPathDrawing(right + _LABEL_WIDTH, floor + 12, left, right, floor, banks)


def wrap_label(label: str) -> list[str]:
    """Break a surface's label into at most two lines that fit between the banks."""
    return textwrap.wrap(label, _LABEL_CHARACTERS, max_lines=2, placeholder="…")


@dataclass(frozen=True, slots=True)
class WallPoint:
    """One of a header's result points. The centre is at 0,0, and y points down."""

    number: int
    sine: float
    cosine: float
    sector: str  # the SVG path of the wall that is nearest to it
    is_labelled: bool


@dataclass(frozen=True, slots=True)
class CrossSectionDrawing:
    """The radii of a header's wall, and its result points."""

    outer: float
    inner: float
    points: list[WallPoint]


def draw_cross_section(header: Header) -> CrossSectionDrawing:
    """Draw the wall to scale. With sensors on one side only, the other side mirrors it."""
    outer = _OUTER_RADIUS
    inner = outer * (1 - 2 * header.wall / header.outer_diameter)
    angles = header.point_angles
    drawn_angles = set(angles)
    if max(angles) <= math.pi + 1e-6:
        drawn_angles |= {math.tau - angle for angle in angles if 1e-6 < angle < math.pi - 1e-6}
    ring = sorted(drawn_angles)
    ring = [ring[-1] - math.tau, *ring, ring[0] + math.tau]

    def at(radius: float, angle: float) -> str:
        return f"{radius * math.sin(angle):.1f},{-radius * math.cos(angle):.1f}"

    def sector(angle: float) -> str:
        if angle not in drawn_angles:
            return ""
        here = ring.index(angle, 1)
        start, end = (ring[here - 1] + angle) / 2, (angle + ring[here + 1]) / 2
        out, back = f"A{outer},{outer} 0 0 1 ", f"A{inner:.1f},{inner:.1f} 0 0 0 "
        return (
            f"M{at(outer, start)}{out}{at(outer, angle)}{out}{at(outer, end)}"
            f"L{at(inner, end)}{back}{at(inner, angle)}{back}{at(inner, start)}Z"
        )

    points, last_labelled = [], -math.inf
    for number, angle in enumerate(angles, start=1):
        if has_room := angle - last_labelled > 0.45 and math.tau - angle + angles[0] > 0.45:
            last_labelled = angle
        mirror = math.tau - angle
        paths = sector(angle) + (sector(mirror) if mirror not in angles else "")
        points.append(WallPoint(number, math.sin(angle), math.cos(angle), paths, has_room))
    return CrossSectionDrawing(outer, inner, points)
