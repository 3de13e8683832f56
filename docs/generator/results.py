"""The page of result columns."""

from boilermon.core.fields import TABLES, FieldTable
from docs.generator.markdown import format_table

_INTRODUCTION = """\
# Results

The same results go to `results.csv`, the store, InfluxDB, `/metrics` and the API. In
`results.csv` a column is named `<asset>.<field>`. The boiler's fields have no prefix, and a
blower group's asset is `<group>_blower`. In InfluxDB the measurement is the kind of asset. A
number without a unit is a fraction or a ratio, and an empty value is unknown. See also
[Events](reference/events.md).

A field marked † has three companions. `_u95` is the half-width of its [95 %
interval](methods/data-quality.md#intervals). `_quality` is `good`, `estimated`, `uncertain` or
`withheld` ([meanings](operators.md#the-numbers)). `_reason` says why the quality is not `good`."""
_COMPANIONS = ("_u95", "_quality", "_reason")


def results_page() -> str:
    sections = (f"## {table.title}\n\n{_format_fields(table)}" for table in TABLES.values())
    return "\n\n".join([_INTRODUCTION, *sections]) + "\n"


def _format_fields(table: FieldTable) -> str:
    graded = {field.name for field in table if table.find(f"{field.name}_u95")}
    companions = {name + suffix for name in graded for suffix in _COMPANIONS}
    rows = [
        (
            f"`{field.name}{'.N' * field.per_point}`{' †' * (field.name in graded)}",
            field.unit,
            field.description,
        )
        for field in table
        if field.name not in companions
    ]
    return format_table(("Field", "Unit", "Meaning"), rows)
