"""A fuel's composition and heating values, per kg as fired."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Value

REFERENCE_K = ZERO_CELSIUS_K + 25.0  # of heating values and of all gas enthalpies
LATENT_HEAT_J_KG = 2.4417e6  # of water at 25 °C (IAPWS-IF97)
WATER_PER_HYDROGEN = 18.015 / 2.016
MAX_COAL_OXYGEN = 0.30  # dry and ash-free; a fuel with more is taken for biomass


@dataclass(frozen=True, slots=True)
class Fuel:
    """Mass fractions that add up to one, and the lower heating value. Each may vary by row."""

    carbon: Value
    hydrogen: Value
    oxygen: Value
    nitrogen: Value
    sulphur: Value
    moisture: Value
    ash: Value
    lhv_j_kg: Value

    @property
    def hhv_j_kg(self) -> Value:
        water = self.moisture + WATER_PER_HYDROGEN * self.hydrogen
        return self.lhv_j_kg + LATENT_HEAT_J_KG * water

    def diluted(self, moisture: Value, ash: Value | None = None) -> "Fuel":
        """The same combustible matter with other moisture and ash.

        Without ``ash`` the dry fuel stays as it is, as when a delivery is rained on.
        """
        if ash is None:
            ash = self.ash * (1 - moisture) / (1 - self.moisture)
        scale = (1 - moisture - ash) / (1 - self.moisture - self.ash)
        dry_lhv_j_kg = (self.lhv_j_kg + LATENT_HEAT_J_KG * self.moisture) * scale
        elements = (self.carbon, self.hydrogen, self.oxygen, self.nitrogen, self.sulphur)
        carbon, hydrogen, oxygen, nitrogen, sulphur = (share * scale for share in elements)
        lhv_j_kg = dry_lhv_j_kg - LATENT_HEAT_J_KG * moisture
        return Fuel(carbon, hydrogen, oxygen, nitrogen, sulphur, moisture, ash, lhv_j_kg)

    def with_lhv_by_moisture(self, lhv_j_kg: Value) -> "Fuel":
        """The same dry fuel, as wet as it must be to have this heating value."""
        dry_j_kg = (self.lhv_j_kg + LATENT_HEAT_J_KG * self.moisture) / (1 - self.moisture)
        return self.diluted((dry_j_kg - lhv_j_kg) / (dry_j_kg + LATENT_HEAT_J_KG))


def blend(fuels: Sequence[Fuel], mass_shares: Sequence[Value]) -> Fuel:
    """The mixture of several fuels; the shares add up to one."""
    parts = list(zip(fuels, mass_shares, strict=True))
    return Fuel(
        *(sum(share * getattr(fuel, item.name) for fuel, share in parts) for item in fields(Fuel))
    )


def fuel_from_analysis(
    elements: Sequence[float],
    moisture: float,
    ash: float,
    *,
    lhv_j_kg: float | None = None,
    hhv_j_kg: float | None = None,
) -> Fuel:
    """From C, H, O, N and S, scaled to close the analysis, and one of the heating values."""
    scale = (1 - moisture - ash) / sum(elements)
    carbon, hydrogen, oxygen, nitrogen, sulphur = (share * scale for share in elements)
    fuel = Fuel(carbon, hydrogen, oxygen, nitrogen, sulphur, moisture, ash, 0.0)
    if lhv_j_kg is None:
        if hhv_j_kg is None:
            raise ValueError("a fuel needs a heating value")
        lhv_j_kg = hhv_j_kg - float(fuel.hhv_j_kg)  # with no LHV, the HHV is the latent heat
    return replace(fuel, lhv_j_kg=lhv_j_kg)


def hhv_from_elements_j_kg(fuel: Fuel) -> Value:
    """Higher heating value by the correlation of Channiwala and Parikh (Fuel 81, 2002).

    The coefficients are recalled and unverified; they serve a plausibility check and the
    estimate below, never in place of a stated heating value.
    """
    return 1e6 * (
        34.91 * fuel.carbon
        + 117.83 * fuel.hydrogen
        + 10.05 * fuel.sulphur
        - 10.34 * fuel.oxygen
        - 1.51 * fuel.nitrogen
        - 2.11 * fuel.ash
    )


# Typical C, H, O, N, S of dry, ash-free matter from straw and wood to low-volatile coal.
# Round figures of general experience, unverified.
_RANKS = np.array(
    [
        [0.440, 0.058, 0.496, 0.005, 0.001],
        [0.510, 0.060, 0.426, 0.003, 0.001],
        [0.680, 0.050, 0.250, 0.010, 0.010],
        [0.760, 0.052, 0.165, 0.013, 0.010],
        [0.830, 0.053, 0.090, 0.015, 0.012],
        [0.900, 0.048, 0.028, 0.015, 0.009],
    ]
)


def estimate_fuel(
    moisture: float, ash: float, *, lhv_j_kg: float | None = None, hhv_j_kg: float | None = None
) -> Fuel:
    """A solid fuel known by heating value, moisture and ash alone (Sobota, section 5).

    Takes the place on the line from biomass to hard coal whose elements give that heating
    value. The air needed comes out within about 5 %, an error that calibration takes out.
    """
    candidates = [fuel_from_analysis(rank.tolist(), moisture, ash, lhv_j_kg=0.0) for rank in _RANKS]
    values = np.array([hhv_from_elements_j_kg(fuel) for fuel in candidates])
    if lhv_j_kg is not None:
        values -= np.array([fuel.hhv_j_kg for fuel in candidates])
    stated = lhv_j_kg or hhv_j_kg or np.nan
    elements = [float(np.interp(stated, values, column)) for column in _RANKS.T]
    return fuel_from_analysis(elements, moisture, ash, lhv_j_kg=lhv_j_kg, hhv_j_kg=hhv_j_kg)
