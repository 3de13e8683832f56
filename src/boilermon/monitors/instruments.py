"""The accuracy of each instrument: as configured, or else as is typical of its kind."""

from collections.abc import Sequence

import numpy as np

from boilermon.config import Config
from boilermon.config.tags import Accuracy
from boilermon.config.units import Dimension
from boilermon.physics.basics import Array, Mask

# Ordinary station instruments, by general experience.
_TYPICAL = {
    Dimension.TEMPERATURE: Accuracy(amount=3.0),
    Dimension.PRESSURE: Accuracy(fraction=0.005),
    Dimension.MASS_FLOW: Accuracy(fraction=0.02),
    Dimension.OXYGEN: Accuracy(amount=0.003),
    Dimension.FRACTION: Accuracy(amount=0.005),
    Dimension.LENGTH: Accuracy(amount=0.02),
    Dimension.POWER: Accuracy(fraction=0.005),
}
_OTHER = Accuracy(fraction=0.03)


class Instruments:
    """The tags of one table of values, by column."""

    def __init__(self, config: Config, names: Sequence[str]) -> None:
        self.names = list(names)
        self.tags = [config.tags[name] for name in names]
        classes = [tag.accuracy or _TYPICAL.get(tag.unit.dimension, _OTHER) for tag in self.tags]
        self._relative = np.array([accuracy.fraction for accuracy in classes])
        self._absolute = np.array([accuracy.amount for accuracy in classes])
        # An accuracy in per cent of the reading does not hold down to zero.
        spans = [(t.range[1] - t.range[0]) * t.unit.scale if t.range else 0.0 for t in self.tags]
        small_flow = 0.03 * config.boiler.rated_steam_flow if config.boiler else 1.0
        fallback = np.where(self.measuring(Dimension.MASS_FLOW), small_flow, 1.0)
        self._min_reading = np.where(np.array(spans) > 0, 0.1 * np.array(spans), fallback)

    def measuring(self, *dimensions: Dimension) -> Mask:
        """Mark the tags that have one of these dimensions."""
        return np.array([tag.unit.dimension in dimensions for tag in self.tags], dtype=bool)

    def accuracy(self, values: Array) -> Array:
        """Return the limit of each instrument's fixed error at these readings, in SI."""
        return np.asarray(
            self._absolute + self._relative * np.fmax(np.abs(values), self._min_reading)
        )

    def error(self, values: Array, multiples: Array) -> Array:
        """Return a fixed error given in accuracies. A relative error scales with the reading."""
        return np.asarray(multiples * (self._absolute + self._relative * values))

    def label(self, column: int) -> str:
        name, description = self.names[column], self.tags[column].description
        return f"{name} ({description})" if description else name

    def format_difference(self, column: int, difference: float) -> str:
        """Write an SI difference in the tag's own unit."""
        unit = self.tags[column].unit
        name = unit.name.removesuffix("(g)").removesuffix("(a)")
        return f"{float(f'{difference / unit.scale:.2g}'):+g} {name}"
