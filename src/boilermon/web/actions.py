"""Serves operators' actions in two steps: a question with a ticket, and then its confirmation."""

import secrets
import time
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from aiohttp import web
from pydantic import Field

from boilermon.config.site.triggers import MODES
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.formatting import format_duration
from boilermon.core.messages import format_message
from boilermon.web.access import UserSession
from boilermon.web.fleet import Fleet
from boilermon.web.guard import VISITOR, RequestBody, parse_body
from boilermon.web.sootblowing import MODE_MEANINGS, sootblowing
from boilermon.web.status import Status

_TICKET_LIFETIME_S = 120.0
_MAX_TICKETS = 20  # for each session


class _AlarmAction(NamedTuple):
    verb: str  # of the daemon's "alarm act" command
    question: str
    effect: str
    inputs: tuple[str, ...] = ()


_ALARM_ACTIONS = {
    "acknowledge": _AlarmAction(
        "acknowledged",
        "Acknowledge {}?",
        "This records that you have seen the alarm. It is listed until its cause has cleared.",
    ),
    "shelve": _AlarmAction(
        "shelved",
        "Shelve {}?",
        "The alarm will not be raised for the hours that you enter. Then it returns by itself.",
        ("reason", "hours"),
    ),
    "unshelve": _AlarmAction(
        "unshelved",
        "Unshelve {}?",
        "The alarm is enabled again, and is raised at once if its cause is present.",
    ),
    "out_of_service": _AlarmAction(
        "out_of_service",
        "Take {} out of service?",
        "The alarm will not be raised until someone puts it back in service.",
        ("reason",),
    ),
    "in_service": _AlarmAction(
        "in_service",
        "Put {} back in service?",
        "The alarm is enabled again, and is raised at once if its cause is present.",
    ),
}
_ACTIONS = (*_ALARM_ACTIONS, "confirm_blow", "reject_blow", "set_mode")


class _ActionRequest(RequestBody):
    action: str
    target: str
    shown: str | None = None  # what the page showed: the offer's id, or the alarm's raise time


class _Confirmation(RequestBody):
    ticket: str
    reason: Annotated[str, Field(max_length=200)] = ""
    hours: float = 0.0


@dataclass(frozen=True, slots=True)
class _PendingAction:
    question: str
    detail: str
    command: str
    arguments: dict[str, Any]
    inputs: tuple[str, ...] = ()  # what the operator must enter


