"""``boilermon blow``: see and steer the sootblowing of a running daemon."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from boilermon.cli.operator import SiteFile, User, ask_daemon
from boilermon.cli.terminal import printable
from boilermon.core.formatting import format_duration

app = typer.Typer(
    help="See and steer the sootblowing of a running daemon.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
OfferedGroup = Annotated[str, typer.Argument(help="The blower group that is on offer.")]


@app.command()
def status(config: SiteFile) -> None:
    """Show the mode, who is in control, and when each group is due or what blocks it."""
    print(*map(printable, _lines(ask_daemon(config, "blow status", None))), sep="\n")


@app.command()
def mode(
    config: SiteFile,
    mode: Annotated[str, typer.Argument(help="off, advisory, confirmed or automatic.")],
    user: User = None,
) -> None:
    """Set the mode, up to the config's. This is also the way back after a hand-back."""
    print(ask_daemon(config, "blow mode", user, mode=mode))


@app.command()
def confirm(config: SiteFile, group: OfferedGroup, user: User = None) -> None:
    """In confirmed mode, request the blow that is on offer now."""
    print(ask_daemon(config, "blow confirm", user, group=group))


@app.command()
def reject(
    config: SiteFile,
    group: OfferedGroup,
    reason: Annotated[str, typer.Option(help="Why, for the log.")] = "",
    user: User = None,
) -> None:
    """In confirmed mode, put off the blow that is on offer, so that the next is offered."""
    print(ask_daemon(config, "blow reject", user, group=group, reason=reason))


def _lines(view: dict[str, Any]) -> Iterator[str]:
    yield f"Mode:       {view['mode']} (the config allows {view['highest_mode']})"
    yield f"In control: {'boilermon' if view['control'] == 'boilermon' else 'the DCS'}"
    if view["handed_back"]:
        yield f"Handed back: {view['handed_back']}"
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
        yield f"{group['group']}: {_outlook(group)}"
        if group["reason"]:
            yield f"  {group['reason']}"


def _outlook(group: dict[str, Any]) -> str:
    if group["running"]:
        return "running"
    if group["to_confirm"]:
        return "on offer, to be confirmed"
    due_in_h, blocked = group["due_in_h"], group["blocked_by"]
    due = "not due" if due_in_h is None else f"due in {format_duration(3600 * due_in_h)}"
    return ("due" if group["wanted"] else due) + (f"; blocked: {blocked}" if blocked else "")
