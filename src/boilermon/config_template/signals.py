"""What is known of each tag of an export, and what its name and values suggest."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boilermon.config.units import Dimension, Unit
from boilermon.core.records import Block

# A KKS code is a system, such as LBA for main steam piping, and what is measured there.
_KKS = re.compile(r"(?<![A-Z])([A-Z]{3})[ _]?\d\d[ _]?C([A-Z])[ _]?\d{3}")
_KKS_KINDS = {"T": "temperature", "P": "pressure", "F": "flow", "L": "level", "Q": "oxygen"}
_KKS_SYSTEMS = {
    **{"LAB": "feedwater", "LAE": "superheater spray", "LAF": "reheat spray", "LCQ": "blowdown"},
    **{"LBA": "main steam", "LBB": "hot reheat", "LBC": "cold reheat", "MKA": "generator"},
    **{"HAC": "economiser", "HAD": "drum", "HAH": "superheater", "HAJ": "reheater"},
    **{"HFB": "coal feeder", "HLA": "air", "HNA": "flue gas", "HCB": "sootblower"},
}
# Words, and the letters that start an instrument's name under ISA-5.1.
_KIND_WORDS = {
    "oxygen": r"\bo2\b|oxygen|氧量",
    "temperature": r"temp|温度|^t(e|t|i|it|c)\b",
    "pressure": r"press|压力|^p(t|i|it|tca|dt)\b",
    "flow": r"flow|flw|流量|^f(t|i|it|e)\b",
    "level": r"level|水位|^l(t|i|it)\b",
    "power": r"megawatt|\bmw\b|power|generator|功率",
}
_KIND_OF_DIMENSION = {
    Dimension.TEMPERATURE: "temperature",
    Dimension.PRESSURE: "pressure",
    Dimension.PRESSURE_DIFFERENCE: "pressure",
    Dimension.MASS_FLOW: "flow",
    Dimension.OXYGEN: "oxygen",
    Dimension.POWER: "power",
    Dimension.LENGTH: "level",
}
_VALUES_KEPT = 2000  # of each tag


@dataclass(frozen=True)
class Signal:
    name: str
    unit: Unit | None  # if the export states one that we know
    unit_text: str
    description: str
    spread: tuple[float, float, float] | None  # least, typical and greatest value
    is_binary: bool

    @cached_property
    def words(self) -> str:
        """All that names the tag, as lower-case words."""
        kks = _KKS.search(self.name)
        text = f"{self.name} {self.description} {_KKS_SYSTEMS.get(kks[1], '') if kks else ''}"
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d\d)|[\W_]+", " ", text[:500])
        return text.lower().strip()

    @cached_property
    def kind(self) -> str | None:
        """What it seems to measure."""
        if self.unit and self.unit.dimension is not Dimension.FRACTION:
            return _KIND_OF_DIMENSION.get(self.unit.dimension)
        if self.is_binary:
            return "state"
        if (kks := _KKS.search(self.name)) and kks[2] in _KKS_KINDS:
            return _KKS_KINDS[kks[2]]
        return next((k for k, words in _KIND_WORDS.items() if re.search(words, self.words)), None)

    @property
    def likely_units(self) -> list[str]:
        """Those that suit its kind and the size of its values, the likeliest first."""
        size = abs(self.spread[1]) if self.spread else 1.0
        match self.kind:
            case "temperature":
                return ["°F", "°C"] if size > 900 else ["°C", "°F"]
            case "pressure" if self.spread and self.spread[0] < -20:
                return ["Pa", "mmH2O"]
            case "pressure" if size < 30:
                return ["MPa(g)", "bar(g)"]
            case "pressure":
                return ["bar(g)", "psig"] if size < 300 else ["psig", "kPa(g)", "Pa"]
            case "flow":
                return ["t/h", "kg/s", "klb/h"] if size < 5000 else []
            case "oxygen":
                return ["% wet", "% dry"] if size < 22 else []
        return {"level": ["mm", "in"], "power": ["MW"], "state": ["state"]}.get(self.kind or "", [])


def signals_of(
    blocks: Iterable[Block], rows: int, labels: Mapping[str, tuple[Unit | None, str, str]]
) -> list[Signal]:
    """`labels` gives each tag's unit, the unit as the export spells it, and its description."""
    kept = {tag: [np.empty(0)] for tag in labels}
    is_binary = dict.fromkeys(labels, True)
    for block in blocks:
        for tag, values in block.tags.items():
            if len(known := np.sort(values[~np.isnan(values)])):
                kept[tag] += [known[:: max(rows // _VALUES_KEPT, 1)].copy(), known[-1:].copy()]
                is_binary[tag] &= bool(np.isin(known, (0, 1)).all())
    signals = []
    for tag, label in labels.items():
        values = np.concatenate(kept[tag])
        spread = tuple(np.quantile(values, (0, 0.5, 1)).tolist()) if len(values) else None
        signals.append(Signal(tag, *label, spread, is_binary[tag] and bool(values.any())))
    return signals
