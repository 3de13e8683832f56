"""Validates one laboratory analysis of a fuel, and converts it to the as-received basis."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.ash.composition import Oxides
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.physics.combustion.fuel import (
    LATENT_HEAT_J_KG,
    MAX_COAL_OXYGEN,
    Fuel,
    estimate_fuel,
    fuel_from_analysis,
    hhv_from_elements_j_kg,
)
from boilermon.studies.rows import StudyRow

HEATING_VALUES = ("lhv_mj_kg", "lhv_kj_kg", "hhv_mj_kg", "hhv_kj_kg")
ASH_PARTS = (*Oxides._fields, "p2o5", "so3", "co2", "other_oxides")
_ELEMENTS = ("c", "h", "o", "n")
_SUM_TOLERANCE_PCT = 1.0
# A biomass ash also holds chlorides and carbonates, which an oxide analysis leaves out.
_ASH_SUM_PCT = {"coal": (90.0, 105.0), "biomass": (70.0, 105.0)}

Percent = Annotated[float, Field(ge=0, le=100)]
FusionTemperature = Annotated[float, Field(ge=600, le=1900)]


class LibraryFuel(StudyRow):
    """One row of a fuel library, in per cent by mass.

    Moisture is always as received. On the daf basis, ash is on the dry basis.
    """

    basis: Literal["as_received", "dry", "daf"] = "as_received"
    kind: Literal["coal", "biomass"] | None = None
    lhv_mj_kg: float | None = Field(None, gt=0)
    lhv_kj_kg: float | None = Field(None, gt=0)
    hhv_mj_kg: float | None = Field(None, gt=0)
    hhv_kj_kg: float | None = Field(None, gt=0)
    moisture: float | None = Field(None, ge=0, le=80)
    ash: float = Field(gt=0, le=80)
    vm: Percent | None = None
    fc: Percent | None = None
    c: Percent | None = None
    h: Percent | None = None
    o: Percent | None = None
    n: Percent | None = None
    s: float | None = Field(None, ge=0, le=15)
    s_daf: float | None = Field(None, ge=0, le=15)
    cl: float | None = Field(None, ge=0, le=5)
    sio2: Percent | None = None
    al2o3: Percent | None = None
    tio2: Percent | None = None
    fe2o3: Percent | None = None
    cao: Percent | None = None
    mgo: Percent | None = None
    k2o: Percent | None = None
    na2o: Percent | None = None
    p2o5: Percent | None = None
    so3: Percent | None = None
    co2: Percent | None = None
    other_oxides: Percent | None = None
    idt_c: FusionTemperature | None = None
    ht_c: FusionTemperature | None = None
    price_per_t: float | None = None  # as received; negative for a gate fee

    @property
    def is_estimated(self) -> bool:
        """Whether the elements have to be estimated from the heating value."""
        return self.c is None

    @property
    def is_biomass(self) -> bool:
        """The stated kind. Otherwise, whether volatiles, oxygen or K2O are too high for coal."""
        if self.kind:
            return self.kind == "biomass"
        combustible = self._combustible / self._basis_per_received
        if self.vm is not None:
            return self.vm / combustible > 65
        if self.o is not None:
            return self.o / combustible > 100 * MAX_COAL_OXYGEN
        return (self.k2o or 0.0) > 8

    def feedstock(self) -> Feedstock:
        """Return the fuel as received, as a feedstock with one row."""
        oxides = np.array([[getattr(self, name)] for name in Oxides._fields], dtype=float)
        if self.sio2 is not None:
            oxides = np.nan_to_num(oxides)
        chlorine = np.nan if self.cl is None else self.cl / 100 * self._basis_per_received
        return Feedstock(
            self._fuel().with_moisture_and_ash(np.array([self._moisture])),
            np.array([chlorine]),
            Oxides(*oxides),
            Oxides(*(oxides if self.is_biomass else np.zeros_like(oxides))),
            np.array([float(self.is_biomass)]),
            np.array([self.price_per_t], dtype=float),
        )

    @property
    def sulphur(self) -> float:
        """Mass fraction as received, or NaN if it was not analysed."""
        if self.s_daf is not None:
            return self.s_daf / 100 * self._combustible
        return np.nan if self.s is None else self.s / 100 * self._basis_per_received

    @property
    def _moisture(self) -> float:
        return (self.moisture or 0.0) / 100

    @property
    def _ash(self) -> float:
        return self.ash / 100 * (1 if self.basis == "as_received" else 1 - self._moisture)

    @property
    def _combustible(self) -> float:
        return 1 - self._moisture - self._ash

    @property
    def _basis_per_received(self) -> float:
        """Mass on the analysis's basis per mass as received."""
        return {"as_received": 1.0, "dry": 1 - self._moisture, "daf": self._combustible}[self.basis]

    @property
    def _heating_key(self) -> str:
        return next(key for key in HEATING_VALUES if getattr(self, key))

    def _fuel(self) -> Fuel:
        key = self._heating_key
        heat_j_kg = getattr(self, key) * (1e6 if "mj" in key else 1e3) * self._basis_per_received
        if key.startswith("lhv") and self.basis != "as_received":
            heat_j_kg -= LATENT_HEAT_J_KG * self._moisture
        heating = {f"{key[:3]}_j_kg": heat_j_kg}
        if self.is_estimated:
            return estimate_fuel(self._moisture, self._ash, **heating)
        c, h, o, n, cl = (
            (getattr(self, k) or 0.0) / 100 * self._basis_per_received for k in (*_ELEMENTS, "cl")
        )
        # Like nitrogen, chlorine leaves as a gas and takes no oxygen.
        return fuel_from_analysis(
            [c, h, o, n + cl, self.sulphur], self._moisture, self._ash, **heating
        )

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if not any(getattr(self, key) for key in HEATING_VALUES):
            raise ConfigKeyError("lhv_mj_kg", f"give one of {', '.join(HEATING_VALUES)}.")
        if self.s is not None and self.s_daf is not None:
            raise ConfigKeyError("s_daf", "give either S or S_daf.")
        if self.basis != "as_received" and self.moisture is None:
            raise ConfigKeyError(
                "moisture", "is needed to convert this basis to the fuel as received."
            )
        if self._combustible < 0.1:
            raise ConfigKeyError(
                "ash", "moisture and ash leave under 10 % combustible matter. Check both."
            )
        absent = [key for key in _ELEMENTS if getattr(self, key) is None]
        if len(absent) < len(_ELEMENTS) and (absent or np.isnan(self.sulphur)):
            raise ConfigKeyError([*absent, "s"][0], "give all of C, H, O, N and S, or none but S.")
        absent = [key for key in Oxides._fields if key != "tio2" and getattr(self, key) is None]
        if absent and any(getattr(self, key) is not None for key in ASH_PARTS):
            raise ConfigKeyError(
                absent[0], "is needed with the other oxides. Write 0 if there is none."
            )
        if self.sio2 == 0:
            raise ConfigKeyError(
                "sio2", "cannot be 0. For a fuel with no ash analysis, leave all empty."
            )
        return self

    @model_validator(mode="after")
    def _check_totals(self) -> Self:
        inert = {"as_received": " + moisture + ash", "dry": " + ash", "daf": ""}[self.basis]
        inert_pct = 100 * (1 - self._combustible / self._basis_per_received)
        totals = {}
        if not self.is_estimated:
            elements = sum(getattr(self, key) or 0.0 for key in (*_ELEMENTS, "cl"))
            totals["C + H + O + N + S + Cl"] = (
                elements + 100 * self.sulphur / self._basis_per_received
            )
        if self.vm is not None and self.fc is not None:
            totals["VM + FC"] = self.vm + self.fc
        for parts, total in totals.items():
            if abs(total + inert_pct - 100) > _SUM_TOLERANCE_PCT + 1e-9:
                raise ValueError(
                    f"the analysis adds up to {total + inert_pct:.2f} %, not 100 ± 1 % ({parts}"
                    f"{inert}). Check the numbers, and that the basis is {self.basis}."
                )
        kind = "biomass" if self.is_biomass else "coal"
        total, (min_pct, max_pct) = (
            sum(getattr(self, k) or 0.0 for k in ASH_PARTS),
            _ASH_SUM_PCT[kind],
        )
        if self.sio2 is not None and not min_pct <= total <= max_pct:
            raise ValueError(
                f"the ash's oxides add up to {total:.2f} %, and those of a {kind} must add up to "
                f"{min_pct:g} to {max_pct:g} %. Check them, and put any remainder in other_oxides."
            )
        return self

    @model_validator(mode="after")
    def _check_heating_value(self) -> Self:
        fuel = self._fuel()
        stated, expected = float(fuel.hhv_j_kg), float(hhv_from_elements_j_kg(fuel))
        if not abs(stated - expected) <= 0.15 * expected or fuel.lhv_j_kg < 2e6:
            raise ConfigKeyError(
                self._heating_key,
                f"means an LHV of {fuel.lhv_j_kg / 1e6:.4g} MJ/kg as received, which does not "
                "match this analysis or is too low to burn. Check the unit and the basis.",
            )
        return self
