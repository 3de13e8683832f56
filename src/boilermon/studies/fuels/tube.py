"""Corrosion and life of one tube under each blend, by the monitor's tube model.

The fuel affects the tube through the gas and steam temperatures, its chlorine and its alkali.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from boilermon.config.assets.materials import require_steel
from boilermon.config.assets.tube_laws import OxideSettings
from boilermon.config.plant.design import Design, DesignTube
from boilermon.physics.ash.deposition import K2SO4, NA2SO4, UG_CM2H_PER_KG_M2S, CrossFlow
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.physics.fluids.gas_transport import transport_properties
from boilermon.physics.heat_transfer.tube_wall import (
    TubeCondition,
    WallLossLimit,
    intergranular_depth_m,
    internal_htc,
)
from boilermon.physics.materials import corrosion
from boilermon.physics.materials.steels import Steel
from boilermon.physics.materials.tube_forecast import forecast_life
from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.rows import Columns, ResultRow, flag_column
from boilermon.studies.tube_life.fireside_case import DAW_MILL_RELEASE

TUBE_CAVEAT = (
    "The tube model is uncalibrated: use the lives only to rank the fuels. Its corrosion laws come "
    "from coal firing. On ferritic steel they barely respond to the fuel, and none covers attack "
    "by biomass chlorides."
)


@dataclass(frozen=True, slots=True)
class OutletTubeExposure:
    """The conditions of a new tube at a stage's steam outlet, facing the stage's inlet gas."""

    design: Design
    tube: DesignTube
    condition: TubeCondition
    chlorine: Array
    alkali_ug_cm2h: Array
    biomass_fraction: Array

    @classmethod
    def from_solution(cls, tube: DesignTube, state: BoilerSolution, feed: Feedstock) -> Self:
        """Derive the conditions from the solved boiler, for each row of the feed."""
        design, gas = state.operation.design, state.furnace_input.gas
        stage, fluid = design.stages[tube.stage], state.steam.fluids[tube.stage]
        gas_k, u_w_m2k = state.stages[tube.stage].gas_in_k, state.stages[tube.stage].u_w_m2k
        steam_k = np.where(state.is_solved, fluid.outlet_k, np.nan)
        steam_htc, _ = internal_htc(
            fluid.flow_kg_s / stage.tubes, stage.bore_m, fluid.pressure_pa, steam_k
        )
        flux_w_m2, gauge_pa = u_w_m2k * (gas_k - steam_k), fluid.pressure_pa - design.barometer
        condition = TubeCondition(steam_k, 0.0, gauge_pa, flux_w_m2, 0.0, 1 / steam_htc, gas_k)

        properties = transport_properties(gas, gas_k)
        mass_flux = state.fuel_kg_s * gas.mass_kg / stage.gas_flow_area
        flow = CrossFlow(properties, gas_k, mass_flux / properties.density_kg_m3)
        surface_k = steam_k + flux_w_m2 * (stage.deposit_resistance_m2k_kw / 1e3 + 1 / steam_htc)
        per_gas_mol = feed.fuel.ash / 2 / gas.moles.sum(axis=0)
        salts = zip((K2SO4, NA2SO4), ("k2o", "na2o"), DAW_MILL_RELEASE, strict=True)
        condensing = [
            flow.condensation_kg_m2s(
                salt,
                release * per_gas_mol * feed.oxides.cation_mol(oxide),
                0.0,
                stage.outside_diameter,
                surface_k,
            )
            for salt, oxide, release in salts
        ]
        alkali = UG_CM2H_PER_KG_M2S * np.sum(condensing, axis=0)
        return cls(design, tube, condition, feed.chlorine, alkali, feed.biomass_fraction)

    def columns(self) -> Columns:
        """Metal temperature, corrosion rate and flags."""
        wall = self._model().wall(TubeDamage(), self.condition)
        is_covered = self.biomass_fraction <= corrosion.MAX_BIOMASS_FRACTION + 1e-9
        rate_nm_h, is_in_range = np.full(len(is_covered), np.nan), np.ones_like(is_covered)
        temperatures_k = np.column_stack([wall.outer_k, wall.mid_wall_k, self.condition.gas_k])
        steel = self._steel
        for row in np.flatnonzero(is_covered & np.isfinite(wall.outer_k)).tolist():
            law = self._corrosion_law(steel, row)
            rate_nm_h[row] = np.exp(law.kinetics(*temperatures_k[row]).ln_k) / corrosion.NANOMETRE_M
            is_in_range[row] = law.covers(*temperatures_k[row])
        is_untested = self.biomass_fraction > corrosion.TESTED_BIOMASS_FRACTION + 1e-9
        warnings = {
            "biomass_not_covered": ~is_covered,
            "biomass_extrapolated": is_covered & is_untested,
            "corrosion_extrapolated": np.isfinite(rate_nm_h) & ~is_in_range,
        }
        return {
            "t_metal_c": np.asarray(wall.mid_wall_k) - ZERO_CELSIUS_K,
            "corrosion_nm_h": rate_nm_h,
            "tube_flags": flag_column(warnings),
        }

    def lives(self) -> list[ResultRow]:
        """The life in each row, or None where the corrosion rate is not known."""
        conditions = np.column_stack(np.broadcast_arrays(*self.condition)).tolist()
        lives: list[ResultRow] = [{"life_h": None, "life_limit": None} for _ in conditions]
        for row in np.flatnonzero(np.isfinite(self.columns()["corrosion_nm_h"])).tolist():
            model = self._model(self._corrosion_law(self._steel, row))
            outlook = forecast_life(
                model, TubeDamage(), Duty.steady(TubeCondition(*conditions[row]), 24.0)
            )
            lives[row] = {"life_h": outlook.life_h, "life_limit": outlook.limit}
        return lives

    @property
    def _steel(self) -> Steel:
        return require_steel(self.tube.steel, self.design.materials, ("tube", "steel"))

    def _corrosion_law(self, steel: Steel, row: int) -> corrosion.CorrosionLaw:
        if steel.family == "austenitic":
            return corrosion.AusteniticCorrosion(float(self.chlorine[row]))
        if steel.family == "martensitic":
            return corrosion.T92_CURVE
        return corrosion.FerriticCorrosion(float(self.alkali_ug_cm2h[row]))

    def _model(self, law: corrosion.CorrosionLaw | None = None) -> TubeModel:
        steel, stage, oxide = self._steel, self.design.stages[self.tube.stage], OxideSettings()
        return TubeModel(
            steel,
            stage.outside_diameter,
            stage.wall,
            oxide.build_law(steel),
            law,
            oxide_w_mk=oxide.conductivity_w_mk(steel),
            limit=WallLossLimit(
                intergranular_depth_m(steel), minimum_wall_m=self.tube.minimum_wall
            ),
        )
