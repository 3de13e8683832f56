"""Transients of a header, computed by finite elements, and the score of an estimate on them."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from boilermon import Block
from boilermon.physics.materials.steel_properties import STEEL_PROPERTIES
from tests.monitors.headers.finite_elements import P91_RIG, SH_OUTLET, Part, Section
from tests.support import read_block

START_S = 1_767_225_600.0
DEGREES = np.arange(0, 181, 30)
QUANTITIES = ("t_inner_c", "hoop_mpa", "axial_mpa", "von_mises_mpa")


@dataclass(frozen=True, eq=False)
class Transient:
    """Each schedule maps minutes to a value, with straight lines between."""

    part: Part
    minutes: float
    steam_c: dict
    steam_htc: dict
    pressure_mpa: dict
    wetted_deg: dict = field(default_factory=lambda: {0: 0})  # up from the bottom
    water_c: dict = field(default_factory=lambda: {0: 20})
    water_htc: float = 1500.0
    wander_k: float = 1.0  # of the steam, under temperature control


def _value(schedule, time_s):
    return np.interp(time_s / 60, list(schedule), list(schedule.values()))


TRANSIENTS = {
    "hot_restart": Transient(
        SH_OUTLET,
        minutes=90,
        steam_c={12: 430, 15: 390, 22: 385, 60: 520, 75: 540},
        steam_htc={12: 50, 14: 600, 60: 2500},
        pressure_mpa={12: 6, 30: 7, 75: 13.9},
        wetted_deg={16: 0, 16.7: 40, 19: 35, 21: 0},
        water_c={0: 280},
    ),
    "forced_cooling": Transient(
        SH_OUTLET,
        minutes=120,
        steam_c={12: 540, 20: 480, 50: 360, 100: 220},
        steam_htc={12: 3000, 30: 1500, 100: 500},
        pressure_mpa={12: 13.9, 50: 7, 100: 1},
        wetted_deg={70: 0, 85: 45},
        water_c={50: 286, 100: 184},
        water_htc=800,
    ),
    "repeated_floods": Transient(
        P91_RIG,
        minutes=90,
        steam_c={0: 180},
        steam_htc={0: 4000},
        pressure_mpa={0: 0.9},
        wetted_deg={12: 0, 14: 70, 22: 70, 25: 0, 35: 0, 37: 50, 44: 50, 46: 0}
        | {58: 0, 61: 100, 68: 100, 72: 0},
        water_c={0: 100},
        water_htc=800,
        wander_k=0.2,
    ),
    "spray_overshoot": Transient(
        SH_OUTLET,
        minutes=70,
        steam_c={14: 535, 15.5: 470, 18: 465, 21: 540, 40: 535, 42: 560, 47: 535},
        steam_htc={0: 3000},
        pressure_mpa={0: 13.5},
        wetted_deg={15: 0, 16: 25, 18: 25, 19: 0},
        water_c={0: 335},
    ),
    "warming_through": Transient(
        P91_RIG,
        minutes=80,
        steam_c={11: 40, 12: 105, 25: 140, 50: 175},
        steam_htc={11: 200, 12: 5000},
        pressure_mpa={11: 0, 25: 0.26, 50: 0.8},
        wetted_deg={12: 0, 16: 40, 30: 75, 50: 75, 56: 0},
        water_c={12: 50, 55: 130},
        water_htc=500,
        wander_k=0.2,
    ),
}


def solve(transient, step_s=10.0):
    """The section, the times from zero, and the temperature field at each."""
    return _solve(transient, step_s)


@cache
def _solve(transient, step_s):
    time_s = np.arange(0, transient.minutes * 60 + 1, step_s)
    random = np.random.default_rng(1)
    knots_s = np.arange(0, time_s[-1] + 60, 45)
    wander = np.convolve(random.normal(size=len(knots_s)), [0.4, 0.8, 0.4], "same")

    def fluid(t, angles):
        wetted = np.radians(_value(transient.wetted_deg, t))
        wet = 0.5 * (1 + np.tanh((angles - np.pi + wetted) / 0.06)) * min(1, wetted / 0.1)
        steam, water = (1 - wet) * _value(transient.steam_htc, t), wet * transient.water_htc
        steam_c = _value(transient.steam_c, t) + transient.wander_k * np.interp(t, knots_s, wander)
        htc = steam + water
        return (steam * steam_c + water * _value(transient.water_c, t)) / htc, htc

    section = Section(transient.part)
    start_c = _value(transient.steam_c, 0)
    return section, time_s, section.heat(start_c, fluid, time_s, max(1, round(step_s / 3.3)))


def recording(transient, seed=0, step_s=10.0):
    """Thirteen outer thermocouples and the pressure, with the noise of good instruments."""
    section, time_s, fields = solve(transient, step_s)
    random = np.random.default_rng(seed)
    outer_c = section.probe(fields, np.arange(0, 181, 15))
    outer_c = outer_c + random.uniform(0.1, 0.2, 13) * random.normal(size=outer_c.shape)
    tags = {f"TE{n + 1:02}": outer_c[:, n].round(1) for n in range(13)}
    tags["PT01"] = _value(transient.pressure_mpa, time_s) + random.normal(0, 0.003, len(time_s))
    return Block(START_S + time_s, tags)


@cache
def truth(transient, step_s=10.0, every=1, free_to_bow=True):
    """Each quantity at the bore, one column per 30°."""
    section, time_s, fields = solve(transient, step_s)
    fields, p = fields[::every], _value(transient.pressure_mpa, time_s[::every])[:, None]
    hoop, axial = section.stresses(fields, DEGREES, free_to_bow)
    area_ratio = section.bore**2 / (section.outer**2 - section.bore**2)
    hoop, axial = hoop + p * (1 + 2 * area_ratio), axial + p * area_ratio
    von_mises = np.sqrt(((hoop - axial) ** 2 + (axial + p) ** 2 + (p + hoop) ** 2) / 2)
    inner_c = section.probe(fields, DEGREES, transient.part.wall_m)
    return dict(zip(QUANTITIES, (inner_c, hoop, axial, von_mises), strict=True))


def reference_case(shared, case):
    """A recording of the reference data, and its truth."""
    truths = read_block(shared / "headers" / f"{case}.truth.csv.gz").tags
    return read_block(shared / "headers" / f"{case}.csv.gz"), by_quantity(truths, "")


def by_quantity(columns, prefix, points=range(1, 8)):
    return {q: np.column_stack([columns[f"{prefix}{q}.{n}"] for n in points]) for q in QUANTITIES}


@dataclass(frozen=True)
class Score:
    rmse: np.ndarray  # of each of QUANTITIES
    peak_k: float
    peak_mpa: float
    range_error_mpa: float
    range_mpa: float

    @property
    def fractions_of_targets(self):
        allowed_mpa = max(8.0, 0.05 * self.range_mpa)
        others = [self.peak_k / 20, self.peak_mpa / 65, abs(self.range_error_mpa) / allowed_mpa]
        return np.array([*self.rmse / [1.2, 3.0, 3.8, 3.0], *others])


def score(estimate, true):
    """Over every row and point, the last rows included."""
    errors = np.abs([estimate[q] - true[q] for q in QUANTITIES])
    true_range = np.ptp(true["hoop_mpa"])
    rmse = np.sqrt(np.mean(errors**2, axis=(1, 2)))
    range_error = np.ptp(estimate["hoop_mpa"]) - true_range
    return Score(rmse, errors[0].max(), errors[1:].max(), range_error, true_range)


def with_real_properties(steel):
    """The superheater header's size, in a steel whose properties vary with temperature."""
    grid_c = np.arange(0.0, 800.0)
    strain = np.cumsum(steel.expansion_1_k(grid_c + 272.65))
    return replace(
        SH_OUTLET,
        conductivity=lambda t: steel.conductivity_w_mk(t + 273.15),
        heat_capacity=lambda t: steel.density_kg_m3 * steel.specific_heat_j_kgk(t + 273.15),
        modulus_mpa=lambda t: steel.modulus_pa(t + 273.15) / 1e6,
        poisson=steel.poisson_ratio,
        strain=lambda t: np.interp(t, grid_c, strain),
    )


# From cold to full load in an hour, so that the properties run through their whole range.
FAST_START_AND_SPRAY = Transient(
    with_real_properties(STEEL_PROPERTIES["T22"]),
    minutes=90,
    steam_c={5: 40, 62: 540, 74: 540, 76: 480, 79: 480, 83: 540},
    steam_htc={5: 1500, 60: 3000},
    pressure_mpa={10: 0, 62: 13.9},
    wetted_deg={8: 0, 14: 40, 20: 40, 26: 0},
    water_c={8: 50, 26: 170},
    water_htc=500,
)
