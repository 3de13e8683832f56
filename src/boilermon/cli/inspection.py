"""boilermon inspection"""

import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from boilermon.cli.options import ConfigFile
from boilermon.cli.reading import Reading, with_table_flags
from boilermon.cli.tables import print_csv
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.config.assets.tube_journal import Entry, Journal

app = typer.Typer(
    help="Keep the journal of tube surveys and repairs, and rank the tubes.", no_args_is_help=True
)

Numbers = Annotated[list[int], typer.Argument(metavar="ENTRY...", help="As `list` numbers them.")]
Note = Annotated[str, typer.Option("--note", metavar="TEXT", help="Kept with the entry.")]
Confirmed = Annotated[
    bool, typer.Option("--confirmed", help="Let the survey lower the damage and the temperature.")
]
_ENTRY_COLUMNS = (
    *("number", "kind", "tube", "date", "wall_mm", "oxide_mm", "hardness_hv"),
    *("standing", "refers_to", "note"),
)


class Kind(StrEnum):
    SURVEY = "survey"
    REPLACEMENT = "replacement"
    CHEMICAL_CLEANING = "chemical_cleaning"


@app.command("import")
@with_table_flags()
def import_survey(
    config_file: ConfigFile,
    file: Annotated[Path, typer.Argument(metavar="SURVEY", help="CSV or xlsx.")],
    reading: Reading,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Of a survey that has no date column.")
    ] = None,
    confirmed: Confirmed = False,
) -> None:
    """Enter a survey with the columns tube, date, and wall_mm, oxide_mm or hardness_hv."""
    from boilermon.cli.survey import read_survey

    config = _config(config_file)
    entries = read_survey(file, config, reading, date)
    _enter(config, [entry.model_copy(update={"confirmed": confirmed}) for entry in entries])


@app.command()
def add(
    config_file: ConfigFile,
    kind: Annotated[Kind, typer.Argument(metavar="survey|replacement|chemical_cleaning")],
    tubes: Annotated[list[str], typer.Argument(metavar="TUBE...")],
    date: Annotated[str, typer.Option(metavar="DAY", help="When it was done: 2025-03-06.")],
    wall_mm: Annotated[float | None, typer.Option(help="The thinnest sound metal.")] = None,
    oxide_mm: Annotated[float | None, typer.Option(help="The steam-side scale.")] = None,
    hardness_hv: Annotated[float | None, typer.Option(help="Vickers hardness.")] = None,
    confirmed: Confirmed = False,
    remark: Note = "",
) -> None:
    """Enter one survey, replacement or chemical cleaning for each tube named."""
    from boilermon.cli.survey import draft, typed_date, zone_of

    def blame(field: str, problem: str) -> InputError:
        flag = field if field in ("tube", "kind") else f"--{field.replace('_', '-')}"
        return InputError(f"{flag}: {problem}")

    config = _config(config_file)
    moment = typed_date("--date", date, zone_of(config))
    fields: dict[str, Any] = {"kind": kind.value, "confirmed": confirmed, "note": remark}
    fields |= {"wall_mm": wall_mm, "oxide_mm": oxide_mm, "hardness_hv": hardness_hv}
    _enter(config, [draft(config, blame, tube, moment, **fields) for tube in dict.fromkeys(tubes)])


@app.command()
def withdraw(config_file: ConfigFile, numbers: Numbers, remark: Note = "") -> None:
    """Undo entries. They stay in the journal, marked as withdrawn."""
    _refer(_config(config_file), "withdrawal", numbers, remark)


@app.command()
def confirm(config_file: ConfigFile, numbers: Numbers, remark: Note = "") -> None:
    """Let surveys lower the damage and the temperature: their scale has not spalled."""
    _refer(_config(config_file), "confirmation", numbers, remark)


@app.command("list")
def list_entries(config_file: ConfigFile) -> None:
    """Print the journal as CSV."""
    from boilermon.config.assets.tube_journal import read_journal

    journal = read_journal(_journal_file(_config(config_file)))
    _print_entries(journal, list(journal.entry))


