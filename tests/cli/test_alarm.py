from typer.testing import CliRunner

from boilermon.cli import app


def test_alarm_list_strips_control_characters_from_server_and_operator_text(monkeypatch):
    alarm = {"name": "dcs_lost", "state": "shelved", "priority": "high", "cause": "No data."}
    alarm |= {"reading": "(\x1b[2J)", "action": "", "note": "By anna: a\nslagging: normal"}
    monkeypatch.setattr("boilermon.cli.alarm.send_to_daemon", lambda *_: [alarm])
    done = CliRunner().invoke(app, ["alarm", "list", "site.toml"], catch_exceptions=False)
    assert done.stdout.splitlines() == [
        "dcs_lost: shelved, high priority",
        "    No data. ( [2J) By anna: a slagging: normal",
    ]
