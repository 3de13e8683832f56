"""``boilermon blow``: show and control the sootblowing of a running daemon."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from boilermon.cli.operator import SiteFile, UserFlag, send_to_daemon
from boilermon.cli.terminal import printable
from boilermon.core.formatting import format_duration

app = typer.Typer(
    help="Show and control the sootblowing of a running daemon.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
BlowerGroup = Annotated[str, typer.Argument(help="The blower group that awaits confirmation.")]


@app.command()
def status(config: SiteFile) -> None:
    """Show the mode, who is in control, and when each blower group is due or why it is blocked."""
    print(*map(printable, _status_lines(send_to_daemon(config, "blow status", None))), sep="\n")


@app.command()
def mode(
    config: SiteFile,
    mode: Annotated[str, typer.Argument(help="off, advisory, confirmed or automatic.")],
    user: UserFlag = None,
) -> None:
    """Set the sootblowing mode, up to the highest that the config allows.

    After control has been handed back to the DCS, set the mode again to resume.
    """
    print(send_to_daemon(config, "blow mode", user, mode=mode))


@app.command()
def confirm(config: SiteFile, group: BlowerGroup, user: UserFlag = None) -> None:
    """Request the blow that awaits confirmation (confirmed mode)."""
    print(send_to_daemon(config, "blow confirm", user, group=group))


@app.command()
def reject(
    config: SiteFile,
    group: BlowerGroup,
    reason: Annotated[str, typer.Option(help="The reason, for the event log.")] = "",
    user: UserFlag = None,
) -> None:
    """Postpone the blow that awaits confirmation, and move on to the next (confirmed mode)."""
    print(send_to_daemon(config, "blow reject", user, group=group, reason=reason))


def _status_lines(view: dict[str, Any]) -> Iterator[str]:
    yield f"Mode:       {view['mode']} (the config allows {view['highest_mode']})"
    yield f"In control: {'boilermon' if view['control'] == 'boilermon' else 'the DCS'}"
    if view["handed_back"]:
        yield f"Handed back to the DCS: {view['handed_back']}"
    if view["waiting_for"]:
        yield f"Not yet in control: {view['waiting_for']}"
    if link := view["link"]:
        yield f"Heartbeat:  {link['problem'] or 'good'}"
    if request := view["request"]:
        yield f"Request:    {request['number']} for {request['group']}, {request['state']}"
    if view["stale"] or view["mode"] == "off":
        yield f"No advice: {'the results are stale' if view['stale'] else 'the mode is off'}."
        return
    for group in view["groups"]:
        yield ""
        yield f"{group['group']}: {_format_group_state(group)}"
        if group["reason"]:
            yield f"  {group['reason']}"


def _format_group_state(group: dict[str, Any]) -> str:
    if group["running"]:
        return "running"
    if group["to_confirm"]:
        return "awaiting confirmation"
    due_in_h, blocked = group["due_in_h"], group["blocked_by"]
    due = "not due" if due_in_h is None else f"due in {format_duration(3600 * due_in_h)}"
    return ("due" if group["wanted"] else due) + (f"; blocked: {blocked}" if blocked else "")