class ActionRoutes:
    """The routes by which a signed-in operator acts on alarms and sootblowing."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("api/v1/actions", self._ask),
            web.post("api/v1/actions/confirm", self._confirm),
        ]

    async def _ask(self, request: web.Request) -> web.Response:
        session, body = _require_session(request), await parse_body(request, _ActionRequest)
        status = self._fleet.status(request)
        if body.action not in _ACTIONS:
            hint = did_you_mean(body.action, _ACTIONS)
            raise web.HTTPBadRequest(text=f"No such action. {hint}\n")
        prepare = _prepare_alarm_action if body.action in _ALARM_ACTIONS else _prepare_blow_action
        try:
            action = prepare(status, body)
        except InputError as error:
            raise web.HTTPConflict(text=f"{error}\n") from None
        for oldest in list(session.pending_actions)[: 1 - _MAX_TICKETS]:
            del session.pending_actions[oldest]
        ticket, plant = secrets.token_urlsafe(24), status.config.plant.name
        session.pending_actions[ticket] = (action, plant, time.monotonic() + _TICKET_LIFETIME_S)
        return web.json_response(
            {
                "ticket": ticket,
                "plant": plant,
                "question": action.question,
                "detail": action.detail,
                "needs": action.inputs,
            }
        )

    async def _confirm(self, request: web.Request) -> web.Response:
        session, body = _require_session(request), await parse_body(request, _Confirmation)
        status = self._fleet.status(request)
        action, plant, expires_at = session.pending_actions.get(body.ticket, (None, None, 0.0))
        if plant != status.config.plant.name or time.monotonic() > expires_at:
            raise web.HTTPConflict(
                text="The confirmation has expired, and nothing was done. Start the action again.\n"
            )
        inputs = _validate_inputs(
            body, action.inputs, status.config.alarms.maximum_shelving_time / 3600
        )
        del session.pending_actions[body.ticket]
        assert status.submit
        try:
            reply = await status.submit(action.command, session.user, action.arguments | inputs)
        except InputError as error:
            raise web.HTTPConflict(text=f"{error}\n") from None
        message = format_message(reply, status.config.display)
        if action.command == "alarm act":  # scripts read the alarm's new state here
            name = action.arguments["alarm"]
            reply = next(f"{name}: {a['state']}" for a in status.alarms() if a["name"] == name)
        return web.json_response({"done": reply, "message": message})


def _require_session(request: web.Request) -> UserSession:
    if session := request[VISITOR].session:
        return session
    raise web.HTTPUnauthorized(text="Sign in to act. `boilermon user add` creates a user.\n")


def _validate_inputs(
    body: _Confirmation, required: tuple[str, ...], max_hours: float
) -> dict[str, Any]:
    reason = " ".join(body.reason.split())
    if not reason.isprintable() or ("reason" in required and not reason):
        raise web.HTTPBadRequest(text="Enter a reason, in plain text. It is kept in the log.\n")
    if "hours" in required and not 0 < body.hours <= max_hours:
        raise web.HTTPBadRequest(text=f"The hours must be above 0, and at most {max_hours:g}.\n")
    return {"reason": reason, "hours": body.hours}


def _prepare_alarm_action(status: Status, body: _ActionRequest) -> _PendingAction:
    name, action = body.target, _ALARM_ACTIONS[body.action]
    alarms = {alarm["name"]: alarm for alarm in status.alarms()}
    if (alarm := alarms.get(name)) is None:
        raise InputError(f"No alarm is named {name!r}. {did_you_mean(name, alarms)}")
    if body.shown not in (None, alarm["raised"] or ""):
        raise InputError(f"{name} has been raised again since the page showed it. Check it first.")
    detail, display = action.effect, status.config.display
    if alarm["state"] == "unacknowledged":
        parts = (format_message(alarm[key], display) for key in ("cause", "reading", "action"))
        detail = " ".join(filter(None, [*parts, detail]))
    elif alarm["state"] == "returned_unacknowledged" and body.action == "acknowledge":
        detail = "The alarm has returned to normal. Acknowledging it removes it from the list."
    return _PendingAction(
        action.question.format(name),
        detail,
        "alarm act",
        {"verb": action.verb, "alarm": name, "raised": alarm["raised"]},
        action.inputs,
    )


def _prepare_blow_action(status: Status, body: _ActionRequest) -> _PendingAction:
    if (view := sootblowing(status)) is None:
        raise InputError("The config has no [blowers].")
    target, display = body.target, status.config.display
    if body.action == "set_mode":
        if target not in (allowed := MODES[: MODES.index(view["highest_mode"]) + 1]):
            raise InputError(f"The config allows only these modes: {', '.join(allowed)}.")
        question = f"Set the sootblowing mode to {target}?"
        return _PendingAction(question, MODE_MEANINGS[target], "blow mode", {"mode": target})
    label = display.group_label(target)
    offered = next((group for group in view["groups"] if group["to_confirm"]), None)
    if not offered or offered["group"] != target or body.shown not in (None, view["offer"]["id"]):
        raise InputError(f"That blow of {label} is not on offer now. Nothing was done.")
    arguments = {"group": target, "offer": view["offer"]["id"]}
    if body.action == "confirm_blow":
        reason = format_message(offered["reason"] or "", display)
        detail = f"{reason} The request goes to the DCS at once."
        return _PendingAction(f"Blow {label} now?", detail, "blow confirm", arguments)
    assert status.config.triggers
    pause = format_duration(status.config.triggers.retry_after)
    detail = f"The group will not be offered again for {pause}."
    question = f"Reject the blow of {label}?"
    return _PendingAction(question, detail, "blow reject", arguments, ("reason",))
