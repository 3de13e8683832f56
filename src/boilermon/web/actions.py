"""Operators' actions, in two steps: a question with a ticket, and then its confirmation."""

import secrets
import time
from dataclasses import dataclass
from typing import Annotated, Any

from aiohttp import web
from pydantic import Field

from boilermon.config.site.triggers import MODES
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.formatting import format_duration
from boilermon.web.access import Session
from boilermon.web.fleet import Fleet
from boilermon.web.guard import VISITOR, Body, body_of
from boilermon.web.sootblowing import MODE_MEANINGS, sootblowing
from boilermon.web.status import Status

_TICKET_S = 120.0
_MOST_TICKETS = 20
# The verb of the alarm desk, the question, and what else must be given.
_ON_ALARMS = {
    "acknowledge": ("acknowledged", "Acknowledge {}?", ()),
    "shelve": ("shelved", "Shelve {}?", ("reason", "hours")),
    "unshelve": ("unshelved", "Take {} off the shelf?", ()),
    "out_of_service": ("out_of_service", "Take {} out of service?", ("reason",)),
    "in_service": ("in_service", "Put {} back in service?", ()),
}
_ACTIONS = (*_ON_ALARMS, "confirm_blow", "reject_blow", "set_mode")


class _Wish(Body):
    action: str
    target: str
    shown: str | None = None  # the offer's id, or when the alarm was raised


class _Answer(Body):
    ticket: str
    reason: Annotated[str, Field(max_length=200)] = ""
    hours: float = 0.0


@dataclass(frozen=True, slots=True)
class _Question:
    text: str
    detail: str
    needs: tuple[str, ...]
    command: str
    arguments: dict[str, Any]


class Actions:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("api/v1/actions", self._ask),
            web.post("api/v1/actions/confirm", self._confirm),
        ]

    async def _ask(self, request: web.Request) -> web.Response:
        session, wish = _session(request), await body_of(request, _Wish)
        status = self._fleet.status(request)
        if wish.action not in _ACTIONS:
            raise web.HTTPBadRequest(
                text=f"No such action. {did_you_mean(wish.action, _ACTIONS)}\n"
            )
        try:
            question = (_on_alarm if wish.action in _ON_ALARMS else _on_blowing)(status, wish)
        except InputError as error:
            raise web.HTTPConflict(text=f"{error}\n") from None
        for oldest in list(session.questions)[: 1 - _MOST_TICKETS]:
            del session.questions[oldest]
        ticket, plant = secrets.token_urlsafe(24), status.config.plant.name
        session.questions[ticket] = (question, plant, time.monotonic() + _TICKET_S)
        return web.json_response(
            {
                "ticket": ticket,
                "plant": plant,
                "question": question.text,
                "detail": question.detail,
                "needs": question.needs,
            }
        )

    async def _confirm(self, request: web.Request) -> web.Response:
        session, answer = _session(request), await body_of(request, _Answer)
        status = self._fleet.status(request)
        question, plant, ends_at = session.questions.get(answer.ticket, (None, None, 0.0))
        if plant != status.config.plant.name or time.monotonic() > ends_at:
            raise web.HTTPConflict(text="This question has expired. Nothing was done; ask again.\n")
        given = _checked(answer, question.needs, status.config.alarms.longest_shelf / 3600)
        del session.questions[answer.ticket]
        assert status.submit
        try:
            done = await status.submit(question.command, session.user, question.arguments | given)
        except InputError as error:
            raise web.HTTPConflict(text=f"{error}\n") from None
        return web.json_response({"done": done})


def _session(request: web.Request) -> Session:
    if session := request[VISITOR].session:
        return session
    raise web.HTTPUnauthorized(text="Sign in to act. `boilermon user add` makes a user.\n")


def _checked(answer: _Answer, needs: tuple[str, ...], longest_h: float) -> dict[str, Any]:
    reason = " ".join(answer.reason.split())
    if not reason.isprintable() or ("reason" in needs and not reason):
        raise web.HTTPBadRequest(
            text="Give a reason, in plain text, for whoever comes after you.\n"
        )
    if "hours" in needs and not 0 < answer.hours <= longest_h:
        raise web.HTTPBadRequest(text=f"The hours must be above 0, and at most {longest_h:g}.\n")
    return {"reason": reason, "hours": answer.hours}


def _on_alarm(status: Status, wish: _Wish) -> _Question:
    alarms = {alarm["name"]: alarm for alarm in status.alarms()}
    if (alarm := alarms.get(wish.target)) is None:
        raise InputError(f"No alarm is named {wish.target!r}. {did_you_mean(wish.target, alarms)}")
    if wish.shown not in (None, alarm["raised"] or ""):
        raise InputError(f"{wish.target} has been raised anew since you looked. Look at it again.")
    verb, text, needs = _ON_ALARMS[wish.action]
    detail = f"It is {alarm['state'].replace('_', ' ')}. It means: {alarm['cause']}"
    if alarm["state"] == "unacknowledged":
        detail = f"{alarm['cause']} {alarm['reading']} {alarm['action']}"
    arguments = {"verb": verb, "alarm": wish.target, "raised": alarm["raised"]}
    return _Question(text.format(wish.target), detail, needs, "alarm act", arguments)


def _on_blowing(status: Status, wish: _Wish) -> _Question:
    if (view := sootblowing(status)) is None:
        raise InputError("The config has no [blowers].")
    target = wish.target
    if wish.action == "set_mode":
        if target not in (allowed := MODES[: MODES.index(view["highest_mode"]) + 1]):
            raise InputError(f"The config allows only these modes: {', '.join(allowed)}.")
        text = f"Set the sootblowing mode to {target}?"
        return _Question(text, MODE_MEANINGS[target], (), "blow mode", {"mode": target})
    offered = next((group for group in view["groups"] if group["to_confirm"]), None)
    if not offered or offered["group"] != target or wish.shown not in (None, view["offer"]["id"]):
        raise InputError(f"That blow of {target} is not on offer now. Nothing was done.")
    arguments = {"group": target, "offer": view["offer"]["id"]}
    if wish.action == "confirm_blow":
        detail = f"{offered['reason']} The request goes to the DCS at once."
        return _Question(f"Blow {target} now?", detail, (), "blow confirm", arguments)
    assert status.config.triggers
    detail = f"It is passed over for {format_duration(status.config.triggers.retry_after)}."
    return _Question(f"Reject the blow of {target}?", detail, ("reason",), "blow reject", arguments)
