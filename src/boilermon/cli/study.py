"""boilermon study"""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from boilermon.cli.advisor import ash, blend, boiler
from boilermon.cli.options import SchedulerFlag, WorkersFlag
from boilermon.cli.reading import Reading, with_table_flags
from boilermon.cli.tables import as_csv, first_problem, known_columns, print_csv, spare_inputs
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.sources.files.table import Row, Table
    from boilermon.studies.tube_life.study import Case

MAX_CASES = 1000
_LABELS = ("case", "model", "run", "name", "platen", "tube")

app = typer.Typer(
    help="Run what-if studies of fuels, tube life and sootblowing.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.command("ash")(ash.ash)
app.command("boiler")(boiler.boiler)
app.command("blend")(blend.blend)


class MethodName(StrEnum):
    ONLINE = "online"
    LIM = "lim"
    ASGARYAN = "asgaryan"
    TALLERMO = "tallermo"


@app.command("tubes")
@with_table_flags("timezone", "date_order")
def tubes(
    file: Annotated[Path, typer.Argument(metavar="CASES", help="One case a row: CSV or xlsx.")],
    reading: Reading,
    method: Annotated[
        MethodName, typer.Option(help="The monitor's own model, or that of one paper.")
    ] = MethodName.ONLINE,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The table to print: life, history, sensitivity, profile, gas or diagram.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write every table, and study.html.")
    ] = None,
    config_file: Annotated[
        Path | None, typer.Option("--config", metavar="CONFIG", help="Use this config's steels.")
    ] = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Print the life of a tube for each case, as CSV. docs/tube-studies.md lists the columns."""
    from boilermon.cli.progress import progress_bar
    from boilermon.config import load_config
    from boilermon.core.parallel import Workers, parallel_map
    from boilermon.report.studies import study_page
    from boilermon.sources.files.table import read_table
    from boilermon.studies.tube_life.methods import TUBE_METHODS, case_tables

    study = TUBE_METHODS[method]
    printed = table or next(iter(study.tables))
    if printed not in study.tables:
        hint = did_you_mean(printed, study.tables)
        raise InputError(f"--table: --method {method} has no table {printed!r}. {hint}")
    tables: dict[str, list[Any]] = {name: [] for name in (study.tables if out else [printed])}
    spare_inputs([file], out, [f"{name}.csv" for name in tables])
    config = load_config(config_file) if config_file else None
    cases = _cases(read_table(file, options=reading.options()), study.case, config)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Studying") as show_share:
        job = partial(case_tables, method.value, list(tables))
        studied = parallel_map(job, cases.values(), Workers(workers, scheduler))
        for done, (label, own) in enumerate(zip(cases, studied, strict=True), start=1):
            for rows, added in zip(tables.values(), own, strict=True):
                rows += [{study.label: label} | row for row in added]
            show_share(done / len(cases))
    note(study.caveat)
    if out:
        for name, rows in tables.items():
            (out / f"{name}.csv").write_bytes(as_csv(rows))
        (out / "study.html").write_text(study_page(study, tables, file.name), encoding="utf-8")
        note(f"wrote {out / 'study.html'}, and each table beside it.")
    print_csv(tables[printed])


@app.command("sootblowing")
def sootblowing(
    days: Annotated[int, typer.Option(min=1, max=60, help="Simulated days in each run.")] = 6,
    seeds: Annotated[int, typer.Option(min=1, max=20, help="Runs of each policy.")] = 3,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Compare timers, limits and economic blowing on the simulated plant, as CSV."""
    from boilermon.core.parallel import Workers
    from boilermon.demo.blowing_study import compare, summary

    spread = Workers(workers, scheduler)
    note(f"simulating {10 * days * seeds} days of operation, at a few seconds each.")
    runs = []
    for run in compare(days, seeds, spread):
        runs.append(run)
        note(
            f"seed {run.seed}, {run.fouling} fouling, {run.policy}: "
            f"{run.steam_t:.1f} t of steam and {run.cost_gj:.1f} GJ in all a day."
        )
    note("these are results of a simulation, and no promise for a real plant.")
    print_csv(summary(runs))


def _cases(table: "Table", model: "type[Case]", config: "Config | None") -> "dict[str, Case]":
    from pydantic import ValidationError

    if len(table.rows) > MAX_CASES:
        raise InputError(f"{table.path}: over {MAX_CASES:,} cases. Split the table.")
    fields = model.model_fields
    columns = known_columns(table, [*_LABELS, *fields])
    absent = [key for key, field in fields.items() if field.is_required() and key not in columns]
    if absent or not columns.keys() & fields.keys():
        raise InputError(
            f"{table.path}: this --method needs the columns {', '.join(absent) or 'of its cases'}. "
            "docs/tube-studies.md lists them."
        )
    cases: dict[str, Case] = {}
    for row in table.rows:
        named = (row.text(columns[key]) for key in _LABELS if key in columns)
        label = "-".join(filter(None, named)) or str(len(cases) + 1)
        if label in cases:
            raise row.error("case", f"an earlier case is named {label!r} too. Rename one.")
        cells = {
            key: _cell(row, column, fields[key].annotation)
            for key, column in columns.items()
            if key in fields
        }
        given = {key: value for key, value in cells.items() if value is not None}
        try:
            cases[label] = model.model_validate(given, context=config and config.materials)
        except ValidationError as error:
            raise row.error(*first_problem(error)) from None
    defaults = (f"{k}={f.default}" for k, f in fields.items() if k not in columns and f.default)
    note(f"columns left out take their defaults: {', '.join(defaults) or 'none is needed'}.")
    return cases


def _cell(row: "Row", column: str, annotation: object) -> float | str | None:
    """A column holds numbers, or words, or numbers with a few words allowed among them."""
    kinds = _leaves(annotation)
    words = {kind.lower(): kind for kind in kinds if isinstance(kind, str)}
    text = row.text(column)
    if text.lower() in words or not {int, float} & kinds:
        return words.get(text.lower(), text) or None
    return row.optional_number(column)


def _leaves(annotation: object) -> set[object]:
    parts = get_args(annotation)
    return set().union(*map(_leaves, parts)) if parts else {annotation}
