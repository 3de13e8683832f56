"""Passes an operator's command to the running daemon, and its answer back, as two small files.

Anyone who may write in the state directory may give commands. A command is claimed by deleting its
file, so it is either taken by the daemon or withdrawn by its sender, never both.

    answer = send_command(config.run.state_dir, "alarm ack", "anna", alarm="slagging")
"""

import asyncio
import json
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boilermon.core.errors import InputError
from boilermon.core.records import Event

FORMAT = 1
TIMEOUT_S = 10.0  # also the age after which a command is refused
_FOLDER = "commands"
_MAX_BYTES = 10_000
_POLL_S = 0.05
_CHECK_OUTCOME = "Check in the event log whether it was carried out."


@dataclass(frozen=True, slots=True)
class Command:
    """An operator's command to the daemon."""

    name: str  # as typed, such as "blow confirm"
    user: str
    arguments: dict[str, Any]
    id: str = ""


# Returns an answer that JSON can hold, and the events to log. It refuses by raising InputError.
Handler = Callable[[Command], tuple[Any, list[Event]]]


def send_command(state_dir: Path, name: str, user: str, /, **arguments: Any) -> Any:
    """Send a command and return the answer. Raises InputError if it is refused or not taken."""
    if not (user.strip() and user.isprintable() and len(user) <= 80):
        raise InputError("--user: give a name of 1 to 80 characters, on one line.")
    command = {"format": FORMAT, "name": name, "user": user, "arguments": arguments}
    text = json.dumps({**command, "time_s": time.time()})
    if len(text) > _MAX_BYTES:
        raise InputError("The command is too long. Shorten its text.")
    path = state_dir / _FOLDER / f"{time.time_ns()}-{uuid.uuid4().hex}.command"
    no_daemon = f"{state_dir}: no daemon took the command, so nothing was done. Is it running?"
    if not path.parent.is_dir():
        raise InputError(no_daemon)
    _write(path, text)
    try:
        _wait_for(lambda: not path.exists())
    finally:
        is_withdrawn = _claim(path)
    if is_withdrawn:
        raise InputError(no_daemon)
    if not _wait_for((reply := path.with_suffix(".answer")).exists):
        raise InputError(f"The daemon took the command, but did not answer. {_CHECK_OUTCOME}")
    answer = json.loads(reply.read_bytes())
    reply.unlink(missing_ok=True)
    if answer["refusal"]:
        raise InputError(answer["refusal"])
    return answer["answer"]


class CommandQueue:
    """Receives commands in the daemon. Its folder exists only while open, so senders fail fast."""

    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir / _FOLDER
        self._submitted: dict[str, Command] = {}
        self._answers: dict[str, asyncio.Future[Any]] = {}
        for unread in self._folder.glob("*.answer"):
            _claim(unread)
        self.close()  # refuse commands that were left for an earlier daemon
        self._folder.mkdir(exist_ok=True)
        with suppress(OSError):
            self._folder.chmod(state_dir.stat().st_mode & 0o7777)

    def close(self) -> None:
        """Refuse the waiting commands, and remove the folder."""
        for command in self.take():
            self.reply(command, refusal="The daemon was not running, so nothing was done.")
        with suppress(OSError):
            self._folder.rmdir()

    async def submit(self, name: str, user: str, arguments: dict[str, Any]) -> Any:
        """Send a command from inside the daemon. It uses no file, so it works on a full disk."""
        command = Command(name, user, arguments, uuid.uuid4().hex)
        self._submitted[command.id] = command
        answer = self._answers[command.id] = asyncio.get_running_loop().create_future()
        try:
            return await asyncio.wait_for(answer, TIMEOUT_S)
        except TimeoutError:
            is_untaken = command.id in self._submitted
            outcome = "Nothing was done." if is_untaken else _CHECK_OUTCOME
            raise InputError(f"The daemon gave no answer. {outcome}") from None
        finally:
            self._submitted.pop(command.id, None)
            del self._answers[command.id]

    def take(self) -> Iterator[Command]:
        """Yield the waiting commands, oldest first. Each must be answered with ``reply``."""
        while self._submitted:
            yield self._submitted.pop(next(iter(self._submitted)))
        for path in sorted(self._folder.glob("*.command")):
            try:
                with path.open("rb") as file:
                    sent = json.loads(file.read(_MAX_BYTES))
                command = Command(sent["name"], sent["user"], dict(sent["arguments"]), path.stem)
                is_usable = (
                    sent["format"] == FORMAT and abs(time.time() - sent["time_s"]) <= TIMEOUT_S
                )
            except (OSError, ValueError, KeyError, TypeError):
                is_usable = False
            if not _claim(path):
                continue
            if is_usable:
                yield command
            else:
                refusal = "The command was too old or unreadable, so nothing was done."
                self.reply(Command("", "", {}, path.stem), refusal=refusal)

    def reply(self, command: Command, answer: Any = None, *, refusal: str = "") -> None:
        """Answer a command, or refuse it with a reason."""
        if (awaited := self._answers.get(command.id)) and not awaited.done():
            if refusal:
                awaited.set_exception(InputError(refusal))
            else:
                awaited.set_result(answer)
            return
        with suppress(OSError):  # the sender then reports that no answer came
            text = json.dumps({"answer": answer, "refusal": refusal})
            _write(self._folder / f"{command.id}.answer", text)


def _write(path: Path, text: str) -> None:
    """Publish a file in one step. It lasts seconds, so it is not flushed to disk."""
    draft = path.with_suffix(".draft")
    draft.write_text(text, encoding="utf-8")
    draft.chmod(0o644)  # the other end may be another account; the folder controls access
    draft.replace(path)


def _claim(path: Path) -> bool:
    try:
        path.unlink()
    except OSError:
        return False
    return True


def _wait_for(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + TIMEOUT_S
    while not (is_met := condition()) and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return is_met
