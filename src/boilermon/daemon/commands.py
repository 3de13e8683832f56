"""Carries out operators' commands, between one block of rows and the next."""

from collections.abc import Awaitable, Callable, Mapping

import structlog

from boilermon.core.errors import InputError
from boilermon.core.records import Event
from boilermon.store.commands import CommandQueue, Handler

log = structlog.get_logger()


async def process_commands(
    mailbox: CommandQueue,
    handlers: Mapping[str, Handler],
    record: Callable[[list[Event]], Awaitable[str]],
) -> None:
    """What a command changed is saved before it is answered."""
    for command in mailbox.take():
        try:
            if command.name not in handlers:
                raise InputError(f"The daemon's config has nothing for `{command.name}` to act on.")
            answer, events = handlers[command.name](command)
            if events and (problem := await record(events)):
                raise InputError(f"Done, but a restart would undo it: {problem}")
        except InputError as error:
            log.info("command refused", command=command.name, user=command.user, why=str(error))
            mailbox.reply(command, refusal=str(error))
        except Exception as error:  # no command is worth the monitoring
            log.exception("a command failed", command=command.name)
            mailbox.reply(command, refusal=f"The daemon could not do it: {error!r}.")
        else:
            if events:
                log.info("command done", command=command.name, user=command.user)
            mailbox.reply(command, answer)
