"""The users file: who may act through the console, each with a salted scrypt hash."""

import hashlib
import hmac
import secrets
import unicodedata
from pathlib import Path
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import Field

from boilermon.config.quantities import Section
from boilermon.config.toml_files import read_toml, require_format, validate_table
from boilermon.core.files import write_atomically

FORMAT = 1
PASSWORD_LENGTHS = range(8, 257)
_HEADING = "# Users of the boilermon console. Change this file with `boilermon user`.\n"

Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2}){16,64}$", repr=False)]


class Credential(Section):
    """A password hash. Its cost parameters are stored with it, so that they can be raised later."""

    salt: Hex
    """The random salt, in hexadecimal."""
    scrypt: Hex
    """The scrypt hash of the password, in hexadecimal."""
    n: Literal[16384, 32768, 65536, 131072] = 16384
    """The CPU and memory cost of scrypt."""
    r: Literal[8] = 8
    """The block size of scrypt."""
    p: Annotated[int, Field(ge=1, le=16)] = 5
    """The parallelisation factor of scrypt."""

    @classmethod
    def unmatchable(cls) -> Self:
        """Return a random credential that no password matches."""
        return cls(salt=secrets.token_hex(16), scrypt=secrets.token_hex(32))

    @classmethod
    def from_password(cls, password: str) -> Self:
        """Hash a password with a new salt."""
        blank = cls.unmatchable()
        return blank.model_copy(update={"scrypt": blank._hash(password)})

    def matches(self, password: str) -> bool:
        """Check a password, in constant time."""
        return hmac.compare_digest(self._hash(password), self.scrypt)

    def _hash(self, password: str) -> str:
        # Keyboards differ in how they compose an accented letter.
        typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
        salt = bytes.fromhex(self.salt)
        return hashlib.scrypt(
            typed, salt=salt, n=self.n, r=self.r, p=self.p, maxmem=2**28, dklen=32
        ).hex()


class _UsersFile(Section):
    """The contents of a users file."""

    format: int
    """The version of the file format."""
    users: dict[str, Credential] = Field(default_factory=dict)
    """The password hash of each user, by name."""


def load_users(path: Path) -> dict[str, Credential]:
    """Read the users file. A file that does not exist yet has no users."""
    if not path.exists():
        return {}
    table = read_toml(path)
    require_format(path, table, "format", FORMAT, "users file")
    return validate_table(_UsersFile, table, path).users


def save_users(users: dict[str, Credential], path: Path) -> None:
    """Write the users file. Only its owner can read a new one; an existing one keeps its mode."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    text = _HEADING + tomli_w.dumps(_UsersFile(format=FORMAT, users=users).model_dump())
    write_atomically(path, text, mode=0o600)
