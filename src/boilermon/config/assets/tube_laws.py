"""The ``oxide`` and ``corrosion`` tables of a tube: the choice of law, and its constants."""

from collections.abc import Mapping
from itertools import groupby
from typing import Annotated, Literal, Protocol, Self

from pydantic import Field, model_validator

from boilermon.config.inputs import Input
from boilermon.config.keys import renamed
from boilermon.config.quantities import (
    Conductivity,
    ConfigKeyError,
    Duration,
    Fraction,
    Section,
    Temperature,
    WearRate,
)
from boilermon.physics.basics import HOUR_S
from boilermon.physics.materials import corrosion, oxide
from boilermon.physics.materials.steels import Steel

Positive = Annotated[float, Field(gt=0)]
_MAX_RATE_M_S = 1e-5 / HOUR_S  # 10,000 nm/h would consume a tube wall in a month
CorrosionRate = Annotated[WearRate, Field(le=_MAX_RATE_M_S)]


class BlowerSignal(Protocol):
    """What the corrosion laws need to know about a blower group."""

    @property
    def cleans(self) -> str | None: ...

    @property
    def running(self) -> Input | None: ...


class OxideSettings(Section):
    """The law of steam-side oxide growth. By default it follows from the steel."""

    law: Literal["larson_miller", "parabolic", "none"] | None = None
    """The law; by default parabolic for 9 to 12 % Cr, none if austenitic, else Larson-Miller."""
    slope: Annotated[float, Field(gt=5e-5, lt=5e-4)] | None = None
    """The slope in log X[mil] = slope × T[°R] × (20 + log t[h]) − intercept."""
    intercept: Annotated[float, Field(gt=0, lt=20)] | None = None
    """The intercept of that Larson-Miller law."""
    a_um2_h: Positive | None = None
    """The constant A in X² = 2 A exp(−Q/RT) t, in µm²/h."""
    q_kj_mol: Annotated[float, Field(gt=10, lt=1000)] | None = None
    """The activation energy Q of that parabolic law, in kJ/mol."""
    conductivity: Conductivity | None = None
    """The oxide's thermal conductivity; by default 0.592 W/(m K), or 1.5 if parabolic."""
    metal_consumed: Fraction = 0.5
    """The wall thickness that is lost per thickness of oxide grown."""

    @model_validator(mode="after")
    def _check_constants(self) -> Self:
        pairs = {"larson_miller": ("slope", "intercept"), "parabolic": ("a_um2_h", "q_kj_mol")}
        for law, keys in pairs.items():
            given = [key for key in keys if getattr(self, key) is not None]
            if given and (self.law != law or len(given) < 2):
                raise ConfigKeyError(
                    given[0], f'give law = "{law}", {keys[0]} and {keys[1]} together.'
                )
        return self

    def build_law(self, steel: Steel) -> oxide.OxideLaw | None:
        """Return the growth law for this steel, or None if it grows no oxide."""
        if self.slope and self.intercept:
            return oxide.LarsonMillerOxide(self.slope, self.intercept)
        if self.a_um2_h and self.q_kj_mol:
            return oxide.ParabolicOxide(self.a_um2_h, self.q_kj_mol)
        default = {"martensitic": "parabolic", "austenitic": "none"}.get(steel.family)
        law = self.law or default
        if law == "parabolic":
            is_low_alloy = steel.family in ("carbon", "low_alloy")
            return oxide.T22_PARABOLIC["c"] if is_low_alloy else oxide.NINE_CHROME_PARABOLIC
        return None if law == "none" else oxide.LarsonMillerOxide()

    def is_calibrated_for(self, steel: Steel) -> bool:
        """Return False if built-in constants are used on a steel that they were not fitted to."""
        law = self.build_law(steel)
        made_for = "martensitic" if law == oxide.NINE_CHROME_PARABOLIC else "low_alloy"
        return bool(law is None or self.slope or self.a_um2_h or steel.family == made_for)

    def conductivity_w_mk(self, steel: Steel) -> float:
        """Return the oxide's conductivity in W/(m K). The default is from the law's own paper."""
        is_parabolic = isinstance(self.build_law(steel), oxide.ParabolicOxide)
        return self.conductivity or (1.5 if is_parabolic else 0.592)


class ConstantRateLaw(Section):
    """Fireside corrosion at a constant rate."""

    law: Literal["constant"]
    """Selects a constant corrosion rate."""
    rate: CorrosionRate
    """The rate of metal loss, such as "25 nm/h"."""

    def build_law(self, steel: Steel) -> corrosion.CorrosionLaw:
        """Build the corrosion law for a tube of this steel."""
        return corrosion.ConstantCorrosion(self.rate * HOUR_S)


