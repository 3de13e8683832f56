"""Gathers the rows of a block that can be worked out together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def alike(*keys: NDArray[Any]) -> list[NDArray[np.intp]]:
    """Row numbers in groups whose keys are all equal, each group in rising order."""
    table = np.column_stack([np.packbits(k, axis=1) if k.dtype == bool else k for k in keys])
    order = np.lexsort(table.T)
    cuts = np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1
    return np.split(order, cuts) if len(order) else []