@app.command()
def rank(
    config_file: ConfigFile,
    overhaul: Annotated[
        str | None, typer.Option(metavar="DAY", help="Default: tube_life.next_overhaul.")
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The store. Default: run.state_dir.")
    ] = None,
) -> None:
    """Print the tubes by urgency as CSV, and name those that will not reach the next overhaul."""
    from boilermon.cli.survey import typed_date, zone_of
    from boilermon.core.records import iso_time
    from boilermon.monitors.tubes import tube_monitors
    from boilermon.monitors.tubes.urgency import hours_to_overhaul, sort_by_urgency
    from boilermon.store.snapshot import read_engine_state

    config = _config(config_file)
    folder, settings = state or config.run.state_dir, config.tube_life
    if overhaul:
        moment = typed_date("--overhaul", overhaul, zone_of(config))
        settings = settings.model_copy(update={"next_overhaul": moment})
    saved = read_engine_state(folder, config.plant.name) or {}
    if not saved and (state or not any(tube.service for tube in config.tubes.values())):
        raise InputError(f"{folder}: no life is booked here. Use run, or replay with --state.")

    monitors = {monitor.name: monitor for monitor in tube_monitors(config)}
    dates_s = [entry.time_s for monitor in monitors.values() for entry in monitor.account.entries]
    last_row_s = saved.get("engine", {}).get("last_time_s")
    now_s = max(filter(None, [last_row_s, *dates_s]), default=time.time())
    needed_h = hours_to_overhaul(settings, now_s)
    if overhaul and needed_h is None:
        raise InputError(f"--overhaul: must lie after the last data, of {iso_time(now_s)}.")
    for monitor in monitors.values():
        if monitor.key in saved:
            monitor.resume(saved[monitor.key])
        for event in monitor.bring_up_to(now_s):
            note(f"{event.asset}: {event.message}")

    outlooks = sort_by_urgency(monitor.account.outlook() for monitor in monitors.values())
    rows = []
    for place, outlook in enumerate(outlooks, start=1):
        account = monitors[outlook.tube].account
        surveys = [entry.date for entry in account.entries if entry.kind == "survey"]
        rows.append(
            {
                "rank": place,
                "tube": outlook.tube,
                "remaining_life_h": round(outlook.life_h, 0),
                "remaining_life_low_h": round(outlook.low_h, 0),
                "life_limit": outlook.limit,
                "reaches_overhaul": outlook.reaches(needed_h),
                "creep_damage": outlook.damage,
                "wall_mm": round(1e3 * account.model.wall_left_m(account.ledger), 3),
                "operating_h": round(account.ledger.operating_h),
                "unobserved_h": round(account.ledger.unobserved_h),
                "last_survey": f"{surveys[-1]:%Y-%m-%d}" if surveys else "",
            }
        )
    print_csv(rows)
    note(f"as of {iso_time(now_s)}{'' if saved else ', from the stated service alone'}.")
    accounts = {name: monitor.account for name, monitor in monitors.items()}
    if young := [name for name, account in accounts.items() if account.recent and account.is_young]:
        note(f"provisional, on less than a day's operation: {', '.join(young)}.")
    if needed_h is None:
        note("no overhaul lies ahead. Give --overhaul, or set tube_life.next_overhaul.")
        return
    note(f"the overhaul is {needed_h:,.0f} operating hours away.")
    for verdict, words in (
        ("no", "will not"),
        ("doubtful", "may not"),
        ("unknown", "not known to"),
    ):
        names = [outlook.tube for outlook in outlooks if outlook.reaches(needed_h) == verdict]
        if names or verdict == "no":
            note(f"{words} reach it: {', '.join(names) or 'none'}.")


def _config(path: Path) -> "Config":
    from boilermon.config import load_config

    if not (config := load_config(path)).tubes:
        raise InputError(f"{path}: it has no [tubes]. docs/tubes.md shows how to add one.")
    return config


def _journal_file(config: "Config") -> Path:
    if config.tube_life.journal is None:
        raise InputError(
            'the config names no journal. Add journal = "FILE.toml" under [tube_life].'
        )
    return config.tube_life.journal


def _enter(config: "Config", drafts: "list[Entry]") -> None:
    from boilermon.cli.survey import is_repeat
    from boilermon.config.assets.tube_journal import open_for_append

    with open_for_append(_journal_file(config)) as (journal, new):
        new += journal.numbered([entry for entry in drafts if not is_repeat(entry, journal)])
    if repeats := len(drafts) - len(new):
        note(f"{repeats} of {len(drafts)} entries were in the journal already, and are left as is.")
    _print_entries(journal, new)


def _refer(config: "Config", kind: str, numbers: list[int], remark: str) -> None:
    from datetime import UTC, datetime

    from boilermon.config.assets.tube_journal import open_for_append

    with open_for_append(_journal_file(config)) as (journal, new):
        by_number, drafts = {entry.number: entry for entry in journal.entry}, []
        for number in dict.fromkeys(numbers):
            if (entry := by_number.get(number)) is None:
                raise InputError(f"there is no entry {number}. See boilermon inspection list.")
            if number in journal.withdrawn or entry.kind == "withdrawal":
                raise InputError(f"entry {number} is withdrawn, or a withdrawal. Enter it anew.")
            if kind == "confirmation" and entry.kind != "survey":
                raise InputError(f"entry {number} is a {entry.kind}. Only a survey is confirmed.")
            fields = {"recorded": datetime.now(UTC).replace(microsecond=0), "note": remark}
            about = entry.model_dump(include={"number", "tube", "date"})
            drafts.append(
                entry.model_validate(about | fields | {"kind": kind, "refers_to": number})
            )
        new += journal.numbered(drafts)
    _print_entries(journal, new)


def _print_entries(journal: "Journal", entries: "list[Entry]") -> None:
    withdrawn, rows = journal.withdrawn, []
    confirmed = {e.refers_to for e in journal.entry if e.number not in withdrawn}
    for entry in entries:
        standing = "confirmed" if entry.confirmed or entry.number in confirmed else "in_force"
        standing = "withdrawn" if entry.number in withdrawn else standing
        rows.append(entry.model_dump() | {"date": entry.date.isoformat(), "standing": standing})
    print_csv(rows, _ENTRY_COLUMNS)
