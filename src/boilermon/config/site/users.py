"""The users file: who may act through the console, each with a salted scrypt hash."""

import hashlib
import hmac
import os
import secrets
import tempfile
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import Field

from boilermon.config.loading import read_toml, validate_table
from boilermon.config.quantities import Section
from boilermon.core.errors import InputError

FORMAT = 1
PASSWORD_LENGTHS = range(8, 257)
_HEADING = "# Users of the boilermon console. Change this file with `boilermon user`.\n"

Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2}){16,64}$", repr=False)]


class Credential(Section):
    """The costs are kept with each hash, so that they can be raised for new passwords."""

    salt: Hex
    scrypt: Hex
    n: Literal[16384, 32768, 65536, 131072] = 16384
    r: Literal[8] = 8
    p: Annotated[int, Field(ge=1, le=16)] = 5

    @classmethod
    def unmatchable(cls) -> Self:
        return cls(salt=secrets.token_hex(16), scrypt=secrets.token_hex(32))

    @classmethod
    def of(cls, password: str) -> Self:
        blank = cls.unmatchable()
        return blank.model_copy(update={"scrypt": blank._hashed(password)})

    def matches(self, password: str) -> bool:
        return hmac.compare_digest(self._hashed(password), self.scrypt)

    def _hashed(self, password: str) -> str:
        # Keyboards differ in how they compose an accented letter.
        typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
        salt = bytes.fromhex(self.salt)
        return hashlib.scrypt(
            typed, salt=salt, n=self.n, r=self.r, p=self.p, maxmem=2**28, dklen=32
        ).hex()


class _UsersFile(Section):
    format: int
    users: dict[str, Credential] = Field(default_factory=dict)


def load_users(path: Path) -> dict[str, Credential]:
    """A file that is not there yet has no users."""
    if not path.exists():
        return {}
    table = read_toml(path)
    if table.get("format") != FORMAT:
        raise InputError(
            f"{path}: not a users file of format {FORMAT}. Check http.users, or upgrade boilermon."
        )
    return validate_table(_UsersFile, table, path).users


def save_users(users: dict[str, Credential], path: Path) -> None:
    """A new file is for its owner alone; one that is there keeps its owner and permissions."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    text = _HEADING + tomli_w.dumps(_UsersFile(format=FORMAT, users=users).model_dump())
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.")
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(handle)
        with suppress(OSError, AttributeError):  # Windows has no chown
            before = path.stat()
            Path(draft).chmod(before.st_mode)
            os.chown(draft, before.st_uid, before.st_gid)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
