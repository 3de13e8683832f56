"""`boilermon inspection`: the journal of tube surveys and repairs, and the ranking of tubes."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from boilermon.cli.options import ConfigFile, flag
from boilermon.cli.reading import ReadingFlags, with_table_flags
from boilermon.cli.tables import print_csv
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.config.assets.tube_journal import JournalEntry
    from boilermon.inspections.ranking import TubeRanking

app = typer.Typer(
    help="Record tube surveys and repairs, and rank the tubes by urgency.", no_args_is_help=True
)

EntryNumbers = Annotated[
    list[int], typer.Argument(metavar="ENTRY...", help="Entry numbers, as `list` shows them.")
]
NoteFlag = Annotated[str, flag("TEXT", "A remark to save with the entry.", "--note")]
ConfirmedFlag = Annotated[
    bool,
    typer.Option(
        "--confirmed", help="Allow the survey to lower the creep damage and metal temperature."
    ),
]


class EntryKind(StrEnum):
    """The kinds of journal entry that `add` can make."""

    SURVEY = "survey"
    REPLACEMENT = "replacement"
    CHEMICAL_CLEANING = "chemical_cleaning"


@app.command("import")
@with_table_flags()
def import_survey(
    config_file: ConfigFile,
    file: Annotated[Path, typer.Argument(metavar="SURVEY", help="A CSV or xlsx file.")],
    reading: ReadingFlags,
    date: Annotated[
        str | None, flag("DAY", "Date of the survey, if the file has no date column.")
    ] = None,
    confirmed: ConfirmedFlag = False,
) -> None:
    """Add a survey file with the columns tube, date, and wall_mm, oxide_mm or hardness_hv."""
    from boilermon.inspections.survey import read_survey

    config = _load_config(config_file)
    entries = read_survey(
        file,
        config,
        reading.options(),
        timezone=reading.timezone,
        date_text=date,
        confirmed=confirmed,
        on_note=note,
    )
    _add_and_print(config, entries)


@app.command()
def add(
    config_file: ConfigFile,
    kind: Annotated[
        EntryKind,
        typer.Argument(metavar="survey|replacement|chemical_cleaning", help="What was done."),
    ],
    tubes: Annotated[list[str], typer.Argument(metavar="TUBE...", help="Names from [tubes].")],
    date: Annotated[str, flag("DAY", "When it was done: 2025-03-06.")],
    wall_mm: Annotated[float | None, flag("MM", "Minimum wall thickness, without oxide.")] = None,
    oxide_mm: Annotated[float | None, flag("MM", "Thickness of the steam-side oxide.")] = None,
    hardness_hv: Annotated[float | None, flag("HV", "Vickers hardness.")] = None,
    confirmed: ConfirmedFlag = False,
    remark: NoteFlag = "",
) -> None:
    """Add a survey, replacement or chemical cleaning for each of the tubes."""
    from boilermon.inspections.entries import entries_from_flags

    config = _load_config(config_file)
    entries = entries_from_flags(
        config,
        tubes,
        date,
        kind=kind.value,
        wall_mm=wall_mm,
        oxide_mm=oxide_mm,
        hardness_hv=hardness_hv,
        confirmed=confirmed,
        note=remark,
    )
    _add_and_print(config, entries)


@app.command()
def withdraw(config_file: ConfigFile, numbers: EntryNumbers, remark: NoteFlag = "") -> None:
    """Undo entries. They stay in the journal, marked as withdrawn."""
    _amend_and_print(config_file, "withdrawal", numbers, remark)


@app.command()
def confirm(config_file: ConfigFile, numbers: EntryNumbers, remark: NoteFlag = "") -> None:
    """Allow surveys to lower the creep damage and metal temperature.

    Confirm a survey only if its oxide scale has not spalled.
    """
    _amend_and_print(config_file, "confirmation", numbers, remark)


@app.command("list")
def print_journal(config_file: ConfigFile) -> None:
    """Print the journal as CSV."""
    from boilermon.inspections.journal import ENTRY_COLUMNS, list_entries

    print_csv(list_entries(_load_config(config_file)), ENTRY_COLUMNS)


@app.command()
def rank(
    config_file: ConfigFile,
    overhaul: Annotated[
        str | None, flag("DAY", "Date of the next overhaul, by default tube_life.next_overhaul.")
    ] = None,
    state: Annotated[
        Path | None, flag("DIR", "Folder of the store, by default run.state_dir.")
    ] = None,
) -> None:
    """Print the tubes by urgency as CSV, and name those that will not reach the next overhaul."""
    from boilermon.core.messages import format_message
    from boilermon.inspections.ranking import rank_tubes

    config = _load_config(config_file)
    ranking = rank_tubes(config, state, overhaul)
    for event in ranking.events:
        note(format_message(event.message, config.display))
    print_csv(ranking.rows)
    _print_summary(ranking)


def _print_summary(ranking: "TubeRanking") -> None:
    from boilermon.core.records import iso_time

    basis = "" if ranking.has_saved_state else ", from the stated service and the journal only"
    note(f"ranked as of {iso_time(ranking.as_of_s)}{basis}.")
    if provisional := ", ".join(ranking.provisional_tubes):
        note(f"provisional forecasts, based on less than a day's operation: {provisional}.")
    if ranking.overhaul_h is None:
        note("no future overhaul is set. Give --overhaul, or set tube_life.next_overhaul.")
        return
    note(f"the overhaul is {ranking.overhaul_h:,.0f} operating hours away.")
    note(f"tubes that will not reach it: {', '.join(ranking.tubes_with('no')) or 'none'}.")
    if doubtful := ", ".join(ranking.tubes_with("doubtful")):
        note(f"tubes that reach it on the mean creep curve, but not on the minimum: {doubtful}.")
    if unknown := ", ".join(ranking.tubes_with("unknown")):
        note(f"tubes with no forecast: {unknown}.")


def _load_config(path: Path) -> "Config":
    from boilermon.config import load_config

    if not (config := load_config(path)).tubes:
        raise InputError(
            f"{path}: it has no [tubes]. docs/commissioning/tubes.md shows how to add one."
        )
    return config


def _add_and_print(config: "Config", entries: "list[JournalEntry]") -> None:
    from boilermon.inspections.journal import ENTRY_COLUMNS, add_entries

    added = add_entries(config, entries)
    if skipped := len(entries) - len(added):
        note(f"{skipped} of {len(entries)} entries were skipped, as the journal has them already.")
    print_csv(added, ENTRY_COLUMNS)


def _amend_and_print(
    config_file: Path, kind: Literal["withdrawal", "confirmation"], numbers: list[int], remark: str
) -> None:
    from boilermon.inspections.journal import ENTRY_COLUMNS, amend_entries

    print_csv(amend_entries(_load_config(config_file), kind, numbers, remark), ENTRY_COLUMNS)
