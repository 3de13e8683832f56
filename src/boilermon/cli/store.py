"""``boilermon store``: back up, restore and verify the daemon's store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.operator import SiteFile

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.store.backup import BackupOutcome

app = typer.Typer(
    help="Back up, restore and verify the daemon's store of life counters and results.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def backup(
    config: SiteFile,
    file: Annotated[
        Path, typer.Argument(help="The zip file to create, or a folder to create one in.")
    ],
    ledger_only: Annotated[
        bool,
        typer.Option(
            "--ledger-only",
            help=(
                "Leave out the results. The backup is small, and may succeed even if the store "
                "is damaged."
            ),
        ),
    ] = False,
) -> None:
    """Back up the store, the baseline, the inspection journal and the users.

    The daemon may be running. Config files, certificates and secrets are not included.
    """
    from datetime import UTC, datetime

    from boilermon.config import load_config
    from boilermon.store.backup import back_up

    site = load_config(config)
    if file.is_dir():
        file /= f"boilermon-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}.zip"
    outcome = back_up(
        site.run.state_dir, site.plant.name, _files_by_role(site), file, ledger_only=ledger_only
    )
    outcome.notes.append("Not included: the config files, certificates and secrets.")
    _print_outcome(f"Wrote and verified {file}", outcome)


@app.command()
def restore(
    config: SiteFile,
    file: Annotated[Path, typer.Argument(help="A file from `boilermon store backup`.")],
) -> None:
    """Replace the store with a backup.

    Stop the daemon first. The existing store is moved aside, not deleted.
    """
    from boilermon.config import load_config
    from boilermon.store import backup

    site = load_config(config)
    outcome = backup.restore(site.run.state_dir, site.plant.name, _files_by_role(site), file)
    outcome.notes.append(
        "To count the life used since the backup, run `boilermon replay --state` on the history "
        "before `boilermon run`."
    )
    if site.triggers:
        outcome.notes.append("The sootblowing mode was restored too. Check it after start-up.")
    _print_outcome(f"Restored {site.run.state_dir}", outcome)


@app.command()
def verify(
    config: SiteFile,
    file: Annotated[
        Path | None, typer.Argument(help="A backup to verify instead of the store.")
    ] = None,
) -> None:
    """Check the whole store, or a backup, for damage.

    The daemon may be running.
    """
    from boilermon.config import load_config
    from boilermon.store.backup import BackupOutcome, verify_backup
    from boilermon.store.checks import check
    from boilermon.store.read_only import require_store

    site = load_config(config)
    if file:
        outcome = verify_backup(file, site.plant.name)
    else:
        file = require_store(site.run.state_dir)
        outcome = BackupOutcome(check(file, site.plant.name, is_thorough=True))
    _print_outcome(f"{file} is sound", outcome)


def _files_by_role(site: "Config") -> dict[str, Path]:
    files = {
        "baseline": site.boiler.baseline if site.boiler else None,
        "journal": site.tube_life.journal,
        "users": site.http.users,
    }
    return {role: file for role, file in files.items() if file}


def _print_outcome(heading: str, outcome: "BackupOutcome") -> None:
    from boilermon.core.formatting import format_count
    from boilermon.core.records import iso_time

    contents = outcome.contents
    counters = (
        f"life counters up to {iso_time(contents.ledger_end_s)}"
        if contents.ledger_end_s
        else "no life counters yet"
    )
    rows = format_count(contents.results or 0, "result")
    print(f"{heading}: {counters}, {format_count(contents.events, 'event')} and {rows}.")
    for note in outcome.notes:
        print(f"  {note}")
