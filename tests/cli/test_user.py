import hashlib
import stat
from pathlib import Path

import pytest
from typer.testing import CliRunner

from boilermon import InputError
from boilermon.cli import app
from boilermon.config.site.users import load_users
from tests.servers import small_plant


def user(folder, command, *arguments, typed=None):
    line = ["user", command, str(folder / "site.toml"), *arguments]
    return CliRunner().invoke(app, line, input=typed, catch_exceptions=False).stdout


def test_users_are_added_listed_and_removed_and_only_a_salted_hash_is_kept(tmp_path):
    path = small_plant(tmp_path, 'http.users = "users.toml"').http.users
    for name in ("Łucja N.", "ben"):
        user(tmp_path, "add", name, typed="correct horse\r\n")
    assert user(tmp_path, "list") == "ben\nŁucja N.\n"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and b"horse" not in path.read_bytes()
    first, second = load_users(path).values()
    assert first.scrypt != second.scrypt
    salt = bytes.fromhex(first.salt)
    expected = hashlib.scrypt(b"correct horse", salt=salt, n=16384, r=8, p=5, dklen=32)
    assert first.scrypt == expected.hex()

    path.chmod(0o640)
    user(tmp_path, "remove", "ben")
    assert list(load_users(path)) == ["Łucja N."] and stat.S_IMODE(path.stat().st_mode) == 0o640
    for arguments, message in (
        (("add", "Łucja N."), "--replace"),
        (("add", "carl"), "8 to 256"),
        (("add", "a\nb"), "Give a name"),
        (("remove", "ben"), "no user is named"),
    ):
        with pytest.raises(InputError, match=message):
            user(tmp_path, *arguments, typed="short\n")


def test_another_file_is_never_overwritten_and_a_config_must_name_one(tmp_path):
    for keys, message in (
        ("", "http.users: is not set"),
        ('http.users = "plant.toml"', "this is not a users file"),
    ):
        small_plant(tmp_path, keys)
        with pytest.raises(InputError, match=message):
            user(tmp_path, "add", "anna", typed="correct horse\n")


def test_a_users_file_of_format_1_opens():
    users = load_users(Path(__file__).with_name("users-1.toml"))
    assert users["anna"].matches("only for this test")
