"""Converts the parts of a tube's state to and from plain data.

The keys and the order of the lists here are the stored format. They do not depend on the names
or the order of any class's fields. A decoder raises if a value is missing or is not a number.
"""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from boilermon.monitors.base import State, StateMismatchError
from boilermon.monitors.tubes import period
from boilermon.monitors.tubes.history import DutySpan
from boilermon.monitors.tubes.period import LastExposure
from boilermon.physics.basics import Array
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.tube_forecast import LifeForecast, Limit
from boilermon.physics.materials.tube_life import Duty, DutyHours, TubeDamage

STATE_VERSION = 1
_SAVED_AMOUNT_COUNT = 10  # the sums begin with what encode_hours returns


def decode_number(value: object, name: str, minimum: float = -math.inf) -> float:
    """Return a saved number. ``name`` describes it in the error."""
    if not (isinstance(value, int | float) and value >= minimum):
        raise StateMismatchError(f"{name} is {value!r}")
    return float(value)


def decode_numbers(values: Sequence[object], name: str) -> list[float]:
    return [decode_number(value, f"a value of {name}") for value in values]


def encode_totals(totals: TubeDamage) -> State:
    return {
        "operating_h": totals.operating_h,
        "unobserved_h": totals.unobserved_h,
        "extrapolated_h": totals.extrapolated_h,
        "damage": totals.damage,
        "damage_minimum_curve": totals.damage_minimum_curve,
        "extrapolated_damage": totals.extrapolated_damage,
        "oxide_m": totals.oxide_m,
        "ageing_m": totals.ageing_m,
        "inner_loss_m": totals.inner_loss_m,
        "outer_loss_m": totals.outer_loss_m,
        "undisturbed_m": totals.undisturbed_m,
        "fresh_m": totals.fresh_m,
        "stripped_m": totals.stripped_m,
        "bias_k": totals.bias_k,
        "service_bias_k": totals.service_bias_k,
        "loss_gain": totals.loss_gain,
        "loss_rate_m_h": totals.loss_rate_m_h,
    }


def decode_totals(saved: State) -> TubeDamage:
    def read(key: str, minimum: float = -math.inf) -> float:
        return decode_number(saved[key], f"the life counter {key!r}", minimum)

    return TubeDamage(
        operating_h=read("operating_h", 0),
        unobserved_h=read("unobserved_h", 0),
        extrapolated_h=read("extrapolated_h", 0),
        damage=read("damage", 0),
        damage_minimum_curve=read("damage_minimum_curve", 0),
        extrapolated_damage=read("extrapolated_damage", 0),
        oxide_m=read("oxide_m"),
        ageing_m=read("ageing_m"),
        inner_loss_m=read("inner_loss_m"),
        outer_loss_m=read("outer_loss_m"),
        undisturbed_m=read("undisturbed_m"),
        fresh_m=read("fresh_m"),
        stripped_m=read("stripped_m"),
        bias_k=read("bias_k"),
        service_bias_k=read("service_bias_k"),
        loss_gain=read("loss_gain"),
        loss_rate_m_h=read("loss_rate_m_h"),
    )


def encode_condition(condition: TubeCondition) -> list[Any]:
    return [
        condition.temperature_k,
        condition.measured,
        condition.pressure_pa,
        condition.flux_w_m2,
        condition.gas_htc_w_m2k,
        condition.steam_resistance_m2k_w,
        condition.gas_k,
    ]


def decode_condition(saved: Sequence[object]) -> TubeCondition:
    values = decode_numbers(saved, "an operating condition")
    temperature_k, measured, pressure_pa, flux_w_m2, gas_htc, steam_resistance, gas_k = values
    return TubeCondition(
        temperature_k=temperature_k,
        measured=measured,
        pressure_pa=pressure_pa,
        flux_w_m2=flux_w_m2,
        gas_htc_w_m2k=gas_htc,
        steam_resistance_m2k_w=steam_resistance,
        gas_k=gas_k,
    )


def encode_hours(hours: DutyHours) -> list[float]:
    return [
        hours.oxide,
        hours.ageing,
        hours.corrosion,
        hours.creep,
        hours.creep_minimum_curve,
        hours.creep_extrapolated,
        hours.operating,
        hours.unobserved,
        hours.extrapolated,
        hours.scale_removals,
    ]


def decode_hours(saved: Sequence[object]) -> DutyHours:
    (
        oxide,
        ageing,
        corrosion,
        creep,
        creep_minimum_curve,
        creep_extrapolated,
        operating,
        unobserved,
        extrapolated,
        scale_removals,
    ) = decode_numbers(saved, "the hours of a duty")
    return DutyHours(
        oxide=oxide,
        ageing=ageing,
        corrosion=corrosion,
        creep=creep,
        creep_minimum_curve=creep_minimum_curve,
        creep_extrapolated=creep_extrapolated,
        operating=operating,
        unobserved=unobserved,
        extrapolated=extrapolated,
        scale_removals=scale_removals,
    )


def encode_duty(duty: Duty) -> list[Any]:
    return [encode_condition(duty.condition), encode_hours(duty.hours)]


def decode_duty(saved: Sequence[Any]) -> Duty:
    condition, hours = saved
    return Duty(condition=decode_condition(condition), hours=decode_hours(hours))


def encode_span(span: DutySpan) -> list[Any]:
    return [span.start_s, span.end_s, encode_duty(span.duty)]


def decode_span(saved: Sequence[Any]) -> DutySpan:
    *times_s, duty = saved
    start_s, end_s = decode_numbers(times_s, "the duty history")
    return DutySpan(start_s=start_s, end_s=end_s, duty=decode_duty(duty))


def encode_forecast(forecast: LifeForecast) -> list[Any]:
    return [forecast.life_h, forecast.low_h, forecast.limit]


def decode_forecast(saved: Sequence[Any]) -> LifeForecast:
    *lives_h, limit = saved
    mean_curve_h, minimum_curve_h = decode_numbers(lives_h, "the forecast")
    if limit not in get_args(Limit):
        raise StateMismatchError(f"the limit of the forecast is {limit!r}")
    return LifeForecast(life_h=mean_curve_h, low_h=minimum_curve_h, limit=limit)


def encode_last_exposure(last: LastExposure) -> State:
    return {
        "time_s": last.time_s,
        "known_s": last.last_known_s,
        "off": float(last.is_off),
        "blowing": last.blowing,
        "condition": encode_condition(last.condition),
    }


def decode_last_exposure(saved: State) -> LastExposure:
    def read(key: str) -> float:
        return decode_number(saved[key], f"the last row's {key!r}")

    return LastExposure(
        time_s=read("time_s"),
        last_known_s=read("known_s"),
        is_off=bool(read("off")),
        blowing=read("blowing"),
        condition=decode_condition(saved["condition"]),
    )


def encode_sums(sums: Array) -> list[float]:
    values = sums.tolist()
    return [
        *encode_hours(DutyHours._make(values[period.AMOUNTS])),
        *encode_condition(TubeCondition._make(values[period.CONDITION])),
        values[period.WEIGHT],
        values[period.GAP],
    ]


def decode_sums(saved: Sequence[object]) -> Array:
    *values, weight, gap_h = decode_numbers(saved, "the open period")
    sums = np.zeros(period.SUM_COUNT)
    sums[period.AMOUNTS] = decode_hours(values[:_SAVED_AMOUNT_COUNT])
    sums[period.CONDITION] = decode_condition(values[_SAVED_AMOUNT_COUNT:])
    sums[period.WEIGHT], sums[period.GAP] = weight, gap_h
    return sums
