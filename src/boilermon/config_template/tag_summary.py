"""Summarises each tag of an export, and guesses what it measures from its name and values."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boilermon.config.units import ConfigUnit, Dimension
from boilermon.sources.files import History
from boilermon.sources.files.headings import parse_unit_cell

# A KKS code names a system, such as LBA for main steam piping, and the measured quantity.
_KKS = re.compile(r"(?<![A-Z])([A-Z]{3})[ _]?\d\d[ _]?C([A-Z])[ _]?\d{3}")
_KKS_KINDS = {"T": "temperature", "P": "pressure", "F": "flow", "L": "level", "Q": "oxygen"}
_KKS_SYSTEMS = {
    **{"LAB": "feedwater", "LAE": "superheater spray", "LAF": "reheat spray", "LCQ": "blowdown"},
    **{"LBA": "main steam", "LBB": "hot reheat", "LBC": "cold reheat", "MKA": "generator"},
    **{"HAC": "economiser", "HAD": "drum", "HAH": "superheater", "HAJ": "reheater"},
    **{"HFB": "coal feeder", "HLA": "air", "HNA": "flue gas", "HCB": "sootblower"},
}
# Keywords, and the ISA-5.1 letters at the start of an instrument's name.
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
_SAMPLE_SIZE = 2000  # values per tag, approximately


class ValueRange(NamedTuple):
    minimum: float
    median: float
    maximum: float


@dataclass(frozen=True)
class TagSummary:
    """A tag's name, label and range of values, with guesses at its kind and unit."""

    name: str
    unit: ConfigUnit | None  # None unless the export states a known unit
    unit_text: str
    description: str
    value_range: ValueRange | None  # None if the tag has no values
    is_binary: bool

    @cached_property
    def words(self) -> str:
        """The tag's name, description and KKS system, as lower-case words."""
        kks = _KKS.search(self.name)
        text = f"{self.name} {self.description} {_KKS_SYSTEMS.get(kks[1], '') if kks else ''}"
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d\d)|[\W_]+", " ", text[:500])
        return text.lower().strip()

    @cached_property
    def kind(self) -> str | None:
        """The quantity that the tag probably measures, such as "pressure", or None."""
        if self.unit and self.unit.dimension is not Dimension.FRACTION:
            return _KIND_OF_DIMENSION.get(self.unit.dimension)
        if self.is_binary:
            return "state"
        if (kks := _KKS.search(self.name)) and kks[2] in _KKS_KINDS:
            return _KKS_KINDS[kks[2]]
        return next((k for k, words in _KIND_WORDS.items() if re.search(words, self.words)), None)

    @property
    def likely_units(self) -> list[str]:
        """The units that suit the tag's kind and typical value, the most likely first."""
        magnitude = abs(self.value_range.median) if self.value_range else 1.0
        match self.kind:
            case "temperature":
                return ["°F", "°C"] if magnitude > 900 else ["°C", "°F"]
            case "pressure" if self.value_range and self.value_range.minimum < -20:
                return ["Pa", "mmH2O"]
            case "pressure" if magnitude < 30:
                return ["MPa(g)", "bar(g)"]
            case "pressure":
                return ["bar(g)", "psig"] if magnitude < 300 else ["psig", "kPa(g)", "Pa"]
            case "flow":
                return ["t/h", "kg/s", "klb/h"] if magnitude < 5000 else []
            case "oxygen":
                return ["% wet", "% dry"] if magnitude < 22 else []
        return {"level": ["mm", "in"], "power": ["MW"], "state": ["state"]}.get(self.kind or "", [])


def summarise_tags(history: History) -> list[TagSummary]:
    """Summarise every tag of a history from its label and a sample of its values."""
    samples = {tag: [np.empty(0)] for tag in history.labels}
    is_binary = dict.fromkeys(history.labels, True)
    stride = max(len(history) // _SAMPLE_SIZE, 1)
    for block in history.blocks():
        for tag, values in block.tags.items():
            if len(present := np.sort(values[~np.isnan(values)])):
                samples[tag] += [present[::stride].copy(), present[-1:].copy()]
                is_binary[tag] &= bool(np.isin(present, (0, 1)).all())
    summaries = []
    for tag, label in history.labels.items():
        values = np.concatenate(samples[tag])
        quantiles = np.quantile(values, (0, 0.5, 1)).tolist() if len(values) else None
        summaries.append(
            TagSummary(
                name=tag,
                unit=parse_unit_cell(label.unit),
                unit_text=label.unit,
                description=label.description,
                value_range=ValueRange(*quantiles) if quantiles else None,
                is_binary=is_binary[tag] and bool(values.any()),
            )
        )
    return summaries
