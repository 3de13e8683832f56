"""The choice of a tube's oxide and corrosion laws, with their constants."""

from collections.abc import Mapping
from itertools import groupby
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.inputs import Input
from boilermon.config.plant.boiler import Blower
from boilermon.config.quantities import (
    Conductivity,
    ConfigKeyError,
    Duration,
    Fraction,
    Section,
    Temperature,
    WearRate,
)
from boilermon.physics.materials import corrosion, oxide
from boilermon.physics.materials.steels import Steel

Positive = Annotated[float, Field(gt=0)]
_FASTEST_M_S = 1e-5 / 3600  # 10,000 nm/h eats a tube in a month
Rate = Annotated[WearRate, Field(le=_FASTEST_M_S)]


class Oxide(Section):
    """Steam side. Left out, the law and its constants follow from the steel."""

    law: Literal["larson_miller", "parabolic", "none"] | None = None
    slope: Annotated[float, Field(gt=5e-5, lt=5e-4)] | None = None
    intercept: Annotated[float, Field(gt=0, lt=20)] | None = None
    a_um2_h: Positive | None = None
    q_kj_mol: Annotated[float, Field(gt=10, lt=1000)] | None = None
    conductivity: Conductivity | None = None
    metal_consumed: Fraction = 0.5

    @model_validator(mode="after")
    def _constants_suit_the_law(self) -> Self:
        pairs = {"larson_miller": ("slope", "intercept"), "parabolic": ("a_um2_h", "q_kj_mol")}
        for law, keys in pairs.items():
            given = [key for key in keys if getattr(self, key) is not None]
            if given and (self.law != law or len(given) < 2):
                raise ConfigKeyError(
                    given[0], f'give law = "{law}", {keys[0]} and {keys[1]} together.'
                )
        return self

    def of(self, steel: Steel) -> oxide.OxideLaw | None:
        if self.slope and self.intercept:
            return oxide.LarsonMillerOxide(self.slope, self.intercept)
        if self.a_um2_h and self.q_kj_mol:
            return oxide.ParabolicOxide(self.a_um2_h, self.q_kj_mol)
        usual = {"martensitic": "parabolic", "austenitic": "none"}.get(steel.family)
        law = self.law or usual
        if law == "parabolic":
            is_low = steel.family in ("carbon", "low_alloy")
            return oxide.T22_PARABOLIC["c"] if is_low else oxide.NINE_CHROME_PARABOLIC
        return None if law == "none" else oxide.LarsonMillerOxide()

    def suits(self, steel: Steel) -> bool:
        """False where built-in constants are used on a steel that they were not made for."""
        law = self.of(steel)
        made_for = "martensitic" if law == oxide.NINE_CHROME_PARABOLIC else "low_alloy"
        return bool(law is None or self.slope or self.a_um2_h or steel.family == made_for)

    def conductivity_of(self, steel: Steel) -> float:
        """Each paper's value goes with its law."""
        is_parabolic = isinstance(self.of(steel), oxide.ParabolicOxide)
        return self.conductivity or (1.5 if is_parabolic else 0.592)


class Constant(Section):
    law: Literal["constant"]
    rate: Rate

    def law_of(self, steel: Steel) -> corrosion.CorrosionLaw:
        return corrosion.ConstantRate(self.rate * 3600)


class Ferritic(Section):
    law: Literal["ferritic"]
    alkali_ug_cm2_h: Annotated[float, Field(ge=0)] = corrosion.REFERENCE_ALKALI_UG_CM2H

    def law_of(self, steel: Steel) -> corrosion.CorrosionLaw:
        if steel.family == "austenitic":
            raise ConfigKeyError(
                ("corrosion", "law"), f'{steel.name} is not ferritic. Use "austenitic".'
            )
        return corrosion.FerriticCorrosion(self.alkali_ug_cm2_h)


class Austenitic(Section):
    law: Literal["austenitic"]
    chlorine: Annotated[Fraction, Field(le=0.02)]
    leading: bool = True
    alloy_factor: Annotated[float, Field(gt=0, le=10)] = 1.0

    def law_of(self, steel: Steel) -> corrosion.CorrosionLaw:
        if steel.family != "austenitic":
            raise ConfigKeyError(
                ("corrosion", "law"), f'{steel.name} is not austenitic. Use "ferritic".'
            )
        return corrosion.AusteniticCorrosion(self.chlorine, self.leading, self.alloy_factor)


class CurvePoint(Section):
    metal: Temperature
    gas: Temperature = corrosion.REFERENCE_GAS_K
    rate: Annotated[Rate, Field(gt=0)]


class Curve(Section):
    law: Literal["curve"]
    points: tuple[CurvePoint, ...] = ()

    def law_of(self, steel: Steel) -> corrosion.CorrosionLaw:
        if not self.points and steel.family == "martensitic":
            return corrosion.T92_CURVE
        by_gas = groupby(sorted(self.points, key=lambda p: (p.gas, p.metal)), lambda p: p.gas)
        curves = [(gas, tuple((p.metal, p.rate * 3600) for p in points)) for gas, points in by_gas]
        if not curves or any(not 2 <= len(dict(points)) == len(points) for _, points in curves):
            problem = "give two or more different metal temperatures for each gas temperature."
            raise ConfigKeyError(("corrosion", "points"), problem)
        return corrosion.CurveCorrosion(tuple(curves))


class Tallermo(Section):
    law: Literal["tallermo"]
    alpha: Annotated[float, Field(gt=-50, lt=50)]
    beta: Annotated[float, Field(ge=0, lt=1e5)]  # K
    gamma: Annotated[float, Field(gt=-5, lt=5)]
    epsilon: Annotated[float, Field(gt=-0.01, lt=0.01)] = 0.0  # 1/K
    stripped_share: Fraction
    blowers: tuple[str, ...] | None = None  # default: those that clean the tube's stage
    interval: Annotated[Duration, Field(ge=60)] | None = None  # in place of the blowers

    @model_validator(mode="after")
    def _has_one_source_of_cleaning(self) -> Self:
        if self.interval and self.blowers:
            raise ConfigKeyError("interval", "give either interval or blowers.")
        return self

    def law_of(self, steel: Steel) -> corrosion.CorrosionLaw:
        return corrosion.TallermoCorrosion(self.alpha, self.beta, self.gamma, self.epsilon)

    def stripping(self, stage: str | None, blowers: Mapping[str, Blower]) -> list[Input]:
        """The signals that tell of a removal of the scale."""
        on_stage = [name for name, group in blowers.items() if (group.cleans or name) == stage]
        names = [] if self.interval else on_stage if self.blowers is None else self.blowers
        return [running for name in names if (running := blowers[name].running)]


Corrosion = Annotated[
    Constant | Ferritic | Austenitic | Curve | Tallermo, Field(discriminator="law")
]
