"""Who is asking: users, their sessions, and the limit on guessing passwords."""

import asyncio
import hmac
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import structlog
from aiohttp import web

from boilermon.config.site.http import Http
from boilermon.config.site.users import Credential, load_users
from boilermon.core.errors import InputError

log = structlog.get_logger()

_WINDOW_S = 300.0
_TRIES_PER_NAME, _TRIES_PER_ADDRESS = 5, 20
_SESSIONS_PER_USER = 50
_SHORTEST_TOKEN = 16


@dataclass(frozen=True, slots=True)
class Guest:
    """The demo's visitor, whom a link that holds ``key`` signs in."""

    name: str
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16), repr=False)


@dataclass(slots=True)
class Session:
    user: str
    credential: Credential | None  # it ends when this changes
    ends_s: float
    questions: dict[str, Any] = field(default_factory=dict)  # not yet confirmed, by ticket


class Access:
    def __init__(self, http: Http, guest: Guest | None = None) -> None:
        self.http, self.guest = http, guest
        self.hasher = ThreadPoolExecutor(1, "scrypt")  # one hash at a time bounds its memory
        self._read_token = http.read_token.read() if http.read_token else ""
        self._version = self._file_version()
        self._users = load_users(http.users) if http.users else {}
        self._sessions: dict[str, Session] = {}
        self._tries: list[tuple[float, str, str]] = []  # that failed: when, from where, as whom
        if self._read_token and len(self._read_token) < _SHORTEST_TOKEN:
            raise InputError(f"http.read_token: must have at least {_SHORTEST_TOKEN} characters.")
        if not (http.is_on_loopback or self._users or self._read_token or http.public_read_only):
            raise InputError(
                f"http.listen: {http.listen} needs a login, but {http.users} has no users. "
                "Add one with `boilermon user add`."
            )

    @property
    def users(self) -> dict[str, Credential]:
        """As the file has them now. While it cannot be read, there are none."""
        if self.http.users and (version := self._file_version()) != self._version:
            self._version, self._users = version, {}
            try:
                self._users = load_users(self.http.users)
            except (InputError, OSError) as error:
                log.error("nobody can sign in", why=str(error))
        return self._users

    def is_read_token(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return bool(self._read_token) and hmac.compare_digest(given, self._read_token.encode())

    def session(self, token: str) -> Session | None:
        found = self._sessions.get(token)
        if found and time.time() < found.ends_s and found.credential == self.users.get(found.user):
            return found
        self._sessions.pop(token, None)
        return None

    async def sign_in(self, user: str, password: str, address: str) -> str:
        """A new session's token. An unknown name takes as long as a wrong password."""
        attempt = self._count_try(address, user)
        credential = self.users.get(user)
        matches = (credential or Credential.unmatchable()).matches
        is_right = await asyncio.get_running_loop().run_in_executor(self.hasher, matches, password)
        if not (credential and is_right):
            # An unknown name is not logged: it may be a password, typed in the wrong box.
            log.warning("sign-in refused", user=user if credential else None, address=address)
            raise web.HTTPUnauthorized(text="Wrong name or password.\n")
        self._tries = [other for other in self._tries if other[1:] != attempt[1:]]
        log.info("signed in", user=user, address=address)
        return self.begin(user, credential)

    def begin(self, user: str, credential: Credential | None = None) -> str:
        own = [token for token, session in self._sessions.items() if session.user == user]
        for token in own[: 1 - _SESSIONS_PER_USER]:
            del self._sessions[token]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = Session(user, credential, time.time() + self.http.session)
        return token

    def sign_out(self, token: str) -> None:
        if session := self._sessions.pop(token, None):
            log.info("signed out", user=session.user)

    def _count_try(self, address: str, user: str) -> tuple[float, str, str]:
        """Counted before it is judged, so that tries made at once gain nothing.

        And by address, so that a stranger cannot lock an operator out of the control room.
        """
        now = time.monotonic()
        self._tries = [attempt for attempt in self._tries if now - attempt[0] < _WINDOW_S]
        from_there = [attempt for attempt in self._tries if attempt[1] == address]
        as_user = [attempt for attempt in from_there if attempt[2] == user]
        for tries, most in ((as_user, _TRIES_PER_NAME), (from_there, _TRIES_PER_ADDRESS)):
            if len(tries) >= most:
                wait_s = int(tries[-most][0] + _WINDOW_S - now) + 1
                raise web.HTTPTooManyRequests(
                    text=f"Too many tries. Wait {wait_s} s.\n", headers={"Retry-After": str(wait_s)}
                )
        self._tries.append((now, address, user))
        return self._tries[-1]

    def _file_version(self) -> tuple[int, ...]:
        try:
            found = self.http.users.stat() if self.http.users else None
        except OSError:
            return ()
        return (found.st_ctime_ns, found.st_mtime_ns, found.st_size, found.st_ino) if found else ()
