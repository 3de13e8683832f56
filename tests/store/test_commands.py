import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from boilermon import InputError
from boilermon.store import commands
from boilermon.store.commands import CommandQueue, send_command
from tests.servers import until


def test_a_command_is_taken_once_and_answered_or_refused(tmp_path):
    queue = CommandQueue(tmp_path)
    with ThreadPoolExecutor(1) as sender:
        asked = sender.submit(send_command, tmp_path, "alarm ack", "Żaneta", name="slagging")
        (command,) = until(lambda: list(queue.take()))
        assert (command.user, command.arguments) == ("Żaneta", {"name": "slagging"})
        assert not list(queue.take())
        queue.reply(command, {"state": "acknowledged"})
        assert asked.result() == {"state": "acknowledged"}

        asked = sender.submit(send_command, tmp_path, "blow mode", "anna")
        until(lambda: list(tmp_path.rglob("*.command")))
        queue.close()
        assert "nothing was done" in str(asked.exception())


def test_a_command_that_nobody_takes_is_withdrawn(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Is it running"):
        send_command(tmp_path, "blow mode", "anna")
    queue = CommandQueue(tmp_path)
    monkeypatch.setattr(commands, "TIMEOUT_S", 0.1)
    with pytest.raises(InputError, match="Is it running"):
        send_command(tmp_path, "blow mode", "anna")
    monkeypatch.undo()
    assert not list(queue.take())


def test_format_1_is_read_unless_it_is_old_or_was_left_for_another_daemon(tmp_path):
    def leave(name, age_s):
        sent = {"format": 1, "name": name, "user": "anna", "arguments": {}}
        text = json.dumps(sent | {"time_s": time.time() - age_s})
        (tmp_path / "commands" / f"{name}.command").write_text(text)

    CommandQueue(tmp_path)
    leave("earlier", 0)
    queue = CommandQueue(tmp_path)
    leave("old", 60)
    leave("new", 0)
    (tmp_path / "commands" / "torn.command").write_text('{"form')
    assert [command.name for command in queue.take()] == ["new"]


@pytest.mark.parametrize("user", ["", "anna\nbert", "a" * 81])
def test_a_user_must_be_named(tmp_path, user):
    with pytest.raises(InputError, match="--user"):
        send_command(tmp_path, "blow mode", user)