class FerriticLaw(Section):
    """Fireside corrosion of ferritic steel, fitted to Asgaryan's T22 tables."""

    law: Literal["ferritic"]
    """Selects the law for ferritic steel."""
    alkali_ug_cm2_h: Annotated[float, Field(ge=0)] = corrosion.REFERENCE_ALKALI_UG_CM2H
    """The alkali deposition flux, in µg/(cm² h)."""

    def build_law(self, steel: Steel) -> corrosion.CorrosionLaw:
        """Build the corrosion law for a tube of this steel."""
        if steel.family == "austenitic":
            raise ConfigKeyError(
                ("corrosion", "law"), f'{steel.name} is not ferritic. Use "austenitic".'
            )
        return corrosion.FerriticCorrosion(self.alkali_ug_cm2_h)


class AusteniticLaw(Section):
    """Fireside corrosion of austenitic steel, by Asgaryan's eq. 2-62."""

    law: Literal["austenitic"]
    """Selects the law for austenitic steel."""
    chlorine: Annotated[Fraction, Field(le=0.02)]
    """The mass fraction of chlorine in the coal."""
    leading: bool = True
    """Whether the tube is a leading tube of its bank."""
    alloy_factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    """The factor on the rate for the alloy, such as 0.4 for type 310."""

    def build_law(self, steel: Steel) -> corrosion.CorrosionLaw:
        """Build the corrosion law for a tube of this steel."""
        if steel.family != "austenitic":
            raise ConfigKeyError(
                ("corrosion", "law"), f'{steel.name} is not austenitic. Use "ferritic".'
            )
        return corrosion.AusteniticCorrosion(self.chlorine, self.leading, self.alloy_factor)


class CorrosionPoint(Section):
    """One point of a corrosion curve."""

    metal: Temperature
    """The metal temperature."""
    gas: Temperature = corrosion.REFERENCE_GAS_K
    """The gas temperature."""
    rate: Annotated[CorrosionRate, Field(gt=0)]
    """The rate of metal loss at those temperatures."""


class CurveLaw(Section):
    """Fireside corrosion interpolated between given points."""

    law: Literal["curve"]
    """Selects a curve of rate against temperature."""
    points: tuple[CorrosionPoint, ...] = ()
    """The points of the curve; for 9 to 12 % Cr steel the default is Asgaryan's T92 curve."""

    def build_law(self, steel: Steel) -> corrosion.CorrosionLaw:
        """Build the corrosion law for a tube of this steel."""
        if not self.points and steel.family == "martensitic":
            return corrosion.T92_CURVE
        by_gas = groupby(sorted(self.points, key=lambda p: (p.gas, p.metal)), lambda p: p.gas)
        curves = [
            (gas, tuple((p.metal, p.rate * HOUR_S) for p in points)) for gas, points in by_gas
        ]
        if not curves or any(not 2 <= len(dict(points)) == len(points) for _, points in curves):
            problem = "give two or more different metal temperatures for each gas temperature."
            raise ConfigKeyError(("corrosion", "points"), problem)
        return corrosion.CurveCorrosion(tuple(curves))


class TallermoLaw(Section):
    """Tallermo's corrosion law with cleaning: ln loss[mm] = α − β/T + (γ + ε T) ln t[h]."""

    law: Literal["tallermo"]
    """Selects Tallermo's law."""
    alpha: Annotated[float, Field(gt=-50, lt=50)]
    """The constant α."""
    beta: Annotated[float, Field(ge=0, lt=1e5)]
    """The constant β, in K."""
    gamma: Annotated[float, Field(gt=-5, lt=5)]
    """The constant γ."""
    epsilon: Annotated[float, Field(gt=-0.01, lt=0.01)] = 0.0
    """The constant ε, in 1/K."""
    stripped_fraction: Annotated[Fraction, renamed("stripped_share", to="stripped_fraction")]
    """The fraction of the protective scale that each cleaning removes."""
    blowers: tuple[str, ...] | None = None
    """The blower groups that remove the scale; by default those that clean the tube's stage."""
    interval: Annotated[Duration, Field(ge=60)] | None = None
    """The operating time between cleanings, instead of blower signals."""

    @model_validator(mode="after")
    def _check_cleaning(self) -> Self:
        if self.interval and self.blowers:
            raise ConfigKeyError("interval", "give either interval or blowers.")
        return self

    def build_law(self, steel: Steel) -> corrosion.CorrosionLaw:
        """Build the corrosion law for a tube of this steel."""
        return corrosion.TallermoCorrosion(self.alpha, self.beta, self.gamma, self.epsilon)

    def cleaning_signals(
        self, stage: str | None, blowers: Mapping[str, BlowerSignal]
    ) -> list[Input]:
        """Return the running signals of the blower groups that remove the scale."""
        on_stage = [name for name, group in blowers.items() if (group.cleans or name) == stage]
        names = [] if self.interval else on_stage if self.blowers is None else self.blowers
        return [running for name in names if (running := blowers[name].running)]


Corrosion = Annotated[
    ConstantRateLaw | FerriticLaw | AusteniticLaw | CurveLaw | TallermoLaw,
    Field(discriminator="law"),
]
