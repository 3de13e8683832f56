"""Enthalpy of air and flue gas above 25 °C, as ideal gases without dissociation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import GAS_CONSTANT_J_MOLK, Array, Value, clip
from boilermon.physics.combustion.fuel import REFERENCE_K

Coefficients = Sequence[Value]  # of one polynomial

SPECIES = ("CO2", "H2O", "SO2", "N2", "O2", "Ar")
MOLAR_MASS_KG = np.array([44.009, 18.015, 64.058, 28.014, 31.998, 39.95]) / 1000
DRY_AIR = np.array([0.0, 0.0, 0.0, 0.7812, 0.2095, 0.0093])  # mole fractions
VALID_K = (200.0, 3000.0)

# a1..a6 of H/R = a1 T + a2 T²/2 + a3 T³/3 + a4 T⁴/4 + a5 T⁵/5 + a6, one row per species:
# the NASA polynomials of McBride, Gordon and Reno (TM-4513, 1993), as Cantera 3.2 lists them.
_BELOW_1000_K = np.array(
    [
        [2.35677352, 0.00898459677, -7.12356269e-06, 2.45919022e-09, -1.43699548e-13, -48371.9697],
        [4.19864056, -0.0020364341, 6.52040211e-06, -5.48797062e-09, 1.77197817e-12, -30293.7267],
        [3.2665338, 0.0053237902, 6.8437552e-07, -5.2810047e-09, 2.5590454e-12, -36908.148],
        [
            3.53100528,
            -0.000123660987,
            -5.02999437e-07,
            2.43530612e-09,
            -1.40881235e-12,
            -1046.97628,
        ],
        [3.78245636, -0.00299673415, 9.847302e-06, -9.68129508e-09, 3.24372836e-12, -1063.94356],
        [2.5, 0.0, 0.0, 0.0, 0.0, -745.375],
    ]
)
_ABOVE_1000_K = np.array(
    [
        [4.63659493, 0.00274131991, -9.95828531e-07, 1.60373011e-10, -9.16103468e-15, -49024.9341],
        [2.67703787, 0.00297318329, -7.7376969e-07, 9.44336689e-11, -4.26900959e-15, -29885.8938],
        [5.2451364, 0.0019704204, -8.0375769e-07, 1.5149969e-10, -1.0558004e-14, -37558.227],
        [2.95257626, 0.00139690057, -4.92631691e-07, 7.86010367e-11, -4.60755321e-15, -923.948645],
        [3.66096083, 0.000656365523, -1.41149485e-07, 2.05797658e-11, -1.29913248e-15, -1215.97725],
        [2.5, 0.0, 0.0, 0.0, 0.0, -745.375],
    ]
)
_POLYNOMIALS = np.stack([_BELOW_1000_K, _ABOVE_1000_K]) * GAS_CONSTANT_J_MOLK / [1, 2, 3, 4, 5, 1]
_POLYNOMIALS[:, :, 5] -= _POLYNOMIALS[0] @ REFERENCE_K ** np.array([1, 2, 3, 4, 5, 0])
_BY_SPECIES = _POLYNOMIALS.swapaxes(1, 2).reshape(-1, len(SPECIES))


@dataclass(frozen=True, slots=True)
class Gas:
    """An amount of gas with the dust that it carries, usually per kg of fuel.

        H(T) = Σ n_i (h_i(T) − h_i(T_0)) + C_dust (T − T_0),   T_0 = 298.15 K
        h / R = a1 T + a2 T²/2 + a3 T³/3 + a4 T⁴/4 + a5 T⁵/5 + a6

    Each species has one polynomial below 1000 K and one above. Build a gas with ``Gas.from_moles``.

    Range: 200 to 3000 K, with water as vapour. Enthalpy and temperature are NaN outside it.

    Attributes
    ----------
    moles : Amounts n [mol], with SPECIES along the first axis. Any further axes are rows.
    polynomials : Coefficients of H(T) [J] for the whole amount, below and above 1000 K.

    Examples
    --------
    >>> argon = Gas.from_moles([0, 0, 0, 0, 0, 1.0])
    >>> round(float(argon.enthalpy_j(398.15)), 1)  # 5/2 R * 100 K
    2078.6
    >>> round(float(argon.temperature_k(2078.6)), 2)
    398.15

    References
    ----------
    The NASA polynomials of McBride, Gordon and Reno (TM-4513, 1993), as listed by Cantera 3.2.
    """

    moles: Array
    polynomials: Array

    @classmethod
    def from_moles(cls, moles: ArrayLike, dust_j_k: ArrayLike = 0.0) -> Self:
        """Build a gas from its amounts [mol] and the heat capacity of its dust [J/K]."""
        amounts = np.asarray(moles, dtype=float)
        by_row = _BY_SPECIES @ amounts.reshape(len(SPECIES), -1)
        polynomials = by_row.reshape(2, 6, *amounts.shape[1:])
        polynomials[:, 0] += dust_j_k
        polynomials[:, 5] -= np.multiply(dust_j_k, REFERENCE_K)
        return cls(amounts, polynomials)

    @property
    def mass_kg(self) -> Array:
        """The mass of the gas without its dust [kg]."""
        return np.tensordot(MOLAR_MASS_KG, self.moles, axes=1)

    def mole_fraction(self, species: str, *, dry: bool = False) -> Array:
        """Return the mole fraction of a species in the wet or the dry gas [-]."""
        total = self.moles.sum(axis=0) - (self.moles[SPECIES.index("H2O")] if dry else 0.0)
        return np.asarray(self.moles[SPECIES.index(species)] / total)

    def enthalpy_j(self, temperature_k: ArrayLike) -> Array:
        """Return the enthalpy above 25 °C [J] at a temperature [K]; NaN outside 200 to 3000 K."""
        t = np.asarray(temperature_k, dtype=float)
        return np.where(
            (t >= VALID_K[0]) & (t <= VALID_K[1]), _enthalpy(self._coefficients(t), t), np.nan
        )

    def heat_capacity_j_k(self, temperature_k: ArrayLike) -> Array:
        """Return dH/dT, dust included [J/K], at a temperature [K]. The range is not checked."""
        t = np.asarray(temperature_k, dtype=float)
        return np.asarray(_heat_capacity(self._coefficients(t), t))

    def temperature_k(self, enthalpy_j: ArrayLike) -> Array:
        """Return the temperature [K] at an enthalpy above 25 °C [J]; NaN outside 200 to 3000 K.

        The number of Newton steps is fixed, so that no row's result depends on the other rows.
        """
        heat = np.asarray(enthalpy_j, dtype=float)
        is_scalar = heat.size == self.moles[0].size == 1  # floats are faster for one live row
        target: Value = heat.item() if is_scalar else heat
        t: Value = 1000.0
        for _ in range(4):
            coefficients = self._coefficients(t)
            if is_scalar:
                coefficients = np.asarray(coefficients).ravel().tolist()
            capacity = _heat_capacity(coefficients, t)
            t = t + (target - _enthalpy(coefficients, t)) / (
                capacity or np.nan if is_scalar else capacity
            )
            t = clip(t, VALID_K[0] - 50, VALID_K[1] + 50)
        t = np.reshape(t, np.broadcast_shapes(heat.shape, self.moles.shape[1:]))
        return np.where((t >= VALID_K[0]) & (t <= VALID_K[1]), t, np.nan)

    def _coefficients(self, t: Value) -> Coefficients:
        cool, hot = self.polynomials
        if isinstance(t, float) or t.size == 1:
            return cast(Coefficients, cool if t < 1000 else hot)
        if not (is_cool := t < 1000).any():
            return cast(Coefficients, hot)
        if not (t >= 1000).any():
            return cast(Coefficients, cool)
        return [np.where(is_cool, *pair) for pair in zip(cool, hot, strict=True)]


def _enthalpy(coefficients: Coefficients, t: Value) -> Value:
    a, b, c, d, e, f = coefficients
    return f + t * (a + t * (b + t * (c + t * (d + t * e))))


def _heat_capacity(coefficients: Coefficients, t: Value) -> Value:
    a, b, c, d, e, _ = coefficients
    return a + t * (2 * b + t * (3 * c + t * (4 * d + t * 5 * e)))


def humid_air(dry_air_mol: ArrayLike, humidity_kg_kg: float) -> Gas:
    """Return an amount of dry air [mol] with its vapour, at a humidity [kg/kg of dry air]."""
    return Gas.from_moles(humid_air_mol(dry_air_mol, humidity_kg_kg))


def humid_air_mol(dry_air_mol: ArrayLike, humidity_kg_kg: float) -> Array:
    """Return the amounts of ``humid_air`` [mol], with SPECIES along the first axis."""
    mole_fractions = DRY_AIR.copy()
    mole_fractions[SPECIES.index("H2O")] = vapour_per_dry_air(humidity_kg_kg)
    return np.asarray(np.multiply.outer(mole_fractions, np.asarray(dry_air_mol, dtype=float)))


def vapour_per_dry_air(humidity_kg_kg: float) -> float:
    """Convert a humidity [kg/kg of dry air] to a molar ratio [mol/mol of dry air].

        v = humidity M_air / M_water

    Range: any humidity. Saturation is not checked.

    Examples
    --------
    >>> round(vapour_per_dry_air(0.01), 4)  # 0.01 * 28.96 / 18.015
    0.0161

    References
    ----------
    The definition of molar mass. Plaza (2013), eq. I-15, has the same 0.0161.
    """
    return float(humidity_kg_kg * (DRY_AIR @ MOLAR_MASS_KG) / MOLAR_MASS_KG[SPECIES.index("H2O")])
