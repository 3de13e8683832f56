"""Authenticates users: passwords, sessions, the read token and the limit on failed sign-ins."""

import asyncio
import hmac
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import structlog
from aiohttp import web

from boilermon.config.site.http import Http
from boilermon.config.site.users import Credential, load_users
from boilermon.core.errors import InputError

log = structlog.get_logger()

_ATTEMPT_WINDOW_S = 300.0
_MAX_ATTEMPTS_PER_USER, _MAX_ATTEMPTS_PER_ADDRESS = 5, 20
_MAX_SESSIONS_PER_USER = 50
_MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True, slots=True)
class Guest:
    """The demo's user, who is signed in by opening a link that contains ``key``."""

    name: str
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16), repr=False)


@dataclass(slots=True)
class UserSession:
    """The session of a signed-in user."""

    user: str
    credential: Credential | None  # the session ends when the password changes
    expires_s: float
    pending_actions: dict[str, Any] = field(default_factory=dict)  # by ticket


class _Attempt(NamedTuple):
    monotonic_s: float
    address: str
    user: str


class Authenticator:
    """Checks passwords and tokens, and keeps the sessions."""

    def __init__(self, http: Http, guest: Guest | None = None) -> None:
        self.http, self.guest = http, guest
        self.hasher = ThreadPoolExecutor(1, "scrypt")  # one hash at a time bounds its memory
        self._read_token = http.read_token.read() if http.read_token else ""
        self._version = self._file_version()
        self._users = load_users(http.users) if http.users else {}
        self._sessions: dict[str, UserSession] = {}
        self._attempts: list[_Attempt] = []  # sign-ins that failed or are being checked
        if self._read_token and len(self._read_token) < _MIN_TOKEN_LENGTH:
            raise InputError(f"http.read_token: must have at least {_MIN_TOKEN_LENGTH} characters.")
        if not (http.is_on_loopback or self._users or self._read_token or http.public_read_only):
            raise InputError(
                f"http.listen: {http.listen} needs a login, but {http.users} has no users. "
                "Add one with `boilermon user add`."
            )

    @property
    def users(self) -> dict[str, Credential]:
        """The users in the users file, reloaded when it changes; none while it is unreadable."""
        if self.http.users and (version := self._file_version()) != self._version:
            self._version, self._users = version, {}
            try:
                self._users = load_users(self.http.users)
            except (InputError, OSError) as error:
                log.error("users file is unreadable; nobody can sign in", why=str(error))
        return self._users

    def is_read_token(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return bool(self._read_token) and hmac.compare_digest(given, self._read_token.encode())

    def find_session(self, token: str) -> UserSession | None:
        """Return the token's session, unless it has expired or its user's password has changed."""
        found = self._sessions.get(token)
        if (
            found
            and time.time() < found.expires_s
            and found.credential == self.users.get(found.user)
        ):
            return found
        self._sessions.pop(token, None)
        return None

    async def sign_in(self, user: str, password: str, address: str) -> str:
        """Return a new session's token. An unknown name takes as long as a wrong password."""
        self._record_attempt(address, user)
        credential = self.users.get(user)
        matches = (credential or Credential.unmatchable()).matches
        is_correct = await asyncio.get_running_loop().run_in_executor(
            self.hasher, matches, password
        )
        if not (credential and is_correct):
            # An unknown name is not logged: it may be a password, typed in the wrong box.
            log.warning("sign-in refused", user=user if credential else None, address=address)
            raise web.HTTPUnauthorized(text="Wrong name or password.\n")
        self._attempts = [a for a in self._attempts if (a.address, a.user) != (address, user)]
        log.info("signed in", user=user, address=address)
        return self.start_session(user, credential)

    def start_session(self, user: str, credential: Credential | None = None) -> str:
        """Return a new session's token. The user's oldest sessions beyond the maximum end."""
        own = [token for token, session in self._sessions.items() if session.user == user]
        for token in own[: 1 - _MAX_SESSIONS_PER_USER]:
            del self._sessions[token]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = UserSession(user, credential, time.time() + self.http.session)
        return token

    def sign_out(self, token: str) -> None:
        if session := self._sessions.pop(token, None):
            log.info("signed out", user=session.user)

    def _record_attempt(self, address: str, user: str) -> None:
        """Count a sign-in attempt, and refuse it if there have been too many.

        It is counted before the password is checked, so that parallel attempts count too. Counts
        are kept by address, so that a stranger cannot lock an operator out.
        """
        now = time.monotonic()
        self._attempts = [a for a in self._attempts if now - a.monotonic_s < _ATTEMPT_WINDOW_S]
        from_address = [attempt for attempt in self._attempts if attempt.address == address]
        as_user = [attempt for attempt in from_address if attempt.user == user]
        for attempts, limit in (
            (as_user, _MAX_ATTEMPTS_PER_USER),
            (from_address, _MAX_ATTEMPTS_PER_ADDRESS),
        ):
            if len(attempts) >= limit:
                wait_s = int(attempts[-limit].monotonic_s + _ATTEMPT_WINDOW_S - now) + 1
                raise web.HTTPTooManyRequests(
                    text=f"Too many failed sign-ins. Wait {wait_s} s.\n",
                    headers={"Retry-After": str(wait_s)},
                )
        self._attempts.append(_Attempt(now, address, user))

    def _file_version(self) -> tuple[int, ...]:
        try:
            found = self.http.users.stat() if self.http.users else None
        except OSError:
            return ()
        return (found.st_ctime_ns, found.st_mtime_ns, found.st_size, found.st_ino) if found else ()
