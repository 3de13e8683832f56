"""The rows that studies read and return. A name in a row is a CSV column, so it is released."""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel, ConfigDict

from boilermon.core.records import Column
from boilermon.physics.basics import Mask

ResultRow = dict[str, float | str | None]
Columns = dict[str, Column]


class StudyRow(BaseModel):
    """One row of a study's input table. Each field is a column, with its unit in its name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def flag_column(masks: Mapping[str, Mask]) -> Column:
    """For each row, list the names whose mask is set, separated by spaces."""
    rows = zip(*(mask.tolist() for mask in masks.values()), strict=True)
    texts = (" ".join(n for n, is_set in zip(masks, row, strict=True) if is_set) for row in rows)
    return np.array(list(texts), dtype=object)


def to_rows(columns: Mapping[str, Column]) -> list[ResultRow]:
    """Turn columns of equal length into rows."""
    cells = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]
