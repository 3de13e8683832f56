"""The input columns of the fireside study. Defaults are the reference case of Asgaryan (2013)."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from boilermon.config.assets.tube_laws import OxideSettings
from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ATMOSPHERE_PA, ZERO_CELSIUS_K, Array, Value
from boilermon.physics.combustion.fuel import MAX_COAL_OXYGEN
from boilermon.physics.fluids.gas_transport import GasTransport, transport_properties
from boilermon.physics.fluids.steam import density_kg_m3
from boilermon.physics.heat_transfer.tube_wall import TURBULENT_REYNOLDS, internal_htc
from boilermon.physics.materials import corrosion
from boilermon.physics.materials.creep import NortonCreep
from boilermon.physics.materials.oxide import T22_PARABOLIC, OxideLaw
from boilermon.physics.materials.steels import STEELS, Steel
from boilermon.studies.rows import StudyRow
from boilermon.studies.tube_life.firing import (
    ANALYSIS_KEYS,
    AS_RECEIVED_KEYS,
    BIOMASS_FUELS,
    THESIS_FUELS,
    CombustionGas,
    blend_analyses,
)
from boilermon.studies.tube_life.study import find_steel

# T22, the thesis's table 5-2. Set d matched rupture data at 30 to 50 MPa only.
CREEP_SETS = {
    "a": NortonCreep(5.08e7, 4.86, 42800, 2.3, 0.772),
    "b": NortonCreep(6.02e4, 4.57, 36100, 2.3, 0.772),
    "c": NortonCreep(8.27e9, 5.06, 48100, 2.3, 0.772),
    "d": NortonCreep(7191.18, 3.3, 30190, 2.3, 0.772),
    "e": NortonCreep(4.30e7, 4.57, 41000, 2.3, 0.772),
}
# Back-calculated from the results in the thesis, which does not print them.
THESIS_GAS = GasTransport(0.256, 0.256 * 2.16e-4, 0.0865, 0.703)
_THESIS_METAL_W_MK, _THESIS_STEAM_W_M2K, _THESIS_EXCESS_AIR = 56.0, 9140.0, 1.276
DAW_MILL_RELEASE = (0.987, 0.111)  # fractions of K and Na released; tuned, not measured

FuelName = Literal["daw_mill", "el_cerrejon", "miscanthus", "cereal_coproduct"]
ParameterSet = Literal["a", "b", "c", "d", "e"]
Percent = Annotated[float, Field(ge=0, le=100)]
Fraction = Annotated[float, Field(ge=0, le=1)]
CorrosionLawName = Literal["ferritic", "austenitic", "curve", "C2", "C3", "C4"]
_LAW_OF_FAMILY = {"austenitic": "austenitic", "martensitic": "curve"}
_LAW_OF_NUMBER = {"C2": "ferritic", "C3": "curve", "C4": "austenitic"}


class FiresideCase(StudyRow):
    """A tube, its steam, and the fuel, gas and deposit outside it."""

    fuel: FuelName = "daw_mill"
    c_pct: Percent | None = None  # these ten override the analysis of `fuel`
    h_pct: Percent | None = None
    o_pct: Percent | None = None
    n_pct: Percent | None = None
    s_pct: Percent | None = None
    cl_pct: Annotated[Percent, Field(le=2)] | None = None
    moisture_pct: Percent | None = None
    ash_pct: Percent | None = None
    k2o_pct: Percent | None = None
    na2o_pct: Percent | None = None
    cofuel: FuelName = "miscanthus"
    cofuel_share: Fraction = 0.0
    excess_air: float = Field(_THESIS_EXCESS_AIR, ge=1.02, le=3)
    k_release: Fraction | None = None
    na_release: Fraction | None = None

    t_gas_c: float = Field(1150.0, ge=500, le=1500)
    gas_velocity_m_s: float = Field(8.0, ge=1, le=40)
    gas_properties: Literal["thesis", "computed"] = "thesis"
    emissivity: Fraction = 0.5
    entrained_ash: Fraction = 0.1
    particle_um: float = Field(58.0, ge=10, le=500)
    ash_deformation_c: float | None = Field(None, ge=500, le=1800)
    ash_flow_c: float | None = Field(None, ge=500, le=1800)
    deposit_mm: float | None = Field(None, ge=0, le=30)  # blank: calculated over the blowing cycle
    blow_interval_h: float = Field(12.0, ge=0.1, le=1000)
    blow_removal: Fraction = 0.9
    porosity: float = Field(0.5, ge=0, le=0.9)
    k_deposit_w_mk: float = Field(1.0, ge=0.05, le=20)
    scale_mm: float = Field(0.0, ge=0, le=5)

    steel: str | None = None
    do_mm: float = Field(45.0, ge=10, le=250)
    wall_mm: float = Field(7.5, ge=1, le=50)
    minimum_wall_mm: float | None = Field(None, gt=0)
    pressure_mpa: float = Field(18.0, gt=0, le=50)
    t_steam_c: float = Field(540.0, ge=300, le=700)
    steam_velocity_m_s: float | None = Field(None, gt=0, le=150)
    h_steam_w_m2k: float | None = Field(None, ge=100, le=1e6)
    k_metal_w_mk: float | None = Field(None, ge=5, le=100)
    k_oxide_w_mk: float = Field(1.5, ge=0.05, le=20)

    metal_temperatures: Literal["solved", "held"] = "solved"
    corrosion_nm_h: Annotated[float, Field(ge=0, le=10_000)] | CorrosionLawName | None = None
    corrosion_factor: float = Field(1.0, gt=0, le=100)
    oxidation_set: ParameterSet | Literal["none"] | None = None
    creep_set: ParameterSet | None = None

    _steel: Steel = PrivateAttr()

    @property
    def material(self) -> Steel:
        return self._steel

    @property
    def main_analysis(self) -> dict[str, float]:
        """The analysis of ``fuel``, with the case's own columns applied."""
        overrides = {
            key: value for key in ANALYSIS_KEYS if (value := getattr(self, key)) is not None
        }
        return THESIS_FUELS[self.fuel] | overrides

    def combustion_gas(self) -> CombustionGas:
        """Burn the blend of the main fuel and the co-fuel."""
        analysis = blend_analyses(self.main_analysis, THESIS_FUELS[self.cofuel], self.cofuel_share)
        return CombustionGas.burn(analysis, self.excess_air)

    @property
    def biomass_fraction(self) -> float:
        """Mass fraction of biomass. A user's own analysis is recognised by its oxygen content."""
        main = self.main_analysis
        combustible_pct = 100 - main["moisture_pct"] - main["ash_pct"]
        is_biomass = self.fuel in BIOMASS_FUELS or main["o_pct"] > MAX_COAL_OXYGEN * combustible_pct
        return (
            is_biomass * (1 - self.cofuel_share)
            + (self.cofuel in BIOMASS_FUELS) * self.cofuel_share
        )

    @property
    def alkali_releases(self) -> tuple[float, float]:
        """The fractions of potassium and sodium that become vapour."""
        k, na = DAW_MILL_RELEASE
        return (
            k if self.k_release is None else self.k_release,
            na if self.na_release is None else self.na_release,
        )

    def gas_transport(self) -> GasTransport:
        """Gas properties: computed, or those of the thesis scaled to this gas and temperature."""
        computed = transport_properties(self.combustion_gas().gas, self.t_gas_c + ZERO_CELSIUS_K)
        if self.gas_properties == "computed":
            return computed
        reference_gas = CombustionGas.burn(THESIS_FUELS["daw_mill"], _THESIS_EXCESS_AIR).gas
        properties = zip(
            computed,
            THESIS_GAS,
            transport_properties(reference_gas, corrosion.REFERENCE_GAS_K),
            strict=True,
        )
        return GasTransport(
            *(value * thesis / reference for value, thesis, reference in properties)
        )

    def melt_fraction(self, temperature_k: Value, default: float) -> Value:
        """Molten fraction of the ash, linear from its deformation to its flow temperature.

        The thesis has no melt model. Without those temperatures, its fixed ``default`` is used.
        """
        if self.ash_deformation_c is None or self.ash_flow_c is None:
            return default
        above_k = temperature_k - ZERO_CELSIUS_K - self.ash_deformation_c
        return above_k / (self.ash_flow_c - self.ash_deformation_c)

    def metal_conductivity_w_mk(self) -> float:
        if self.k_metal_w_mk or self.steel is None:
            return self.k_metal_w_mk or _THESIS_METAL_W_MK
        return float(self._steel.properties.conductivity_w_mk(self.t_steam_c + ZERO_CELSIUS_K))

    def steam_htc_w_m2k(self) -> float:
        if self.h_steam_w_m2k or self.steam_velocity_m_s is None:
            return self.h_steam_w_m2k or _THESIS_STEAM_W_M2K
        state = 1e6 * self.pressure_mpa + ATMOSPHERE_PA, self.t_steam_c + ZERO_CELSIUS_K
        bore_m = (self.do_mm - 2 * self.wall_mm) / 1e3
        flow_kg_s = density_kg_m3(*state) * self.steam_velocity_m_s * math.pi * bore_m**2 / 4
        htc, reynolds = internal_htc(flow_kg_s, bore_m, *state)
        if reynolds < TURBULENT_REYNOLDS:
            raise ConfigKeyError("steam_velocity_m_s", "is too slow for turbulent flow.")
        return float(htc)

    def oxide_law(self) -> OxideLaw | None:
        """The steam-side oxidation law, or None if oxide is ignored."""
        if self.oxidation_set:
            return T22_PARABOLIC.get(self.oxidation_set)
        return (
            None
            if self._steel.family == "austenitic"
            else OxideSettings(law="parabolic").build_law(self._steel)
        )

    @property
    def norton(self) -> NortonCreep | None:
        """The Norton creep set in use, or None if a named steel follows its own curve."""
        return CREEP_SETS[self.creep_set or "d"] if self.creep_set or not self.steel else None

    def rupture_law(self) -> Callable[[Value, Value], Array]:
        """Return rupture time [h] as a function of stress [Pa] and temperature [K]."""
        law = self.norton or (self._steel.creep.mean if self._steel.creep else None)
        if law is None:
            raise ConfigKeyError("steel", f"{self._steel.creep_basis} Add one, and pass --config.")
        return law.rupture_time_h

    def corrosion_law(self, alkali_ug_cm2h: Value, chlorine: float) -> corrosion.CorrosionLaw:
        """Return the given constant rate, or else the law for the steel's family."""
        if isinstance(self.corrosion_nm_h, float):
            return corrosion.ConstantCorrosion(self.corrosion_nm_h * corrosion.NANOMETRE_M)
        name = _LAW_OF_FAMILY.get(self._steel.family, "ferritic")
        if (
            self.corrosion_nm_h
            and _LAW_OF_NUMBER.get(self.corrosion_nm_h, self.corrosion_nm_h) != name
        ):
            raise ConfigKeyError("corrosion_nm_h", f"the law for {self._steel.name} is {name!r}.")
        if name == "austenitic":
            return corrosion.AusteniticCorrosion(chlorine)
        return (
            corrosion.T92_CURVE if name == "curve" else corrosion.FerriticCorrosion(alkali_ug_cm2h)
        )

    @model_validator(mode="after")
    def _validate(self, info: ValidationInfo) -> Self:
        self._steel = find_steel(self.steel, info) if self.steel else STEELS["T22"]
        if self.wall_mm > 0.4 * self.do_mm:
            raise ConfigKeyError("wall_mm", "leaves almost no bore. Check it and do_mm.")
        if (self.minimum_wall_mm or 0.0) >= self.wall_mm:
            raise ConfigKeyError("minimum_wall_mm", "must be less than wall_mm.")
        if self.t_gas_c <= self.t_steam_c + 60:
            raise ConfigKeyError("t_gas_c", "must be more than 60 K above t_steam_c.")
        melting_c = [t for t in (self.ash_deformation_c, self.ash_flow_c) if t is not None]
        if melting_c and not melting_c[0] < melting_c[-1]:
            raise ConfigKeyError("ash_flow_c", "give it with ash_deformation_c, and above it.")
        main = self.main_analysis
        if (
            abs((total := sum(main[key] for key in AS_RECEIVED_KEYS)) - 100) > 2
            or main["c_pct"] < 10
        ):
            raise ConfigKeyError(
                "c_pct", f"the fuel adds up to {total:.1f} %. Give its whole analysis."
            )
        if self.combustion_gas().moles["O2"] <= 0:
            raise ConfigKeyError("excess_air", "leaves no oxygen in the flue gas. Raise it.")
        for key in ("creep_set", "oxidation_set"):
            if getattr(self, key) not in (None, "none") and self._steel.family != "low_alloy":
                raise ConfigKeyError(
                    key, f"the sets are for T22. Leave it blank for {self._steel.name}."
                )
        self.rupture_law()
        self.steam_htc_w_m2k()
        self.corrosion_law(0.0, 0.0)
        return self
