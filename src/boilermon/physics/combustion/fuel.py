"""A fuel's composition and heating values, per kg as fired."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Value

REFERENCE_K = ZERO_CELSIUS_K + 25.0  # of heating values and of all gas enthalpies
LATENT_HEAT_J_KG = 2.4417e6  # of water at 25 °C (IAPWS-IF97)
WATER_PER_HYDROGEN = 18.015 / 2.016
MAX_COAL_OXYGEN = 0.30  # dry and ash-free; a fuel with more is treated as biomass


@dataclass(frozen=True, slots=True)
class Fuel:
    """A fuel's ultimate analysis and heating value as fired. Each field may vary by row.

    Range: the seven fractions must add up to 1, with moisture + ash < 1; not checked here.

    Attributes
    ----------
    carbon, hydrogen, oxygen, nitrogen, sulphur, moisture, ash : Mass fractions [-].
    lhv_j_kg : Lower heating value at 25 °C [J/kg].

    References
    ----------
    Mass and energy balances, with the latent heat L = 2.4417 MJ/kg of IAPWS-IF97 at 25 °C.
    """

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
        """The higher heating value [J/kg].

            HHV = LHV + L (moisture + 8.936 hydrogen)

        Examples
        --------
        >>> wet_carbon = Fuel(0.9, 0.0, 0.0, 0.0, 0.0, moisture=0.1, ash=0.0, lhv_j_kg=29e6)
        >>> round(wet_carbon.hhv_j_kg)  # 29,000,000 + 0.1 * 2,441,700
        29244170
        """
        water = self.moisture + WATER_PER_HYDROGEN * self.hydrogen
        return self.lhv_j_kg + LATENT_HEAT_J_KG * water

    def with_moisture_and_ash(self, moisture: Value, ash: Value | None = None) -> "Fuel":
        """Return the fuel with the same combustible matter but other moisture and ash.

            k = (1 − w′ − a′) / (1 − w − a),   element′ = k element
            LHV′ = k (LHV + L w) − L w′

        Parameters
        ----------
        moisture : New moisture fraction w′ [-].
        ash : New ash fraction a′ [-]. By default the dry fuel is unchanged, as after rain.

        Examples
        --------
        >>> dry = Fuel(0.8, 0.0, 0.0, 0.0, 0.0, moisture=0.0, ash=0.2, lhv_j_kg=26e6)
        >>> round(dry.with_moisture_and_ash(0.1).lhv_j_kg)  # 0.9 * 26,000,000 − 0.1 * 2,441,700
        23155830
        """
        if ash is None:
            ash = self.ash * (1 - moisture) / (1 - self.moisture)
        scale = (1 - moisture - ash) / (1 - self.moisture - self.ash)
        dry_lhv_j_kg = (self.lhv_j_kg + LATENT_HEAT_J_KG * self.moisture) * scale
        elements = (self.carbon, self.hydrogen, self.oxygen, self.nitrogen, self.sulphur)
        carbon, hydrogen, oxygen, nitrogen, sulphur = (fraction * scale for fraction in elements)
        lhv_j_kg = dry_lhv_j_kg - LATENT_HEAT_J_KG * moisture
        return Fuel(carbon, hydrogen, oxygen, nitrogen, sulphur, moisture, ash, lhv_j_kg)

    def with_lhv_by_moisture(self, lhv_j_kg: Value) -> "Fuel":
        """Return the same dry fuel with the moisture that gives this lower heating value [J/kg].

            w′ = (LHV_dry − LHV′) / (LHV_dry + L)

        A value above that of the dry fuel gives a negative moisture.
        """
        dry_j_kg = (self.lhv_j_kg + LATENT_HEAT_J_KG * self.moisture) / (1 - self.moisture)
        return self.with_moisture_and_ash((dry_j_kg - lhv_j_kg) / (dry_j_kg + LATENT_HEAT_J_KG))


def blend(fuels: Sequence[Fuel], mass_fractions: Sequence[Value]) -> Fuel:
    """Return the mixture of several fuels.

        x = Σ w_k x_k,  for each mass fraction and for the lower heating value

    Range: the mass fractions must add up to 1; not checked.

    Parameters
    ----------
    fuels : The components.
    mass_fractions : Mass fraction w of each [-].

    Examples
    --------
    >>> coal = Fuel(0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.2, lhv_j_kg=26e6)
    >>> wood = Fuel(0.4, 0.05, 0.35, 0.0, 0.0, 0.2, 0.0, lhv_j_kg=14e6)
    >>> blend([coal, wood], [0.75, 0.25]).lhv_j_kg / 1e6  # 19.5 + 3.5
    23.0

    References
    ----------
    Plaza (2013), eqs. I-7 and I-8.
    """
    parts = list(zip(fuels, mass_fractions, strict=True))
    return Fuel(
        *(
            sum(fraction * getattr(fuel, item.name) for fuel, fraction in parts)
            for item in fields(Fuel)
        )
    )


def fuel_from_analysis(
    elements: Sequence[float],
    moisture: float,
    ash: float,
    *,
    lhv_j_kg: float | None = None,
    hhv_j_kg: float | None = None,
) -> Fuel:
    """Build a fuel from an ultimate analysis, scaling the elements so that it adds up to 1.

        element′ = element (1 − moisture − ash) / Σ elements

    Range: moisture + ash < 1. Raises ValueError if neither heating value is given.

    Parameters
    ----------
    elements : C, H, O, N and S by mass, on any one basis and in any one unit.
    moisture, ash : Mass fractions as fired [-].
    lhv_j_kg, hhv_j_kg : Heating value as fired [J/kg]. If both are given, the lower is used.

    Examples
    --------
    >>> fuel = fuel_from_analysis([80, 5, 12, 2, 1], 0.1, 0.2, lhv_j_kg=22e6)
    >>> round(fuel.carbon, 3)  # 0.80 * (1 − 0.1 − 0.2)
    0.56

    References
    ----------
    A mass balance.
    """
    scale = (1 - moisture - ash) / sum(elements)
    carbon, hydrogen, oxygen, nitrogen, sulphur = (fraction * scale for fraction in elements)
    fuel = Fuel(carbon, hydrogen, oxygen, nitrogen, sulphur, moisture, ash, 0.0)
    if lhv_j_kg is None:
        if hhv_j_kg is None:
            raise ValueError(
                "the fuel has no heating value. Give its lower or higher heating value."
            )
        lhv_j_kg = hhv_j_kg - float(fuel.hhv_j_kg)  # with no LHV, the HHV is the latent heat
    return replace(fuel, lhv_j_kg=lhv_j_kg)


def hhv_from_elements_j_kg(fuel: Fuel) -> Value:
    """Estimate the higher heating value from the ultimate analysis [J/kg].

        HHV [MJ/kg] = 34.91 C + 117.83 H + 10.05 S − 10.34 O − 1.51 N − 2.11 ash

    The inputs are mass fractions. The result serves as a plausibility check and in
    ``estimate_fuel``, never in place of a stated heating value.

    Range: the correlation's own range was not available, and none is checked.

    Examples
    --------
    >>> fuel = Fuel(0.8, 0.05, 0.0, 0.0, 0.0, moisture=0.15, ash=0.0, lhv_j_kg=0.0)
    >>> round(hhv_from_elements_j_kg(fuel) / 1e6, 2)  # 27.928 + 5.892
    33.82

    References
    ----------
    Channiwala and Parikh, Fuel 81 (2002). The coefficients are recalled and unverified.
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
# Recalled round figures, unverified.
_ANALYSES_BY_RANK = np.array(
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
    """Estimate the ultimate analysis of a solid fuel from its heating value, moisture and ash.

    The elements are interpolated between typical analyses, from straw to low-volatile coal, at the
    point where ``hhv_from_elements_j_kg`` matches the stated heating value. The air demand comes
    out within about 5 %, an error that calibration removes.

    Range: beyond the first or last typical analysis, that analysis is used. Raises ValueError if
    neither heating value is given.

    Parameters
    ----------
    moisture, ash : Mass fractions as fired [-].
    lhv_j_kg, hhv_j_kg : Heating value as fired [J/kg]. If both are given, the lower is used.

    References
    ----------
    Our own method, for the case in Sobota, section 5, where only the heating value is known. The
    typical analyses are recalled and unverified.
    """
    candidates = [
        fuel_from_analysis(rank.tolist(), moisture, ash, lhv_j_kg=0.0) for rank in _ANALYSES_BY_RANK
    ]
    values = np.array([hhv_from_elements_j_kg(fuel) for fuel in candidates])
    if lhv_j_kg is not None:
        values -= np.array([fuel.hhv_j_kg for fuel in candidates])
    stated = lhv_j_kg or hhv_j_kg or np.nan
    elements = [float(np.interp(stated, values, column)) for column in _ANALYSES_BY_RANK.T]
    return fuel_from_analysis(elements, moisture, ash, lhv_j_kg=lhv_j_kg, hhv_j_kg=hhv_j_kg)
