"""Groups the rows of a block that can be calculated together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def group_rows(*keys: NDArray[Any]) -> list[NDArray[np.intp]]:
    """Return row numbers in groups whose keys are all equal, each group in rising order."""
    if len(keys[0]) < 2:
        return [np.zeros(1, dtype=np.intp)] * len(keys[0])
    varying = [key for key in keys if (key != key[0]).any()]
    if not varying:
        return [np.arange(len(keys[0]))]
    table = np.column_stack([np.packbits(k, axis=1) if k.dtype == bool else k for k in varying])
    table = table[:, (table != table[0]).any(axis=0)]
    order = np.lexsort(table.T)
    return np.split(order, np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1)
