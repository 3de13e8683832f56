"""The input columns that the stated-duty and oxide-creep studies share, after Lim (2013)."""

from typing import Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ATMOSPHERE_PA, ZERO_CELSIUS_K
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.fluids.gas_transport import bank_htc_w_m2k, transport_properties
from boilermon.physics.heat_transfer.tube_wall import (
    TURBULENT_REYNOLDS,
    TubeCondition,
    internal_htc,
)
from boilermon.physics.materials.steels import Steel
from boilermon.studies.rows import StudyRow
from boilermon.studies.tube_life.study import find_steel

_EARLY_HOURS = (1, 250, 500, 1000, 2500, 5000, 10_000)


class HeatedTubeCase(StudyRow):
    """A tube between steam and gas at constant temperatures."""

    steel: str
    di_mm: float = Field(ge=5, le=200)
    do_mm: float = Field(ge=10, le=250)
    pressure_mpa: float = Field(gt=0, le=50)  # gauge
    t_steam_c: float = Field(ge=100, le=750)
    t_gas_c: float = Field(ge=100, le=1700)
    steam_kg_h: float | None = Field(None, gt=0, le=1e5)  # in one tube
    gas_kg_h: float | None = Field(None, gt=0, le=1e8)  # through the whole bank
    h_steam_w_m2k: float | None = Field(None, ge=10, le=1e6)
    h_gas_w_m2k: float | None = Field(None, ge=1, le=2000)
    k_metal_w_mk: float | None = Field(None, ge=5, le=100)
    k_oxide_w_mk: float | None = Field(None, ge=0.05, le=20)
    lmp_rankine: float | None = Field(None, ge=20_000, le=70_000)
    thinning_mm_h: float = Field(0.0, ge=0, le=0.01)
    hv_a: float | None = Field(None, gt=0, le=5000)
    hv_b: float | None = Field(None, gt=0, le=1)
    hours: float = Field(160_000.0, ge=1, le=500_000)
    # The bank and the gas of Lim's table 3.4, used if h_gas_w_m2k is not given.
    tubes_across: int = Field(32, ge=1)
    pitch_mm: float = Field(101.6, gt=0)
    length_m: float = Field(10.0, ge=0.1, le=100)
    co2_fraction: float = Field(0.0829, ge=0, le=0.35)
    h2o_fraction: float = Field(0.1817, ge=0, le=0.4)
    o2_fraction: float = Field(0.0246, ge=0, le=0.21)

    _steel: Steel = PrivateAttr()

    @property
    def material(self) -> Steel:
        return self._steel

    @property
    def hardness_line(self) -> tuple[float, float] | None:
        """The constants a and b of hardness = a − b P, where P is the Larson-Miller parameter."""
        return (self.hv_a, self.hv_b) if self.hv_a and self.hv_b else self._steel.hardness_line

    @property
    def report_hours(self) -> list[float]:
        """The hours at which the history has a row: Lim's table 3.6, extended to ``hours``."""
        standard_hours = (*_EARLY_HOURS, *range(20_000, int(self.hours), 20_000))
        return [*(float(hours) for hours in standard_hours if hours < self.hours), self.hours]

    def condition(self) -> TubeCondition:
        """The temperatures, pressure and heat transfer coefficients on both sides of the wall."""
        steam_k, gas_k = self.t_steam_c + ZERO_CELSIUS_K, self.t_gas_c + ZERO_CELSIUS_K
        h_steam = self.h_steam_w_m2k or self._steam_htc_and_reynolds()[0]
        h_gas = self.h_gas_w_m2k or self._gas_htc_w_m2k(gas_k)
        flux_w_m2 = h_gas * (gas_k - steam_k)
        return TubeCondition(
            steam_k, 0.0, 1e6 * self.pressure_mpa, flux_w_m2, h_gas, 1 / h_steam, gas_k
        )

    def _steam_htc_and_reynolds(self) -> tuple[float, float]:
        absolute_pa, steam_k = (
            1e6 * self.pressure_mpa + ATMOSPHERE_PA,
            self.t_steam_c + ZERO_CELSIUS_K,
        )
        flow_kg_s = (self.steam_kg_h or 0.0) / 3600
        htc, reynolds = internal_htc(flow_kg_s, self.di_mm / 1e3, absolute_pa, steam_k)
        return float(htc), float(reynolds)

    def _gas_htc_w_m2k(self, gas_k: float) -> float:
        co2, h2o, o2 = self.co2_fraction, self.h2o_fraction, self.o2_fraction
        gas = transport_properties(
            Gas.from_moles([co2, h2o, 0.0, 1 - co2 - h2o - o2, o2, 0.0]), gas_k
        )
        free_m2 = self.tubes_across * self.length_m * (self.pitch_mm - self.do_mm) / 1e3
        mass_flux = (self.gas_kg_h or 0.0) / 3600 / free_m2
        return float(bank_htc_w_m2k(gas, mass_flux, self.do_mm / 1e3))

    @model_validator(mode="after")
    def _validate_tube(self, info: ValidationInfo) -> Self:
        self._steel = find_steel(self.steel, info)
        if self.do_mm < self.di_mm + 1:
            raise ConfigKeyError("do_mm", "must exceed di_mm by two walls of 0.5 mm or more.")
        if self.di_mm < 0.2 * self.do_mm:
            raise ConfigKeyError(
                "di_mm", "is under 20 % of do_mm. Give the inside diameter, not the wall thickness."
            )
        if self.t_gas_c < self.t_steam_c:
            raise ConfigKeyError("t_gas_c", "must not be below t_steam_c.")
        if (self.hv_a is None) != (self.hv_b is None):
            raise ConfigKeyError("hv_b", "give both hv_a and hv_b, or neither.")
        for htc, flow in (("h_steam_w_m2k", "steam_kg_h"), ("h_gas_w_m2k", "gas_kg_h")):
            if not (getattr(self, htc) or getattr(self, flow)):
                raise ConfigKeyError(htc, f"give this, or {flow} to calculate it from.")
        if not self.h_gas_w_m2k and self.pitch_mm < 1.05 * self.do_mm:
            raise ConfigKeyError(
                "pitch_mm", "must be at least 1.05 times do_mm, to leave a gap for the gas."
            )
        if not self.h_steam_w_m2k and not self._steam_htc_and_reynolds()[1] >= TURBULENT_REYNOLDS:
            raise ConfigKeyError("steam_kg_h", "is too low for turbulent flow. Give h_steam_w_m2k.")
        return self
