"""``boilermon store``: back up, restore and verify what the daemon keeps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.operator import SiteFile

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.store.backup import Outcome

app = typer.Typer(
    help="Back up, restore and verify the store, which holds the life ledger.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def backup(
    config: SiteFile,
    file: Annotated[Path, typer.Argument(help="A new zip file, or a folder to put one in.")],
    ledger_only: Annotated[
        bool,
        typer.Option(
            "--ledger-only", help="Leave out the results. Small, and may save a damaged store."
        ),
    ] = False,
) -> None:
    """Save the store, the baseline, the inspection journal and the users. A daemon may be running.

    The config files, certificates and secrets are not included.
    """
    from datetime import UTC, datetime

    from boilermon.config import load_config
    from boilermon.store.backup import back_up

    site = load_config(config)
    if file.is_dir():
        file /= f"boilermon-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}.zip"
    outcome = back_up(
        site.run.state_dir, site.plant.name, _files(site), file, ledger_only=ledger_only
    )
    outcome.notes.append("Not included: the config files, certificates and secrets.")
    _print(f"Wrote and verified {file}", outcome)


@app.command()
def restore(
    config: SiteFile, file: Annotated[Path, typer.Argument(help="What `store backup` wrote.")]
) -> None:
    """Put a backup in place of the store, which is moved aside. Stop the daemon first."""
    from boilermon.config import load_config
    from boilermon.store import backup

    site = load_config(config)
    outcome = backup.restore(site.run.state_dir, site.plant.name, _files(site), file)
    outcome.notes.append("To book the time since then, use `replay --state` before `run`.")
    if site.triggers:
        outcome.notes.append("The sootblowing mode is the backup's: check it after the start.")
    _print(f"Restored {site.run.state_dir}", outcome)


@app.command()
def verify(
    config: SiteFile,
    file: Annotated[Path | None, typer.Argument(help="A backup, in place of the store.")] = None,
) -> None:
    """Read all of the store, or of a backup, and report any damage. A daemon may be running."""
    from boilermon.config import load_config
    from boilermon.store.backup import Outcome, verify_backup
    from boilermon.store.checks import check
    from boilermon.store.snapshot import require_store

    site = load_config(config)
    if file:
        outcome = verify_backup(file, site.plant.name)
    else:
        file = require_store(site.run.state_dir)
        outcome = Outcome(check(file, site.plant.name, is_thorough=True))
    _print(f"{file} is sound", outcome)


def _files(site: "Config") -> dict[str, Path]:
    files = {
        "baseline": site.boiler.baseline if site.boiler else None,
        "journal": site.tube_life.journal,
        "users": site.http.users,
    }
    return {role: file for role, file in files.items() if file}


def _print(heading: str, outcome: "Outcome") -> None:
    from boilermon.core.formatting import format_count
    from boilermon.core.records import iso_time

    found = outcome.contents
    ledger = (
        f"a ledger to {iso_time(found.ledger_end_s)}" if found.ledger_end_s else "no ledger yet"
    )
    rows = format_count(found.results or 0, "result")
    print(f"{heading}: {ledger}, {format_count(found.events, 'event')} and {rows}.")
    for note in outcome.notes:
        print(f"  {note}")
