"""Carries out operators' commands, between one block of rows and the next."""

from collections.abc import Awaitable, Callable, Mapping

import structlog

from boilermon.core.errors import InputError
from boilermon.core.records import Event
from boilermon.store.commands import CommandQueue, Handler

log = structlog.get_logger()


async def process_commands(
    queue: CommandQueue,
    handlers: Mapping[str, Handler],
    record: Callable[[list[Event]], Awaitable[str]],
) -> None:
    """Run each waiting command, save what it changed, and only then answer it."""
    for command in queue.take():
        try:
            if command.name not in handlers:
                raise InputError(f"`{command.name}` does not apply to the daemon's config.")
            answer, events = handlers[command.name](command)
            if events and (problem := await record(events)):
                raise InputError(
                    "The command was carried out, but not saved, so a restart would undo it: "
                    f"{problem}"
                )
        except InputError as error:
            log.info("command refused", command=command.name, user=command.user, why=str(error))
            queue.reply(command, refusal=str(error))
        except Exception as error:  # a faulty command must not stop the monitoring
            log.exception("a command failed", command=command.name)
            queue.reply(command, refusal=f"The command failed in the daemon: {error!r}.")
        else:
            if events:
                log.info("command done", command=command.name, user=command.user)
            queue.reply(command, answer)
