"""Reads the user's files: historian exports (`read_history`) and small tables (`read_table`).

An export passes through these steps. `formats` opens it as a grid of cells, and `layout` finds its
header and time column. `wide` or `long` converts the cells to numbers, which `spool` stores on
disk. `export` converts the timestamps to UTC. `row_builder` then merges all files and resamples
them into the rows of a `History`.
"""

from boilermon.sources.files.history import History, read_history
from boilermon.sources.files.table import InputRow, InputTable, read_table

__all__ = ["History", "InputRow", "InputTable", "read_history", "read_table"]
