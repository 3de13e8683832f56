"""``boilermon alarm``: list, acknowledge and shelve the alarms of a running daemon."""

from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.operator import SiteFile, UserFlag, send_to_daemon
from boilermon.cli.terminal import printable

app = typer.Typer(
    help="List, acknowledge and shelve the alarms of a running daemon.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
AlarmName = Annotated[
    str, typer.Argument(help="The alarm's name, as `boilermon alarm list` prints it.")
]
ReasonFlag = Annotated[
    str, typer.Option(help="The reason, shown in the event log and the alarm list.")
]


@app.command("list")
def list_alarms(
    config: SiteFile,
    show_all: Annotated[
        bool, typer.Option("--all", help="Include alarms in the normal state.")
    ] = False,
) -> None:
    """List the alarms that are not in the normal state, most urgent first."""
    shown = [
        a for a in send_to_daemon(config, "alarm list", None) if show_all or a["state"] != "normal"
    ]
    for alarm in shown:
        print(f"{alarm['name']}: {alarm['state']}, {alarm['priority']} priority")
        if alarm["state"] != "normal":
            texts = (alarm[key] for key in ("cause", "reading", "action", "note"))
            print("   ", *map(printable, filter(None, texts)))
    if not shown:
        print("No alarms.")


@app.command()
def acknowledge(config: SiteFile, alarm: AlarmName, user: UserFlag = None) -> None:
    """Acknowledge an alarm. This does not clear it."""
    _send_action(config, user, "acknowledged", alarm)


@app.command()
def shelve(
    config: SiteFile,
    alarm: AlarmName,
    reason: ReasonFlag,
    hours: Annotated[float, typer.Option(help="Shelving time in hours.")] = 8.0,
    user: UserFlag = None,
) -> None:
    """Shelve an alarm: silence it for a number of hours."""
    _send_action(config, user, "shelved", alarm, reason, hours)


@app.command()
def unshelve(config: SiteFile, alarm: AlarmName, user: UserFlag = None) -> None:
    """Unshelve an alarm before its shelving time ends."""
    _send_action(config, user, "unshelved", alarm)


@app.command()
def out_of_service(
    config: SiteFile, alarm: AlarmName, reason: ReasonFlag, user: UserFlag = None
) -> None:
    """Take an alarm out of service: silence it until further notice."""
    _send_action(config, user, "out_of_service", alarm, reason)


@app.command()
def in_service(config: SiteFile, alarm: AlarmName, user: UserFlag = None) -> None:
    """Return an alarm to service."""
    _send_action(config, user, "in_service", alarm)


def _send_action(
    site: Path, user: str | None, verb: str, alarm: str, reason: str = "", hours: float = 0.0
) -> None:
    print(
        send_to_daemon(site, "alarm act", user, verb=verb, alarm=alarm, reason=reason, hours=hours)
    )
